"""The folder, on a disk or in S3, through which the tasks of a long job hand on their results."""

import logging
import os
import socket
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from errno import EDQUOT, ENOSPC
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from samesound.errors import SamesoundError
from samesound.files.names import absolute
from store.folder import MARKER

WORK_FOLDER = "work"  # in the archive's folder
_OFFSET = np.dtype("<u8")

Bytes = bytes | memoryview
Ranges = Sequence[Sequence[int]]  # each a start and an end


class StorageError(SamesoundError):
    """Its code is `storage_missing` if a file or folder is not there, or `disk_full`."""


@dataclass(frozen=True)
class Storage:
    """A file in it is there whole or not at all, so work that was stopped can be taken up again.

    A file is a list of *parts*, which can be read singly: their offsets, and then their bytes.
    """

    url: str

    @classmethod
    def of_archive(cls, archive: Path, shared: str | None) -> "Storage":
        """Archives can share one location, since each has a folder of its own there."""
        if shared is None:
            return cls(str(archive / WORK_FOLDER))
        # Not the host's name, which a container changes at every start.
        identity = archive.stat().st_ino, (archive / MARKER).stat().st_mtime_ns
        own = xxhash.xxh3_64_hexdigest(repr(identity).encode())
        return cls(shared if "://" in shared else str(absolute(shared))) / f"samesound-{own}"

    def __truediv__(self, name: str) -> "Storage":
        return Storage(f"{self.url.rstrip('/')}/{name}")

    def create(self) -> None:
        """Only the command does this. A worker that lacks the mount must fail, not make its own."""
        with self._opened() as (files, folder):
            if self._is_on_disk:  # in S3 it would make a bucket of a mistyped name
                files.makedirs(folder, exist_ok=True)

    def names(self) -> set[str]:
        with self._opened() as (files, folder), suppress(FileNotFoundError):
            files.invalidate_cache(folder)
            return {path.rstrip("/").rpartition("/")[2] for path in files.ls(folder, detail=False)}
        return set()

    def write(self, name: str, parts: Sequence[Bytes]) -> None:
        offsets = accumulate(map(len, parts), initial=_OFFSET.itemsize * (len(parts) + 1))
        pieces = [np.fromiter(offsets, _OFFSET).tobytes(), *parts]
        with self._opened() as (files, folder):
            if self._is_on_disk:
                _write_whole(Path(folder, name), pieces)
            else:
                files.pipe_file(f"{folder}/{name}", b"".join(pieces))

    def read(self, name: str) -> list[memoryview]:
        with self._opened() as (files, folder):
            data = memoryview(files.cat_file(f"{folder}/{name}"))
        count = int.from_bytes(data[: _OFFSET.itemsize], "little") // _OFFSET.itemsize
        offsets = np.frombuffer(data, _OFFSET, count).tolist()
        return [data[start:end] for start, end in pairwise(offsets)]

    def read_part(self, names: Sequence[str], part: int) -> list[bytes]:
        """The same part of each file. S3 is asked for many at once."""
        with self._opened() as (files, folder):
            paths, at = [f"{folder}/{name}" for name in names], part * _OFFSET.itemsize
            read = _read_from_disk if self._is_on_disk else partial(_read_objects, files)
            bounds = read(paths, [(at, at + 2 * _OFFSET.itemsize)] * len(paths))
            return read(paths, [np.frombuffer(each, _OFFSET).tolist() for each in bounds])

    def remove(self, names: Sequence[str]) -> None:
        """Remove files or folders in it, of which some may be gone already."""
        with self._opened() as (files, folder):
            for name in names:
                with suppress(FileNotFoundError):
                    files.rm(f"{folder}/{name}", recursive=True)

    def remove_if_empty(self) -> None:
        """An empty folder of one user's job would keep out another user's."""
        with self._opened() as (files, folder), suppress(OSError):
            if self._is_on_disk:
                files.rmdir(folder)

    @property
    def _is_on_disk(self) -> bool:
        return "://" not in self.url or self.url.startswith("file://")

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, str]]:
        import fsspec

        try:
            is_path = "://" not in self.url  # in which `::` must not be read as fsspec's chaining
            yield (fsspec.filesystem("file"), self.url) if is_path else fsspec.url_to_fs(self.url)
        except ImportError as error:
            message = f"{self.url} needs more: for S3, install samesound with its extra, `s3`."
            raise StorageError("storage_unusable", message) from error
        except Exception as error:  # the clients of object stores have no common kind of error
            code = "storage_missing" if isinstance(error, FileNotFoundError) else "storage_unusable"
            code = "disk_full" if getattr(error, "errno", None) in (ENOSPC, EDQUOT) else code
            cause = getattr(error, "strerror", None) or str(error)
            message = f"Cannot use {self.url} from {socket.gethostname()}: {cause}"
            raise StorageError(code, message) from error


@contextmanager
def in_turn(lock_file: Path, *, waiting_note: str | None) -> Iterator[bool]:
    """Keep two jobs from using the same files. Without a note, it gives False and does not wait."""
    from filelock import FileLock, Timeout

    lock = FileLock(lock_file)
    try:
        with suppress(Timeout):
            lock.acquire(blocking=False)
        if waiting_note and not lock.is_locked:
            logging.getLogger("samesound").info(waiting_note)
            lock.acquire()
    except OSError as error:
        raise StorageError(
            "storage_unusable", f"Cannot use {lock_file}: {error.strerror}"
        ) from error
    try:
        yield lock.is_locked
    finally:
        lock.release()


def _write_whole(path: Path, pieces: Sequence[Bytes]) -> None:
    unfinished = path.with_name(f"{uuid.uuid4().hex}.new")  # Dask may run one task twice at once
    try:
        with unfinished.open("wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _read_from_disk(paths: list[str], ranges: Ranges) -> list[bytes]:
    """fsspec takes ten times as long to open a file."""
    parts = []
    for path, (start, end) in zip(paths, ranges, strict=True):
        with open(path, "rb") as file:  # noqa: PTH123 (so does making a Path)
            file.seek(start)
            parts.append(_whole(file.read(end - start), path, end - start))
    return parts


def _read_objects(files: Any, paths: list[str], ranges: Ranges) -> list[bytes]:
    """An empty range is not asked for, because S3 would answer with the whole object."""
    asked = [(path, *each) for path, each in zip(paths, ranges, strict=True) if each[0] < each[1]]
    answers = iter(files.cat_ranges(*map(list, zip(*asked, strict=True))) if asked else ())
    return [
        _whole(next(answers), path, end - start) if start < end else b""
        for path, (start, end) in zip(paths, ranges, strict=True)
    ]


def _whole(part: bytes | BaseException, path: str, size: int) -> bytes:
    if isinstance(part, BaseException):
        raise part
    if len(part) != size:
        raise OSError(f"{path} is cut short")
    return part
