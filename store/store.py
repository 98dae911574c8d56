"""An open store: transactions, backup and compaction."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from store import folder as layout
from store.change import Change, HashPeaks
from store.environment import Environment
from store.errors import StoreError, translated
from store.folder import FolderLock, Recipe
from store.forking import notice_fork
from store.opening import open_environments
from store.snapshot import Snapshot


class Store:
    """Safe to share between threads. A forked child opens it for itself at its first use."""

    def __init__(
        self, folder: Path, recipe: Recipe, hash_peaks: HashPeaks, *, create: bool
    ) -> None:
        self.folder = folder
        self._recipe = recipe
        self._hash_peaks = hash_peaks
        self._acquired: Environment | None = open_environments.acquire(
            folder, recipe, create=create
        )

    def close(self) -> None:
        notice_fork()
        with open_environments.lock:
            environment, self._acquired = self._acquired, None
            if environment:
                open_environments.release(environment)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def size_bytes(self) -> int:
        return (self.folder / layout.DATA).stat().st_size

    @property
    def format_version(self) -> int:
        """Below `FORMAT_VERSION` only if the archive could not be written when it was opened."""
        with translated(self.folder):
            return layout.format_version(self.folder)

    def require_writable(self) -> None:
        self._environment().require_writable()

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        environment = self._environment()
        with environment.reading() as (transaction, found_blocks):
            yield Snapshot(transaction, environment.tables, found_blocks)

    @contextmanager
    def change(self, *, merge_steps: int = sys.maxsize) -> Iterator[Change]:
        """Wait for other writers, then commit to disk at the end unless an error is raised.

        A caller that limits the merging after it must call `merge` in the end.
        """
        with self.step() as change:
            yield change
            change.flush()
            is_due = change.runs.plan_merge(change.live_postings())
        if is_due:
            self.merge(merge_steps)

    def merge(self, most_steps: int = sys.maxsize) -> None:
        try:
            for _ in range(most_steps):
                with self.step() as change:
                    if not change.merge_step():
                        break
        except StoreError as error:  # all changes are stored, and the next one merges on
            if error.code not in ("disk_full", "out_of_address_space", "archive_in_use"):
                raise

    @contextmanager
    def step(self) -> Iterator[Change]:
        """One bare transaction: nothing held back is written at its end, and nothing is merged."""
        environment = self._environment()
        with environment.writing() as transaction:
            yield Change(transaction, environment.tables, self._hash_peaks)

    def backup(self, target: Path) -> None:
        """Copy the archive as it stands, compacted, to a new or empty folder."""
        environment = self._environment()
        with translated(target):
            target.mkdir(parents=True, exist_ok=True)
            with closing(FolderLock(target)) as lock:
                if not lock.try_alone() or layout.is_archive(target, self._recipe):
                    raise StoreError("backup_exists", f"{target} already holds an archive.")
                with layout.creating(target, self._recipe):
                    environment.copy_to(target / layout.DATA)
                    layout.sync(target / layout.DATA)

    def compact(self, on_merged: Callable[[float], object] = lambda share: None) -> None:
        """Merge all runs, and swap the data file for a copy without free pages.

        Nobody else may have it open. `on_merged` is told how far the merge is, from 0 to 1.
        """
        environment = self._environment()
        environment.require_writable()
        in_use = StoreError(
            "archive_in_use",
            f"The archive {self.folder} is open elsewhere. Compact it when nothing else uses it.",
        )
        with environment.alone() as is_alone, translated(self.folder):
            if not is_alone:
                raise in_use
            # Closed first, since another process may swap the file while the lock changes hands.
            environment.disconnect()
            try:
                if not environment.folder_lock.try_alone():
                    raise in_use
                self._swap_for_compact_copy(environment, on_merged)
            finally:
                environment.folder_lock.share()
                environment.connect()

    def _swap_for_compact_copy(
        self, environment: Environment, on_merged: Callable[[float], object]
    ) -> None:
        data, copy = self.folder / layout.DATA, self.folder / layout.COMPACTED_DATA
        environment.connect()
        try:
            with self.step() as change:
                if change.runs.claim():  # of a repair that was cut off
                    change.runs.drop_unlisted()
            is_due = True
            while is_due:
                with self.step() as change:
                    is_due = change.merge_step(everything=True)
                    share = change.runs.merged_share() if is_due else 1.0
                on_merged(share)
            environment.copy_to(copy)
            environment.disconnect()
            layout.copy_access(data, copy)
            layout.replace(copy, data)
        finally:
            environment.disconnect()
            copy.unlink(missing_ok=True)

    def _environment(self) -> Environment:
        notice_fork()
        if (environment := self._acquired) and not environment.inherited:
            return environment
        with open_environments.lock:
            if not self._acquired:
                raise StoreError("archive_closed", f"The archive {self.folder} has been closed.")
            if self._acquired.inherited:
                self._acquired = open_environments.acquire(self.folder, self._recipe, create=False)
            return self._acquired
