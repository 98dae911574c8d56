"""Two recordings' peaks → what they share, and whether either holds anything of its own."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np

from fingerprint.comparing.cells import Fingerprint
from fingerprint.comparing.differences import (
    Difference,
    find_differences,
    has_other_voice,
    has_replacement,
)
from fingerprint.comparing.sides import EDGE_S, Side
from fingerprint.extraction.packing import PackedPeaks, pack, unpack
from fingerprint.hashing.index import MemoryIndex
from fingerprint.hashing.keys import QUERY
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.effort import USUAL, Effort
from fingerprint.matching.overlaps import join_on_line, split_at_holes
from fingerprint.matching.search import search
from fingerprint.matching.transforms import Transform

# Check a change to these tuned numbers with `python -m benchmarks links`.
# All against all gives chance far more tries than one query does, so a link needs more.
MIN_LINK_SCORE = 2.0
REPEAT_SLACK_S = 1.0  # stretches may overlap by this much without being a repeat
BOTH_WAYS_FROM_SHARE = 0.1  # of the shorter recording; less is not worth a second search
# One seed is enough for a whole stretch, so two long recordings need far fewer probes than a clip.
SPARSE_FROM_PEAKS = 1000
SPARSE = Effort(
    QUERY._replace(triplet_targets=4, pair_anchor_ranks=4, pair_targets=5),
    failures_in_a_row=8,
    windows_a_lookup=12,
    min_points=4.0,
    peak_cost=0.02,
    faint_points_a_peak=0.1,
)


class Stretch(NamedTuple):
    """Where `a` and `b` hold the same audio, and how much faster and higher `b` plays it."""

    a_start_s: float
    a_end_s: float
    b_start_s: float
    b_end_s: float
    tempo: float
    pitch: float

    def swapped(self) -> "Stretch":
        return Stretch(*self[2:4], *self[:2], 1 / self.tempo, 1 / self.pitch)


@dataclass(frozen=True)
class Comparison:
    """What two recordings share. A link's kind follows from the three flags.

    It is `near` if all three hold, `excerpt` if at least one recording lies inside the other, and
    otherwise `partial`.
    """

    stretches: list[Stretch]
    differences: list[Difference]
    shared_s: float  # without shared silence, tones, hum or hiss
    confidence: float
    a_inside_b: bool
    b_inside_a: bool
    in_order: bool  # both play the shared stretches once, in the same order
    reversed: bool = False  # `b` plays them backwards

    @property
    def same_throughout(self) -> bool:
        return self.a_inside_b and self.b_inside_a and self.in_order

    @property
    def other_voice(self) -> bool:
        return has_other_voice(self.differences)

    def swapped(self) -> "Comparison":
        """The same comparison, with `a` and `b` exchanged."""
        stretches = sorted(stretch.swapped() for stretch in self.stretches)
        inside = self.b_inside_a, self.a_inside_b
        differences = sorted(difference.swapped() for difference in self.differences)
        figures = self.shared_s, self.confidence
        return Comparison(stretches, differences, *figures, *inside, self.in_order, self.reversed)


def compare(a: Fingerprint, b: Fingerprint) -> Comparison | None:
    """Compare two recordings, or return None if they share nothing.

    It tries up to three searches, cheapest first: the middle of `b` in `a`, all of `b` in `a`, and
    `a` in `b`. It stops once the two are the same throughout, since no search could find more.
    """
    if len(a.peaks) > len(b.peaks):  # the longer one is the likelier to hold a passage twice
        swapped = compare(b, a)
        return swapped and swapped.swapped()
    is_long = len(a.peaks) >= SPARSE_FROM_PEAKS
    effort, index = SPARSE if is_long else USUAL, MemoryIndex({0: a.peaks})
    quick = is_long and _compare_one_way(index, a, b, effort._replace(only_middle=True))
    if quick and quick.same_throughout:
        return quick
    forward = _compare_one_way(index, a, b, effort)
    if forward and (forward.same_throughout or _share_of(a.peaks, forward) < BOTH_WAYS_FROM_SHARE):
        return forward
    # A passage that `a` holds twice shows fully only with `a` as the query.
    backward = _compare_one_way(MemoryIndex({0: b.peaks}), b, a, effort)
    found = [each for each in (forward, backward and backward.swapped()) if each]
    return max(found, key=_completeness, default=None)


def compare_transformed(a: Fingerprint, b: Fingerprint, transform: Transform) -> Comparison | None:
    """Compare `a` with the transformed `b`, and give the result in `b`'s own time."""
    steps = np.arange(0, len(b.outline), 1 / transform.tempo).astype(np.int64)
    outline = np.frombuffer(b.outline, np.uint8).take(steps, mode="clip")
    outline = outline[::-1] if transform.is_reversed else outline
    found = compare(a, Fingerprint(pack(transform.apply(unpack(b.peaks))), outline.tobytes()))
    if found is None:
        return None
    stretches = [
        Stretch(
            *each[:2],
            *transform.span_in_query_s(*each[2:4]),
            each.tempo * transform.tempo,
            each.pitch * transform.pitch,
        )
        for each in found.stretches
    ]
    differences = [
        Difference(*each[:2], *transform.span_in_query_s(*each[2:4]), each.kind)
        for each in found.differences
    ]
    return replace(
        found, stretches=stretches, differences=differences, reversed=transform.is_reversed
    )


