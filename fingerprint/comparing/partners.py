"""One recording's peaks and an index → the recordings that are worth comparing it with."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fingerprint.extraction.packing import Peaks
from fingerprint.hashing.index import Index, PeakSource
from fingerprint.hashing.join import (
    ENTRY,
    MEETINGS_A_PROBE,
    Entries,
    Meetings,
    hits_of,
    probe_entries,
)
from fingerprint.hashing.keys import QUERY
from fingerprint.matching import spot_check
from fingerprint.matching.effort import USUAL, Effort
from fingerprint.matching.search import verify_hits
from fingerprint.matching.transforms import (
    Detection,
    Transform,
    all_transforms,
    best_detections,
    find_detections,
    untransformed,
)

# Check a change to these tuned numbers with `python -m benchmarks links scale`.
PROPOSAL_SHARE = 0.5  # of the seconds that a link needs
# Where more than a few recordings share a passage, each is linked to the best two only. That holds
# a family together, and keeps a jingle in 5,000 programmes from making 12 million links.
# A search stops at an effort's `recordings`, so that many are more than a few.
PARTNERS_AMONG_MANY = 2
CROWDED_SHARE = 0.8  # of a candidate's seconds: if so many have enough links, it is left out
# Each probe meets more postings as the archive grows, so a large one is probed more sparsely.
# Shared passages of ten seconds and more still give enough hits.
DENSE_UP_TO_POSTINGS, DENSE_UP_TO_S = 3_000_000, 30.0
DENSE = USUAL._replace(recordings=9)
SPARSE = Effort(
    QUERY._replace(triplet_targets=3, pair_anchor_ranks=0),
    triplet_postings=30_000,
    failures_in_a_row=3,
    recordings=MEETINGS_A_PROBE,  # a join finds no more of those that hold the same samples
    windows_a_lookup=12,
    tracks_only=True,
    min_points=12.0,
    peak_cost=0.03,
)


class LinkSettings(NamedTuple):
    """What links are wanted. An archive is large with more than DENSE_UP_TO_POSTINGS."""

    min_seconds: float
    thorough: bool
    is_large: bool

    def is_dense(self, length_s: float) -> bool:
        """Whether a recording of this length is looked up with all of a query's probes."""
        return not self.is_large or length_s <= DENSE_UP_TO_S

    def effort(self, length_s: float) -> Effort:
        return DENSE if self.is_dense(length_s) else SPARSE


def find_partners(
    peaks: Peaks,
    length_s: float,
    index: Index,
    settings: LinkSettings,
    *,
    below: int,
    apart_from: int,
) -> dict[int, Transform]:
    """Return each partner's number, and the transform of `peaks` under which it was found."""
    effort, transforms = settings.effort(length_s), _transforms(peaks, length_s, settings.thorough)
    found = find_detections(transforms, index, effort, below=below, apart_from=apart_from)
    return _choose(found, length_s, index, settings)


def probes_to_join(number: int, peaks: Peaks, length_s: float, thorough: bool) -> Entries:
    probes = [
        probe_entries(number, moved, transform.effort(SPARSE).density, row)
        for row, (transform, moved) in enumerate(_transforms(peaks, length_s, thorough))
    ]
    return np.concatenate(probes, dtype=ENTRY)


def partners_met(
    peaks: Peaks, length_s: float, meetings: Meetings, source: PeakSource, settings: LinkSettings
) -> dict[int, Transform]:
    """As `find_partners`, from the meetings of `probes_to_join`."""
    searched = []
    for row, (transform, moved) in enumerate(_transforms(peaks, length_s, settings.thorough)):
        hits = hits_of(moved, meetings.compress(meetings["transform"] == row))
        searched.append((transform, moved, verify_hits(moved, hits, source, SPARSE)))
    return _choose(best_detections(searched), length_s, source, settings)


def _transforms(peaks: Peaks, length_s: float, thorough: bool) -> Iterable[tuple[Transform, Peaks]]:
    return all_transforms(peaks, length_s, {}) if thorough else untransformed(peaks)


def _choose(
    found: list[Detection], length_s: float, source: PeakSource, settings: LinkSettings
) -> dict[int, Transform]:
    """The bar is lower than a link's, because the search is rough and a comparison follows.

    Candidates with the most matched peaks go first, so that a passage that many recordings hold is
    linked to its closest copies.
    """
    detections: dict[int, list[Detection]] = defaultdict(list)
    for each in found:
        detections[each.alignment.number].append(each)
    seconds_of = {number: _seconds(found) for number, found in detections.items()}
    holders = np.zeros(int(length_s) + 2, np.int64)
    for seconds in seconds_of.values():
        holders[seconds] += 1
    # A copy is linked at any length, so a short recording need only be found for much of its own.
    min_seconds = min(settings.min_seconds, length_s)
    effort, partners, linked = settings.effort(length_s), {}, np.zeros_like(holders)
    for number in sorted(detections, key=lambda each: (-_matched_peaks(detections[each]), each)):
        best, seconds = detections[number][0], seconds_of[number]
        has_enough_links = (holders[seconds] >= effort.recordings) & (
            linked[seconds] >= PARTNERS_AMONG_MANY
        )
        if len(seconds) < PROPOSAL_SHARE * min_seconds or has_enough_links.mean() >= CROWDED_SHARE:
            continue
        checks = (
            spot_check.passes_later(source.peaks(number), each.peaks, each.alignment.evidence)
            for each in detections[number]
        )
        if not effort.tracks_only or any(checks):
            partners[number] = best.transform
            linked[seconds] += 1
    return partners


def _seconds(detections: list[Detection]) -> list[int]:
    spans_s = (each.query_span_s for each in detections)
    return sorted(
        {
            second
            for start_s, end_s in spans_s
            for second in range(max(0, int(start_s)), int(end_s) + 1)
        }
    )


def _matched_peaks(detections: list[Detection]) -> int:
    return sum(each.alignment.matched_peaks for each in detections)
