"""How much audio is unique: in all, and to each of two collections."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping

from samesound.duplicates.grouping import is_refuted
from samesound.duplicates.holdings import held_groups, is_voiced_over
from samesound.duplicates.models import CollectionSummary, Group, Link
from store.rows import RecordingRow


def between_present(
    links: Iterable[Link], best_of: Mapping[str, str], present: Container[str]
) -> list[Link]:
    """The links whose two ends each have a file left, their own or a copy's."""
    return [
        link
        for link in links
        if all(best_of.get(name, name) in present for name in (link.a, link.b))
    ]


def with_duplicates(
    groups: Iterable[Group],
    links: Iterable[Link],
    best_of: Mapping[str, str],
    present: Container[str],
) -> int:
    """How many of the files that are left share audio with another of them."""
    sharing = [[link.a, link.b] for link in links if not is_refuted(link)]
    sharing += [group.members for group in groups if group.best in best_of]
    left = ([name for name in names if name in present] for names in sharing)
    return len({name for names in left if len(names) > 1 for name in names})


def unique_seconds(
    recordings: Mapping[str, RecordingRow], best_of: Mapping[str, str], links: Iterable[Link]
) -> float:
    """The length of the archive if each piece of audio were held once.

    Only a group's best copy counts, and an excerpt not at all. A passage that two recordings share
    counts for the one that comes first in `_counting_order`. Under a voice, it counts twice.
    """
    kept_s = {
        name: each.duration_s
        for name, each in recordings.items()
        if best_of.get(name, name) == name
    }
    across = [
        (best_of.get(link.a, link.a), best_of.get(link.b, link.b), link)
        for link in links
        if not is_voiced_over(link)
    ]
    inside = {b for a, b, link in across if a != b and link.kind == "excerpt"}
    partial = [(a, b, link) for a, b, link in across if a != b and link.kind == "partial"]
    place_of = _counting_order([(a, b) for a, b, _ in partial if not {a, b} & inside], kept_s)
    repeated: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for a, b, link in partial:
        if a in place_of and b in place_of and place_of[a] > place_of[b]:
            repeated[link.a] += [(each.a_start, each.a_end) for each in link.segments]
        elif a in place_of and b in place_of:
            repeated[link.b] += [(each.b_start, each.b_end) for each in link.segments]
    # Copies have timelines of their own, so the one that repeats the most speaks for its group.
    repeated_s: dict[str, float] = defaultdict(float)
    for name, spans in repeated.items():
        best = best_of.get(name, name)
        repeated_s[best] = max(repeated_s[best], _union_s(spans))
    return sum(max(0.0, kept_s[name] - repeated_s[name]) for name in sorted(kept_s.keys() - inside))


def _counting_order(pairs: list[tuple[str, str]], lengths_s: Mapping[str, float]) -> dict[str, int]:
    """An order that starts at the longest, and in which each other comes after one of its partners.

    A jingle is then counted once, although its programmes are not all linked to each other.
    """
    partners = defaultdict(set)
    for a, b in pairs:
        partners[a].add(b)
        partners[b].add(a)
    place_of: dict[str, int] = {}
    for first in sorted(partners, key=lambda name: (-lengths_s[name], name)):
        waiting = [first]
        for name in waiting:
            if name not in place_of:
                place_of[name] = len(place_of)
                waiting += sorted(partners[name])
    return place_of


def summarise_collection(
    name: str,
    recordings: Mapping[str, RecordingRow],
    best_of: Mapping[str, str],
    links: list[Link],
    outline_of: Callable[[int], bytes],
) -> CollectionSummary:
    """`recordings` are those of both collections, and `outline_of` takes a sound's number."""
    own = [each for each in recordings.values() if each.collection == name]
    theirs = {
        best_of.get(each.id, each.id) for each in recordings.values() if each.collection != name
    }
    held_by_other = held_groups(theirs, recordings, best_of, links, outline_of)
    unique = [each for each in own if best_of.get(each.id, each.id) not in held_by_other]
    return CollectionSummary(
        name=name,
        recordings=len(own),
        seconds=sum(each.duration_s for each in own),
        unique=[each.id for each in unique],
        unique_seconds=sum(each.duration_s for each in unique),
    )


def _union_s(spans: list[tuple[float, float]]) -> float:
    total_s = reached_s = 0.0
    for start_s, end_s in sorted(spans):
        total_s += max(0.0, end_s - max(start_s, reached_s))
        reached_s = max(reached_s, end_s)
    return total_s
