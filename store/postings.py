"""The postings: sorted runs, cut into blocks that the B-tree orders by hash key.

A row for each posting would cost a B-tree descent for each probe, three times the room, and a
rewrite of most of the tree at each commit. So each commit adds a *run* of its own, and runs of like
size are merged later (a log-structured merge tree). Blocks are searched where they lie in the map.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import lmdb
import numpy as np

from store.blocks import PAIR_FLAG, Block, Postings, pack, packed_block, plain_block
from store.errors import DamagedRowError
from store.rows import MAX_SOUND_NUMBER, Tables, number_key

BLOCK_POSTINGS = 2**18
MERGE_STEP_POSTINGS = 2**21  # a transaction's share of a merge, which bounds its memory
RUNS_A_MERGE = 4
MAX_RUNS_A_MERGE = 8  # a step holds a block of each, and a repair leaves many runs of one size
SMALLEST_SIZE_CLASS_POSTINGS = 2**15
MAX_REMOVED_SHARE = 0.125
LAST_KEY = 2**32 - 1

_PACKED = b"p"  # ends the label of every block but those of format 1
# In run 0, which is never listed, so that whatever drops the unlisted runs drops the claim too.
_CLAIM_KEY = bytes(8)


class Runs:
    """Every posting is in exactly one run at every commit, also in the middle of a merge."""

    def __init__(self, transaction: "lmdb.Transaction[memoryview]", tables: Tables) -> None:
        self._transaction = transaction
        self._tables = tables

    def sizes(self) -> dict[int, int]:
        """The postings in each run, those of removed sounds included."""
        rows = self._transaction.cursor(self._tables.runs)
        return {int.from_bytes(run): int.from_bytes(size) for run, size in rows}

    def blocks(self, run: int, first_key: int = 0, last_key: int = LAST_KEY) -> Iterator[Block]:
        """The blocks of a run that may hold keys of the closed range."""
        cursor = self._transaction.cursor(self._tables.postings)
        more = cursor.set_range(_label(run, first_key))
        while more and cursor.key()[:4] == number_key(run):
            block = (packed_block if cursor.key()[8:] else plain_block)(cursor.value())
            if block.last_key != int.from_bytes(cursor.key()[4:8]):
                raise DamagedRowError("a block of postings is filed under the wrong key")
            yield block
            more = block.last_key < last_key and cursor.next()

    def add(self, parts: list[Postings]) -> None:
        self._append(max(self.sizes(), default=0) + 1, _merged(parts))

    def plan_merge(self, live_postings: int, *, everything: bool = False) -> bool:
        """Tell whether a merge is under way or due, and if it is due, begin it."""
        if self._transaction.get(b"merge", db=self._tables.counters) is not None:
            return True
        sizes = self.sizes()
        sources = _due(sizes, live_postings, everything=everything)
        sources = sources or [run for run in sizes if everything and self._has_plain_blocks(run)]
        if sources:
            target = max(sizes) + 1
            self._set_size(target, 0)
            plan = json.dumps([target, *sources]).encode()
            self._transaction.put(b"merge", plan, db=self._tables.counters)
        return bool(sources)

    def merge_step(self, live_postings: int) -> None:
        """Move the lowest keys of the planned merge to its run, leaving removed sounds out."""
        target, sources = self._plan()
        cut_key, any_removed = self._cut_key(sources), sum(self.sizes().values()) != live_postings
        moved = _merged([block for run in sources for block in self._take(run, cut_key)])
        self._append(target, self._without_removed(moved) if any_removed else moved)
        if cut_key == LAST_KEY:
            self._transaction.delete(b"merge", db=self._tables.counters)
            for run, size in self.sizes().items():
                if not size:
                    self._transaction.delete(number_key(run), db=self._tables.runs)

    def add_unlisted(self, run: int, parts: list[Postings]) -> int:
        """Write a run that no lookup and no merge sees, and return its size."""
        postings = _merged(parts)
        self._put_blocks(run, postings)
        return len(postings.keys)

    def list_only(self, sizes: dict[int, int]) -> None:
        """Put these runs in the place of all others."""
        self._transaction.drop(self._tables.runs, delete=False)
        self._transaction.delete(b"merge", db=self._tables.counters)
        for run, size in sizes.items():
            if size:
                self._set_size(run, size)
        self.drop_unlisted()

    def drop_unlisted(self) -> None:
        listed, table = self.sizes(), self._tables.postings
        for label in list(map(bytes, self._transaction.cursor(table).iternext(values=False))):
            if int.from_bytes(label[:4]) not in listed:
                self._transaction.delete(label, db=table)

    def claim(self) -> bytes:
        """The token of the repair whose runs are unlisted, if there is one."""
        return bytes(self._transaction.get(_CLAIM_KEY, b"", db=self._tables.postings))

    def put_claim(self, token: bytes) -> None:
        self._transaction.put(_CLAIM_KEY, token, db=self._tables.postings)

    def merged_share(self) -> float:
        """How far the planned merge is, from 0 to 1."""
        (target, sources), sizes = self._plan(), self.sizes()
        return sizes.get(target, 0) / max(1, sum(sizes.get(run, 0) for run in [target, *sources]))

    def _plan(self) -> tuple[int, list[int]]:
        try:
            plan = self._transaction.get(b"merge", b"", db=self._tables.counters)
            target, *sources = json.loads(bytes(plan))
        except (ValueError, TypeError) as error:
            raise DamagedRowError("the plan of a merge cannot be decoded") from error
        return target, sources

    def _has_plain_blocks(self, run: int) -> bool:
        cursor = self._transaction.cursor(self._tables.postings)
        labels = cursor.iternext(values=False) if cursor.set_range(number_key(run)) else ()
        return any(label[:4] == number_key(run) and not label[8:] for label in labels)

    def _cut_key(self, sources: list[int]) -> int:
        blocks_a_step = MERGE_STEP_POSTINGS // BLOCK_POSTINGS
        firsts = (block for run in sources for block in islice(self.blocks(run), blocks_a_step + 1))
        ends = sorted(block.last_key for block in firsts)
        return ends[blocks_a_step - 1] if len(ends) > blocks_a_step else LAST_KEY

    def _without_removed(self, postings: Postings) -> Postings:
        """Looks up only their own sounds, so a small merge costs no more in a large archive."""
        numbers = np.minimum(postings.numbers, MAX_SOUND_NUMBER + 1)  # a damaged one may be huge
        is_live = np.bincount(numbers) > 0
        for number in np.flatnonzero(is_live).tolist():
            sound = self._transaction.get(number_key(number), db=self._tables.sounds)
            is_live[number] = sound is not None
        return postings.part(is_live[numbers])

    def _take(self, run: int, last_key: int) -> list[Postings]:
        """Remove and return a run's postings up to a key."""
        # Unpacked at once, since a write may move what the transaction has returned.
        blocks = [block.unpacked() for block in self.blocks(run, 0, last_key)]
        taken = []
        for block in blocks:
            cut = int(np.searchsorted(block.keys, np.uint32(last_key), "right"))
            taken.append(block.part(slice(cut)))
            for ending in (b"", _PACKED) if cut else ():
                label = _label(run, int(block.keys[-1])) + ending
                self._transaction.delete(label, db=self._tables.postings)
            if 0 < cut < len(block.keys):
                self._put(run, block.part(slice(cut, None)))
        self._set_size(run, self.sizes().get(run, 0) - sum(len(block.keys) for block in taken))
        return taken

    def _append(self, run: int, postings: Postings) -> None:
        self._put_blocks(run, postings)
        if len(postings.keys):
            self._set_size(run, self.sizes().get(run, 0) + len(postings.keys))

    def _put_blocks(self, run: int, postings: Postings) -> None:
        """Blocks end between keys, so that a block's last key names it.

        Triplets and pairs share no block, because a pair's place needs fewer bits.
        """
        keys, start = postings.keys, 0
        while start < len(keys):
            last_key = keys[min(start + BLOCK_POSTINGS, len(keys)) - 1]
            last_key = min(last_key, keys[start] | np.uint32(PAIR_FLAG - 1))
            end = int(np.searchsorted(keys, last_key, "right"))
            self._put(run, postings.part(slice(start, end)))
            start = end

    def _put(self, run: int, block: Postings) -> None:
        label = _label(run, int(block.keys[-1])) + _PACKED
        self._transaction.put(label, pack(block), db=self._tables.postings)

    def _set_size(self, run: int, size: int) -> None:
        if size < 0:
            raise DamagedRowError("a run holds more postings than it says")
        self._transaction.put(number_key(run), size.to_bytes(8), db=self._tables.runs)


