"""Faults of the store, with the same codes that users are shown."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import lmdb

_FULL_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DAMAGE = (
    lmdb.CorruptedError,
    lmdb.InvalidError,
    lmdb.PageNotFoundError,
    lmdb.IncompatibleError,
    lmdb.NotFoundError,
    lmdb.BadTxnError,
    lmdb.CursorFullError,
)


class StoreError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message


class DamagedRowError(Exception):
    """A row is missing or cannot be decoded."""


@contextmanager
def translated(folder: Path) -> Iterator[None]:
    """Turn the errors of LMDB and of the system into `StoreError`s that name the archive."""
    try:
        yield
    except (*_DAMAGE, DamagedRowError) as error:
        raise StoreError(
            "archive_damaged",
            f"The archive {folder} is damaged ({error}). "
            "Run `samesound check`, or restore a backup.",
        ) from error
    except (lmdb.Error, OSError) as error:
        if _is_full(error):
            raise StoreError(
                "disk_full",
                f"There is no room to write {folder}. Nothing already stored is lost: "
                "free some space and run the command again.",
            ) from error
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise StoreError("archive_unusable", f"Cannot use {folder}: {cause}.") from error


def _is_full(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in _FULL_ERRNOS
    return isinstance(error, lmdb.DiskError) or getattr(error, "code", None) in _FULL_ERRNOS
