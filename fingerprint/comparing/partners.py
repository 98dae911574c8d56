"""One recording's peaks and an index → the recordings that are worth comparing it with."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fingerprint.extraction.packing import Peaks
from fingerprint.hashing.index import Index
from fingerprint.hashing.keys import QUERY
from fingerprint.matching.effort import USUAL, Effort
from fingerprint.matching.transforms import (
    Detection,
    Transform,
    all_transforms,
    find_detections,
    untransformed,
)

# Check a change to these tuned numbers with `python -m benchmarks links scale`.
PROPOSAL_SHARE = 0.5  # of the seconds that a link needs
# Where more than a few recordings share a passage, each is linked to the best two only. That holds
# a family together, and keeps a jingle in 5,000 programmes from making 12 million links.
FEW_PARTNERS, PARTNERS_AMONG_MANY = 8, 2
CROWDED_SHARE = 0.8  # of a candidate's seconds: if so many have enough links, it is left out
# All against all takes time as the square of the archive, so a large one is probed more sparsely.
# Shared passages of ten seconds and more still give enough hits.
DENSE_UP_TO_POSTINGS, DENSE_UP_TO_S = 3_000_000, 30.0
DENSE = USUAL._replace(recordings=FEW_PARTNERS + 1)
SPARSE = Effort(
    QUERY._replace(triplet_targets=3, pair_anchor_ranks=0),
    triplet_postings=30_000,
    failures_in_a_row=3,
    recordings=FEW_PARTNERS + 1,
    windows_a_lookup=12,
    spot_check=True,
    min_points=12.0,
    peak_cost=0.03,
)


class LinkSettings(NamedTuple):
    """What links are wanted, in an archive of so many postings."""

    min_seconds: float
    thorough: bool
    postings: int


def find_partners(
    peaks: Peaks,
    length_s: float,
    index: Index,
    settings: LinkSettings,
    *,
    below: int,
    apart_from: int,
) -> dict[int, Transform]:
    """Return each partner's number, and the transform of `peaks` under which it was found.

    The bar is lower than a link's, because this search is rough and the comparison that follows
    decides. Candidates with the most matched peaks go first, so that a passage that many recordings
    hold is linked to its closest copies.
    """
    is_dense = settings.postings <= DENSE_UP_TO_POSTINGS or length_s <= DENSE_UP_TO_S
    transforms = all_transforms(peaks, length_s, {}) if settings.thorough else untransformed(peaks)
    detections: dict[int, list[Detection]] = defaultdict(list)
    effort = DENSE if is_dense else SPARSE
    for each in find_detections(transforms, index, effort, below=below, apart_from=apart_from):
        detections[each.alignment.number].append(each)

    seconds_of = {number: _seconds(found) for number, found in detections.items()}
    holders = np.zeros(int(length_s) + 2, np.int64)
    for seconds in seconds_of.values():
        holders[seconds] += 1
    # A copy is linked at any length, so a short recording need only be found for much of its own.
    min_seconds = min(settings.min_seconds, length_s)
    partners, linked = {}, np.zeros_like(holders)
    for number in sorted(detections, key=lambda each: (-_matched_peaks(detections[each]), each)):
        best, seconds = detections[number][0], seconds_of[number]
        has_enough_links = (holders[seconds] > FEW_PARTNERS) & (
            linked[seconds] >= PARTNERS_AMONG_MANY
        )
        if len(seconds) >= PROPOSAL_SHARE * min_seconds and has_enough_links.mean() < CROWDED_SHARE:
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
