"""Rebuilds all that is derived, in memory that does not grow with the postings.

LMDB holds a transaction's writes in memory, so the new postings are committed a run at a time, as
runs that the table `runs` does not list. Nothing reads those. One last transaction lists them and
drops the old ones, so the archive is at every moment either as it was, or wholly repaired.
"""

import os
from collections.abc import Iterator
from contextlib import suppress

from store.blocks import Postings
from store.change import HELD_POSTINGS, Change, HashPeaks
from store.errors import DamagedRowError, StoreError
from store.store import Store

# A commit numbers its run one above the highest listed. Unlisted runs lie this far from all listed
# ones, so that no writer ever reaches them, even if they are left behind.
_RUN_NUMBER_GAP = 2**28
_RUN_NUMBERS = 2**32


def repair_store(store: Store, hash_peaks: HashPeaks) -> None:
    """Others may read and write meanwhile."""
    token = os.urandom(16)
    with store.step() as change:
        change.runs.drop_unlisted()
        change.runs.put_claim(token)
        first_run = _distant_run(change.runs.sizes())
    run_sizes: dict[int, int] = {}
    postings_of: dict[int, int] = {}
    try:
        for run, blocks in enumerate(_batches(store, hash_peaks), first_run):
            with store.step() as change:
                _require_claim(store, change, token)
                run_sizes[run] = change.runs.add_unlisted(run, list(blocks.values()))
            postings_of |= {number: len(block.keys) for number, block in blocks.items()}
        with store.change() as change:
            _require_claim(store, change, token)
            change.rebuild(run_sizes, postings_of)
    except StoreError:
        with suppress(StoreError), store.step() as change:  # frees the room for later changes
            if change.runs.claim() == token:
                change.runs.drop_unlisted()
        raise


def _batches(store: Store, hash_peaks: HashPeaks) -> Iterator[dict[int, Postings]]:
    """The postings of each sound with whole peaks, by its number, about a run's worth at a time."""
    next_number, count = 0, HELD_POSTINGS
    while count >= HELD_POSTINGS:
        blocks, count = {}, 0
        with store.snapshot() as snapshot:
            for sound in snapshot.sounds(next_number):
                next_number = sound.number + 1
                if snapshot.has_whole_peaks(sound):
                    keys, places = hash_peaks(snapshot.peaks(sound.number))
                    blocks[sound.number] = Postings.of_sound(sound.number, keys, places)
                    count += len(keys)
                if count >= HELD_POSTINGS:
                    break
        yield blocks


def _distant_run(listed: dict[int, int]) -> int:
    # Numbering starts again from 1 in an archive that has been emptied.
    for first in range(2 * _RUN_NUMBER_GAP, _RUN_NUMBERS - _RUN_NUMBER_GAP, _RUN_NUMBER_GAP):
        if all(abs(run - first) >= _RUN_NUMBER_GAP for run in listed):
            return first
    raise DamagedRowError("the numbers of its runs are garbled")


def _require_claim(store: Store, change: Change, token: bytes) -> None:
    if change.runs.claim() != token:
        raise StoreError(
            "archive_in_use",
            f"Another repair or a compaction of {store.folder} has begun, so this repair stopped.",
        )
