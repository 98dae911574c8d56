"""Peaks on a line → where else their pitches sound, and so what a wrong line would match.

Music comes back to its notes. A pitch that sounds often is easily matched by chance, and one that
comes with the beat is matched on a wrong line too. In another take, notes come early or late.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.matching.masking import Values
from fingerprint.matching.tracking import (
    CLOSE_S,
    CLOSE_SHARE_OF_TOLERANCE,
    MATCH_S,
    tolerances_octaves,
)

# After a change to these numbers, fit the decision again with `python -m benchmarks.decision`.
MAX_LAG_S, MIN_LAG_S, LAG_STEP_S = 2.1, 0.2, 0.016
LAG_BLUR_STEPS, SAME_LAG_STEPS = 3, 6
BEAT_LAGS, LEFT_PER_BEAT = 8, 0.35
MAX_LOOP_S, LOOP_LAGS, LEFT_PER_LOOP = 8.6, 2, 0.5  # a loop's other turns say little that is new
RUBATO_S, RUBATO_HOLDS_S = 0.3, 0.7  # how far a player strays, and for how long
IMAGINED_PEAKS = 0.5  # at each pitch, since none is safe from chance
# A pair of peaks is as clear as the smaller contrast, from none to full between these.
CLEARNESS_LIMITS_DB = 6, 16

Rows = NDArray[np.int64]


class Neighbours(NamedTuple):
    """Each has a value for every expected peak."""

    chance: Values
    """The probability that it is matched at a random lag."""
    displaced: Values
    """Its share of the further peaks that its moment would match, at a slightly different lag."""
    on_line: Values
    """How closely and clearly it is matched, from 0 to 1."""
    on_rival: Values
    """The same, on the best of the parallel lines."""


def find_neighbours(expected: Peaks, query: Peaks) -> Neighbours:
    """`expected` holds stored peaks at their times and pitches in the query."""
    rows, others, lags_s = _same_pitch(expected, query, MAX_LAG_S)
    times_s, apart_s = expected["time_s"], np.abs(lags_s)

    def total(values: NDArray[np.floating | np.bool_]) -> Values:
        return np.bincount(rows, values, len(expected)).astype(np.float64)

    heard_s = np.minimum(times_s + MAX_LAG_S, query[-1]["time_s"])
    heard_s -= np.maximum(times_s - MAX_LAG_S, query[0]["time_s"])
    elsewhere = total(apart_s > LAG_STEP_S * LAG_BLUR_STEPS / 2) + IMAGINED_PEAKS

    octaves = expected["octave"][rows]
    in_pitch = (query["octave"][others] - octaves) / tolerances_octaves(octaves)
    contrasts_db = np.minimum(expected["contrast_db"][rows], query["contrast_db"][others])
    weights = np.interp(contrasts_db, CLEARNESS_LIMITS_DB, (0, 1))
    weights /= 1 + (in_pitch / CLOSE_SHARE_OF_TOLERANCE) ** 2
    rival_s = _best_lag_s(lags_s, weights * (apart_s >= MIN_LAG_S))
    return Neighbours(
        chance=elsewhere * 2 * MATCH_S / np.maximum(heard_s, MAX_LAG_S / 2),
        displaced=_displaced(times_s, rows[apart_s < RUBATO_S], lags_s[apart_s < RUBATO_S]),
        on_line=total(weights * _closeness(lags_s)),
        on_rival=total(weights * _closeness(lags_s - rival_s) * (apart_s >= MIN_LAG_S)),
    )


def unrepeated_shares(matched: Peaks, recording: Peaks) -> Values:
    """What is left of each `matched` stored peak, once beat and loop have explained it.

    The lags at which most peaks recur are the beat, or the loop. A peak that recurs at them would
    match on a wrong line as well. The recording is asked, since noise hides the query's repeats.
    """
    rows, _, lags_s = _same_pitch(matched, recording, MAX_LOOP_S)
    cells = np.rint((lags_s + MAX_LOOP_S) / LAG_STEP_S).astype(np.int64)
    totals = np.convolve(np.bincount(cells, minlength=len(_APART_S)), _BLUR, "same")
    beats = _strongest(totals * ((_APART_S >= MIN_LAG_S) & (_APART_S <= MAX_LAG_S)), BEAT_LAGS)
    loops = _strongest(totals * (_APART_S > MAX_LAG_S), LOOP_LAGS)
    lost = beats * np.log(LEFT_PER_BEAT) + loops * np.log(LEFT_PER_LOOP)
    return np.exp(np.bincount(rows, lost[cells], len(matched)))


_BLUR = np.ones(LAG_BLUR_STEPS)
_APART_S = np.abs(np.arange(round(2 * MAX_LOOP_S / LAG_STEP_S) + 1) * LAG_STEP_S - MAX_LOOP_S)


def _strongest(totals: Values, count: int) -> NDArray[np.bool_]:
    """Mark the cells of so many of the lags with the largest totals, which are used up."""
    marks = np.zeros(len(totals), np.bool_)
    for _ in range(count):
        cell = int(totals.argmax())
        marks[max(0, cell - LAG_BLUR_STEPS // 2) : cell + LAG_BLUR_STEPS // 2 + 1] = totals[cell]
        totals[max(0, cell - SAME_LAG_STEPS) : cell + SAME_LAG_STEPS + 1] = 0
    return marks


def _closeness(errors_s: Values) -> Values:
    return (np.abs(errors_s) <= MATCH_S) / (1 + (errors_s / CLOSE_S) ** 2)


_CLOSENESS_BY_STEP = _closeness(np.arange(-MATCH_S, MATCH_S + CLOSE_S / 2, CLOSE_S))


def _best_lag_s(lags_s: Values, weights: Values) -> float:
    cells = np.rint((lags_s + MAX_LAG_S) / CLOSE_S).astype(np.int64)
    totals = np.bincount(cells, weights, len(_CLOSENESS_BY_STEP))
    return float(np.convolve(totals, _CLOSENESS_BY_STEP, "same").argmax() * CLOSE_S - MAX_LAG_S)


def _displaced(times_s: Values, rows: Rows, lags_s: Values) -> Values:
    moments = ((times_s - times_s[0]) / RUBATO_HOLDS_S).astype(np.int64)
    on_line = round(RUBATO_S / LAG_STEP_S) + LAG_BLUR_STEPS // 2
    shape = moments[-1] + 1, 2 * on_line + 1
    cells = moments[rows] * shape[1] + on_line + np.rint(lags_s / LAG_STEP_S).astype(np.int64)
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    by_lag = np.convolve(counts, _BLUR, "same").reshape(shape)
    gained = by_lag.max(axis=1) - by_lag[:, on_line]
    return np.asarray(gained[moments] / np.bincount(moments)[moments])


def _same_pitch(peaks: Peaks, others: Peaks, reach_s: float) -> tuple[Rows, Rows, Values]:
    """Pair each peak with the others of its pitch within reach. Return both rows, and the lags."""
    by_pitch, tolerances = np.argsort(others["octave"]), tolerances_octaves(peaks["octave"])
    octaves = others["octave"][by_pitch]
    firsts = np.searchsorted(octaves, peaks["octave"] - tolerances)
    ends = np.searchsorted(octaves, peaks["octave"] + tolerances)
    pairs = np.empty((2, (ends - firsts).sum()), np.int64)
    rows, found = pairs[:, : _fill_pairs(peaks, others, by_pitch, firsts, ends, reach_s, pairs)]
    return rows, found, others["time_s"][found] - peaks["time_s"][rows]


@kernel
def _fill_pairs(
    peaks: Peaks,
    others: Peaks,
    by_pitch: Rows,
    firsts: Rows,
    ends: Rows,
    reach_s: float,
    pairs: Rows,
) -> int:
    count = 0
    for row in range(len(peaks)):
        for other in by_pitch[firsts[row] : ends[row]]:
            pairs[0, count], pairs[1, count] = row, other
            count += abs(others[other]["time_s"] - peaks[row]["time_s"]) < reach_s
    return count
