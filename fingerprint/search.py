"""A query's peaks and an index → every stretch that the query shares with a recording."""

import math
from bisect import bisect
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.alignments import Alignment, find_stretches
from fingerprint.content import loud_level_db
from fingerprint.evidence import weigh
from fingerprint.hashes import QUERY, Density, make_probes
from fingerprint.hits import SEED, Seeds, find_hits
from fingerprint.index import Index
from fingerprint.lookup import look_up
from fingerprint.packing import Peaks, unpack
from fingerprint.rivals import settle
from fingerprint.seeds import find_seeds
from fingerprint.tracking import FIT_RADII_S, best_surplus, first_from, fit_line, follow

WINDOW_S = 20.0  # the query is looked up a window at a time, so the hits take bounded memory
LARGE_FROM_POSTINGS, EXPLAINED_SHARE = 60_000, 0.7
MIN_SURPLUS = 12.0
SAME_TRACK_S = 0.05
# To be followed, a second line through one recording needs this share of the first one's pairs.
RIVAL_SHARE, LATE_RIVAL_SHARE = 0.8, 1.05
CACHED_STORED, CACHED_UNPACKED = 1024, 4


class Effort(NamedTuple):
    """How hard a search tries. The counts are for one window."""

    density: Density = QUERY
    triplet_postings: int = 400_000
    pair_postings: int = 3_000_000
    failures_in_a_row: int = 30
    recordings: int = 100
    windows_a_lookup: int = 1


USUAL = Effort()


def search(
    query: Peaks,
    index: Index,
    effort: Effort = USUAL,
    *,
    below: int = 2**24,
    apart_from: int | None = None,
) -> list[list[Alignment]]:
    """Return a list for each recording found: its alignments, in order of query time.

    Only the recordings numbered `below` are considered, `apart_from` one.
    """
    if not len(query):
        return []
    state = _Search(query, index, effort, apart_from)
    start_s, end_s = query[0]["time_s"], query[-1]["time_s"]
    edges_s = np.linspace(start_s, end_s, max(1, round((end_s - start_s) / WINDOW_S)) + 1)
    triplets = effort.density._replace(pair_anchor_ranks=0)
    pairs = effort.density._replace(triplet_anchor_ranks=0)

    def hits_of(
        density: Density, postings: int, times_s: NDArray[np.float64]
    ) -> tuple[list[Seeds], int]:
        """The hits in each of some windows, and how many postings a window's probes have."""
        rows = first_from(query, times_s[0]), first_from(query, times_s[-1])
        probes, windows = make_probes(query, *rows, density), len(times_s) - 1
        found = look_up(probes, index, postings * windows, below)
        hits = find_hits(query, probes, found)
        return np.split(
            hits, np.searchsorted(hits["query_s"], times_s[1:-1])
        ), found.stored // windows

    for first in range(0, len(edges_s) - 1, effort.windows_a_lookup):
        times_s = edges_s[first : first + effort.windows_a_lookup + 1]
        windows, stored = hits_of(triplets, effort.triplet_postings, times_s)
        # In a large archive pairs cost far more than triplets, so they are a second resort.
        if stored > LARGE_FROM_POSTINGS or not pairs.pair_anchor_ranks:
            for hits in windows:
                state.try_seeds(find_seeds(hits))
            if not pairs.pair_anchor_ranks or state.explains(times_s[0], times_s[-1]):
                continue
        for both in zip(windows, hits_of(pairs, effort.pair_postings, times_s)[0], strict=True):
            state.try_seeds(find_seeds(np.concatenate(both, dtype=SEED)))
    settled = (settle(alignments) for alignments in state.found.values())
    return [alignments for alignments in settled if alignments]


