"""Recognises a high-pass filter, whose loss of level and turn of phase look like other faults."""

import numpy as np
from scipy import fft

from samesound.correlation.signals import TINY, Floats, hann_window, windows

_WINDOW_S = 0.1
_EDGES_HZ = np.array([0, 50, 100, 200, 400, 800, 1_600, 3_200, 6_400])
_MOST_BASS_SHARE = 0.25
_NOTABLE_SHARE = 0.02  # Of the original's power.
_KEPT_RATIO = 1.25
_LEAST_COHERENCE = 0.9


def lost_below_hz(original: Floats, copy: Floats, rate_hz: int) -> float | None:
    """The octave's edge below which one channel is far too weak, if the rest is as it was."""
    size = fft.next_fast_len(round(_WINDOW_S * rate_hz), real=True)
    if len(copy) < 2 * size:
        return None
    first, second = (
        fft.rfft(windows(each, size, size // 2) * hann_window(size)).T for each in (original, copy)
    )
    edges = np.round(_EDGES_HZ[: _EDGES_HZ.searchsorted(rate_hz / 2)] * size / rate_hz).astype(int)
    own, other, shared = (
        np.add.reduceat(np.abs(np.vecdot(*pair)), edges, dtype=np.float64)[:-1] + TINY
        for pair in ((first, first), (second, second), (first, second))
    )
    is_lost = (np.cumsum(other) < _MOST_BASS_SHARE * np.cumsum(own)) & (other < own / 2)
    count = int(np.flatnonzero(is_lost).max(initial=-1)) + 1
    kept = slice(count + 1, None)  # The next octave holds the filter's slope.
    if not len(own[kept]) or own[:count].sum() < _NOTABLE_SHARE * own.sum():
        return None
    is_level = 1 / _KEPT_RATIO < np.median((other / own)[kept]) < _KEPT_RATIO
    is_same = np.median((shared / np.sqrt(own * other))[kept]) > _LEAST_COHERENCE
    return float(_EDGES_HZ[count]) if is_level and is_same else None
