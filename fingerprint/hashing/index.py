"""What a search needs from an index, and an index in memory for comparing a few recordings."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.packing import PackedPeaks
from fingerprint.hashing.hashes import PLACE_BITS, hash_peaks

NUMBER_LIMIT = 2 ** (64 - PLACE_BITS)  # every recording's number is below this

# Postings in order of key, as `store.blocks` packs them: a layout, and read-only bytes. Unpacked,
# each key has this value:
#
#      63              40 39    0
#     | recording number | place |
Block = tuple[NDArray[np.int64], NDArray[np.uint8]]


class PeakSource(Protocol):
    def peaks(self, number: int) -> PackedPeaks:
        """Return the stored peaks of a recording, or none if it has been removed."""


class Index(PeakSource, Protocol):
    def postings(self, first_key: int, last_key: int) -> Sequence[Block]:
        """Return blocks that between them hold every posting of the closed range."""


class MemoryIndex:
    """Recordings by their numbers."""

    def __init__(self, recordings: Mapping[int, PackedPeaks]) -> None:
        self._recordings = recordings
        hashes = [hash_peaks(peaks) for peaks in recordings.values()]
        keys = np.concatenate([each.keys for each in hashes])
        values = np.concatenate(
            [
                each.places | np.uint64(number << PLACE_BITS)
                for number, each in zip(recordings, hashes, strict=True)
            ]
        )
        order = np.argsort(keys, kind="stable")
        self._blocks = [plain_block(keys[order], values[order])] if len(keys) else []

    def postings(self, first_key: int, last_key: int) -> Sequence[Block]:
        return self._blocks

    def peaks(self, number: int) -> PackedPeaks:
        return self._recordings[number]


def plain_block(keys: NDArray[np.uint32], values: NDArray[np.uint64]) -> Block:
    """The two columns with all their bytes."""
    layout = len(keys), keys[0], keys[-1], values.nbytes, 4, 0, 8, 0, PLACE_BITS, 0
    return np.array(layout, np.int64), np.frombuffer(values.tobytes() + keys.tobytes(), np.uint8)


def count_postings(index: Index, first_key: int, last_key: int) -> int:
    """Those of all blocks that reach into a closed range of keys."""
    return sum(int(layout[0]) for layout, _ in index.postings(first_key, last_key))
