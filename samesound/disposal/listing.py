"""Groups of copies → the disposal list."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from samesound.disposal.models import SpareCopy
from samesound.duplicates.decisions import Decisions
from samesound.duplicates.models import Copy, Decision
from samesound.duplicates.report import DEFAULT_MIN_SECONDS, Scope, build_report
from samesound.files.candidates import QUARANTINE_FOLDER
from store.rows import RecordingRow
from store.snapshot import Snapshot


def spare_copies(snapshot: Snapshot, around: RecordingRow | None = None) -> Iterator[SpareCopy]:
    """Of the whole archive, or of the group of one recording."""
    decisions = Decisions(snapshot)
    for group in build_report(snapshot, Scope(DEFAULT_MIN_SECONDS, recording=around)).groups:
        rows = {name: row for name in group.members if (row := snapshot.recording(name))}
        users = _users_of_files(snapshot, rows.values())
        for copy in group.copies:
            if copy.spare == "no":
                continue
            row, keeper = rows[copy.recording_id], rows[group.best]
            decision = decisions.covering((row.id, keeper.id))
            is_approved = (
                decision and decision.verdict == "confirmed" and decision.keep == keeper.id
            )
            proof = "same_samples" if row.sound == keeper.sound else "audio_compared"
            yield SpareCopy(
                recording_id=row.id,
                path=row.path or None,
                bytes=row.size_bytes,
                keep=keeper.id,
                keep_path=keeper.path or None,
                spare=copy.spare,
                proof=proof if copy.spare == "proven" else None,
                verdict="confirmed" if is_approved else "undecided",
                decided_by=decision.decided_by if decision and is_approved else None,
                decided_at=decision.decided_at if decision and is_approved else None,
                reason=_doubt(copy, keeper, decision) or _obstacle(row, keeper, users),
            )


def _doubt(copy: Copy, keeper: RecordingRow, decision: Decision | None) -> str | None:
    if copy.spare != "proven":
        return copy.drawbacks[0]
    if not decision or decision.verdict != "confirmed":
        return "nobody has confirmed it"
    if decision.keep != keeper.id:
        return "it was not confirmed against this keeper: confirm it again"
    return None


def _obstacle(row: RecordingRow, keeper: RecordingRow, users: dict[str, set[str]]) -> str | None:
    if Path(row.path).is_symlink():
        return "it is a symbolic link, which takes no room"
    if others := users[row.real_path] - {row.id}:
        return f'its file is also that of "{min(others)}"'
    if QUARANTINE_FOLDER in Path(keeper.real_path).parts:
        return "the keeper lies in a quarantine folder"
    return None


def _users_of_files(snapshot: Snapshot, members: Iterable[RecordingRow]) -> dict[str, set[str]]:
    """The ids of all recordings of the members' sounds, in any group, by their files."""
    users = defaultdict(set)
    for number in {member.sound for member in members}:
        for each in snapshot.recordings_of(number):
            users[each.real_path].add(each.id)
    return users
