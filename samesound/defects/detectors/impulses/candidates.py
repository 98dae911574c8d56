"""Picks the few places that may hold an impulse, so that the costly fits run only there."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from samesound.defects.chunks import Chunk, Floats, Samples

# Check a change to these numbers with `python -m benchmarks defects`.
_GUARD_CELLS = 5  # A click, and the predictor's memory of it, end within this reach.
_GROUP_CELLS = 4
_GROUPS_A_SIDE = 14
REACH_CELLS = _GUARD_CELLS + _GROUP_CELLS * _GROUPS_A_SIDE
_LEAST_PROMINENCE = 2.5  # The peak's error, over the largest error on either side.
_LEAST_PROMINENCE_IF_LOUD = 1.2
_LEAST_OVER_GUARD = 1.5  # The same for the first cell past the guard, as a quick first test.
_OUTSTANDING_POWER = 1000.0  # A peak with this many times the usual power may fill several cells.
_LEAST_PEAK_POWER = 14.0  # Times the mean power of the cells near it.
# Where those cells are above the usual power, the peak must be higher by this share of their ratio
# to it, up to this factor.
_RAISED_SHARE, _MOST_RAISED_FACTOR = 0.8, 4.0
# `_are_brief` reads these cells around a peak. The outermost give the usual power.
_CELLS_BEFORE, _CELLS_AFTER = 17, 26
_USUAL_CELLS = 12
_CLICK_CELLS = 3  # How many cells an impulse may fill.
_OUTSTANDING_CLICK_CELLS = 7
_TINY_VARIANCE = 1e-12
_TINY_POWER = 1e-20


def candidates(
    chunk: Chunk, channel: int, peaks: Samples, least_error: float
) -> Iterator[tuple[int, float]]:
    """The frames in the core where the prediction error peaks briefly and alone.

    Each comes with the RMS level around it. `peaks` is from `error_peaks`.
    """
    cell_frames, core = chunk.cell_frames, chunk.core_cells
    variances = _variances(chunk, channel)
    levels = np.zeros(len(variances))
    for errors in peaks[:2]:
        _mark_lone_peaks(errors, variances, core.start, core.stop, least_error, levels)
    if not len(cells := np.flatnonzero(levels > 0)):
        return
    cells = cells[np.diff(cells, prepend=-_GUARD_CELLS) >= _GUARD_CELLS]
    for cell in cells[_are_brief(peaks[0], cells)].tolist():
        yield cell * cell_frames + cell_frames // 2, float(levels[cell])


def _variances(chunk: Chunk, channel: int) -> Floats:
    variances: Floats = chunk.cells.power[channel] - chunk.cells.mean[channel].mean() ** 2
    return variances


@inner_kernel
def _level_around(variances: Floats, cell: int) -> float:
    total = 0.0
    for distance in range(_GUARD_CELLS + 1, REACH_CELLS + 1):
        total += variances[cell - distance] + variances[cell + distance]
    return float(np.sqrt(max(_TINY_VARIANCE, total / (2 * (REACH_CELLS - _GUARD_CELLS)))))


def _are_brief(errors: Samples, cells: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether each error is in a few cells. The longer it stays raised, the higher it must peak."""
    powers = (errors[cells[:, None] + np.arange(-_CELLS_BEFORE, _CELLS_AFTER)] ** 2).astype(
        np.float64
    )
    before, own, after = (
        powers[:, :_USUAL_CELLS],
        np.sort(powers[:, _USUAL_CELLS:-_USUAL_CELLS]),
        powers[:, -_USUAL_CELLS:],
    )
    usual = np.maximum(before.mean(axis=1), after.mean(axis=1)) + _TINY_POWER
    peak, rest = own[:, -1], own[:, :-_CLICK_CELLS].mean(axis=1)
    is_outstanding = peak > _OUTSTANDING_POWER * np.maximum(
        usual, own[:, :-_OUTSTANDING_CLICK_CELLS].mean(axis=1)
    )
    is_clear = peak > _LEAST_PEAK_POWER * rest * np.clip(
        _RAISED_SHARE * rest / usual, 1.0, _MOST_RAISED_FACTOR
    )
    return np.asarray(is_outstanding | is_clear)


@kernel
def _mark_lone_peaks(
    errors: Samples, variances: Floats, first: int, stop: int, least: float, levels: Floats
) -> None:
    """Set `levels` at each error peak that has no equal on either side.

    The error of a voice or a brass instrument peaks once a period, so its peaks have equals.
    """
    for cell in range(max(first, REACH_CELLS), min(stop, len(errors) - REACH_CELLS)):
        peak, before, after = errors[cell], cell - _GUARD_CELLS, cell + _GUARD_CELLS + 1
        if peak < least or peak <= _LEAST_OVER_GUARD * max(errors[before - 1], errors[after]):
            continue
        if _highest(errors, before, cell) >= peak or _highest(errors, cell, after) > peak:
            continue
        level = _level_around(variances, cell)
        needed = _LEAST_PROMINENCE_IF_LOUD if peak > level / 2 else _LEAST_PROMINENCE
        limit = peak / needed
        if _is_below(errors, after, _GROUP_CELLS, limit) and _is_below(
            errors, before - _GROUP_CELLS, -_GROUP_CELLS, limit
        ):
            levels[cell] = level


@inner_kernel
def _is_below(errors: Samples, nearest: int, stride: int, limit: float) -> bool:
    """Whether one side stays below `limit`. One group past the nearest may be another click."""
    over = 0
    for group in range(_GROUPS_A_SIDE):
        start = nearest + group * stride
        if _highest(errors, start, start + _GROUP_CELLS) > limit:
            over += 1
            if over > 1 or not group:
                return False
    return True


@inner_kernel
def _highest(errors: Samples, start: int, stop: int) -> float:
    """Written out, because numba's own `max` of an array takes a second to compile."""
    highest = errors[start]
    for cell in range(start + 1, stop):
        highest = max(highest, errors[cell])
    return float(highest)
