"""What a search needs from an index, and an index in memory for comparing a few recordings."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fingerprint.hashes import hash_peaks
from fingerprint.packing import PackedPeaks

# Keys in order, and for each the number of its recording and its place there.
Postings = tuple[NDArray[np.uint32], NDArray[np.int64], NDArray[np.uint64]]


class Index(Protocol):
    def postings(self, first_keys: NDArray[np.uint32], last_keys: NDArray[np.uint32]) -> Postings:
        """Return at least the postings whose keys lie in any of the closed ranges."""

    def peaks(self, number: int) -> PackedPeaks:
        """Return the stored peaks of a recording."""


class MemoryIndex:
    """Recordings numbered by their position in a list."""

    def __init__(self, recordings: Sequence[PackedPeaks]) -> None:
        self._recordings = recordings
        hashes = [hash_peaks(peaks) for peaks in recordings]
        keys = np.concatenate([each.keys for each in hashes])
        places = np.concatenate([each.places for each in hashes])
        numbers = np.repeat(np.arange(len(hashes)), [len(each.keys) for each in hashes])
        order = np.argsort(keys, kind="stable")
        self._postings = keys[order], numbers[order], places[order]

    def postings(self, first_keys: NDArray[np.uint32], last_keys: NDArray[np.uint32]) -> Postings:
        return self._postings

    def peaks(self, number: int) -> PackedPeaks:
        return self._recordings[number]
