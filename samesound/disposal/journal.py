"""Records each move before it is made, and settles one that was cut off."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import filelock

from samesound.disposal import moving
from samesound.duplicates import history
from samesound.errors import ArchiveError, SamesoundError
from samesound.files.names import escaped
from samesound.files.state import is_gone, mount_of
from store.rows import QuarantineRow
from store.store import Store

LOCK_FILE = "quarantine.lock"


@contextmanager
def moving_alone(store: Store) -> Iterator[None]:
    """Two runs at once could each move the other's keeper. What an earlier one left is settled."""
    try:
        lock = filelock.FileLock(store.folder / LOCK_FILE).acquire(blocking=False)
    except filelock.Timeout:
        message = f"Files of {store.folder} are being moved already. Try again when that has ended."
        raise ArchiveError("archive_in_use", message) from None
    except OSError as error:
        message = f"The archive {store.folder} cannot be written: {error.strerror}."
        raise ArchiveError("archive_read_only", message) from error
    with lock:
        with store.snapshot() as snapshot:
            unsettled = [each for each in snapshot.quarantined() if each.state != "quarantined"]
        for entry in unsettled:
            with suppress(OSError):  # it stays in the journal for the next run
                _settle(store, entry, entry.moved_by)
        yield


def make_move(store: Store, entry: QuarantineRow, by: str) -> None:
    """Move a file that is `leaving` or `returning`, or raise an error and leave it where it was."""
    source, target = _ends(entry)
    with store.change() as change:
        change.put_quarantined(entry)
    try:
        moving.move(source, target, _draft(entry), entry.sha256)
    except BaseException as error:
        with suppress(OSError):
            _settle(store, entry, by)
        if not isinstance(error, OSError):
            raise
        message = escaped(f"Cannot move {source} to {target}: {str(error.strerror).lower()}.")
        raise SamesoundError("cannot_move", message) from error
    _conclude(store, entry, by, is_home=entry.state == "returning")


def _settle(store: Store, entry: QuarantineRow, by: str) -> None:
    """If the file has two names by now, the one in the collection stays."""
    home, away = Path(entry.real_path), Path(entry.quarantine_path)
    if mount_of(home) != entry.mount or mount_of(away) != entry.quarantine_mount:
        return  # nothing can be told until both volumes are back
    with suppress(FileNotFoundError, NotADirectoryError):
        _draft(entry).unlink()
    if _is_whole(home, entry) and _is_whole(away, entry) and _are_two_names(home, away):
        away.unlink()
    if entry.state == "leaving":
        is_home = os.path.lexists(home) and not _is_whole(away, entry)
    else:
        is_home = _is_whole(home, entry) and is_gone(away)
    _conclude(store, entry, by, is_home=is_home)


def _conclude(store: Store, entry: QuarantineRow, by: str, *, is_home: bool) -> None:
    has_arrived = is_home == (entry.state == "returning")
    if is_home and has_arrived:  # the other file system may have rounded or dropped these
        moving.set_status(Path(entry.real_path), entry.permissions, entry.modified_ns)
    with store.change() as change:
        if is_home:
            change.remove_quarantined(entry)
        else:
            change.put_quarantined(replace(entry, state="quarantined"))
        if has_arrived:
            history.record(
                change,
                by,
                "restored" if is_home else "quarantined",
                members=sorted([entry.recording_id, entry.keep]),
                recording_id=entry.recording_id,
                keep=entry.keep,
                path=entry.path,
            )


def _ends(entry: QuarantineRow) -> tuple[Path, Path]:
    home, away = Path(entry.real_path), Path(entry.quarantine_path)
    return (home, away) if entry.state == "leaving" else (away, home)


def _draft(entry: QuarantineRow) -> Path:
    """A scan passes over names that start like this."""
    return _ends(entry)[1].with_name(f"._samesound-{entry.token}")


def _is_whole(path: Path, entry: QuarantineRow) -> bool:
    return path.is_file() and not path.is_symlink() and moving.sha256_of(path) == entry.sha256


def _are_two_names(one: Path, other: Path) -> bool:
    """False if a linked folder leads both paths to one name."""
    return not one.parent.samefile(other.parent)
