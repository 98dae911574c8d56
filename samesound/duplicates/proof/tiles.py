"""An aligned piece → for each band, channel and frame, how much of one file the other predicts.

The prediction is a least-squares filter for each band, from all of the other file's channels, so
equalisation, a change of level, and swapped or mixed channels leave nothing over.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from fingerprint.compiled import summing_kernel
from samesound.duplicates.proof.interpolation import Samples
from samesound.duplicates.proof.lags import hann
from samesound.duplicates.proof.timeline import Piece

MIN_BAND_BINS, BANDS_AN_OCTAVE, MIN_BANDS_IN_WIDTH = 4, 5, 32
GAIN_FRAMES = 3  # a tile's own gain is taken over so many
_FRAMES_AT_ONCE = 16
_RIDGE = 1e-6  # keeps the filter finite where two channels are the same
_UNALIGNED_WEIGHT = 1e-3
TINY = 1e-20

Covariances = NDArray[np.complex128]


class Tiles(NamedTuple):
    """One file's powers, shaped (bands, channels, frames). White noise has its variance in all.

    `predicted` is the power of the prediction, and `cross` its product with the file. `residual`
    is what is left when each tile may also have a gain of its own, as a fade or a denoiser gives.
    """

    power: Samples
    predicted: Samples
    cross: Samples
    residual: Samples


def band_edges(hop: int) -> NDArray[np.int64]:
    """In bins of a frame of `2 * hop`. A band is narrow enough for a filter to be flat in it."""
    edges = [1]
    while edges[-1] < hop:
        width = min(round(edges[-1] * (2 ** (1 / BANDS_AN_OCTAVE) - 1)), hop // MIN_BANDS_IN_WIDTH)
        edges.append(edges[-1] + max(MIN_BAND_BINS, width))
    if hop - edges[-2] < MIN_BAND_BINS:
        edges.pop()
    return np.array([*edges[:-1], hop])


def tiles_of(piece: Piece, edges: NDArray[np.int64], step: float) -> list[Tiles | None]:
    """`step` is the other file's samples for each of the reference's, which bounds its band."""
    present = [each for each in piece.samples if each is not None]
    covariances = _covariances(present, edges, 1.0 if piece.samples[1] is None else step)
    power = np.einsum("biif->bif", covariances).real.astype(np.float32)
    if len(present) == 1:
        nothing = np.zeros_like(power)
        alone = Tiles(power, nothing, nothing, power)
        return [None if each is None else alone for each in piece.samples]
    # Frames in which the two differ must not spoil the filter for those in which they agree.
    weights = piece.correlations.clip(0) ** 2 + _UNALIGNED_WEIGHT
    usual = covariances @ weights.astype(np.complex128)
    first, second = slice(0, len(present[0])), slice(len(present[0]), None)
    return [
        _predicted(covariances, usual, power[:, ours], ours, theirs)
        for ours, theirs in ((first, second), (second, first))
    ]


def moving_mean(values: Samples, frames: int) -> Samples:
    return np.asarray(ndimage.convolve1d(values, np.full(frames, 1 / frames), mode="nearest"))


def _covariances(files: list[Samples], edges: NDArray[np.int64], last_step: float) -> Covariances:
    """(bands, channels, channels, frames). A few frames at a time stay in the processor's cache."""
    hop = int(edges[-1])
    window = hann(2 * hop) / np.float32(np.sqrt(0.75 * hop))
    rows = [sliding_window_view(row, 2 * hop)[::hop] for samples in files for row in samples]
    frames = len(rows[0])
    # An offset is no sound, but the window spreads it into the first bin.
    leaks = np.concatenate([samples.mean(1) for samples in files])[:, None] * window.sum() / 2
    covariances = np.empty((len(edges) - 1, len(rows), len(rows), frames), np.complex128)
    for first in range(0, frames, _FRAMES_AT_ONCE):
        windowed = np.empty((len(rows), min(_FRAMES_AT_ONCE, frames - first), 2 * hop), np.float32)
        for row, out in zip(rows, windowed, strict=True):
            np.multiply(row[first : first + len(out)], window, out=out)
        spectra = fft.rfft(windowed, overwrite_x=True)
        spectra[..., 1] += leaks
        spectra[-len(files[-1]) :, :, round(last_step * hop) + 1 :] = 0
        _fill_covariances(spectra.view(np.float32), edges, covariances, first)
    return covariances


def _predicted(
    covariances: Covariances, usual: Covariances, power: Samples, ours: slice, theirs: slice
) -> Tiles:
    given = usual[:, theirs, theirs]
    ridge = _RIDGE * np.einsum("bii->b", given).real + TINY
    given = given + ridge[:, None, None] * np.eye(given.shape[1])
    filters = np.linalg.solve(given, usual[:, theirs, ours]).conj().transpose(0, 2, 1)
    bands, outputs, _ = filters.shape
    # Both results are linear in the covariances, so one matrix product gives them.
    products = np.zeros((bands, 2, outputs, *usual.shape[1:]), np.complex128)
    products[:, 0, :, theirs, theirs] = filters[..., None] * filters[:, :, None].conj()
    for output in range(outputs):
        products[:, 1, output, ours.start + output, theirs] = filters[:, output].conj()
    flat = covariances.reshape(bands, -1, covariances.shape[-1])
    found = (products.reshape(bands, 2 * outputs, -1) @ flat).astype(np.complex64)
    predicted, cross = found[:, :outputs].real.clip(0), found[:, outputs:]
    real, imaginary = np.ascontiguousarray(cross.real), np.ascontiguousarray(cross.imag)
    scale = moving_mean(predicted, GAIN_FRAMES) + TINY
    gain_real, gain_imaginary = (
        moving_mean(each, GAIN_FRAMES) / scale for each in (real, imaginary)
    )
    residual = power - gain_real * (2 * real - gain_real * predicted)
    residual -= gain_imaginary * (2 * imaginary - gain_imaginary * predicted)
    return Tiles(power, predicted, real, residual.clip(0, power))


@summing_kernel
def _fill_covariances(
    spectra: Samples, edges: NDArray[np.int64], out: Covariances, first: int
) -> None:
    """`spectra` is (channels, frames, bins), with each bin as its real and its imaginary part."""
    channels, frames, _ = spectra.shape
    for frame in range(frames):
        for one in range(channels):
            for other in range(one + 1):
                x, y = spectra[one, frame], spectra[other, frame]
                for band in range(len(edges) - 1):
                    real = imaginary = np.float32(0)
                    for at in range(np.uint64(edges[band]), np.uint64(edges[band + 1])):
                        even, odd = at + at, at + at + np.uint64(1)
                        real += x[even] * y[even] + x[odd] * y[odd]
                        imaginary += x[odd] * y[even] - x[even] * y[odd]
                    bins = edges[band + 1] - edges[band]
                    out[band, other, one, first + frame] = complex(real / bins, -imaginary / bins)
                    out[band, one, other, first + frame] = complex(real / bins, imaginary / bins)
