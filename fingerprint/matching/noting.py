"""What was found in a chunk of a track → its columns of evidence, which `evidence` describes.

`rows` are the chunk's matched rows, and `theirs` the query's peaks that match them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.matching.gains import Flags
from fingerprint.matching.times import Rows, Values

# After a change to these numbers, fit the decision again with `python -m benchmarks.decision`.
EXACT_S = 0.002
CLEAR_CONTRAST_DB = 17  # no noise makes such a peak

_Evidence = NDArray[np.void]


@kernel
def note_worth(
    rows: Rows,
    salient: Flags,
    surprise: Values,
    novelty: Values,
    errors_db: Values,
    evidence: _Evidence,
) -> None:
    for match in range(len(rows)):
        noted = evidence[rows[match]]
        noted["salient"], noted["level_error_db"] = salient[match], errors_db[match]
        noted["surprise"], noted["novelty"] = surprise[match], novelty[match]


@kernel
def note_agreement(
    rows: Rows,
    stored: Peaks,
    theirs: Peaks,
    closeness: Values,
    tolerances: NDArray[np.float32],
    evidence: _Evidence,
) -> None:
    """Note how each matched peak compares with its match, and with the other stored peaks."""
    total_db = 0.0
    for row in range(len(stored)):
        total_db += stored[row]["level_db"]
    for match in range(len(rows)):
        noted, our, their = evidence[rows[match]], stored[rows[match]], theirs[match]
        error_s = abs(their["time_s"] - noted["query_s"])
        noted["time_error_s"], noted["exact"] = error_s, error_s < EXACT_S
        error_octaves = their["octave"] - our["octave"] - noted["shift_octaves"]
        noted["pitch_error_share"] = abs(error_octaves) / tolerances[match]
        noted["contrast_db"] = min(our["contrast_db"], their["contrast_db"])
        noted["contrast_lost_db"] = our["contrast_db"] - their["contrast_db"]
        noted["closeness"], noted["rank"] = closeness[match], closeness[match] * our["rank"]
        noted["louder_db"] = closeness[match] * (
            our["level_db"] - np.float32(total_db / len(stored))
        )


@kernel
def note_speed(rows: Rows, theirs: Peaks, closeness: Values, evidence: _Evidence) -> None:
    """Note the change of pitch, and how far the matches lie from a tempo that follows it."""
    total = pitch_octaves = middle_s = 0.0
    for match in range(len(rows)):
        total += closeness[match]
        pitch_octaves += closeness[match] * evidence[rows[match]]["shift_octaves"]
        middle_s += closeness[match] * evidence[rows[match]]["recording_s"]
    pitch_octaves, middle_s = pitch_octaves / total, middle_s / total
    variance_s2 = covariance_s2 = 0.0
    speed = 2**pitch_octaves
    for match in range(len(rows)):
        from_middle_s = evidence[rows[match]]["recording_s"] - middle_s
        lag_s = theirs[match]["time_s"] - theirs[0]["time_s"] - from_middle_s / speed
        variance_s2 += closeness[match] / total * from_middle_s**2
        covariance_s2 += closeness[match] / total * from_middle_s * lag_s
    for row in range(len(evidence)):
        evidence[row]["chunk_pitch_change_octaves"] = abs(pitch_octaves)
        evidence[row]["chunk_stretch_s"] = abs(covariance_s2) / (math.sqrt(variance_s2) + 1e-3)


@kernel
def note_query_peaks(
    expected: Peaks,
    matched: Flags,
    found: Flags,
    missing: Flags,
    events: Values,
    evidence: _Evidence,
) -> None:
    """Count each of the query's peaks at the next row in time."""
    row = 0
    for peak in range(len(expected)):
        while row < len(evidence) - 1 and evidence[row]["recording_s"] < expected[peak]["time_s"]:
            row += 1
        noted, is_clear = evidence[row], expected[peak]["contrast_db"] >= CLEAR_CONTRAST_DB
        noted["found_in_recording"] += found[peak]
        noted["missing_in_recording"] += missing[peak]
        noted["query_only_events"] += events[peak]
        noted["clear_in_query"] += is_clear & (not matched[peak])
