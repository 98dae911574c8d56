"""A track's evidence → the stretches of it that are a match, each with a score and sharp ends.

A track holds a match if one of its windows gets a score of 0 or more from `decision`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.matching.decision import confidence_of, fitted_model
from fingerprint.matching.evidence import Evidence
from fingerprint.matching.measurements import (
    RunningSums,
    Windows,
    can_be_match,
    measure,
    missing_shares,
    windows_of,
)
from fingerprint.matching.times import Values, rows_around, rows_from

# The ends lie where the agreement, the share of peaks that are matched, falls well below that of
# the best few seconds. Check a change with `python -m benchmarks broadcast links`.
REFERENCE_WINDOW_S = 8.0
EDGE_SHARE_OF_AGREEMENT = 0.15
EDGE_MIN_AGREEMENT = 0.06  # which chance stays below; a fainter match is held to half its own
EDGE_EXTRA_MISSING, EDGE_MAX_MISSING = 0.33, 0.9  # the share of missing peaks that is tolerated
LOCAL_WINDOW_S = 3.0
SPLIT_LOSS = 40.0  # in matched peaks

_EDGE_COLUMNS = (
    *("matched", "novelty", "found_in_query", "missing_in_query"),
    *("found_in_recording", "missing_in_recording"),
)


@dataclass(frozen=True)
class Alignment:
    """A stretch of the query that is a stretch of recording `number`."""

    number: int
    evidence: Evidence
    score: float

    @property
    def query_span_s(self) -> tuple[float, float]:
        return float(self.evidence[0]["query_s"]), float(self.evidence[-1]["query_s"])

    @property
    def recording_span_s(self) -> tuple[float, float]:
        return float(self.evidence[0]["recording_s"]), float(self.evidence[-1]["recording_s"])

    @cached_property
    def tempo(self) -> float:
        """How much faster the query plays: the slope of the regression line."""
        query_s = self.evidence["query_s"] - self.evidence["query_s"].mean()
        return float((query_s * self.evidence["recording_s"]).sum() / (query_s**2).sum())

    @property
    def pitch(self) -> float:
        return float(2 ** self.evidence["shift_octaves"].mean(dtype=np.float64))

    @property
    def matched_peaks(self) -> int:
        return int(np.count_nonzero(self.evidence["matched"]))

    @property
    def confidence(self) -> float:
        return confidence_of(self.score)


def find_stretches(number: int, evidence: Evidence) -> list[Alignment]:
    """Return the stretches of a track that are a match with recording `number`.

    The best is cut out, and what is left on each side is judged on its own evidence. So a strong
    passage cannot carry the different audio beside it.
    """
    found, remaining = [], [evidence]
    while remaining:
        rest = remaining.pop()
        start, end, score = _best_stretch(rest)
        if start < end:
            found.append(Alignment(number, rest[start:end], score))
            remaining += [rest[:start], rest[end:]]
    return found


def score_of(evidence: Evidence) -> float:
    """The score of the best window."""
    if not evidence["salient"].any():
        return -math.inf
    return float(_scores(evidence, windows_of(evidence)).max())


def _scores(evidence: Evidence, windows: Windows) -> Values:
    sums = RunningSums(evidence).between(windows.starts, windows.ends)
    return np.where(
        can_be_match(sums), fitted_model().scores(measure(sums, windows.seconds)), -np.inf
    )


def _best_stretch(evidence: Evidence) -> tuple[int, int, float]:
    """The rows around the best of the longest windows that match, and the best score in them."""
    if not evidence["salient"].any():
        return 0, 0, 0.0
    windows = windows_of(evidence)
    scores = _scores(evidence, windows)
    if scores.max() < 0:
        return 0, 0, 0.0
    longest_s = windows.seconds[scores >= 0].max()
    best = np.where(windows.seconds == longest_s, scores, -np.inf).argmax()
    start, end = _extent(evidence, windows.starts[best], windows.ends[best])
    is_inside = (windows.starts >= start) & (windows.ends <= end)
    return start, end, float(scores.max(where=is_inside, initial=scores[best]))


def _extent(evidence: Evidence, first: int, end: int) -> tuple[int, int]:
    """Decide where a match starts and ends, as rows around the window from `first` to `end`.

    A matched peak earns a point, and every stored peak and every missing one costs a part of one.
    The costs are set by the window's best few seconds, the core, so that a worn copy is held to its
    own standard and not to that of a clean one.
    """
    times_s, running = evidence["recording_s"].copy(), RunningSums(evidence, _EDGE_COLUMNS)
    starts = np.arange(first, end)
    ends = first + rows_from(times_s[first:end], times_s[first:end] + REFERENCE_WINDOW_S)
    cores = running.between(starts, ends)
    core = int(cores["novelty"].argmax())
    agreement = cores["matched"][core] / cores["rows"][core]
    core_missing = min(share[core] for share in missing_shares(cores))
    tolerated = min(core_missing + EDGE_EXTRA_MISSING, EDGE_MAX_MISSING)

    around = rows_around(times_s, LOCAL_WINDOW_S / 2)
    in_query, in_recording = missing_shares(running.between(*around))
    missing = np.where(
        in_query <= in_recording, evidence["missing_in_query"], evidence["missing_in_recording"]
    )
    miss_cost = max(min(EDGE_MIN_AGREEMENT, agreement / 2), EDGE_SHARE_OF_AGREEMENT * agreement)
    points = evidence["matched"] - miss_cost - missing * np.float64((1 - tolerated) / tolerated)
    return _grow(points.astype(np.float64), int(starts[core]), int(ends[core]))


@kernel
def _grow(points: NDArray[np.float64], core_start: int, core_end: int) -> tuple[int, int]:
    """Take the core's run of most points, and widen it across any dip less than SPLIT_LOSS."""
    start = end = run_start = core_start
    best = total = 0.0
    for row in range(core_start, core_end):
        if total <= 0:
            total, run_start = 0.0, row
        total += points[row]
        if total > best:
            best, start, end = total, run_start, row + 1
    if not math.isfinite(best) or best <= 0:
        return start, start
    total, row = 0.0, end
    while row < len(points) and total > -SPLIT_LOSS:
        total, row = total + points[row], row + 1
        if total > 0:
            total, end = 0.0, row
    total, row = 0.0, start
    while row > 0 and total > -SPLIT_LOSS:
        total, row = total + points[row - 1], row - 1
        if total > 0:
            total, start = 0.0, row
    return start, end
