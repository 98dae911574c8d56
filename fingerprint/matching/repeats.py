"""Peaks on a line → where else their pitches sound, and so what a wrong line would match.

Music comes back to its notes. A pitch that sounds often is easily matched by chance, and one that
comes with the beat is matched on a wrong line too. In another take, notes come early or late.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.matching.times import Rows, Values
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

_PITCH_CELLS_AN_OCTAVE, _PITCH_CELLS = 48, 256  # they wrap around, so any pitch has one
_USUAL_PAIRS_A_PEAK = 16
_BLUR = np.ones(LAG_BLUR_STEPS)
_LAG_CELLS = round(2 * MAX_LAG_S / CLOSE_S) + 1
_ON_LINE = round(RUBATO_S / LAG_STEP_S) + LAG_BLUR_STEPS // 2  # the cell of a lag of 0
_STEPS_S = np.arange(-MATCH_S, MATCH_S + CLOSE_S / 2, CLOSE_S)
_CLOSENESS_BY_STEP = (np.abs(_STEPS_S) <= MATCH_S) / (1 + (_STEPS_S / CLOSE_S) ** 2)
_APART_S = np.abs(np.arange(round(2 * MAX_LOOP_S / LAG_STEP_S) + 1) * LAG_STEP_S - MAX_LOOP_S)
(_BEAT_CELLS,) = np.nonzero((_APART_S >= MIN_LAG_S) & (_APART_S <= MAX_LAG_S))
(_LOOP_CELLS,) = np.nonzero(_APART_S > MAX_LAG_S)
# Passed as an argument, because a kernel's cache does not notice a change in another file.
_Limits = tuple[float, float, float]
_LIMITS = MATCH_S, CLOSE_S, CLOSE_SHARE_OF_TOLERANCE

Tolerances = NDArray[np.float32]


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
    times_s, tolerances = expected["time_s"], tolerances_octaves(expected["octave"])
    rows, others, lags_s = _same_pitch(expected, query, tolerances, MAX_LAG_S)
    weights, by_lag = np.empty(len(rows)), np.zeros(_LAG_CELLS)
    _weigh_pairs(expected, query, tolerances, rows, others, _LIMITS, weights, by_lag)
    rival_s = np.correlate(by_lag, _CLOSENESS_BY_STEP, "same").argmax() * CLOSE_S - MAX_LAG_S
    sums = np.zeros((3, len(expected)))
    _sum_pairs(rows, lags_s, weights, rival_s, _LIMITS, sums)
    elsewhere, on_line, on_rival = sums

    heard_s = np.minimum(times_s + MAX_LAG_S, query[-1]["time_s"])
    heard_s -= np.maximum(times_s - MAX_LAG_S, query[0]["time_s"])
    chance = (elsewhere + IMAGINED_PEAKS) * (2 * MATCH_S) / np.maximum(heard_s, MAX_LAG_S / 2)
    moments = int((times_s[-1] - times_s[0]) / RUBATO_HOLDS_S) + 1
    counts, displaced = np.zeros((moments, 2 * _ON_LINE + 1)), np.empty(len(expected))
    _fill_displaced(expected, rows, lags_s, counts, displaced)
    return Neighbours(chance, displaced, on_line, on_rival)


@kernel
def _weigh_pairs(
    expected: Peaks,
    query: Peaks,
    tolerances: Tolerances,
    rows: Rows,
    others: Rows,
    limits: _Limits,
    weights: Values,
    by_lag: Values,
) -> None:
    """Weigh each pair by how clear it is and how close in pitch. Add up those off the line."""
    _, close_s, close_share = limits
    dull_db, clear_db = CLEARNESS_LIMITS_DB
    for pair in range(len(rows)):
        peak, other = expected[rows[pair]], query[others[pair]]
        in_pitch = (other["octave"] - peak["octave"]) / (tolerances[rows[pair]] * close_share)
        contrast_db = max(dull_db, min(peak["contrast_db"], other["contrast_db"], clear_db))
        weights[pair] = (contrast_db - dull_db) / ((clear_db - dull_db) * (1 + in_pitch**2))
        lag_s = other["time_s"] - peak["time_s"]
        cell = int(np.rint((lag_s + MAX_LAG_S) / close_s))
        by_lag[cell] += weights[pair] * (abs(lag_s) >= MIN_LAG_S)


@kernel
def _sum_pairs(
    rows: Rows, lags_s: Values, weights: Values, rival_s: float, limits: _Limits, sums: Values
) -> None:
    """Add up each peak's pairs: how many are off the line, and the weight on it and the rival."""
    for pair in range(len(rows)):
        row, lag_s, weight = rows[pair], lags_s[pair], weights[pair]
        sums[0, row] += abs(lag_s) > LAG_STEP_S * LAG_BLUR_STEPS / 2
        sums[1, row] += weight * _closeness(lag_s, limits)
        sums[2, row] += weight * _closeness(lag_s - rival_s, limits) * (abs(lag_s) >= MIN_LAG_S)


@inner_kernel
def _closeness(error_s: float, limits: _Limits) -> float:
    match_s, close_s, _ = limits
    return (abs(error_s) <= match_s) * close_s**2 / (close_s**2 + error_s**2)


