"""What the file system says of a recording's file: is it the same, changed, moved or offline?"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from samesound.files.names import PathLike, absolute
from store.rows import RecordingRow


@dataclass(frozen=True)
class FileState:
    path: str
    real_path: str
    mount: str
    inode: int
    size_bytes: int
    modified_ns: int

    @classmethod
    def of(cls, path: PathLike) -> Self | None:
        """None if the file cannot be found."""
        try:
            status, real = Path(path).stat(), Path(path).resolve()
        except (OSError, ValueError):
            return None
        where = str(absolute(path)), str(real), mount_of(real)
        return cls(*where, status.st_ino, status.st_size, status.st_mtime_ns)

    def is_as_stored(self, recording: RecordingRow) -> bool:
        stored = recording.real_path, recording.size_bytes, recording.modified_ns
        return (self.real_path, self.size_bytes, self.modified_ns) == stored

    def is_same_file(self, recording: RecordingRow) -> bool:
        """Is this the recording's own file, perhaps by way of a symbolic link or another mount?

        A hard link is a file of its own: either name can be deleted safely.
        """
        if not recording.path:
            return False
        try:
            ours, theirs = Path(self.path).stat(), Path(recording.path).stat()
            alone = ours.st_nlink == 1 or self.real_path == str(Path(recording.path).resolve())
        except OSError:
            return False
        return alone and os.path.samestat(ours, theirs)

    def is_moved(self, recording: RecordingRow) -> bool:
        """Given the same samples: is this the recording's file, gone from where it was?

        A file on a volume that is not mounted is offline, not gone.
        """
        earlier = Path(recording.real_path)
        alike = self.size_bytes == recording.size_bytes and (
            self.modified_ns == recording.modified_ns
            or self.inode == recording.inode
            or Path(self.real_path).name == earlier.name
        )
        # Only a rename keeps the inode. Then the old name may well hold another file by now.
        has_inode = (self.mount, self.inode) == (recording.mount, recording.inode)
        has_left = is_gone(earlier) or (has_inode and self._is_not_at(earlier))
        return alike and bool(recording.path) and has_left and mount_of(earlier) == recording.mount

    def _is_not_at(self, path: Path) -> bool:
        try:
            return not path.samefile(self.path)
        except OSError:
            return False


NO_FILE = FileState("", "", "", 0, 0, 0)


def identity_if_online(recording: RecordingRow) -> tuple[int, int] | None:
    """The device and inode of a recording's file, or None if it is gone or has changed."""
    try:
        status = os.stat(recording.path)  # noqa: PTH116 (Path would take "" for the current folder)
    except OSError:
        return None
    unchanged = (status.st_size, status.st_mtime_ns) == (
        recording.size_bytes,
        recording.modified_ns,
    )
    return (status.st_dev, status.st_ino) if unchanged else None


def is_gone(path: Path) -> bool:
    try:
        path.stat()
    except OSError as error:  # a folder that may not be read can still hold the file
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def mount_of(path: Path) -> str:
    return str(next((parent for parent in path.parents if os.path.ismount(parent)), path.anchor))
