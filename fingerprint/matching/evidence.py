"""A track → the evidence for and against it, with a row for each stored peak.

Counting the matched peaks is not enough. Two pieces from one drum machine, or two takes by one
player, share more peaks than a worn disc shares with its master. Other questions tell them apart:

- Is a matched peak a *surprise*, and is it *novel*, or would it match on a wrong line too?
- Are the matched peaks the recording's strongest, which are what noise would leave?
- Is an unmatched peak masked by something louder in its place, or is it *missing*?
  Noise and voice-overs add peaks to one side. Only different music has them missing on both.
- Do time and pitch move together, as on a disc, or are notes *displaced*, as by a player?
"""

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.content import is_salient
from fingerprint.extraction.packing import DISTINCT_CONTRAST_DB, Peaks
from fingerprint.matching.gains import GainCurve
from fingerprint.matching.masking import classify_peaks, event_shares
from fingerprint.matching.noting import (
    CLEAR_CONTRAST_DB,
    note_agreement,
    note_query_peaks,
    note_speed,
    note_worth,
)
from fingerprint.matching.repeats import MAX_LAG_S, MAX_LOOP_S, find_neighbours, unrepeated_shares
from fingerprint.matching.spans import peaks_between, rows_between, steps_on_line
from fingerprint.matching.tracking import Steps, tolerances_octaves
from fingerprint.parameters import STORED_RANKS

# After a change to these numbers, fit the decision again with `python -m benchmarks.decision`.
CHUNK_ROWS = 700  # about 20 s, over which the beat and the equalisation are taken as constant
FADES_FROM_MATCHED_SHARE = 0.7  # with fewer, a free gain would excuse what other music lacks
# A peak's weight in the gain is its contrast above that of noise, within these limits.
NOISE_CONTRAST_DB, CLEARNESS_LIMITS_DB = 8, (0.5, 10)
CONTEXT_S = 1  # of the recording, on each side of a chunk

# These columns are summed over windows, to be judged.
COUNTED = (
    "matched",  # 1 if the query has this peak. The rest of this group are 0 if it has not.
    "salient",  # 1 if it is more than hum or background hiss
    "exact",  # 1 if it is matched as closely as only the same samples are
    "surprise",  # how much likelier so close a match is in a copy than by chance, in nats
    "novelty",  # the surprise, less for one of many in an event, and for one that repeats
    "time_error_s",
    "pitch_error_share",  # of the tolerance
    "level_error_db",  # from what the gain of its band predicts
    "contrast_db",  # on the side where it stands out less
    "contrast_lost_db",  # in the query
    "closeness",  # and the next two are multiplied by it
    "rank",  # in the recording
    "louder_db",  # than the chunk's mean stored peak
    # What other lines would match:
    "displaced",  # further peaks that a slightly different lag would match
    "on_line",  # how closely and clearly it is matched
    "on_rival",  # the same, on the best of the parallel lines
    # Of the peaks loud enough to show on the other side, those that do and those that don't:
    "found_in_query",
    "missing_in_query",
    "found_in_recording",
    "missing_in_recording",
    # Clear peaks that are not matched, whether they are masked or not:
    "clear_in_recording",
    "clear_in_query",
    # Events of distinct sound that one side alone has:
    "recording_only_events",
    "query_only_events",
    # These describe the row's surroundings, so that a part is never judged out of its context:
    "track_s",
    "chunk_displaced_share",
    "chunk_pitch_change_octaves",
    "chunk_stretch_s",  # how far the line lies from where the change of pitch alone would put it
)
EVIDENCE_ROW = np.dtype(
    [
        ("recording_s", np.float64),
        ("query_s", np.float64),
        ("shift_octaves", np.float32),
        *((column, np.float32) for column in COUNTED),
    ],
    align=True,
)
Evidence = NDArray[np.void]


def gather_evidence(
    recording: Peaks, query: Peaks, first_row: int, steps: Steps, loud_db: float
) -> Evidence:
    """Return the evidence on a track whose steps start at `recording[first_row]`.

    `loud_db` is the level of the whole recording's loud peaks.
    """
    evidence = matches_only(recording, first_row, steps)
    evidence["track_s"] = (
        evidence[-1]["recording_s"] - evidence[0]["recording_s"] if len(steps) else 0
    )
    chunks = max(1, round(len(steps) / CHUNK_ROWS))
    for chunk in range(chunks):
        start, end = len(steps) * chunk // chunks, len(steps) * (chunk + 1) // chunks
        rows = slice(start, end)
        _fill_chunk(recording, query, first_row + start, steps[rows], evidence[rows], loud_db)
    return evidence