@kernel
def _fill_displaced(
    expected: Peaks, rows: Rows, lags_s: Values, counts: Values, displaced: Values
) -> None:
    """Count each moment's pairs by lag, and share out what its best lag gains over the line."""
    for pair in range(len(rows)):
        if abs(lags_s[pair]) < RUBATO_S:
            cell = _ON_LINE + int(np.rint(lags_s[pair] / LAG_STEP_S))
            for near in range(cell - LAG_BLUR_STEPS // 2, cell + LAG_BLUR_STEPS // 2 + 1):
                counts[_moment(expected, rows[pair]), near] += 1
    first = 0
    for end in range(1, len(expected) + 1):
        moment = _moment(expected, first)
        if end == len(expected) or _moment(expected, end) > moment:
            most = 0.0
            for cell in range(counts.shape[1]):
                most = max(most, counts[moment, cell])
            for row in range(first, end):
                displaced[row] = (most - counts[moment, _ON_LINE]) / (end - first)
            first = end


@inner_kernel
def _moment(peaks: Peaks, row: int) -> int:
    return int((peaks[row]["time_s"] - peaks[0]["time_s"]) / RUBATO_HOLDS_S)


def unrepeated_shares(matched: Peaks, recording: Peaks) -> Values:
    """What is left of each `matched` stored peak, once beat and loop have explained it.

    The lags at which most peaks recur are the beat, or the loop. A peak that recurs at them would
    match on a wrong line as well. The recording is asked, since noise hides the query's repeats.
    """
    tolerances = tolerances_octaves(matched["octave"])
    rows, _, lags_s = _same_pitch(matched, recording, tolerances, MAX_LOOP_S)
    cells = np.rint((lags_s + MAX_LOOP_S) / LAG_STEP_S).astype(np.int64)
    totals = np.correlate(np.bincount(cells, minlength=len(_APART_S)), _BLUR, "same")
    beats, loops = np.zeros(len(totals)), np.zeros(len(totals))
    _mark_strongest(totals.copy(), _BEAT_CELLS, BEAT_LAGS, math.log(LEFT_PER_BEAT), beats)
    _mark_strongest(totals, _LOOP_CELLS, LOOP_LAGS, math.log(LEFT_PER_LOOP), loops)
    return np.exp(np.bincount(rows, (beats + loops)[cells], len(matched)))


@kernel
def _mark_strongest(totals: Values, among: Rows, count: int, mark: float, marks: Values) -> None:
    """Mark the cells of so many of the lags with the largest totals, which are used up."""
    for _ in range(count):
        best, most = 0, 0.0
        for cell in among:
            if totals[cell] > most:
                best, most = cell, totals[cell]
        if not most:
            return
        for cell in range(best - SAME_LAG_STEPS, best + SAME_LAG_STEPS + 1):
            if 0 <= cell < len(totals):
                totals[cell] = 0
                if abs(cell - best) <= LAG_BLUR_STEPS // 2:
                    marks[cell] = mark


def _same_pitch(
    peaks: Peaks, others: Peaks, tolerances: Tolerances, reach_s: float
) -> tuple[Rows, Rows, Values]:
    """Pair each peak with the others of its pitch within reach. Return both rows, and the lags."""
    room = _USUAL_PAIRS_A_PEAK * len(peaks)
    while True:
        pairs = np.empty(room + 1, np.int64), np.empty(room + 1, np.int64), np.empty(room + 1)
        count = _fill_pairs(peaks, others, tolerances, reach_s, *pairs)
        if count <= room:
            return pairs[0][:count], pairs[1][:count], pairs[2][:count]
        room = count


@kernel
def _fill_pairs(
    peaks: Peaks,
    others: Peaks,
    tolerances: Tolerances,
    reach_s: float,
    rows: Rows,
    found: Rows,
    lags_s: Values,
) -> int:
    """Return how many pairs there are, even if there is no room for all.

    As the others come within reach, each is chained to the one before it in its cell of pitch.
    """
    latest, earlier = np.empty(_PITCH_CELLS, np.int64), np.empty(len(others), np.int64)
    for cell in range(_PITCH_CELLS):
        latest[cell] = -1
    count = end = 0
    for row in range(len(peaks)):
        time_s, octave = peaks[row]["time_s"], peaks[row]["octave"]
        while end < len(others) and others[end]["time_s"] - time_s < reach_s:
            cell = _pitch_cell(others[end]["octave"]) & _PITCH_CELLS - 1
            earlier[end], latest[cell] = latest[cell], end
            end += 1
        lowest, highest = octave - tolerances[row], octave + tolerances[row]
        for cell in range(_pitch_cell(lowest), _pitch_cell(highest) + 1):
            chained = latest[cell & _PITCH_CELLS - 1]
            while chained >= 0 and time_s - others[np.uint64(chained)]["time_s"] < reach_s:
                other, slot = others[np.uint64(chained)], np.uint64(min(count, len(rows) - 1))
                rows[slot], found[slot], lags_s[slot] = row, chained, other["time_s"] - time_s
                count += (lowest <= other["octave"]) & (other["octave"] < highest)
                chained = earlier[np.uint64(chained)]
    return count


@inner_kernel
def _pitch_cell(octave: float) -> int:
    return int(octave * _PITCH_CELLS_AN_OCTAVE)
