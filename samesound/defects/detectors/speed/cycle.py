"""Finds the cycle that a capstan, an idler or an off-centre disc leaves in the pitch of music.

From frame to frame, each partial changes its frequency by some ratio. The mean of those ratios
follows the carrier's speed, and a turning part shows as one sharp line in its spectrum. Vibrato
starts afresh with each note, so it leaves a broad hump instead.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import Floats, Samples

RATE_HZ = 11_025  # The audio is downsampled to this.

# Check a change to these numbers with `python -m benchmarks.defects`.
_HOPS_PER_FRAME = 4
_LOWEST_BIN = 4
_FAINTEST_SHARE = 3e-3  # A partial's amplitude, as a share of the frame's largest.
_FAINTEST_AMPLITUDE = 1e-4
_FLOOR_REACH_BINS = 8  # A partial's prominence is read against this reach. It is a power of two.
# In nepers. Peaks of noise stay under the first, and a partial gains no more trust past the second.
_LEAST_PROMINENCE, _FULL_PROMINENCE = 1.0, 2.2
_LEAST_VARIANCE = 1e-7  # Of a ratio. It keeps one very pure partial from outvoting all others.
_POINTS_PER_BIN = 8
_BACKGROUND_BINS = 16  # A line is compared with the median of this many bins on either side.
_LEAST_LINE_RATIO = 4.5
_HIGHEST_OVERTONE = 3
_BATCH_SAMPLES = 2**17  # These stay in the processor's cache.
_TINY = 1e-12


class Band(NamedTuple):
    """The rates that one kind covers, and the lengths of the windows and frames that show them."""

    lowest_hz: float
    highest_hz: float
    window_s: int
    frame_samples: int


class Cycle(NamedTuple):
    """The speed varies as cos(2π `hertz` t + `phase`), with t from the window's start."""

    hertz: float
    phase: float


def clearest_cycle(samples: Samples, band: Band) -> Cycle | None:
    """`samples` is one window of one channel, at `RATE_HZ`."""
    hop = band.frame_samples // _HOPS_PER_FRAME
    changes = _speed_changes(samples, band.frame_samples, hop)
    size = scipy.fft.next_fast_len(_POINTS_PER_BIN * len(changes), real=True)
    lines, rates_hz = scipy.fft.rfft(changes, size), scipy.fft.rfftfreq(size, hop / RATE_HZ)
    heights = np.abs(lines) + _TINY
    background = scipy.ndimage.median_filter(heights[::_POINTS_PER_BIN], 2 * _BACKGROUND_BINS + 1)
    prominences = heights / background.repeat(_POINTS_PER_BIN)[: len(heights)]
    inside = np.flatnonzero((rates_hz >= band.lowest_hz) & (rates_hz <= band.highest_hz))
    top = inside[prominences[inside].argmax()]
    # A deep cycle overloads the measure, and an overtone of it may then be the clearest line.
    for middle in top // np.arange(_HIGHEST_OVERTONE, 0, -1):
        near = slice(max(0, middle - _POINTS_PER_BIN // 2), middle + _POINTS_PER_BIN // 2 + 1)
        if middle >= inside[0] and prominences[near].max() >= _LEAST_LINE_RATIO:
            break
    else:
        return None
    top = near.start + heights[near].argmax()
    first_s = (2 * hop + band.frame_samples / 2) / RATE_HZ
    # The changes are the speed's derivative, which leads it by a quarter of a cycle.
    phase = np.angle(lines[top]) - np.pi / 2 - 2 * np.pi * rates_hz[top] * first_s
    return Cycle(float(rates_hz[top]), float(phase))


def _speed_changes(samples: Samples, length: int, hop: int) -> Floats:
    """The relative change of frequency that the partials share, from the third frame on."""
    frames = sliding_window_view(samples, length)[::hop]
    firsts = range(0, len(frames) - 4, count := _BATCH_SAMPLES // length)
    batches = [_weighed_changes(frames[first : first + count + 4], hop) for first in firsts]
    totals, sums = np.concatenate(batches, axis=1)
    # A frame with little evidence says little.
    shared: Floats = sums / (totals + np.median(totals) + _TINY)
    return shared


def _weighed_changes(frames: Samples, hop: int) -> Floats:
    """For each frame but two at either end, the sums of its partials' weights and changes.

    A partial's change is the second difference of its phase. Noise and beating bend its level as
    much as its phase, while a change of speed bends the phase alone, so the level says how far
    each partial can be trusted.
    """
    length = frames.shape[1]
    spectra = scipy.fft.rfft(frames * _window(length), overwrite_x=True)
    levels = np.log(np.abs(spectra) + np.float32(_TINY))
    faintest = np.maximum(
        levels.max(axis=1, keepdims=True) + math.log(_FAINTEST_SHARE),
        math.log(_FAINTEST_AMPLITUDE * length / 4),
    )
    prominences = levels - _floors(levels)
    is_partial = (prominences > _LEAST_PROMINENCE) & (levels > faintest)
    is_partial[:, 1:-1] &= (levels[:, 1:-1] > levels[:, :-2]) & (levels[:, 1:-1] >= levels[:, 2:])
    is_partial[:, :_LOWEST_BIN] = is_partial[:, -1] = False
    rows, bins = np.divmod(np.flatnonzero(is_partial[2:-2]), levels.shape[1])
    before, own, after = (spectra[rows + step, bins] for step in (1, 2, 3))
    advances = 2 * np.pi * bins * hop / length
    changes = np.angle(before * after * np.conj(own) ** 2) / advances
    bends = np.diff(levels[rows + np.arange(5)[:, None], bins], 2, axis=0)
    weights = np.minimum(prominences[rows + 2, bins] / _FULL_PROMINENCE, 1) ** 4
    weights = weights / (np.mean(bends**2, axis=0) / advances**2 + _LEAST_VARIANCE)
    return np.array([np.bincount(rows, w, len(frames) - 4) for w in (weights, weights * changes)])


def _floors(levels: Samples) -> Samples:
    """The mean of each bin and `_FLOOR_REACH_BINS` on either side, by adding ever wider pairs."""
    reach = _FLOOR_REACH_BINS
    sums = padded = np.hstack([levels[:, reach - 1 :: -1], levels, levels[:, : -reach - 1 : -1]])
    for power in range(reach.bit_length()):
        sums = sums[:, : -(2**power)] + sums[:, 2**power :]
    floors: Samples = (sums[:, :-1] + padded[:, 2 * reach :]) / (2 * reach + 1)
    return floors


@cache
def _window(length: int) -> Samples:
    return np.hanning(length).astype(np.float32)
