"""A track → whether its densest chunk comes near to a match.

Two pieces with one beat give many long, faint tracks. This turns them down for a fraction of the
cost of judging them whole.
"""

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.content import loud_level_db
from fingerprint.extraction.packing import PackedPeaks, Peaks, unpack
from fingerprint.matching.alignments import score_of
from fingerprint.matching.evidence import CHUNK_ROWS, Evidence, gather_evidence
from fingerprint.matching.repeats import MAX_LOOP_S
from fingerprint.matching.tracking import STEP, Steps, first_from, match_steps

# Check a change with `python -m benchmarks links scale`. Tracks of chance score about −10.
MIN_SCORE = -2.0


def passes(recording: Peaks, query: Peaks, first_row: int, steps: Steps, loud_db: float) -> bool:
    rows = _densest_chunk(steps["closeness"])
    evidence = gather_evidence(recording, query, first_row + rows.start, steps[rows], loud_db)
    return score_of(evidence) >= MIN_SCORE


def passes_later(stored: PackedPeaks, query: Peaks, track: Evidence) -> bool:
    """The same for a track of which only `matches_only` was kept."""
    track = track[_densest_chunk(track["matched"])]
    times_s = np.maximum.accumulate(track["recording_s"])  # joined tracks may overlap
    recording = unpack(stored, times_s[0] - MAX_LOOP_S, times_s[-1] + MAX_LOOP_S)
    first = first_from(recording, times_s[0])
    on_track = recording[first : first_from(recording, times_s[-1]) + 1]
    steps = np.empty(len(on_track), STEP)
    for field in "query_s", "shift_octaves":
        steps[field] = np.interp(on_track["time_s"], times_s, track[field])
    match_steps(on_track, query, steps)
    return passes(recording, query, first, steps, loud_level_db(stored))


def _densest_chunk(weights: NDArray[np.floating]) -> slice:
    if len(weights) <= CHUNK_ROWS:
        return slice(0, CHUNK_ROWS)
    sums = np.cumsum(np.append(0, weights))
    start = int(np.argmax(sums[CHUNK_ROWS:] - sums[:-CHUNK_ROWS]))
    return slice(start, start + CHUNK_ROWS)