class _Search:
    """What one query has found so far, and the tracks that it need not follow again."""

    def __init__(self, query: Peaks, index: Index, effort: Effort, apart_from: int | None) -> None:
        self.found: dict[int, list[Alignment]] = defaultdict(list)
        self._query, self._effort, self._apart_from = query, effort, apart_from
        self._stored = lru_cache(CACHED_STORED)(index.peaks)
        self._followed: dict[int, list[NDArray[np.float64]]] = defaultdict(list)
        self._found_in_window: set[int] = set()
        self._whole = lru_cache(CACHED_UNPACKED)(lambda number: unpack(index.peaks(number)))

    def explains(self, start_s: float, end_s: float) -> bool:
        spans_s = (each.query_span_s for found in self.found.values() for each in found)
        covered_s = (min(last_s, end_s) - max(first_s, start_s) for first_s, last_s in spans_s)
        return max(covered_s, default=0) >= EXPLAINED_SHARE * (end_s - start_s)

    def try_seeds(self, seeds: Seeds) -> None:
        """Verify one window's seeds, best first, until they stop paying."""
        self._found_in_window.clear()
        failures, present = 0, set()
        for seed in seeds:
            number = int(seed["number"])
            if number == self._apart_from or not len(self._stored(number)):
                continue
            found_before = len(self.found.get(number, ()))
            if self._is_followed(number, seed):
                present |= {number} if found_before else set()
            else:
                self._try(number, seed)
                if len(self.found.get(number, ())) > found_before:
                    failures = 0
                    present.add(number)
                elif not found_before:
                    failures += 1
            if (
                failures == self._effort.failures_in_a_row
                or len(present) == self._effort.recordings
            ):
                break

    def _try(self, number: int, seed: np.void) -> None:
        packed = self._stored(number)
        reach_s = sum(FIT_RADII_S)
        nearby = unpack(packed, seed["recording_s"] - reach_s, seed["recording_s"] + reach_s)
        pairs = fit_line(nearby, self._query, seed)
        if not pairs or self._is_followed(number, seed) or self._is_beaten(number, seed, pairs):
            return
        recording = self._reachable(number, seed)
        first, steps = follow(recording, self._query, seed)
        if best_surplus(steps) < MIN_SURPLUS:
            return
        times_s = recording["time_s"][first : first + len(steps)]
        self._followed[number].append(np.array([times_s[::8], steps["query_s"][::8]]))
        ledger = weigh(recording, self._query, first, steps, loud_level_db(packed))
        alignments = find_stretches(number, ledger)
        if alignments:
            self.found[number] += alignments
            self._found_in_window.add(number)

    def _reachable(self, number: int, seed: np.void) -> Peaks:
        """The stored peaks that the query could cover. A clip unpacks little of a long tape."""
        reach_s = 1.5 * (self._query[-1]["time_s"] - self._query[0]["time_s"]) + 2
        if reach_s > 5 * WINDOW_S:
            return self._whole(number)
        middle_s = seed["recording_s"]
        return unpack(self._stored(number), middle_s - reach_s, middle_s + reach_s)

    def _is_followed(self, number: int, seed: np.void) -> bool:
        recording_s, query_s = seed["recording_s"], seed["query_s"]
        return any(
            abs(np.interp(recording_s, track[0], track[1], math.inf, math.inf) - query_s)
            < SAME_TRACK_S
            for track in self._followed.get(number, ())
            if track[1, 0] <= query_s <= track[1, -1]
        )

    def _is_beaten(self, number: int, seed: np.void, pairs: int) -> bool:
        """Does a known alignment explain this place better? Else a long loop takes n² time."""
        share = RIVAL_SHARE if number in self._found_in_window else LATE_RIVAL_SHARE
        query_s, radius_s = seed["query_s"], FIT_RADII_S[-1] / seed["tempo"]
        for alignment in self.found.get(number, ()):
            start_s, end_s = alignment.query_span_s
            if start_s <= query_s <= end_s:
                times_s = alignment.ledger["query_s"]
                first, end = (
                    bisect(times_s, query_s - radius_s),
                    bisect(times_s, query_s + radius_s),
                )
                if pairs < share * np.count_nonzero(alignment.ledger["met"][first:end]):
                    return True
        return False
