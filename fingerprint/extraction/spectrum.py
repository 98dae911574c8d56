"""Samples → the power in Gaussian bands over time.

One long FFT per block, then a short inverse FFT of the bins around each band: a filter bank whose
bands widen with frequency, at a fraction of the cost of a constant-Q transform.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.parameters import (
    BAND_DEVIATION_AT_1KHZ_HZ,
    BAND_DEVIATION_EXPONENT,
    BAND_SPACING_DEVIATIONS,
    BLOCK_FRAMES,
    BLOCK_SAMPLES,
    HIGHEST_HZ,
    LOWEST_HZ,
    PEAK_RADIUS_BANDS,
    SAMPLE_RATE_HZ,
)

FRAME_SAMPLES = BLOCK_SAMPLES // BLOCK_FRAMES
FRAME_S = FRAME_SAMPLES / SAMPLE_RATE_HZ
_SIDE = math.isqrt(BLOCK_SAMPLES)  # of a block that is laid out as a square
_HALF_SIDE = _SIDE // 2
_LEAST_WINDOW = 1e-7  # less would make denormal numbers, which are slow
_LEAST_POWER = 1e-20  # so that digital silence has a logarithm


def _deviation_hz(centre_hz: float) -> float:
    return float(BAND_DEVIATION_AT_1KHZ_HZ * (centre_hz / 1000) ** BAND_DEVIATION_EXPONENT)


def _band_centres_hz() -> NDArray[np.float64]:
    """From LOWEST_HZ to HIGHEST_HZ, and beyond both far enough to tell a peak at the edge."""
    centres = [LOWEST_HZ]
    while centres[-1] < HIGHEST_HZ:
        centres.append(centres[-1] + BAND_SPACING_DEVIATIONS * _deviation_hz(centres[-1]))
    for _ in range(PEAK_RADIUS_BANDS):
        centres.append(centres[-1] + BAND_SPACING_DEVIATIONS * _deviation_hz(centres[-1]))
        centres.insert(0, centres[0] - BAND_SPACING_DEVIATIONS * _deviation_hz(centres[0]))
    return np.array(centres)


def _band_windows() -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """Each band's first bin, and its window, scaled so that a full-scale sine has power 1."""
    bin_hz = SAMPLE_RATE_HZ / BLOCK_SAMPLES
    first_bins = np.round(BAND_CENTRES_HZ / bin_hz).astype(np.int64) - BLOCK_FRAMES // 2
    offsets_hz = (first_bins[:, None] + np.arange(BLOCK_FRAMES)) * bin_hz - BAND_CENTRES_HZ[:, None]
    deviations_hz = np.array([_deviation_hz(centre) for centre in BAND_CENTRES_HZ])
    windows = np.exp(-0.5 * (offsets_hz / deviations_hz[:, None]) ** 2)
    windows -= windows.min(axis=1, keepdims=True)  # a step at the edge would smear loud onsets
    windows[windows < _LEAST_WINDOW] = 0
    return first_bins, (windows * 2 * BLOCK_FRAMES).astype(np.float32)


BAND_CENTRES_HZ = _band_centres_hz()
_FIRST_BINS, _WINDOWS = _band_windows()
_TURNS = np.outer(np.arange(_HALF_SIDE + 1), np.arange(_SIDE)) / BLOCK_SAMPLES
_TWIDDLES = np.exp(-2j * np.pi * _TURNS).astype(np.complex64)


class BandSpectrum:
    """The transform and its work space, which is reused from block to block."""

    def __init__(self) -> None:
        self._bands: NDArray[Any] = np.empty(_WINDOWS.shape, np.complex64)
        self._power = np.empty(_WINDOWS.shape, np.float32)

    def power(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return (bands, BLOCK_FRAMES) for BLOCK_SAMPLES samples, valid until the next call."""
        bins = _long_transform(block)
        _cut_bands(bins.view(np.float32), _FIRST_BINS, _WINDOWS, self._bands.view(np.float32))
        np.fft.ifft(self._bands, out=self._bands)
        _square(self._bands.view(np.float32).reshape(-1), self._power.reshape(-1))
        return self._power


def _long_transform(block: NDArray[np.float32]) -> NDArray[np.complex64]:
    """`rfft(block, norm="forward")` below the Nyquist frequency, by the four-step method.

    NumPy uses vector instructions only across several transforms, so many short ones are faster.
    """
    square = np.fft.rfft(block.reshape(_SIDE, _SIDE), axis=0, norm="forward")
    square *= _TWIDDLES
    np.fft.fft(square, norm="forward", out=square)  # [row, column] is now bin row + _SIDE × column
    bins = np.empty((_HALF_SIDE, _SIDE), np.complex64)
    bins[:, :_HALF_SIDE] = square[:-1, :_HALF_SIDE].T
    # The rows that `rfft` left out mirror the negative frequencies.
    bins[:, _HALF_SIDE:] = square[:, _HALF_SIDE:].conj()[:0:-1, ::-1].T
    return bins.reshape(-1)


# Both kernels see complex numbers as pairs of floats, which the compiler vectorises better.


@kernel
def _cut_bands(
    bins: NDArray[np.float32],
    first_bins: NDArray[np.int64],
    windows: NDArray[np.float32],
    bands: NDArray[np.float32],
) -> None:
    for band in range(len(first_bins)):
        source, window, target = bins[2 * first_bins[band] :], windows[band], bands[band]
        for index in range(BLOCK_FRAMES):
            target[2 * index] = source[2 * index] * window[index]
            target[2 * index + 1] = source[2 * index + 1] * window[index]


@kernel
def _square(bands: NDArray[np.float32], power: NDArray[np.float32]) -> None:
    for index in range(len(power)):
        real, imaginary = bands[2 * index], bands[2 * index + 1]
        power[index] = real * real + imaginary * imaginary + np.float32(_LEAST_POWER)
