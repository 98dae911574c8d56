"""A track that was followed but not judged → whether its best stretch is a match."""

import numpy as np

from fingerprint.extraction.content import loud_level_db
from fingerprint.extraction.packing import PackedPeaks, unpack
from fingerprint.matching.alignments import score_of
from fingerprint.matching.evidence import CHUNK_ROWS, Evidence, gather_evidence
from fingerprint.matching.repeats import MAX_LOOP_S
from fingerprint.matching.tracking import STEP, first_from, match_steps
from fingerprint.matching.transforms import Detection


def passes_spot_check(detection: Detection, stored: PackedPeaks) -> bool:
    """It keeps a shared drum machine from costing a whole comparison."""
    track = _densest_chunk(detection.alignment.evidence)
    times_s = np.maximum.accumulate(track["recording_s"])  # joined tracks may overlap
    recording = unpack(stored, times_s[0] - MAX_LOOP_S, times_s[-1] + MAX_LOOP_S)
    first = first_from(recording, times_s[0])
    on_track = recording[first : first_from(recording, times_s[-1]) + 1]
    steps = np.empty(len(on_track), STEP)
    for field in "query_s", "shift_octaves":
        steps[field] = np.interp(on_track["time_s"], times_s, track[field])
    match_steps(on_track, detection.peaks, steps)
    evidence = gather_evidence(recording, detection.peaks, first, steps, loud_level_db(stored))
    return score_of(evidence) >= 0


def _densest_chunk(track: Evidence) -> Evidence:
    if len(track) <= CHUNK_ROWS:
        return track
    matched = np.cumsum(np.append(0, track["matched"]))
    start = int(np.argmax(matched[CHUNK_ROWS:] - matched[:-CHUNK_ROWS]))
    return track[start : start + CHUNK_ROWS]
