"""Format 1 → format 2.

Format 2 only adds tables, which are made when it is opened, and fields to rows. A row without them
is known to await renewal. So no row is rewritten here: the migration is one rename of the marker,
which a kill leaves done or not done. It keeps out the releases that could not read the new rows.
"""

import os
import random
import time
from pathlib import Path

from store import folder as layout
from store.errors import StoreError
from store.folder import FORMAT_VERSION, RETRY_WAIT_S, FolderLock

# For others that came at the same time. Whoever stays longer may well be an older release.
WAIT_S = 3.0


def migrate(folder: Path, lock: FolderLock) -> StoreError | None:
    """Migrate an archive if it needs that and may be written. The lock is shared before and after.

    One that cannot be migrated can still be read. The result is then the error for any write.
    """
    deadline = time.monotonic() + WAIT_S
    while _is_outdated(folder) and os.access(folder / layout.DATA, os.W_OK):
        if time.monotonic() > deadline:
            advice = "Close it elsewhere, as in a service of an older samesound, and try again."
            return _refusal(folder, "archive_in_use", advice)
        try:
            if not lock.try_alone():
                time.sleep(random.uniform(*RETRY_WAIT_S))
            elif _is_outdated(folder):
                layout.mark_as_current(folder)
        except OSError as error:
            cause = f"Its {layout.MARKER} cannot be replaced: {error.strerror}."
            return _refusal(folder, "archive_read_only", cause)
        finally:
            lock.share()
    return None


def _is_outdated(folder: Path) -> bool:
    return layout.format_version(folder) < FORMAT_VERSION


def _refusal(folder: Path, code: str, cause: str) -> StoreError:
    problem = f"The archive {folder} cannot be written before it has format {FORMAT_VERSION}."
    return StoreError(code, f"{problem} {cause}")
