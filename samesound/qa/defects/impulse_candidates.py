"""The moments at which the prediction error peaks alone: a quick sieve before `impulse_cause`."""

from collections.abc import Iterator

import numpy as np

from fingerprint.compiled import kernel
from samesound.qa.defects.chunks import Chunk, Floats, Samples

_GUARD_CELLS = 5  # a click, and the predictor's memory of it, end within this reach
_GROUP_CELLS = 4
_GROUPS_A_SIDE = 14
REACH_CELLS = _GUARD_CELLS + _GROUP_CELLS * _GROUPS_A_SIDE
_LEAST_PROMINENCE = 2.5
_LEAST_PROMINENCE_IF_LOUD = 1.2
_OUTSTANDING_POWER = 1000.0  # with which it may fill several cells
_LEAST_PEAK_POWER = 14.0  # times the mean of the cells near it


def candidates(
    chunk: Chunk, channel: int, both: Samples, least_error: float
) -> Iterator[tuple[int, float]]:
    """Frames in the core, each with the RMS level around it. `both` is from `error_peaks`."""
    cell_frames, core = chunk.cell_frames, chunk.core_cells
    variances = chunk.cells.power[channel] - chunk.cells.mean[channel].mean() ** 2
    levels = np.zeros(len(variances))
    for errors in both:
        _mark_lone_peaks(errors, variances, core.start, core.stop, least_error, levels)
    cells = np.flatnonzero(levels)
    for cell in cells[np.diff(cells, prepend=-_GUARD_CELLS) >= _GUARD_CELLS].tolist():
        if _is_brief(both[0], cell):
            yield cell * cell_frames + cell_frames // 2, float(levels[cell])


@kernel
def _is_brief(errors: Samples, cell: int) -> bool:
    """Is the error in a few cells? The longer it stays raised, the higher its peak must be."""
    own = np.sort(errors[cell - _GUARD_CELLS : cell + 14] ** 2)
    before, after = errors[cell - 17 : cell - _GUARD_CELLS], errors[cell + 14 : cell + 26]
    usual, rest = max(np.mean(before**2), np.mean(after**2)) + 1e-20, own[:-3].mean()
    if own[-1] > _OUTSTANDING_POWER * max(usual, own[:-7].mean()):
        return True
    return bool(own[-1] > _LEAST_PEAK_POWER * rest * min(max(1.0, 0.8 * rest / usual), 4.0))


@kernel
def _mark_lone_peaks(
    errors: Samples, variances: Floats, first: int, stop: int, least: float, levels: Floats
) -> None:
    for cell in range(max(first, REACH_CELLS), min(stop, len(errors) - REACH_CELLS)):
        peak, before, after = errors[cell], cell - _GUARD_CELLS, cell + _GUARD_CELLS + 1
        if peak < least or peak <= 1.5 * max(errors[before - 1], errors[after]):
            continue
        if errors[before:after].argmax() != _GUARD_CELLS:
            continue
        earlier, later = slice(cell - REACH_CELLS, before), slice(after, cell + REACH_CELLS + 1)
        level = np.sqrt(max(1e-12, (variances[earlier].mean() + variances[later].mean()) / 2))
        needed = _LEAST_PROMINENCE_IF_LOUD if peak > level / 2 else _LEAST_PROMINENCE
        if _is_below(errors[later], peak / needed) and _is_below(
            errors[earlier][::-1], peak / needed
        ):
            levels[cell] = level


@kernel
def _is_below(side: Samples, limit: float) -> bool:
    """One group of cells may pass the limit, unless it is the nearest: it may be another click."""
    over = 0
    for group in range(_GROUPS_A_SIDE):
        if side[group * _GROUP_CELLS : (group + 1) * _GROUP_CELLS].max() > limit:
            over += 1
            if over > 1 or not group:
                return False
    return True
