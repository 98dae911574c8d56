"""A seed → a track: where each stored peak falls in the query, and which query peak it matches.

A straight line is fitted around the seed by linear regression. From there the regression goes on
recursively (a Kalman filter) in both directions, so it bends with the wow and drift of a tape,
until the peaks stop matching.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.parameters import LOWEST_HZ

# Check a change to these tuned numbers with `python -m benchmarks recognition broadcast`.
# A stored peak is *matched* if the query has a peak this close to where the line puts it.
MATCH_S = 0.032
MATCH_OCTAVES = 0.005
MATCH_HZ = 0.83  # added to MATCH_OCTAVES: the bands are wide for the lowest notes
# A match's *closeness* runs from 0 to 1, and is halved by each of these errors. Most errors of real
# re-recordings are smaller, while those of chance fill the whole tolerance.
CLOSE_S, CLOSE_SHARE_OF_TOLERANCE = 0.008, 0.3
# The stages of the straight fit.
FIT_RADII_S = (1.5, 3.0, 6.0)
FIT_MIN_MATCHED = (3, 5, 8)
SEED_ERROR_OCTAVES, SEED_ERROR_LEFT_PER_STAGE = 0.005, 0.25
SLOPE_DAMPING_S2 = 0.5  # holds the slope when the matched peaks lie too close together to give one
# The Kalman filter, whose state is the time in the query and the slope.
START_TIME_VARIANCE_S2, START_SLOPE_VARIANCE = 0.005**2, 0.002**2
PEAK_ERROR_S = 0.012
DRIFT_PER_ROOT_S = 4e-4  # how fast the speed may wander
PITCH_MEMORY_PEAKS = 60
PLAIN_SHIFTS = 6  # the steps of the mean shift in `at_plain_speed`
# A track earns each matched peak's closeness, and pays `PEAK_COST` for each stored peak. It ends
# once it has fallen `GIVE_UP_LOSS` points below its best.
GIVE_UP_LOSS = 4.0
PEAK_COST = 0.012

_NEAR_OCTAVES = 0.02  # more than MATCH_HZ at the lowest pitch: a quick test before the exact one
_GLANCE_ROWS = 6

# A row for each stored peak. `query_row` is the query peak that it matches, or -1.
STEP = np.dtype(
    [
        ("query_s", np.float64),
        ("shift_octaves", np.float32),
        ("query_row", np.int32),
        ("closeness", np.float64),
    ]
)
Steps = NDArray[np.void]


@kernel
def fit_line(recording: Peaks, query: Peaks, seed: np.void) -> int:
    """Refine the seed in place. Return how many peaks match within the last radius, or 0.

    A seed's slope is rough, so it holds only nearby. Each stage fits the peaks that match within a
    radius, which makes the line good enough for twice that radius. A chance seed matches too few
    and is given up early, at little cost.
    """
    extra_octaves, matched = SEED_ERROR_OCTAVES, 0
    for stage in range(len(FIT_RADII_S)):
        matched, sum_x, sum_y, sum_xx, sum_xy, sum_octaves = 0, 0.0, 0.0, 0.0, 0.0, 0.0
        cursor = first_from(query, seed["query_s"] - FIT_RADII_S[stage] / seed["tempo"])
        for peak in recording[first_from(recording, seed["recording_s"] - FIT_RADII_S[stage]) :]:
            x = peak["time_s"] - seed["recording_s"]
            if x > FIT_RADII_S[stage]:
                break
            query_s = seed["query_s"] + x / seed["tempo"]
            octave = peak["octave"] + seed["shift_octaves"]
            query_row, cursor = _find_match(query, cursor, query_s, octave, extra_octaves)
            if query_row >= 0:
                y = query[query_row]["time_s"] - query_s
                matched, sum_x, sum_y = matched + 1, sum_x + x, sum_y + y
                sum_xx, sum_xy = sum_xx + x * x, sum_xy + x * y
                sum_octaves += query[query_row]["octave"] - octave
        if matched < FIT_MIN_MATCHED[stage]:
            return 0
        spread = sum_xx - sum_x**2 / matched + SLOPE_DAMPING_S2
        slope = (sum_xy - sum_x * sum_y / matched) / spread
        seed["recording_s"] += sum_x / matched
        seed["query_s"] += sum_x / matched / seed["tempo"] + sum_y / matched
        seed["tempo"] = 1 / (1 / seed["tempo"] + slope)
        seed["shift_octaves"] += sum_octaves / matched
        extra_octaves *= SEED_ERROR_LEFT_PER_STAGE
    return matched


@kernel
def follow(recording: Peaks, query: Peaks, seed: np.void) -> tuple[int, Steps]:
    """Return the row of the first stored peak on the seed's track, and the track's steps."""
    steps = np.empty(len(recording), STEP)
    # Each direction takes a run-up through the fitted stretch, and so leaves it with a sure slope.
    run_up_end = first_from(recording, seed["recording_s"] + FIT_RADII_S[0])
    run_up_start = first_from(recording, seed["recording_s"] - FIT_RADII_S[0])
    first = _follow_one_way(recording, query, seed, run_up_end - 1, np.int64(-1), steps) + 1
    end = _follow_one_way(recording, query, seed, run_up_start, np.int64(1), steps)
    first = min(first, run_up_start)
    return first, steps[first:end].copy()


@kernel
def at_plain_speed(recording: Peaks, query: Peaks, seed: np.void, steps: Steps) -> Steps:
    """Return the steps on a line of unchanged tempo and pitch, if that fits at least as well.

    Most copies lie on such a line, and in noise a free one strays after chance matches. The line
    starts through the seed, and then moves to where its matches lie thickest (a mean shift).
    """
    if abs(seed["shift_octaves"]) > MATCH_OCTAVES:
        return steps
    plain, lag_s = steps.copy(), seed["query_s"] - seed["recording_s"]
    _lay_plain(recording, query, lag_s, plain)
    for _ in range(PLAIN_SHIFTS):
        total, moved_s = 1e-9, 0.0
        for row in range(len(plain)):
            query_row = plain[row]["query_row"]
            if query_row >= 0:
                query_s, octave = recording[row]["time_s"] + lag_s, recording[row]["octave"]
                closeness = _closeness(query, query_row, query_s, np.float64(octave))
                total += closeness
                moved_s += closeness * (query[query_row]["time_s"] - query_s)
        lag_s += moved_s / total
    _lay_plain(recording, query, lag_s, plain)
    gained = 0.0
    for row in range(len(plain)):
        gained += plain[row]["closeness"] - steps[row]["closeness"]
    return plain if gained >= 0 else steps


@inner_kernel
def _lay_plain(recording: Peaks, query: Peaks, lag_s: float, steps: Steps) -> None:
    for row in range(len(steps)):
        step = steps[row]
        step["query_s"], step["shift_octaves"] = recording[row]["time_s"] + lag_s, 0
    match_steps(recording, query, steps)


@kernel
def match_steps(recording: Peaks, query: Peaks, steps: Steps) -> None:
    """Fill in `query_row` and `closeness` for steps whose times and pitches are given."""
    cursor = first_from(query, steps[0]["query_s"]) if len(steps) else 0
    for row in range(len(steps)):
        step = steps[row]
        octave = np.float64(recording[row]["octave"]) + step["shift_octaves"]
        query_row, cursor = _find_match(query, cursor, step["query_s"], octave, np.float64(0))
        step["query_row"] = query_row
        step["closeness"] = _closeness(query, query_row, step["query_s"], octave)


@kernel
def best_run(steps: Steps, peak_cost: float) -> tuple[float, int, int]:
    """Return the most points that any run of a track earns, and the run's first and end row.

    It is a cheap test, which spares most chance tracks the cost of gathering evidence.
    """
    best, points, start = (0.0, 0, 0), 0.0, 0
    for row, step in enumerate(steps):
        points += step["closeness"] - peak_cost
        if points <= 0:
            points, start = 0.0, row + 1
        elif points > best[0]:
            best = points, start, row + 1
    return best


@inner_kernel
def _follow_one_way(
    recording: Peaks, query: Peaks, seed: np.void, row: int, direction: np.int64, steps: Steps
) -> int:
    """Fill `steps` from `row` on, and return the first row not filled."""
    recording_s, query_s, slope = seed["recording_s"], seed["query_s"], 1 / seed["tempo"]
    shift_octaves = seed["shift_octaves"]
    time_variance, covariance, slope_variance = START_TIME_VARIANCE_S2, 0.0, START_SLOPE_VARIANCE
    cursor, loss = first_from(query, query_s), 0.0
    while 0 <= row < len(recording) and loss < GIVE_UP_LOSS:
        # Predict where the next stored peak falls in the query.
        elapsed_s = recording[row]["time_s"] - recording_s
        recording_s, query_s = recording_s + elapsed_s, query_s + slope * elapsed_s
        time_variance += elapsed_s * (2 * covariance + elapsed_s * slope_variance)
        covariance += elapsed_s * slope_variance
        slope_variance += abs(elapsed_s) * DRIFT_PER_ROOT_S**2
        edge_s = query[-1]["time_s"] if direction > 0 else query[0]["time_s"]
        if direction * (query_s - edge_s) > MATCH_S:
            break
        octave = recording[row]["octave"] + shift_octaves
        query_row, cursor = _find_match(query, cursor, query_s, octave, np.float64(0))
        step = steps[row]
        step["query_s"], step["shift_octaves"] = query_s, shift_octaves
        step["query_row"] = query_row
        step["closeness"] = _closeness(query, query_row, query_s, octave)
        loss = max(0.0, loss + PEAK_COST - step["closeness"])
        if query_row >= 0:  # correct the line by the peak that was found
            error_s = query[query_row]["time_s"] - query_s
            error_variance = time_variance + PEAK_ERROR_S**2
            query_s += error_s * time_variance / error_variance
            slope += error_s * covariance / error_variance
            slope_variance -= covariance**2 / error_variance
            covariance *= PEAK_ERROR_S**2 / error_variance
            time_variance *= PEAK_ERROR_S**2 / error_variance
            shift_octaves += (query[query_row]["octave"] - octave) / PITCH_MEMORY_PEAKS
        row += int(direction)
    return row


@inner_kernel
def _find_match(
    query: Peaks, cursor: int, time_s: float, octave: float, extra_octaves: float
) -> tuple[int, int]:
    """Return the row of the query peak at a time and pitch, or -1, and the next `cursor`.

    `cursor` is a row near that time, from which the search starts.
    """
    cursor, found = _seek(query, cursor, time_s - MATCH_S), -1
    near_octaves = _NEAR_OCTAVES + MATCH_OCTAVES + extra_octaves
    row = cursor if _may_match(query, cursor, time_s, octave, near_octaves) else len(query)
    while found < 0 and row < len(query) and query[np.uint64(row)]["time_s"] <= time_s + MATCH_S:
        error_octaves = (
            abs(query[np.uint64(row)]["octave"] - octave) - MATCH_OCTAVES - extra_octaves
        )
        if (
            error_octaves < _NEAR_OCTAVES
            and error_octaves * LOWEST_HZ * 2**octave * math.log(2) <= MATCH_HZ
        ):
            found = row
        row += 1
    return found, cursor


@inner_kernel
def _seek(query: Peaks, cursor: int, time_s: float) -> int:
    """`first_from`, for a cursor that is near. Most moves take no branch that is hard to guess."""
    if _GLANCE_ROWS // 2 <= cursor < len(query) - _GLANCE_ROWS // 2:
        first = cursor = cursor - _GLANCE_ROWS // 2
        for row in range(_GLANCE_ROWS):
            cursor += query[np.uint64(first + row)]["time_s"] < time_s
    while cursor > 0 and query[np.uint64(cursor - 1)]["time_s"] >= time_s:
        cursor -= 1
    while cursor < len(query) and query[np.uint64(cursor)]["time_s"] < time_s:
        cursor += 1
    return cursor


@inner_kernel
def _may_match(
    query: Peaks, cursor: int, time_s: float, octave: float, near_octaves: float
) -> bool:
    """A quick test, which on a chance line rules out most peaks."""
    may_match = cursor + _GLANCE_ROWS >= len(query)
    if not may_match:
        may_match = query[np.uint64(cursor + _GLANCE_ROWS)]["time_s"] <= time_s + MATCH_S
        for row in range(_GLANCE_ROWS):
            may_match |= abs(query[np.uint64(cursor + row)]["octave"] - octave) < near_octaves
    return may_match


@inner_kernel
def _closeness(query: Peaks, query_row: int, time_s: float, octave: float) -> float:
    if query_row < 0:
        return 0.0
    tolerance = MATCH_OCTAVES + MATCH_HZ / (LOWEST_HZ * math.log(2) * 2**octave)
    in_time = (query[query_row]["time_s"] - time_s) / CLOSE_S
    in_pitch = (query[query_row]["octave"] - octave) / (CLOSE_SHARE_OF_TOLERANCE * tolerance)
    return float(1 / ((1 + in_time**2) * (1 + in_pitch**2)))


def tolerances_octaves(octaves: NDArray[np.floating]) -> NDArray[np.float32]:
    """How far in pitch a query's peak may lie from each of these, and still match."""
    return np.asarray(
        MATCH_OCTAVES + MATCH_HZ / (LOWEST_HZ * math.log(2) * np.exp2(octaves)), np.float32
    )


@kernel
def first_from(peaks: Peaks, time_s: float) -> int:
    """The row of the first peak at or after a time."""
    low, high = 0, len(peaks)
    while low < high:
        middle = (low + high) // 2
        if peaks[middle]["time_s"] < time_s:
            low = middle + 1
        else:
            high = middle
    return low
