"""Comfort noise: the faint, steady noise with which a telephone line fills the pauses."""

import numpy as np

from samesound.correlation import stationarity
from samesound.correlation.signals import Floats, cell_powers, runs
from samesound.correlation.track import Track
from samesound.correlation.verification.tolerance import SILENT_POWER

_CELL_S = 0.02
_PAUSE_SHARE = 10**-2.5  # A pause lies 25 dB below the loudest sound, and below −50 dBFS.
_LOUD_POWER = 1e-5 / _PAUSE_SHARE
_KEPT_ERROR_SHARE = 0.25  # With less error than this, the copy still holds the original.
_GONE_SHARE = 0.01  # With less power than this, it has dropped out.
_SHORTEST_PROGRAMME_S = 0.25


def pause_power(original: Track) -> float:
    """The highest power of a pause. In a quiet recording or channel, the programme is as faint."""
    loudest, start = np.zeros(original.channels), 0
    with original.reopened() as track:
        cell = max(1, round(_CELL_S * track.rate_hz))
        while loudest.min() < _LOUD_POWER and (end := track.fill_to(start + track.rate_hz)) > start:
            loudest = np.maximum(loudest, cell_powers(track.read(start, end), cell).max(axis=1))
            track.forget(start := end)
    return _PAUSE_SHARE * float(loudest[loudest > SILENT_POWER].min(initial=_LOUD_POWER))


def without_comfort_noise(original: Floats, copy: Floats, rate_hz: int, highest: float) -> Floats:
    """The copy, with the original's pauses where it has noise of no more than `highest` power."""
    cell = max(1, round(_CELL_S * rate_hz))
    own, other, error = (cell_powers(each, cell) for each in (original, copy, copy - original))
    is_filled = np.maximum(own, other) <= highest
    is_filled &= (error > _KEPT_ERROR_SHARE * own) & (other > _GONE_SHARE * own)
    restored = copy.copy()
    for channel, flags in enumerate(is_filled):
        for first, last in runs(flags):
            # The noise may begin and end anywhere within the outer cells.
            inner = copy[channel, (first + 1) * cell : (last - 1) * cell]
            is_brief = len(inner) < _SHORTEST_PROGRAMME_S * rate_hz
            if is_brief or stationarity.is_stationary(inner, rate_hz):
                span = channel, slice(first * cell, last * cell)
                restored[span] = original[span]
    return restored
