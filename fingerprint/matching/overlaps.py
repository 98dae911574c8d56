"""Alignments with one recording → at most one for each time in the query.

Music repeats, so a passage also lines up with other bars of its own recording. Those alignments are
not further occurrences. But after an edit one of them becomes the true one, so the best is chosen
step by step, with a cost for changing (Viterbi).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fingerprint.matching.alignments import Alignment, score_of

# Check a change to these tuned numbers with `python -m benchmarks broadcast links`.
STEP_S = 0.25
CHANGE_COST_PEAKS = 30.0
# Stretches on one line with no more than this between them are one occurrence.
BRIDGE_S = 10.0
ON_LINE_S = 0.1
ON_LINE_SHARE_OF_GAP = 0.005
# A hole is at least this long, with few peaks in the recording and many of the query's missing.
HOLE_S, BLANK_PEAKS_A_SECOND, HOLE_MISSING_A_SECOND = 1.0, 15, 2


def resolve_overlaps(alignments: list[Alignment]) -> list[Alignment]:
    """Return the best alignments, cut so that they do not overlap, in order of query time."""
    return [part for cluster in _overlapping(alignments) for part in _best_parts(cluster)]


def join_on_line(alignments: list[Alignment], *, bridge_s: float = BRIDGE_S) -> list[Alignment]:
    """Join resolved alignments that a voice-over or a burst of noise has parted."""
    return [
        Alignment(
            run[0].number,
            np.concatenate([part.evidence for part in run]) if len(run) > 1 else run[0].evidence,
            max(part.score for part in run),
        )
        for run in runs_on_line(alignments, bridge_s=bridge_s)
    ]


def split_at_holes(alignment: Alignment) -> list[Alignment]:
    """Cut out where the recording is blank and the query is not.

    A track is judged by the recording's peaks, so it runs through such a place at no cost.
    """
    evidence = alignment.evidence
    matched = np.flatnonzero(evidence["matched"])
    gaps_s = np.diff(evidence["recording_s"][matched])
    missing = np.diff(np.cumsum(evidence["missing_in_recording"])[matched])
    is_blank = (gaps_s >= HOLE_S) & (np.diff(matched) < BLANK_PEAKS_A_SECOND * gaps_s)
    holes = np.flatnonzero(is_blank & (missing >= HOLE_MISSING_A_SECOND * gaps_s))
    starts, ends = [0, *matched[holes + 1]], [*matched[holes] + 1, len(evidence)]
    parts = [evidence[start:end] for start, end in zip(starts, ends, strict=True)]
    kept = [part for part in parts if np.ptp(part["query_s"]) > 0] or [evidence]
    return [Alignment(alignment.number, part, alignment.score) for part in kept]


def runs_on_line(alignments: list[Alignment], *, bridge_s: float) -> list[list[Alignment]]:
    """Group alignments, given in order of query time, into runs that lie on one line."""
    runs: list[list[Alignment]] = []
    for alignment in alignments:
        if runs and _continues(runs[-1][-1], alignment, bridge_s):
            runs[-1].append(alignment)
        else:
            runs.append([alignment])
    return runs


def _continues(earlier: Alignment, later: Alignment, bridge_s: float) -> bool:
    """Is the gap as long in the recording as in the query? Then nothing was cut or added.

    The tempo is not exact, so the slack grows with the gap.
    """
    gap_s = later.query_span_s[0] - earlier.query_span_s[1]
    recording_gap_s = later.recording_span_s[0] - earlier.recording_span_s[1]
    tempo = max(earlier, later, key=lambda alignment: len(alignment.evidence)).tempo
    slack_s = ON_LINE_S + ON_LINE_SHARE_OF_GAP * abs(gap_s)
    return gap_s <= bridge_s and abs(recording_gap_s - gap_s * tempo) <= slack_s


def _overlapping(alignments: list[Alignment]) -> Iterator[list[Alignment]]:
    cluster: list[Alignment] = []
    end_s = -np.inf
    for alignment in sorted(
        alignments, key=lambda each: (each.query_span_s, each.recording_span_s)
    ):
        if cluster and alignment.query_span_s[0] > end_s:
            yield cluster
            cluster = []
        cluster.append(alignment)
        end_s = max(end_s, alignment.query_span_s[1])
    if cluster:
        yield cluster


def _best_parts(candidates: list[Alignment]) -> Iterator[Alignment]:
    """Yield the part of each candidate where it is the best, if that part is still a match."""
    if len(candidates) == 1:
        yield candidates[0]
        return
    start_s = candidates[0].query_span_s[0]
    times_s = (each.evidence["query_s"] for each in candidates)
    steps_of = [((each - start_s) / STEP_S).astype(np.int64) for each in times_s]
    matched = np.zeros((max(steps[-1] for steps in steps_of) + 1, len(candidates)), np.float32)
    for column, (candidate, steps) in enumerate(zip(candidates, steps_of, strict=True)):
        matched[:, column] = np.bincount(steps, candidate.evidence["matched"], len(matched))
    path = _best_path(matched)
    changes = np.flatnonzero(np.diff(path, prepend=-1, append=-1))
    for first_step, end_step in pairwise(changes):
        candidate, steps = candidates[path[first_step]], steps_of[path[first_step]]
        whole = candidate.evidence
        rows = np.flatnonzero((steps >= first_step) & (steps < end_step) & (whole["matched"] > 0))
        evidence = whole[rows[0] : rows[-1] + 1] if len(rows) else whole[:0]
        score = candidate.score if len(evidence) == len(whole) else score_of(evidence)
        if score >= 0:
            yield Alignment(candidate.number, evidence, score)


def _best_path(matched: NDArray[np.float32]) -> NDArray[np.int64]:
    """Choose a candidate for each step, for the most matched peaks less the cost of changing.

    `matched` is (steps, candidates). The cost keeps the path from hopping between equal bars.
    """
    totals = np.zeros(matched.shape[1])
    leaders, stayed = np.empty(len(matched), np.int64), np.empty(matched.shape, np.bool_)
    for step, gained in enumerate(matched):
        leaders[step] = totals.argmax()
        after_change = totals[leaders[step]] - CHANGE_COST_PEAKS
        stayed[step] = totals >= after_change
        totals = np.maximum(totals, after_change) + gained
    path = np.empty(len(matched), np.int64)
    column = int(totals.argmax())
    for step in reversed(range(len(matched))):
        path[step] = column
        column = column if stayed[step, column] else leaders[step]
    return path
