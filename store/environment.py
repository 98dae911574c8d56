"""One process's LMDB environment: its transactions, the size of its map, and its end at a fork."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from weakref import WeakSet

import lmdb

from store import mapping, termination
from store.errors import StoreError, translated
from store.folder import DATA, FolderLock
from store.forking import disown_after_fork, no_fork, notice_fork
from store.rows import Tables, open_tables
from store.snapshot import BlockLists
from store.waiting import explaining_a_wait

REMAP_WAIT_S = 5.0  # for this process's other transactions to end


class Environment:
    """Safe to share between threads. In a forked child it is `inherited`, and of no more use."""

    tables: Tables

    def __init__(self, folder: Path, folder_lock: FolderLock) -> None:
        self.folder = folder
        self.folder_lock = folder_lock
        self.inherited = False
        self.not_migrated: StoreError | None = None  # why it has kept an older format
        self._state = threading.Condition()
        self._users = 0
        self._closed = False
        self._lmdb: lmdb.Environment | None = None
        self._lock_file: int | None = None
        # One that has ended keeps its slot in the lock file for as long as the object lives.
        self._transactions: WeakSet[lmdb.Transaction[memoryview]] = WeakSet()
        self._found_blocks: tuple[int, BlockLists] = -1, {}
        disown_after_fork(self)

    @termination.deferred()
    def connect(self, *, create: bool = False) -> None:
        """Map the data file. The caller holds the folder's lock."""
        with self._state:
            self._found_blocks = -1, {}
            self._read_only = not create and not os.access(self.folder / DATA, os.W_OK)
            try:
                with no_fork:  # a child would inherit the C library's locks, taken
                    self._lock_file = mapping.open_lock_file(self.folder)
                    self._lmdb = mapped = mapping.map_data(self.folder, read_only=self._read_only)
                mapping.check_length(mapped, self.folder)
                self._remap_at_bytes = (mapping.used_bytes(mapped) + mapped.info()["map_size"]) // 2
                # The first read claims this process's id, which no other container's may share.
                mapped.begin().abort()
                with explaining_a_wait(self.folder):  # opening the tables takes the write lock
                    may_write = not (self._read_only or self.not_migrated)
                    self.tables = open_tables(mapped, create=create, may_write=may_write)
                mapped.reader_check()
            except BaseException:
                self.disconnect()
                raise

    def disconnect(self) -> None:
        with self._state, no_fork:
            mapped, self._lmdb = self._lmdb, None
            if mapped is not None:
                mapped.close()
            self._close_lock_file()

    def close(self) -> None:
        with self._state:
            self._closed = True
            self.disconnect()
            self.folder_lock.close()

    def disown(self) -> None:
        self.inherited = True
        if self._state.acquire(blocking=False) and not self._users and not self._transactions:
            self.disconnect()
        else:
            mapping.abandon(self._lmdb)
            self._close_lock_file()
        self._state = threading.Condition()

    @contextmanager
    def reading(self) -> Iterator[tuple["lmdb.Transaction[memoryview]", BlockLists]]:
        """A read transaction, and the blocks of postings that have been found in its state."""
        with self._begun(write=False) as (mapped, transaction):
            # Finding the blocks touches all their pages. Snapshots with one id see the same pages,
            # and keep them in place while they last, so they can share what was found.
            if (found := self._found_blocks)[0] != transaction.id():
                found = self._found_blocks = transaction.id(), {}
            with self._watching_for_writers(mapped, transaction.id()):
                yield transaction, found[1]

    @contextmanager
    def writing(self) -> Iterator["lmdb.Transaction[memoryview]"]:
        """Wait for other writers, then commit at the end unless an error is raised."""
        self.require_writable()
        with translated(self.folder), self._state:
            # A change that fills the map cannot be run again from here, so the map grows early.
            if self._lmdb and mapping.used_bytes(self._lmdb) > self._remap_at_bytes:
                self._remap(wait_s=0)
        with termination.deferred(), self._begun(write=True) as (_, transaction):
            yield transaction
            termination.refuse_if_ending()

    @contextmanager
    def alone(self) -> Iterator[bool]:
        """Keep this process's other threads out, and tell whether none has a transaction."""
        with self._state:
            yield not self._users

    def copy_to(self, path: Path) -> None:
        """Write the data without its free pages."""
        with (
            self._begun(write=False) as (mapped, transaction),
            self._watching_for_writers(mapped, transaction.id()),
            translated(path.parent),
            path.open("wb") as file,
        ):
            mapped.copyfd(file.fileno(), compact=True)

    def require_writable(self) -> None:
        if self.not_migrated:
            raise StoreError(self.not_migrated.code, self.not_migrated.message)
        if self._read_only:
            cause = (
                "its volume is mounted read-only"
                if os.statvfs(self.folder).f_flag & os.ST_RDONLY
                else f"this user may not write its {DATA}"
            )
            message = f"The archive {self.folder} cannot be written: {cause}."
            raise StoreError("archive_read_only", message)

    @contextmanager
    def _begun(
        self, *, write: bool
    ) -> Iterator[tuple[lmdb.Environment, "lmdb.Transaction[memoryview]"]]:
        with translated(self.folder):
            while True:
                with ExitStack() as stack:
                    mapped = stack.enter_context(self._in_use())
                    try:
                        transaction = stack.enter_context(self._transaction(mapped, write=write))
                    except lmdb.MapResizedError:  # another process has written past this map's end
                        stack.close()
                        if not self._remap(REMAP_WAIT_S):
                            raise
                    else:
                        yield mapped, transaction
                        return

    @contextmanager
    def _in_use(self) -> Iterator[lmdb.Environment]:
        with self._state:
            if self._closed:
                raise StoreError("archive_closed", f"The archive {self.folder} has been closed.")
            if self._lmdb is None:  # the last attempt to map it again failed
                self.folder_lock.share()
                self.connect()
            assert self._lmdb is not None
            mapped = self._lmdb
            self._users += 1
        try:
            yield mapped
        finally:
            with self._state:
                self._users -= 1
                self._state.notify_all()

    def _remap(self, wait_s: float) -> bool:
        """Map the file anew, with room to grow, unless that would break an open transaction."""
        with self._state:
            if not self._state.wait_for(lambda: not self._users, wait_s):
                return False
            # Not `set_mapsize`, which leaves no map at all if the larger one is refused.
            if self._lmdb is not None:
                self.disconnect()
                self.connect()
            return True

    @contextmanager
    def _transaction(
        self, mapped: lmdb.Environment, *, write: bool
    ) -> Iterator["lmdb.Transaction[memoryview]"]:
        """Only the process that began a transaction may end it."""
        if write:
            # A killed reader's snapshot would keep freed pages from being used again.
            mapped.reader_check()
        with termination.deferred(), explaining_a_wait(self.folder) if write else nullcontext():
            transaction = mapped.begin(write=write, buffers=True)
        try:
            self._transactions.add(transaction)
            yield transaction
        except BaseException:
            notice_fork()
            if not self.inherited:
                transaction.abort()
            raise
        notice_fork()
        if self.inherited:
            raise StoreError(
                "archive_unusable",
                f"This process was forked in the middle of a call on {self.folder}, which only its "
                "parent can finish. Make the call again.",
            )
        transaction.commit()

    @contextmanager
    def _watching_for_writers(self, mapped: lmdb.Environment, read_id: int) -> Iterator[None]:
        """Without the lock file, a writer on another mount cannot see that pages are being read."""
        if self._lock_file is not None:
            yield
            return
        last_safe = read_id + 1  # LMDB keeps the pages of its last two commits
        try:
            yield
        finally:
            if not self.inherited and mapped.info()["last_txnid"] > last_safe:
                raise StoreError(
                    "archive_in_use",
                    f"The archive {self.folder} was written while it was read through a read-only "
                    "mount, where readers cannot register. Try again, or mount it writable.",
                )

    def _close_lock_file(self) -> None:
        descriptor, self._lock_file = self._lock_file, None
        if descriptor is not None:
            os.close(descriptor)
