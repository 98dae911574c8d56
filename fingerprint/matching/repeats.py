"""Peaks on a line → where else the query has their pitches, and so what chance would match.

Music comes back to its notes. A pitch that sounds often is easily matched by chance, and one that
comes with the beat is matched on a wrong line too. In another take, notes come early or late.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.matching.masking import Values
from fingerprint.matching.tracking import MATCH_S, tolerances_octaves

# After a change to these numbers, fit the decision again with `python -m benchmarks.decision`.
MAX_LAG_S, MIN_LAG_S, LAG_STEP_S = 2.1, 0.2, 0.016
BEAT_LAGS = 8
LAG_BLUR_STEPS, SAME_LAG_STEPS, LAG_SLACK_S = 3, 6, 0.1
LEFT_PER_BEAT = 0.35
MAX_LOOP_S, LEFT_IN_LOOP = 8.6, 0.5  # a loop's second turn says little that is new
RUBATO_S, RUBATO_HOLDS_S = 0.3, 0.7  # how far a player strays, and for how long
IMAGINED_PEAKS = 0.5  # at each pitch, since none is safe from chance


class Neighbours(NamedTuple):
    """Each has a value for every expected peak."""

    chance: Values
    """The probability that it is matched at a random lag."""
    displaced: Values
    """Its share of the further peaks that its moment would match, at a slightly different lag."""


def find_neighbours(expected: Peaks, query: Peaks) -> Neighbours:
    """`expected` holds stored peaks at their times and pitches in the query."""
    times_s = expected["time_s"]
    moments = ((times_s - times_s[0]) / RUBATO_HOLDS_S).astype(np.int64)
    on_line = round(RUBATO_S / LAG_STEP_S) + LAG_BLUR_STEPS // 2
    counts, by_lag = np.zeros(len(expected)), np.zeros((moments[-1] + 1, 2 * on_line + 2))
    tolerances = tolerances_octaves(expected["octave"])
    _count_same_pitch(expected, query, tolerances, moments, counts, by_lag)
    heard_s = np.minimum(times_s + MAX_LAG_S, query[-1]["time_s"])
    heard_s -= np.maximum(times_s - MAX_LAG_S, query[0]["time_s"])
    chance = (counts + IMAGINED_PEAKS) * 2 * MATCH_S / np.maximum(heard_s, MAX_LAG_S / 2)
    gained = by_lag.max(axis=1) - by_lag[:, on_line]
    return Neighbours(chance, gained[moments] / np.bincount(moments)[moments])


@kernel
def _count_same_pitch(
    expected: Peaks,
    query: Peaks,
    tolerances: NDArray[np.float32],
    moments: NDArray[np.int64],
    counts: Values,
    by_lag: Values,
) -> None:
    """Fill `counts` for each expected peak, and `by_lag`, which is (moments, lags)."""
    first = 0
    for row in range(len(expected)):
        time_s, octave = expected[row]["time_s"], expected[row]["octave"]
        while first < len(query) and query[first]["time_s"] < time_s - MAX_LAG_S:
            first += 1
        for near in query[first:]:
            lag_s = near["time_s"] - time_s
            if lag_s > MAX_LAG_S:
                break
            if abs(near["octave"] - octave) <= tolerances[row]:
                counts[row] += abs(lag_s) > LAG_STEP_S * LAG_BLUR_STEPS / 2
                if abs(lag_s) < RUBATO_S:
                    cell = round(RUBATO_S / LAG_STEP_S) + round(lag_s / LAG_STEP_S)
                    for blurred in range(cell, cell + LAG_BLUR_STEPS):
                        by_lag[moments[row], blurred] += 1


def unrepeated_shares(matched: Peaks, query: Peaks) -> Values:
    """What is left of each of the query's `matched` peaks, once beat and loop have explained it."""
    tolerances = tolerances_octaves(matched["octave"])
    beats = _count_repeats(query, matched, tolerances, -MAX_LAG_S, MAX_LAG_S, BEAT_LAGS)
    loops = _count_repeats(query, matched, tolerances, -MAX_LOOP_S, -MAX_LAG_S, 1)
    return np.asarray(LEFT_PER_BEAT**beats * LEFT_IN_LOOP**loops)


def _count_repeats(
    query: Peaks,
    matched: Peaks,
    tolerances: NDArray[np.float32],
    earliest_s: float,
    latest_s: float,
    lags: int,
) -> NDArray[np.int64]:
    """For each matched peak: at how many of the strongest lags does its pitch sound again?

    The lags at which most peaks recur are the beat, or the loop. A peak that recurs at them would
    match on a wrong line as well.
    """
    cells = int((latest_s - earliest_s) / LAG_STEP_S) + LAG_BLUR_STEPS + 1
    recurs, totals = np.zeros((cells, len(matched)), np.bool_), np.zeros(cells, np.int64)
    _mark_recurrences(query, matched, tolerances, earliest_s, latest_s, recurs, totals)
    repeats = np.zeros(len(matched), np.int64)
    for _ in range(lags):
        strongest = int(totals.argmax())
        if totals[strongest] <= 0:
            break
        repeats += recurs[strongest]
        totals[max(0, strongest - SAME_LAG_STEPS) : strongest + SAME_LAG_STEPS + 1] = 0
    return repeats


@kernel
def _mark_recurrences(
    query: Peaks,
    matched: Peaks,
    tolerances: NDArray[np.float32],
    earliest_s: float,
    latest_s: float,
    recurs: NDArray[np.bool_],
    totals: NDArray[np.int64],
) -> None:
    """Mark in `recurs`, (lags, matched), where each pitch sounds again. `totals` sums its rows."""
    first = 0
    for row in range(len(matched)):
        time_s, octave = matched[row]["time_s"], matched[row]["octave"]
        while first < len(query) and query[first]["time_s"] < time_s + earliest_s - LAG_SLACK_S:
            first += 1
        for near in query[first:]:
            lag_s = near["time_s"] - time_s
            if lag_s > latest_s:
                break
            if abs(near["octave"] - octave) <= tolerances[row] and abs(lag_s) >= MIN_LAG_S:
                cell = int(max(0.0, lag_s - earliest_s) / LAG_STEP_S)
                for blurred in range(cell, cell + LAG_BLUR_STEPS):
                    totals[blurred] += not recurs[blurred, row]
                    recurs[blurred, row] = True
