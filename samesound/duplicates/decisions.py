"""Finds curators' decisions. They name recordings by id, so they outlast any reindexing."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from samesound.duplicates.models import Decision
from store.rows import DecisionRow
from store.snapshot import Snapshot


class Decisions:
    """All stored decisions, read once, for looking up by their members."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.newest_first = sorted(
            map(decision_of, snapshot.decisions()),
            key=lambda decision: decision.decided_at,
            reverse=True,
        )
        self._about: dict[str, list[tuple[frozenset[str], Decision]]] = defaultdict(list)
        for decision in self.newest_first:
            members = frozenset(decision.members)
            for member in members:
                self._about[member].append((members, decision))

    def covering(self, ids: Collection[str]) -> Decision | None:
        """The newest decision that took in all these recordings, unless it was taken back."""
        found = self._on_all_of(ids)
        # A larger group's decision overrides that on a pair only if it has a verdict. A mere note
        # on the group, or its verdict taken back, says nothing about the pair.
        fewest = min((len(each.members) for each in found), default=0)
        applicable = (
            each for each in found if each.verdict != "undecided" or len(each.members) == fewest
        )
        newest = next(applicable, None)
        return newest if newest and is_in_force(newest) else None

    def last_on(self, ids: Collection[str]) -> Decision | None:
        """Whatever it says, and however many others it took in."""
        return next(iter(self._on_all_of(ids)), None)

    def about(self, recording_id: str, among: frozenset[str] | None = None) -> Iterator[Decision]:
        """Those on a recording and some of the others, which no later decision has overridden."""
        for members, decision in self._about.get(recording_id, ()):
            shared = members if among is None else members & among
            if len(shared) > 1 and self.covering(shared) is decision:
                yield decision

    def is_taken_out(self, recording_id: str) -> bool:
        listed = self._about.get(recording_id, ())
        return any(decision.taken_out == recording_id for _, decision in listed)

    def _on_all_of(self, ids: Collection[str]) -> list[Decision]:
        known = min((self._about.get(name, []) for name in ids), key=len)
        return [decision for members, decision in known if members.issuperset(ids)]


def decision_of(row: DecisionRow) -> Decision:
    return Decision(**vars(row) | {"decided_by": row.decided_by or None})


def is_in_force(decision: Decision) -> bool:
    """False for one that was taken back. That stays stored, to hide the older ones."""
    return decision.verdict != "undecided" or bool(decision.keep or decision.note)
