"""Linear prediction: what each sample should be, going by those before it."""

from functools import cache

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from samesound.qa.defects.chunks import Floats, Samples

_FRAME_CELLS = 32
_HIGHEST_ORDER = 24  # every order is a multiple of 4, for `_add_filtered`
_FEWEST_FITTED_FRAMES = 512
# A filter that took an empty band for granted would magnify the faintest sound in it.
_FLOOR_SHARE = 1e-6
_FLOOR_POWER = 1e-10


def _fit_filters(samples: Samples, cell_frames: int) -> Samples:
    """A prediction-error filter for each frame, of shape (frames, order + 1).

    Each is fitted to the two neighbouring frames, so that a click cannot teach it to expect one.
    """
    length, order = _FRAME_CELLS * cell_frames, min(_HIGHEST_ORDER, cell_frames + 4)
    count = len(samples) // length
    if count < 3:
        return np.empty((0, order + 1), np.float32)
    used = max(length // 2, min(length, _FEWEST_FITTED_FRAMES))
    middles = samples[: count * length].reshape(count, length)[:, (length - used) // 2 :][:, :used]
    frames = middles * _window(used)
    lags = np.stack(
        [np.vecdot(frames[:, lag:], frames[:, : used - lag]) for lag in range(order + 1)], axis=1
    )
    lags = np.concatenate([lags[1:2], lags[:-1]]) + np.concatenate([lags[1:], lags[-2:-1]])
    return _solve(lags, used).astype(np.float32)


def fit_filter(stretches: Floats, order: int) -> Floats:
    """One prediction-error filter for some stretches of audio, of shape (stretches, frames)."""
    length = stretches.shape[1]
    size = scipy.fft.next_fast_len(length + order, real=True)
    power = np.abs(scipy.fft.rfft(stretches * _window(length), size)) ** 2
    taps: Floats = _solve(scipy.fft.irfft(power.sum(axis=0), size)[None, : order + 1], length)[0]
    return taps


def error_peaks(samples: Samples, cell_frames: int) -> Samples:
    """The largest error in each whole cell, of shape (2, cells).

    The first row is the prediction's. The second is that after Vaseghi's matched filter, which
    gathers the error of one wrong sample back into one place.
    """
    errors = np.zeros((2, len(samples) // cell_frames * cell_frames), np.float32)
    if len(filters := _fit_filters(samples, cell_frames)):
        _filter_frames(samples, filters, _FRAME_CELLS * cell_frames, errors[0], errors[1])
    peaks = np.empty((2, len(samples) // cell_frames), np.float32)
    # Without the sign bit, floats are in the order of their bits, and integers are vectorised.
    _largest_magnitudes(
        errors.view(np.int32).reshape(-1, cell_frames), peaks.view(np.int32).ravel()
    )
    return peaks


@cache
def _window(length: int) -> Floats:
    return np.hanning(length)


def _solve(lags: Floats, length: int) -> Floats:
    lags[:, 0] += _FLOOR_SHARE * lags[:, 0] + _FLOOR_POWER * length
    filters = np.zeros_like(lags)
    _levinson(lags, filters)
    return filters


@kernel
def _levinson(lags: Floats, filters: Floats) -> None:
    for frame in range(len(lags)):
        taps, error = filters[frame], lags[frame, 0]
        taps[0] = 1.0
        for order in range(1, len(taps)):
            unforeseen = 0.0
            for tap in range(order):
                unforeseen += taps[tap] * lags[frame, order - tap]
            reflection = -unforeseen / error
            for tap in range(order // 2 + 1):
                near, far = taps[tap], taps[order - tap]
                taps[tap], taps[order - tap] = near + reflection * far, far + reflection * near
            error *= 1 - reflection * reflection


@kernel
def _filter_frames(
    samples: Samples, filters: Samples, length: int, errors: Samples, matched: Samples
) -> None:
    order = filters.shape[1] - 1
    for start in range(0, len(errors), length):
        taps = filters[min(start // length, len(filters) - 1)]
        first, stop = max(start, order), min(start + length, len(errors) - order)
        # It runs on into the next frame, because the matched filter looks ahead.
        own = np.zeros(stop - first + order, np.float32)
        _add_filtered(samples[first - order :], taps[::-1].copy(), own)
        plain = errors[first:stop]
        for frame in range(len(plain)):
            plain[frame] = own[frame]
        _add_filtered(own, taps / np.sqrt(np.sum(taps * taps)), matched[first:stop])


@kernel
def _add_filtered(samples: Samples, weights: Samples, sums: Samples) -> None:
    """Four weights to a pass, since the time goes on reading and writing the sums."""
    for lag in range(1, len(weights), 4):
        a, b, c, d = weights[lag], weights[lag + 1], weights[lag + 2], weights[lag + 3]
        later = samples[lag:]
        for at in range(len(sums)):
            sums[at] += a * later[at] + b * later[at + 1] + c * later[at + 2] + d * later[at + 3]
    first = weights[0]
    for at in range(len(sums)):
        sums[at] += first * samples[at]


@kernel
def _largest_magnitudes(rows: NDArray[np.int32], largest: NDArray[np.int32]) -> None:
    for row in range(len(rows)):
        most = np.int32(0)
        for column in range(rows.shape[1]):
            most = max(most, np.int32(rows[row, column] & 0x7FFFFFFF))
        largest[row] = most
