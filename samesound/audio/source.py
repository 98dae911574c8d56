"""The file on disk: opened once, read-only, and watched for changes."""

import os
import stat
from pathlib import Path

from samesound.errors import AudioError


def file_error(path: str | os.PathLike[str], code: str, cause: str) -> AudioError:
    """An error that names the file in valid Unicode, whatever bytes its name holds."""
    try:
        name = os.fsencode(path).decode("utf-8", "backslashreplace")
    except UnicodeEncodeError:
        name = os.fspath(path).encode("utf-8", "backslashreplace").decode()
    name = name.replace("\0", "\\x00")
    return AudioError(code, f"{name}: {cause}")


def access_error(path: str | os.PathLike[str], error: OSError | ValueError) -> AudioError:
    """Why the system would not open or read a path. ValueError stands for a NUL in it."""
    if isinstance(error, FileNotFoundError | NotADirectoryError | ValueError):
        return file_error(path, "not_found", "no such file or folder")
    return file_error(path, "unreadable", f"cannot be read ({error.strerror})")


def open_without_waiting(path: str | os.PathLike[str], flags: int) -> int:
    """An `opener` that returns at once where a named pipe would wait for its writer."""
    descriptor = os.open(path, flags | getattr(os, "O_NONBLOCK", 0))
    if hasattr(os, "O_NONBLOCK"):
        os.set_blocking(descriptor, True)
    return descriptor


class SourceFile:
    """An open regular file, which every decoder reads through this one descriptor."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            if not stat.S_ISREG(mode := self.path.stat().st_mode):
                what = "a folder" if stat.S_ISDIR(mode) else "a pipe or device"
                raise self.error("not_a_file", f"it is {what}, not a file")
            self._file = open(path, "rb", buffering=0, opener=open_without_waiting)  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise access_error(path, error) from error
        self._at_opening = os.fstat(self._file.fileno())
        self.size_bytes = self._at_opening.st_size

    @property
    def position(self) -> int:
        """How far the library that has the descriptor has read."""
        return self._file.tell()

    def read_at(self, offset: int, size_bytes: int) -> bytes:
        """Up to `size_bytes` from `offset`; fewer only at the end of the file."""
        buffer = bytearray(max(0, min(size_bytes, self.size_bytes - offset)))
        if buffer:
            self.read_into(offset, memoryview(buffer))
        return bytes(buffer)

    def read_into(self, offset: int, buffer: memoryview) -> None:
        """Fill the buffer, and leave the position, which a library may be using, as it was."""
        try:
            position = self._file.tell()
            self._file.seek(offset)
            while buffer and (count := self._file.readinto(buffer)):
                buffer = buffer[count:]
            self._file.seek(position)
        except OSError as error:
            raise access_error(self.path, error) from error
        if buffer:
            raise self._changed()

    def descriptor_at(self, offset: int) -> int:
        """The descriptor, placed for a library to start reading. It stays ours to close."""
        self._file.seek(offset)
        return self._file.fileno()

    def check_unchanged(self) -> None:
        """Raise if the file was written to, or another has taken its name."""
        before = self._at_opening
        try:
            now = os.fstat(self._file.fileno())
        except OSError as error:
            raise access_error(self.path, error) from error
        if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise self._changed()
        try:
            named = self.path.stat()
        except OSError:
            return  # moved or deleted: what we read is still one whole version
        if not os.path.samestat(named, now):
            raise self._changed()

    def error(self, code: str, cause: str) -> AudioError:
        return file_error(self.path, code, cause)

    def close(self) -> None:
        self._file.close()

    def _changed(self) -> AudioError:
        return self.error(
            "file_changed", "it changed while it was being read; try again when it is complete"
        )