def _due(sizes: dict[int, int], live_postings: int, *, everything: bool) -> list[int]:
    """The runs to merge next: all if much has been removed, or else the smallest of like size.

    Merging only runs of like size rewrites each posting a logarithmic number of times.
    """
    total = sum(sizes.values())
    removed = total - live_postings
    if removed > MAX_REMOVED_SHARE * total or (everything and (removed > 0 or len(sizes) > 1)):
        return list(sizes)
    alike = defaultdict(list)
    for run, size in sizes.items():
        size_class = SMALLEST_SIZE_CLASS_POSTINGS
        while size >= size_class:
            size_class *= RUNS_A_MERGE
        alike[size_class].append(run)
    due = next((runs for _, runs in sorted(alike.items()) if len(runs) >= RUNS_A_MERGE), [])
    return due[:MAX_RUNS_A_MERGE]


def _merged(parts: list[Postings]) -> Postings:
    keys = np.concatenate([np.empty(0, np.uint32), *(part.keys for part in parts)])
    values = np.concatenate([np.empty(0, np.uint64), *(part.values for part in parts)])
    # Each key is sorted with its row below it, which is several times faster than argsort.
    tagged = keys.astype(np.uint64) << np.uint64(32) | np.arange(len(keys), dtype=np.uint64)
    tagged.sort()
    return Postings((tagged >> np.uint64(32)).astype(np.uint32), values[tagged.astype(np.uint32)])


def _label(run: int, last_key: int) -> bytes:
    return number_key(run) + number_key(last_key)
