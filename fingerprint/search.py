"""A query's peaks and an index → every stretch that the query shares with a recording."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fingerprint.alignments import Alignment, find_stretches
from fingerprint.content import loud_level_db
from fingerprint.evidence import weigh
from fingerprint.hashes import QUERY, Density, make_probes
from fingerprint.index import Index
from fingerprint.lookup import look_up
from fingerprint.packing import Peaks, unpack
from fingerprint.rivals import settle
from fingerprint.seeds import MAX_HITS, Seeds, find_hits, find_seeds
from fingerprint.tracking import FIT_RADII_S, best_surplus, first_from, fit_line, follow

WINDOW_S = 20.0  # the query is looked up a window at a time, so the hits take bounded memory
MAX_FAILURES_IN_A_ROW = 30
MIN_SURPLUS = 12.0
SAME_TRACK_S = 0.05
# To be followed, a second line through one recording needs this share of the first one's pairs.
RIVAL_SHARE, LATE_RIVAL_SHARE = 0.8, 1.05
CACHED_STORED, CACHED_UNPACKED = 1024, 4

Wanted = Callable[[NDArray[np.int64]], NDArray[np.bool_]]


def search(
    query: Peaks, index: Index, *, wanted: Wanted | None = None, density: Density = QUERY
) -> list[list[Alignment]]:
    """Return a list for each recording found: its alignments, in order of query time.

    `wanted` takes recordings' numbers and tells which of them to consider.
    """
    if not len(query):
        return []
    state = _Search(query, index)
    start_s, end_s = query[0]["time_s"], query[-1]["time_s"]
    windows = max(1, round((end_s - start_s) / WINDOW_S))
    edges_s = np.linspace(start_s, end_s, windows + 1)
    for window in range(windows):
        first, end = first_from(query, edges_s[window]), first_from(query, edges_s[window + 1])
        probes = make_probes(query, first, end, density)
        hits = find_hits(query, probes, look_up(probes, index, MAX_HITS))
        state.try_seeds(find_seeds(hits.compress(wanted(hits["number"])) if wanted else hits))
    settled = (settle(alignments) for alignments in state.found.values())
    return [alignments for alignments in settled if alignments]


class _Search:
    """What one query has found so far, and the tracks that it need not follow again."""

    def __init__(self, query: Peaks, index: Index) -> None:
        self.found: dict[int, list[Alignment]] = defaultdict(list)
        self._query = query
        self._stored = lru_cache(CACHED_STORED)(index.peaks)
        self._followed: dict[int, list[NDArray[np.float64]]] = defaultdict(list)
        self._found_in_window: set[int] = set()
        self._whole = lru_cache(CACHED_UNPACKED)(lambda number: unpack(index.peaks(number)))

    def try_seeds(self, seeds: Seeds) -> None:
        """Verify one window's seeds, best first, until they stop paying."""
        self._found_in_window.clear()
        failures = 0
        for seed in seeds:
            number = int(seed["number"])
            if self._is_followed(number, seed) or not len(self._stored(number)):
                continue
            found_before = len(self.found.get(number, ()))
            self._try(number, seed)
            if len(self.found.get(number, ())) > found_before:
                failures = 0
            elif not found_before:
                failures += 1
            if failures == MAX_FAILURES_IN_A_ROW:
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
