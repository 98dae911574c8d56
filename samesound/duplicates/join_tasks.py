"""The three steps of a join: peaks → entries → meetings → links.

A task takes only names. It reads its input from shared storage and writes its output there, so it
can run on any machine, and more than once.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fingerprint.comparing.partners import partners_met, probes_to_join
from fingerprint.comparing.quiet_tracks import Tracks
from fingerprint.extraction.packing import PackedPeaks, unpack
from fingerprint.hashing.join import (
    ENTRY,
    MEETING,
    by_partition,
    by_recording,
    join,
    posting_entries,
)
from samesound.duplicates.join_files import Plan, Sound, file_name
from samesound.duplicates.link_search import link_partners
from samesound.execution.storage import Storage
from store.rows import encode

CACHED_SOUNDS = 32


def hash_block(storage: Storage, block: int) -> None:
    plan, parts, entries = Plan.load(storage), storage.read(file_name("peaks", block)), []
    for number, part in zip(plan.numbers(block), parts, strict=True):
        duration_s, tracks = Sound.from_bytes(part)
        peaks = unpack(tracks.mix)
        entries.append(posting_entries(number, peaks))
        if number >= plan.first_new and not plan.settings.is_dense(duration_s):
            entries.append(probes_to_join(number, peaks, duration_s, plan.settings.thorough))
    joined = np.frombuffer(b"".join(map(_bytes_of, entries)), ENTRY)  # quicker than concatenating
    partitions = by_partition(joined, len(plan.blocks))
    storage.write(file_name("entries", block), list(map(_bytes_of, partitions)))


def join_partition(storage: Storage, partition: int) -> None:
    plan = Plan.load(storage)
    meetings = join(_gather(storage, plan, "entries", partition, ENTRY))
    blocks = by_recording(meetings, plan.edges)
    storage.write(file_name("meetings", partition), list(map(_bytes_of, blocks)))


def link_block(storage: Storage, block: int, numbers: list[int]) -> None:
    """Each part of the output holds one sound's links, a line for each."""
    plan = Plan.load(storage)
    sounds, first = _Sounds(storage, plan), plan.edges[block]
    meetings = by_recording(
        _gather(storage, plan, "meetings", block, MEETING), range(first, plan.edges[block + 1] + 1)
    )
    found = []
    for number in numbers:
        duration_s, tracks = sounds.read(number)
        partners = partners_met(
            unpack(tracks.mix), duration_s, meetings[number - first], sounds, plan.settings
        )
        links = link_partners(number, duration_s, partners, sounds.tracks, plan.settings)
        found.append(b"\n".join(map(encode, links)))
    storage.write(file_name("links", block), found)


class _Sounds:
    """The sounds of a join, by their numbers."""

    def __init__(self, storage: Storage, plan: Plan) -> None:
        self._storage, self._plan = storage, plan
        self.read = lru_cache(CACHED_SOUNDS)(self._read)

    def tracks(self, number: int) -> Tracks:
        return self.read(number).tracks

    def peaks(self, number: int) -> PackedPeaks:
        return self.read(number).tracks.mix

    def _read(self, number: int) -> Sound:
        block = self._plan.block_of(number)
        names = [file_name("peaks", block)]
        return Sound.from_bytes(*self._storage.read_part(names, number - self._plan.edges[block]))


def _gather(
    storage: Storage, plan: Plan, kind: str, part: int, row: np.dtype[np.void]
) -> NDArray[np.void]:
    names = [file_name(kind, each) for each in plan.blocks]
    return np.frombuffer(b"".join(storage.read_part(names, part)), row)


def _bytes_of(rows: NDArray[np.void]) -> memoryview:
    return rows.view(np.uint8).data