def _share_of(a: PackedPeaks, comparison: Comparison) -> float:
    return comparison.shared_s / float(unpack(a[-1:])[0]["time_s"])


def _completeness(comparison: Comparison) -> tuple[bool, bool, bool, float]:
    """Rank the two directions. A search may overlook what is shared, so the fuller one wins."""
    inside = comparison.a_inside_b or comparison.b_inside_a
    return (
        comparison.same_throughout,
        inside and comparison.in_order,
        inside,
        sum(stretch.a_end_s - stretch.a_start_s for stretch in comparison.stretches)
        + sum(stretch.b_end_s - stretch.b_start_s for stretch in comparison.stretches),
    )


def _bridged(alignments: list[Alignment], differences: list[Difference]) -> list[Alignment]:
    """Join the stretches across noise and voice-overs, but not across what one side lacks."""
    holes_s = sorted(each.b_start_s for each in differences if each.kind.startswith("only_in"))
    between = groupby(alignments, lambda each: bisect(holes_s, sum(each.query_span_s) / 2))
    return [each for _, run in between for each in join_on_line(list(run), bridge_s=np.inf)]


def _stretches_of(alignments: list[Alignment]) -> list[Stretch]:
    return [
        Stretch(*each.recording_span_s, *each.query_span_s, each.tempo, each.pitch)
        for each in alignments
    ]


def _keeps_order(stretches: list[Stretch]) -> bool:
    """Does `b` play all that it has of `a` in `a`'s order?

    The same passages in another order are another edit, and no excerpt. But in music that loops, a
    piece may have been matched to the wrong turn, so it is enough that one ordered chain of
    stretches covers nearly all that is shared.
    """
    a_start_s, a_end_s, b_start_s, b_end_s, tempo, _ = np.array(sorted(stretches)).T
    chained_s = a_end_s - a_start_s  # the most of `a` in any ordered chain that ends with each
    for last in range(1, len(stretches)):
        from_s = np.maximum(a_end_s[:last], a_start_s[last])
        from_in_b_s = b_start_s[last] + (from_s - a_start_s[last]) / tempo[last]
        follows = (from_in_b_s >= b_end_s[:last] - REPEAT_SLACK_S) & (from_s < a_end_s[last])
        longer_s = (chained_s[:last] + a_end_s[last] - from_s)[follows]
        chained_s[last] = longer_s.max(initial=chained_s[last])
    reached_s = np.maximum.accumulate(np.append(0, a_end_s))
    shared_s = np.maximum(0, a_end_s - np.maximum(a_start_s, reached_s[:-1])).sum()
    return bool(shared_s - chained_s.max() < EDGE_S)


def _compare_one_way(
    index: MemoryIndex, recording: Fingerprint, query: Fingerprint, effort: Effort
) -> Comparison | None:
    """Search for `query`, which is `b`, in an index of only `recording`, which is `a`.

    One lies inside the other if it holds nothing of its own, no passage was replaced, and
    the other plays it in order.
    """
    found = search(unpack(query.peaks), index, effort)
    alignments = [part for each in chain(*found) for part in split_at_holes(each)]
    best = max(alignments, key=lambda alignment: alignment.score, default=None)
    if best is None or best.score < MIN_LINK_SCORE:
        return None
    a, b = Side(recording, alignments, "recording"), Side(query, alignments, "query")
    if not (shared_s := max(a.shared_s, b.shared_s)):  # only hiss, hum or a tone
        return None
    differences = find_differences(a, b, alignments)
    a_inside_b, b_inside_a = a.lies_inside(), b.lies_inside()
    if a_inside_b or b_inside_a:
        pieces = _stretches_of(alignments)
        is_whole = not has_replacement(differences, alignments)
        a_inside_b &= is_whole and _keeps_order(pieces)
        b_inside_a &= is_whole and _keeps_order([each.swapped() for each in pieces])
    if a_inside_b or b_inside_a:
        alignments = _bridged(alignments, differences)
    stretches = _stretches_of(alignments)
    in_order = all(
        later.a_start_s >= earlier.a_end_s - REPEAT_SLACK_S
        for earlier, later in pairwise(stretches)
    )
    return Comparison(
        sorted(stretches), differences, shared_s, best.confidence, a_inside_b, b_inside_a, in_order
    )
