"""How much audio is unique: in all, and to each of two collections."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from samesound.duplicates.models import CollectionSummary, Link
from store.rows import RecordingRow


def unique_seconds(
    recordings: Mapping[str, RecordingRow], best_of: Mapping[str, str], links: Iterable[Link]
) -> float:
    """Count each group's best copy, less what a longer recording already holds."""
    repeated: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for link in links:
        a, b = (recordings[best_of.get(name, name)] for name in (link.a, link.b))
        if a is b:
            continue
        if link.kind == "excerpt":
            repeated[b.id].append((0, b.duration_s))
        elif (a.duration_s, a.id) < (b.duration_s, b.id):
            if a.sound == recordings[link.a].sound:
                repeated[a.id] += [(each.a_start, each.a_end) for each in link.segments]
        elif b.sound == recordings[link.b].sound:
            repeated[b.id] += [(each.b_start, each.b_end) for each in link.segments]
    kept = (each for name, each in recordings.items() if best_of.get(name, name) == name)
    return sum(max(0.0, each.duration_s - _union_s(repeated.get(each.id, []))) for each in kept)


def summarise_collection(
    name: str, recordings: Mapping[str, RecordingRow], best_of: Mapping[str, str], links: list[Link]
) -> CollectionSummary:
    """`recordings` are those of both collections."""
    own = [each for each in recordings.values() if each.collection == name]
    held = {
        best_of.get(each.id, each.id) for each in recordings.values() if each.collection != name
    }
    held |= {
        best_of.get(link.b, link.b)
        for link in links
        if link.kind == "excerpt" and best_of.get(link.a, link.a) in held
    }
    unique = [each for each in own if best_of.get(each.id, each.id) not in held]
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
