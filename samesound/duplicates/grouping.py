"""Links and curators' decisions → the sets of recordings that are copies of each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from samesound.duplicates.decisions import Decisions
from samesound.duplicates.models import Decision, Link, groups_of, is_copy


class CopySet(NamedTuple):
    """Recordings that exact and near links connect. Once ranked, it is a `Group`."""

    members: list[str]
    links: list[Link]
    decision: Decision | None


def pitches_of(copy_set: CopySet) -> dict[str, float]:
    """Each member's pitch as a ratio to the lowest, multiplied up along the links."""
    steps = defaultdict(list)
    for link in copy_set.links:
        steps[link.a].append((link.b, link.segments[0].pitch))
        steps[link.b].append((link.a, 1 / link.segments[0].pitch))
    pitches, reached = {copy_set.members[0]: 1.0}, [copy_set.members[0]]
    for name in reached:
        for other, ratio in steps[name]:
            if other not in pitches:
                pitches[other] = pitches[name] * ratio
                reached.append(other)
    lowest = min(pitches.values())
    return {name: pitch / lowest for name, pitch in pitches.items()}


def with_shared_decisions(links: list[Link], best_of: Mapping[str, str]) -> list[Link]:
    """What is decided of a passage that two recordings share holds for their copies too."""
    judged = [(link.decision, link) for link in links if link.decision and not is_copy(link)]
    judged.sort(key=lambda each: each[0].decided_at)
    newest = {groups_of(link, best_of): decision for decision, link in judged}
    return [
        link.model_copy(update={"decision": decision})
        if not is_copy(link) and (decision := newest.get(groups_of(link, best_of)))
        else link
        for link in links
    ]


def is_refuted(judged: Link | CopySet) -> bool:
    return judged.decision is not None and judged.decision.verdict == "not_duplicate"


def find_copy_sets(links: Iterable[Link], decisions: Decisions) -> Iterator[CopySet]:
    """The connected components of the exact and near links.

    A link that a curator refuted connects nothing. A set that was refuted as a whole is kept whole,
    so that the report can list it as dismissed.
    """
    for copy_set in _connected([link for link in links if is_copy(link)], decisions):
        if is_refuted(copy_set) or not any(map(is_refuted, copy_set.links)):
            yield copy_set
        else:
            rest = [link for link in copy_set.links if not is_refuted(link)]
            yield from _connected(rest, decisions)


def _connected(links: list[Link], decisions: Decisions) -> Iterator[CopySet]:
    members_of: dict[str, list[str]] = {}
    for link in links:
        ends = (members_of.setdefault(name, [name]) for name in (link.a, link.b))
        smaller, larger = sorted(ends, key=len)
        if smaller is not larger:
            larger += smaller
            members_of |= dict.fromkeys(smaller, larger)
    links_of = defaultdict(list)
    for link in links:
        links_of[members_of[link.a][0]].append(link)
    for first, own_links in links_of.items():
        members = sorted(members_of[first])
        yield CopySet(members, own_links, decisions.covering(members))
