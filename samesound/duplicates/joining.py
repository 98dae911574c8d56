"""Searches many sounds at once, by a partition, a sort and a join of all their hashes.

This process copies the peaks to shared storage, and then only hands out names. What is finished
stays there until the search ends, so the same command takes up a search that was stopped.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import xxhash

from fingerprint.comparing.partners import LinkSettings
from samesound.duplicates.join_files import PLAN, Plan, Sound, file_name
from samesound.duplicates.join_tasks import hash_block, join_partition, link_block
from samesound.duplicates.link_search import Links, blocks_of, run_searches
from samesound.execution.cluster import EDITION
from samesound.execution.pool import Pool, shared_workers
from samesound.execution.progress import OnProgress, ProgressCounter
from samesound.execution.storage import Storage, StorageError
from samesound.recordings.analysis import stored_tracks
from store.rows import SEARCH_VERSION, LinkRow, SoundRow, decode
from store.snapshot import Snapshot
from store.store import Store

# Check a change to these with `python -m benchmarks scale`. The links do not depend on them.
# Each task reads from the files of all blocks, so there are no more than keep a cluster busy, until
# the memory of a task sets the limit.
WANTED_BLOCKS, MIN_BLOCK_S, MAX_BLOCK_S = 128, 1800, 24 * 3600
THOROUGH_ENTRIES_FACTOR = 5


class Join:
    """One search, whose folder is named after all that its result depends on."""

    def __init__(
        self, store: Store, sounds: list[SoundRow], settings: LinkSettings, pool: Pool
    ) -> None:
        self._store, self._sounds, self._settings, self._pool = store, sounds, settings, pool
        named = xxhash.xxh3_64(repr((EDITION, SEARCH_VERSION, settings)).encode())
        for sound in sounds:
            named.update(f"{sound.number} {sound.digest}".encode())
        self._name = f"search-{named.hexdigest()}"
        self._parent = Storage.of_archive(store.folder, pool.shared_storage)
        self._storage = self._parent / self._name

    def was_begun(self, new: list[SoundRow]) -> bool:
        """Whether a search for these sounds was stopped."""
        is_there = PLAN in self._storage.names()
        return is_there and Plan.load(self._storage).first_new <= new[0].number

    def run(
        self, new: list[SoundRow], on_progress: OnProgress | None, keep: Callable[[Links], None]
    ) -> None:
        """Give `keep` the links of each of `new`, in order."""
        if not self.was_begun(new):
            self.discard()
            self._storage.create()
            self._plan(new).save(self._storage)
        waiting = {sound.number for sound in new}

        def keep_and_count(links: Links) -> None:
            keep(links)
            waiting.difference_update(links)

        try:
            self._run_on(self._pool, waiting, on_progress, keep_and_count)
        except StorageError as error:
            pool = self._pool
            if error.code != "storage_missing" or pool.shared_storage or not pool.scheduler:
                raise
            logging.getLogger("samesound").warning(
                "The cluster cannot reach the archive's folder, so this machine searches for "
                "duplicates alone. Name a location that all can reach with --shared-storage."
            )
            self._run_on(replace(pool, scheduler=None), waiting, on_progress, keep_and_count)

    def discard(self) -> None:
        """Remove the files of this search, and of any that the archive has outgrown."""
        names = [name for name in self._parent.names() if name.startswith("search-")]
        self._parent.remove([f"{name}/{PLAN}" for name in names] + names)
        self._parent.remove_if_empty()

    def _plan(self, new: list[SoundRow]) -> Plan:
        most_s = MAX_BLOCK_S / (THOROUGH_ENTRIES_FACTOR if self._settings.thorough else 1)
        block_s = sum(sound.duration_s for sound in self._sounds) / WANTED_BLOCKS
        blocks = blocks_of(self._sounds, min(max(block_s, MIN_BLOCK_S), most_s))
        edges = [block[0].number for block in blocks] + [self._sounds[-1].number + 1]
        return Plan(edges, new[0].number, self._settings)

    def _run_on(
        self,
        pool: Pool,
        waiting: set[int],
        on_progress: OnProgress | None,
        keep: Callable[[Links], None],
    ) -> None:
        storage, plan = self._storage, Plan.load(self._storage)
        blocks = [(key, list(group)) for key, group in groupby(sorted(waiting), plan.block_of)]
        with shared_workers(pool):
            self._find_meetings(plan, pool, on_progress)
            durations_s = [sound.duration_s for sound in self._sounds if sound.number in waiting]
            counter = ProgressCounter(on_progress, "search", durations_s)
            tasks = (partial(link_block, storage, block, numbers) for block, numbers in blocks)
            for _, (block, numbers) in zip(run_searches(tasks, pool), blocks, strict=True):
                parts = storage.read(file_name("links", block))
                keep(dict(zip(numbers, map(_links_of, parts), strict=True)))
                for _ in numbers:
                    counter.advance()

    def _find_meetings(self, plan: Plan, pool: Pool, on_progress: OnProgress | None) -> None:
        storage, done = self._storage, self._storage.names()

        def lacking(kind: str) -> list[int]:
            return [each for each in plan.blocks if file_name(kind, each) not in done]

        to_join = lacking("meetings")
        to_hash = lacking("entries") if to_join else []
        counter = ProgressCounter(on_progress, "join", [1] * (len(to_hash) + len(to_join)))
        hashing = (partial(hash_block, storage, each) for each in self._copied(plan, to_hash, done))
        joining = (partial(join_partition, storage, each) for each in to_join)
        for tasks in hashing, joining:
            for _ in run_searches(tasks, pool):
                counter.advance()
        storage.remove([name for name in storage.names() if name.startswith("entries")])

    def _copied(self, plan: Plan, blocks: Sequence[int], done: set[str]) -> Iterator[int]:
        """Yield each block once its peaks are in storage, so that copying and hashing overlap."""
        for block in blocks:
            if file_name("peaks", block) not in done:
                with self._store.snapshot() as snapshot:
                    parts = [_bytes_of(snapshot, number) for number in plan.numbers(block)]
                self._storage.write(file_name("peaks", block), parts)
            yield block


def _bytes_of(snapshot: Snapshot, number: int) -> bytes:
    if not snapshot.is_findable(number):
        return b""
    return Sound(snapshot.sound(number).duration_s, stored_tracks(snapshot, number)).to_bytes()


def _links_of(part: memoryview) -> list[LinkRow]:
    return [decode(LinkRow, line) for line in bytes(part).splitlines()]
