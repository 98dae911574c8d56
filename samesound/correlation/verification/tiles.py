"""Cuts a block into tiles of about 10 ms and an octave, in which a codec's work can be judged."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from samesound.correlation.signals import HANN_MEAN_SQUARE, Floats, Spectra, hann_window, windows

# At every usual rate, the lowest band has the two bins into which a slow wander leaks.
EDGES_HZ = (0, 190, 400, 800, 1_600, 3_200, 5_000, 8_000, 11_000, 15_000, 20_000)
WAVEFORM_BANDS = 5
"""In this many lowest bands, a codec keeps the waveform."""
WAVEFORM_HZ = EDGES_HZ[WAVEFORM_BANDS]
_WINDOW_S = 0.0107
_FEWEST_WINDOW_FRAMES = 16


@dataclass(frozen=True)
class Tiles:
    """`spectra` is (channels, windows, bins) and `powers` (channels, windows, bands)."""

    spectra: Spectra
    powers: Floats
    hop: int

    @classmethod
    def of(cls, samples: Floats, rate_hz: int) -> Self:
        """Window `n` is centred on frame `(n + 1) * hop`."""
        size = 2 ** round(np.log2(max(_FEWEST_WINDOW_FRAMES, _WINDOW_S * rate_hz)))
        centred = samples - samples.mean(axis=1, keepdims=True)
        spectra = fft.rfft(windows(centred, size, size // 2) * hann_window(size))
        powers = np.square(spectra.view(np.float32)) @ _band_weights(size, rate_hz)
        low_bins = round(WAVEFORM_HZ / rate_hz * size)
        return cls(np.ascontiguousarray(spectra[..., :low_bins]), powers, size // 2)


@functools.lru_cache(maxsize=4)
def _band_weights(size: int, rate_hz: int) -> Floats:
    """From the squares of real and imaginary parts to each band's share of the mean square."""
    edges = np.round(np.array(EDGES_HZ) / rate_hz * size)
    bins = np.arange(size // 2 + 1).repeat(2)[:, None]
    inside = (bins >= edges[:-1]) & (bins < edges[1:])
    return np.asarray(inside * 2 / (HANN_MEAN_SQUARE * size**2), np.float32)