def matches_only(recording: Peaks, first_row: int, steps: Steps) -> Evidence:
    """Evidence that tells only where the track runs, and which peaks are matched."""
    evidence = np.zeros(len(steps), EVIDENCE_ROW)
    evidence["recording_s"] = recording["time_s"][first_row : first_row + len(steps)]
    evidence["query_s"] = np.maximum.accumulate(steps["query_s"])
    evidence["shift_octaves"] = steps["shift_octaves"]
    evidence["matched"] = steps["query_row"] >= 0
    return evidence


def evidence_on_line(
    recording: Peaks,
    query: Peaks,
    recording_span_s: tuple[float, float],
    query_span_s: tuple[float, float],
    pitch: float,
    loud_db: float,
) -> Evidence:
    """Return the evidence on a straight line, where no track could be followed."""
    first, steps = steps_on_line(recording, query, recording_span_s, query_span_s, pitch)
    return gather_evidence(recording, query, first, steps, loud_db)


def _fill_chunk(
    recording: Peaks, query: Peaks, first_row: int, steps: Steps, evidence: Evidence, loud_db: float
) -> None:
    """`ours` are the recording's matched peaks, and `theirs` the query's."""
    stored = recording[first_row : first_row + len(steps)]
    is_matched = steps["query_row"] >= 0
    (rows,) = is_matched.nonzero()
    if not len(rows):
        return
    query_rows, closeness = steps["query_row"][rows], steps["closeness"][rows]
    ours, theirs = stored.take(rows), query.take(query_rows)
    times_s = evidence["query_s"].copy()
    shift_octaves = float(steps["shift_octaves"].sum() / len(steps))
    around = peaks_between(query, times_s[0] - MAX_LAG_S, times_s[-1] + MAX_LAG_S)
    first_s, last_s = ours[0]["time_s"], ours[-1]["time_s"]
    looped = peaks_between(recording, first_s - MAX_LOOP_S, last_s + MAX_LOOP_S)

    # Noise lifts the peaks that barely clear it, so the clear ones say most about the gain.
    contrast_db = np.minimum(ours["contrast_db"], theirs["contrast_db"])
    clearness = (contrast_db - NOISE_CONTRAST_DB).clip(*CLEARNESS_LIMITS_DB)
    follow_fades = len(ours) > FADES_FROM_MATCHED_SHARE * len(steps)
    gains = GainCurve(ours, theirs, np.sqrt(closeness) * clearness, follow_fades=follow_fades)
    expected = gains.in_query(stored, times_s, shift_octaves)

    neighbours = find_neighbours(expected.peaks, around)
    surprise = np.log1p(closeness / neighbours.chance[rows])
    novelty = surprise * event_shares(ours["time_s"]) * unrepeated_shares(ours, looped)
    salient = (theirs["contrast_db"] >= DISTINCT_CONTRAST_DB) | is_salient(ours, loud_db)
    note_worth(rows, salient, surprise, novelty, gains.errors_db, evidence)
    note_agreement(rows, stored, theirs, closeness, tolerances_octaves(theirs["octave"]), evidence)
    note_speed(rows, theirs, closeness, evidence)
    evidence["displaced"] = neighbours.displaced
    evidence["on_line"], evidence["on_rival"] = neighbours.on_line, neighbours.on_rival
    evidence["chunk_displaced_share"] = neighbours.displaced.sum() / len(ours)

    found, missing, events = classify_peaks(expected, gains.mean_error_db, is_matched, around)
    evidence["found_in_query"], evidence["missing_in_query"] = found, missing
    evidence["recording_only_events"] = events
    evidence["clear_in_recording"] = (stored["contrast_db"] >= CLEAR_CONTRAST_DB) & ~is_matched
    _fill_from_query(recording, query, query_rows, shift_octaves, gains, evidence)


def _fill_from_query(
    recording: Peaks,
    query: Peaks,
    matched_rows: NDArray[np.int32],
    shift_octaves: float,
    gains: GainCurve,
    evidence: Evidence,
) -> None:
    """Count what the recording has and lacks of the query's peaks."""
    query_s, recording_s = evidence["query_s"], evidence["recording_s"]
    first, end = rows_between(query, query_s[0], query_s[-1])
    (kept,) = (query["rank"][first:end] < STORED_RANKS).nonzero()
    marks = np.zeros(end - first + 2, np.bool_)  # with a spare one at each end, for those beyond
    marks.put(matched_rows - (first - 1), True, mode="clip")
    heard, is_matched = query[first:end].take(kept), marks[1:][kept]
    times_s = np.interp(heard["time_s"], query_s, recording_s)
    expected = gains.in_recording(heard, times_s, shift_octaves)
    around = peaks_between(recording, recording_s[0] - CONTEXT_S, recording_s[-1] + CONTEXT_S)
    classes = classify_peaks(expected, gains.mean_error_db, is_matched, around)
    note_query_peaks(expected.peaks, is_matched, *classes, evidence)
