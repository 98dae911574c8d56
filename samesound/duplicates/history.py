"""Who did what, and when. Entries are only ever added."""

import getpass
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from samesound.duplicates.models import HistoryEntry
from samesound.files.names import escaped
from store.change import Change
from store.rows import DecisionRow
from store.snapshot import Snapshot


def name_or_login(by: str | None) -> str:
    """An empty name stays empty: the service does not act in the name of its own user."""
    if by is None:
        with suppress(KeyError, OSError):  # a container's user may have no name
            by = getpass.getuser()
    return escaped(by or "").strip()


def record(change: Change, by: str, action: str, **facts: object) -> None:
    entry = {"at": datetime.now(UTC), "by": by or None, "action": action} | facts
    change.add_history(HistoryEntry.model_validate(entry).model_dump_json().encode())


def preserve(change: Change, replaced: DecisionRow | None) -> None:
    """A decision of format 1 is its own entry, until another takes its place."""
    if replaced and replaced.decided_by is None:
        change.add_history(_entry_of(replaced).model_dump_json().encode())


def history_of(snapshot: Snapshot) -> list[HistoryEntry]:
    """Newest first."""
    return sorted(_entries(snapshot), key=lambda entry: entry.at)[::-1]


def _entries(snapshot: Snapshot) -> Iterator[HistoryEntry]:
    yield from (_entry_of(row) for row in snapshot.decisions() if row.decided_by is None)
    yield from map(HistoryEntry.model_validate_json, snapshot.history())


def _entry_of(row: DecisionRow) -> HistoryEntry:
    return HistoryEntry.model_validate(
        vars(row) | {"at": row.decided_at, "by": None, "action": "decided"}
    )
