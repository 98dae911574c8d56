"""A track's evidence → windows along it, each with the measurements by which it is judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.matching.evidence import COUNTED, EVIDENCE_ROW, Evidence
from fingerprint.matching.times import Rows, Values

# After a change to these numbers, fit the decision again with `python -m benchmarks.decision`.
# Evidence is never summed over more than the first, so a faint likeness cannot add up to a match.
WINDOWS_S = (20.0, 10.0, 5.0)
HOPS_A_WINDOW = 4
MIN_TRACK_S = 1.0  # less may be one note, which any piece from the same sampler has
MIN_SALIENT_SHARE = 0.15  # shared hum or hiss is no match
# A share or a mean starts from so many imagined peaks, so that a few cannot decide it.
PRIOR_PEAKS = 4
PRIOR_MISSING_SHARE, PRIOR_CONTRAST_DB = 0.25, 10
PRIOR_CLEAR_MATCHES, PRIOR_RIVAL_SHARE, PRIOR_RANK = 0.5, 0.5, 3
PRIOR_TIME_ERROR_S, PRIOR_PITCH_ERROR_SHARE, PRIOR_LEVEL_ERROR_DB = 0.01, 0.3, 3
LEAST_STRETCH_S = 0.002  # that can be measured; a take may come nearer to 0 by luck
# Beyond these, more says nothing further.
CEILINGS = {
    "track_s": WINDOWS_S[0],
    "surprise": 100,  # a drum machine gives any amount, and only novelty tells it from a copy
    "contrast_db": 18,
    "contrast_change_db": 6,
    "pitch_change_octaves": 0.2,
    "stretch_s": 0.3,
}

# Where each column lies, if a row of evidence is seen as numbers of four bytes.
_PLACES = {column: field[1] // 4 for column, field in (EVIDENCE_ROW.fields or {}).items()}

Sums = dict[str, Values]


class Windows(NamedTuple):
    """The longest come first. A window's rows run from its start up to its end."""

    starts: Rows
    ends: Rows
    seconds: Values


class RunningSums:
    """The evidence's columns, added up so that any window's sums cost one subtraction."""

    def __init__(self, evidence: Evidence, columns: Sequence[str] = COUNTED) -> None:
        self._columns, self._running = columns, np.empty((len(evidence) + 1, len(columns)))
        table = evidence.view(np.float32).reshape(len(evidence), EVIDENCE_ROW.itemsize // 4)
        _add_up(table, np.array([_PLACES[column] for column in columns], np.uint64), self._running)

    def between(self, starts: Rows, ends: Rows) -> Sums:
        sums = (self._running.take(ends, axis=0) - self._running.take(starts, axis=0)).T
        rows = np.maximum(ends - starts, 1.0)
        return dict(zip(self._columns, sums, strict=True)) | {"rows": rows}


@kernel
def _add_up(table: NDArray[np.float32], places: NDArray[np.uint64], running: Values) -> None:
    for column in range(len(places)):
        running[0, column] = 0
    for row in range(len(table)):
        for column in range(len(places)):
            running[row + 1, column] = running[row, column] + table[row, places[column]]


def windows_of(evidence: Evidence) -> Windows:
    """A track shorter than a window gets one that is cut to fit."""
    times_s = evidence["recording_s"]
    track_s = float(times_s[-1] - times_s[0])
    starts_s: list[float] = []
    lengths_s: list[float] = []
    for length_s in dict.fromkeys(min(each, track_s) for each in WINDOWS_S):
        hops = math.ceil(HOPS_A_WINDOW * (track_s - length_s) / length_s) if length_s else 0
        starts_s += [(track_s - length_s) * hop / max(hops, 1) for hop in range(hops + 1)]
        lengths_s += [length_s] * (hops + 1)
    first_s, seconds = times_s[0] + np.array(starts_s), np.array(lengths_s)
    starts, ends = np.searchsorted(times_s, [first_s - 1e-6, first_s + seconds + 1e-6])
    return Windows(starts, ends, seconds)


def missing_shares(sums: Sums) -> list[Values]:
    """The share of the other side's audible peaks that the query lacks, and the recording."""
    return [
        (sums[f"missing_in_{side}"] + PRIOR_PEAKS * PRIOR_MISSING_SHARE)
        / (sums[f"missing_in_{side}"] + sums[f"found_in_{side}"] + PRIOR_PEAKS)
        for side in ("query", "recording")
    ]


def can_be_match(sums: Sums) -> NDArray[np.bool_]:
    is_long_enough = sums["track_s"] >= MIN_TRACK_S * sums["rows"]
    return is_long_enough & (sums["salient"] > MIN_SALIENT_SHARE * sums["matched"])


def measure(sums: Sums, seconds: Values) -> dict[str, Values]:
    """Return each window's measurements, none of which is negative.

    Where each side has one, the smaller and the larger are given and not the query's and the
    recording's, since either of the two may be the worn one.
    """
    matched, stored = sums["matched"] + PRIOR_PEAKS, sums["rows"] + PRIOR_PEAKS
    missing = missing_shares(sums)

    def of_matched(column: str, prior: float = 0) -> Values:
        return (sums[column] + PRIOR_PEAKS * prior) / matched

    def of_close(column: str, prior: float = 0) -> Values:
        return (sums[column] + prior) / (sums["closeness"] + 1)

    clear = sums["clear_in_query"] / stored, sums["clear_in_recording"] / stored
    measured = {
        # How much there is to go by:
        "seconds": seconds,
        "track_s": sums["track_s"] / sums["rows"],
        "surprise": sums["surprise"],
        "novelty": sums["novelty"],
        "clear_matches": sums["on_line"],
        "matched_share": sums["matched"] / stored,
        "salient_share": of_matched("salient"),
        "rival_share": (sums["on_rival"] + PRIOR_CLEAR_MATCHES * PRIOR_RIVAL_SHARE)
        / (sums["on_line"] + PRIOR_CLEAR_MATCHES),
        # Whether the matched peaks are those that wear would leave, the strongest:
        "rank": of_close("rank", PRIOR_RANK),
        "amplitude_ratio": 10 ** (of_close("louder_db") / 20),
        # How closely the matched peaks agree:
        "exact_share": of_matched("exact"),
        "time_error_s": of_matched("time_error_s", PRIOR_TIME_ERROR_S),
        "pitch_error_share": of_matched("pitch_error_share", PRIOR_PITCH_ERROR_SHARE),
        "level_error_db": of_matched("level_error_db", PRIOR_LEVEL_ERROR_DB),
        # Whether noise or a voice excuses the others:
        "contrast_db": of_matched("contrast_db", PRIOR_CONTRAST_DB),
        "contrast_change_db": np.abs(of_matched("contrast_lost_db")),
        "smaller_missing_share": np.minimum(*missing),
        "larger_missing_share": np.maximum(*missing),
        "clear_on_both_sides": np.minimum(*clear),
        "clear_on_one_side": np.maximum(*clear),
        "one_sided_events": np.maximum(sums["recording_only_events"], sums["query_only_events"])
        / stored,
        # Whether a machine moved the notes, or a player:
        "displaced_share": of_matched("displaced"),
        "displaced_around": sums["chunk_displaced_share"] / sums["rows"],
        "pitch_change_octaves": sums["chunk_pitch_change_octaves"] / sums["rows"],
        "stretch_s": np.maximum(sums["chunk_stretch_s"] / sums["rows"], LEAST_STRETCH_S),
    }
    return measured | {name: np.minimum(measured[name], most) for name, most in CEILINGS.items()}
