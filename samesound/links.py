"""Stored links between sounds → the links between recordings that users see."""

from collections.abc import Iterator
from itertools import combinations, product

from samesound.models import Link, LinkKind, Segment
from store.rows import LinkRow, RecordingRow

# Sharing is measured from the first peak to the last, which falls a little short of the truth.
EDGE_SLACK_SHARE = 0.04
# Past this many exact copies, the first stands for the rest, or the links would grow as n².
MAX_COPIES_LINKED_PAIRWISE = 10


def is_long_enough(link: LinkRow, min_seconds: float) -> bool:
    return link.shared_s >= (1 - EDGE_SLACK_SHARE) * min_seconds


def is_near(link: LinkRow) -> bool:
    return link.a_inside_b and link.b_inside_a and link.in_order


def exact_links(copies: list[RecordingRow]) -> Iterator[Link]:
    """The links among the recordings of one sound."""
    few = len(copies) <= MAX_COPIES_LINKED_PAIRWISE
    for a, b in combinations(copies, 2) if few else product(copies[:1], copies[1:]):
        end = a.duration_s
        whole = Segment(a_start=0, a_end=end, b_start=0, b_end=end, tempo=1, pitch=1)
        yield Link(a=a.id, b=b.id, kind="exact", segments=[whole], shared_seconds=end, confidence=1)


def links_between(
    link: LinkRow, of_a: list[RecordingRow], of_b: list[RecordingRow]
) -> Iterator[Link]:
    """`a` is the one that holds the other in an excerpt, and otherwise the first by id."""
    for a, b in product(_representatives(of_a), _representatives(of_b)):
        kind, turned = _kind(link, a, b)
        segments = [_segment(stretch, turned=turned) for stretch in link.stretches]
        yield Link(
            a=b.id if turned else a.id,
            b=a.id if turned else b.id,
            kind=kind,
            segments=sorted(segments, key=lambda segment: (segment.a_start, segment.b_start)),
            shared_seconds=link.shared_s,
            confidence=link.confidence,
        )


def _representatives(copies: list[RecordingRow]) -> list[RecordingRow]:
    return copies if len(copies) <= MAX_COPIES_LINKED_PAIRWISE else copies[:1]


def _kind(link: LinkRow, a: RecordingRow, b: RecordingRow) -> tuple[LinkKind, bool]:
    """The kind of a link, and whether its two ends must change places."""
    if is_near(link):
        return "near", b.id < a.id
    if link.a_inside_b and link.b_inside_a:  # the same passages, repeated or in another order
        return "excerpt", a.duration_s < b.duration_s
    if link.a_inside_b or link.b_inside_a:
        return "excerpt", link.a_inside_b
    return "partial", b.id < a.id


def _segment(stretch: list[float], *, turned: bool) -> Segment:
    a_start, a_end, b_start, b_end, tempo, pitch = (max(0.0, value) for value in stretch)
    if turned:
        a_start, a_end, b_start, b_end = b_start, b_end, a_start, a_end
        tempo, pitch = 1 / tempo, 1 / pitch
    return Segment(
        a_start=a_start, a_end=a_end, b_start=b_start, b_end=b_end, tempo=tempo, pitch=pitch
    )
