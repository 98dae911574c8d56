"""Linear prediction: what each sample should be, going by those before it.

The audio is predicted in segments of `_SEGMENT_CELLS`, each with a filter of its own.
"""

from functools import cache

import numpy as np
import scipy.fft

from fingerprint.compiled import inner_kernel, kernel, summing_kernel
from samesound.defects.chunks import Floats, Samples

# Check a change to these numbers with `python -m benchmarks defects`.
_SEGMENT_CELLS = 32
_HIGHEST_ORDER = 24  # Every order is a multiple of 4, which the kernels need.
_ORDER_BEYOND_CELL = 4
_FEWEST_FITTED_FRAMES = 512
_FEWEST_SEGMENTS = 3
# Each fit assumes this much white noise. A filter that expected a band to be empty would magnify
# the faintest sound in it.
_FLOOR_SHARE = 1e-6
_FLOOR_POWER = 1e-10
_CELL_FRAMES_AT_48_KHZ = 32
_PULSE_STEPS = 8


def _fit_filters(samples: Samples, cell_frames: int) -> Samples:
    """A prediction-error filter for each segment, of shape (segments, order + 1).

    Each is fitted to the two neighbouring segments, so that a click cannot teach it to expect one.
    """
    length, order = (
        _SEGMENT_CELLS * cell_frames,
        min(_HIGHEST_ORDER, cell_frames + _ORDER_BEYOND_CELL),
    )
    count = len(samples) // length
    if count < _FEWEST_SEGMENTS:
        return np.empty((0, order + 1), np.float32)
    used = max(length // 2, min(length, _FEWEST_FITTED_FRAMES))
    lags = np.zeros((count, order + 1))
    _autocorrelate(samples[(length - used) // 2 :], length, _window(used), lags)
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
    """The largest error in each whole cell, of shape (3, cells).

    The first row is the prediction's. The second is that after Vaseghi's matched filter, which
    gathers the error of one wrong sample back into one place. The third is matched to a rounded
    pulse instead, and gives the height that a dull click would have there.
    """
    peaks = np.zeros((3, len(samples) // cell_frames), np.float32)
    if len(filters := _fit_filters(samples, cell_frames)):
        reversed_filters, pulse = filters[:, ::-1].copy(), _rounded_pulse(cell_frames)
        _filter_segments(samples, filters, reversed_filters, pulse, cell_frames, peaks)
    return peaks


def frames_per_click_step(cell_frames: int) -> int:
    """The unit for a click's length: 1 frame at up to 48 kHz, 2 at 96 kHz, and so on.

    A click from an analogue chain lasts the same time at a higher sample rate.
    """
    return max(1, cell_frames // _CELL_FRAMES_AT_48_KHZ)


@cache
def _rounded_pulse(cell_frames: int) -> Samples:
    length = _PULSE_STEPS * frames_per_click_step(cell_frames) + 1
    return (np.hanning(length + 2)[1:-1] ** 2).astype(np.float32)


@cache
def _window(length: int) -> Floats:
    return np.hanning(length)


def _solve(lags: Floats, length: int) -> Floats:
    lags[:, 0] += _FLOOR_SHARE * lags[:, 0] + _FLOOR_POWER * length
    filters = np.zeros_like(lags)
    _levinson(lags, filters)
    return filters


@summing_kernel
def _autocorrelate(samples: Samples, hop: int, window: Floats, lags: Floats) -> None:
    """Four lags to a pass, since the time goes on reading the samples."""
    own = np.empty(len(window) + lags.shape[1])
    own[:] = 0
    for segment in range(len(lags)):
        part, energy = samples[segment * hop :], 0.0
        for at in range(len(window)):
            own[at] = part[at] * window[at]
            energy += own[at] ** 2
        lags[segment, 0] = energy
        for lag in range(1, lags.shape[1], 4):
            later = own[lag:]
            a = b = c = d = 0.0
            for at in range(len(window)):
                a, b = a + own[at] * later[at], b + own[at] * later[at + 1]
                c, d = c + own[at] * later[at + 2], d + own[at] * later[at + 3]
            row = lags[segment, lag:]
            row[0], row[1], row[2], row[3] = a, b, c, d


@kernel
def _levinson(lags: Floats, filters: Floats) -> None:
    """Fill each row of `filters` from that row of autocorrelations, by Levinson and Durbin."""
    for segment in range(len(lags)):
        taps, error = filters[segment], lags[segment, 0]
        taps[0] = 1.0
        for order in range(1, len(taps)):
            correlation = 0.0
            for tap in range(order):
                correlation += taps[tap] * lags[segment, order - tap]
            reflection = -correlation / error
            for tap in range(order // 2 + 1):
                near, far = taps[tap], taps[order - tap]
                taps[tap], taps[order - tap] = near + reflection * far, far + reflection * near
            error *= 1 - reflection * reflection


@summing_kernel
def _filter_segments(
    samples: Samples,
    filters: Samples,
    reversed_filters: Samples,
    pulse: Samples,
    cell: int,
    peaks: Samples,
) -> None:
    """Fill `peaks` a segment at a time, so that the errors never leave the processor's cache."""
    order, half = filters.shape[1] - 1, len(pulse) // 2
    edge = -(-(order + half) // cell)
    for start in range(0, peaks.shape[1], _SEGMENT_CELLS):
        segment = min(start // _SEGMENT_CELLS, len(filters) - 1)
        taps = filters[segment]
        first, stop = max(start, edge), min(start + _SEGMENT_CELLS, peaks.shape[1] - edge)
        if stop <= first:
            break
        length = (stop - first) * cell
        # Each runs on past the segment, because the next filter looks ahead.
        ahead = samples[first * cell - half - order :]
        plain = _filtered(ahead, reversed_filters[segment], length + 2 * half + order)
        matched = _filtered(plain, taps, length + 2 * half)
        dull = _filtered(matched, pulse, length)
        tap_energy = pulse_energy = 0.0
        for at in range(order + len(pulse)):
            response = 0.0
            for tap in range(max(0, at - 2 * half), min(order, at) + 1):
                response += taps[tap] * pulse[at - tap]
            pulse_energy += response**2
            tap_energy += taps[at] ** 2 if at <= order else 0.0
        _largest_magnitudes(plain[half:], cell, 1.0, peaks[0, first:stop])
        _largest_magnitudes(matched[half:], cell, tap_energy**-0.5, peaks[1, first:stop])
        _largest_magnitudes(dull, cell, 1 / pulse_energy, peaks[2, first:stop])


@inner_kernel
def _filtered(samples: Samples, weights: Samples, length: int) -> Samples:
    """Four weights to a pass, since the time goes on reading and writing the sums."""
    sums = np.empty(length, np.float32)
    sums[:] = 0
    for lag in range(1, len(weights), 4):
        a, b, c, d = weights[lag], weights[lag + 1], weights[lag + 2], weights[lag + 3]
        later = samples[lag:]
        for at in range(len(sums)):
            sums[at] += a * later[at] + b * later[at + 1] + c * later[at + 2] + d * later[at + 3]
    first = weights[0]
    for at in range(len(sums)):
        sums[at] += first * samples[at]
    return sums


@inner_kernel
def _largest_magnitudes(errors: Samples, cell: int, scale: float, largest: Samples) -> None:
    """Without the sign bit, floats are in the order of their bits, and integers are vectorised."""
    for row in range(len(largest)):
        most, part = np.int32(0), errors[row * cell : (row + 1) * cell]
        for column in range(len(part)):
            most = max(most, np.int32(np.float32(part[column]).view(np.int32) & 0x7FFFFFFF))
        largest[row] = np.int32(most).view(np.float32) * scale
