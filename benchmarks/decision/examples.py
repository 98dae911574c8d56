"""A query with a known source → every track that a search judges, each marked true or false."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.decision.library import Query
from benchmarks.decision.material import Source
from fingerprint.extraction.packing import PackedPeaks, unpack
from fingerprint.hashing.index import Index
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.effort import USUAL
from fingerprint.matching.evidence import Evidence
from fingerprint.matching.masking import Values
from fingerprint.matching.measurements import RunningSums, can_be_match, measure, windows_of
from fingerprint.matching.search import search
from fingerprint.matching.tracking import STEP, match_steps

# Packages repeat some passages. If the clean recordings match this well over so many peaks, a track
# between them is neither true nor false.
SHARED_SHARE, SHARED_PEAKS = 0.7, 80
# The false tracks beside a match stand for those of a query that the library lacks.
_PATIENT = USUAL._replace(failures_once_explained=USUAL.failures_in_a_row)


class Example(NamedTuple):
    """The measurements of a track's windows. `is_true` is None where audio is truly shared."""

    measured: dict[str, Values]
    is_true: bool | None
    number: int


class Library(NamedTuple):
    sources: Sequence[Source]
    clean: Sequence[PackedPeaks]
    stored: Index


def examples_of(query: Query, library: Library) -> list[Example]:
    kind, found = library.sources[query.source].kind, []

    def judge(number: int, evidence: Evidence) -> list[Alignment]:
        is_own = number == query.source and query.start_s is not None
        is_true = is_own and _is_on_true_line(evidence, query)
        # A sequencer may play a bar again exactly, so only in live music is another line false.
        if is_true or not is_own or kind == "live":
            is_shared = (
                not is_true and kind != "beats" and _shares_audio(number, evidence, query, library)
            )
            if measured := measured_windows(evidence):
                found.append(Example(measured, None if is_shared else is_true, number))
        # With a match, the search would pass over the other playings of a passage. With two, it
        # would need the model to choose between them.
        is_first = is_true and sum(each.is_true is True for each in found) == 1 and bool(measured)
        return [Alignment(number, evidence, 0)] if is_first and kind != "live" else []

    search(unpack(query.peaks), library.stored, _PATIENT, judge=judge)
    return found


def measured_windows(evidence: Evidence) -> dict[str, Values] | None:
    windows = windows_of(evidence)
    sums = RunningSums(evidence).between(windows.starts, windows.ends)
    kept = can_be_match(sums)
    measured = measure(sums, windows.seconds)
    return {name: values[kept] for name, values in measured.items()} if kept.any() else None


def _is_on_true_line(evidence: Evidence, query: Query) -> bool:
    matched = evidence[evidence["matched"] > 0]
    errors_s = matched["recording_s"] - query.start_s - query.tempo * matched["query_s"]
    return bool(np.median(np.abs(errors_s)) < query.slack_s)


def _shares_audio(number: int, evidence: Evidence, query: Query, library: Library) -> bool:
    if query.start_s is None:
        return False
    matched = evidence[evidence["matched"] > 0]
    later_s = np.median(query.start_s + query.tempo * matched["query_s"] - matched["recording_s"])
    theirs = unpack(library.clean[number], *evidence["recording_s"][[0, -1]])
    if not len(theirs):
        return False
    steps = np.zeros(len(theirs), STEP)
    steps["query_s"] = theirs["time_s"] + later_s
    match_steps(theirs, unpack(library.clean[query.source], *steps["query_s"][[0, -1]]), steps)
    length = min(SHARED_PEAKS, len(steps))
    shares = np.convolve(steps["query_row"] >= 0, np.ones(length) / length, "valid")
    return bool(shares.max() >= SHARED_SHARE)
