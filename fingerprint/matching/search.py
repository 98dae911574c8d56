"""A query's peaks and an index → every stretch that the query shares with a recording."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.content import loud_level_db
from fingerprint.extraction.packing import Peaks, unpack
from fingerprint.hashing.hits import SEED, Seeds, find_hits
from fingerprint.hashing.index import NUMBER_LIMIT, Index, PeakSource, count_postings
from fingerprint.hashing.keys import PAIR_FLAG, Density, make_probes
from fingerprint.hashing.lookup import look_up
from fingerprint.matching import spot_check
from fingerprint.matching.alignments import Alignment, find_stretches
from fingerprint.matching.effort import USUAL, Effort
from fingerprint.matching.evidence import CHUNK_ROWS, Evidence, gather_evidence, matches_only
from fingerprint.matching.overlaps import resolve_overlaps
from fingerprint.matching.repeats import MAX_LOOP_S
from fingerprint.matching.seeds import find_seeds
from fingerprint.matching.tracking import (
    FIT_RADII_S,
    Steps,
    at_plain_speed,
    best_run,
    first_from,
    fit_line,
    follow,
)

# Check a change to these tuned numbers with `python -m benchmarks recognition scale`.
WINDOW_S = 20.0  # the query is looked up a window at a time, so the hits take bounded memory
# A large archive gets a cheap first lookup, and more until a match covers this share of the window.
LARGE_FROM_TRIPLETS, EXPLAINED_SHARE = 5_000_000, 0.7
FIRST_TARGETS, FIRST_POSTINGS_DIVISOR = 4, 3
HITS_APART_S = 1.0  # further than most triplets reach
SAME_TRACK_S = 0.05
TRACK_STRIDE_ROWS = 8  # a followed track is remembered by one row in so many
# To be followed, a second line through one recording needs this share of the first one's matched
# peaks. It needs more if the first was found in an earlier window, or if lines are not judged.
SECOND_LINE_SHARE, LATE_LINE_SHARE, UNJUDGED_LINE_SHARE = 0.8, 1.05, 2.0
# How much of a recording a query can cover: its length at the highest tempo, and a little more.
REACH_PER_QUERY_S, REACH_SLACK_S, UNPACK_WHOLE_FROM_S = 1.5, MAX_LOOP_S, 100.0
CACHED_STORED, CACHED_UNPACKED = 1024, 4  # recordings

Judge = Callable[[int, Evidence], list[Alignment]]


def search(
    query: Peaks,
    index: Index,
    effort: Effort = USUAL,
    *,
    below: int = NUMBER_LIMIT,
    apart_from: int | None = None,
    judge: Judge = find_stretches,
) -> list[list[Alignment]]:
    """Return a list for each recording found: its alignments, in order of query time.

    Only recordings whose numbers are less than `below` are considered, and not `apart_from`.
    `judge` is given every track, which is how the examples to fit the decision on are gathered.
    """
    if not len(query):
        return []
    state = _Search(query, index, effort, apart_from, judge)
    edges_s = _window_edges_s(query)
    if effort.only_middle:
        edges_s = edges_s[len(edges_s) // 2 - 1 :][:2]
    is_large = count_postings(index, 0, PAIR_FLAG - 1) > LARGE_FROM_TRIPLETS
    for first in range(0, len(edges_s) - 1, effort.windows_a_lookup):
        times_s = edges_s[first : first + effort.windows_a_lookup + 1]
        span_s = times_s[0], times_s[-1]
        rows = first_from(query, span_s[0]), first_from(query, span_s[1])
        for stage in _stages(effort, is_large=is_large):
            windows = []
            for density, postings in stage:
                probes = make_probes(query, *rows, density)
                found = look_up(probes, index, postings * (len(times_s) - 1), below)
                hits = find_hits(query, probes, found)
                windows.append(np.split(hits, np.searchsorted(hits["query_s"], times_s[1:-1])))
            for parts in zip(*windows, strict=True):
                state.try_seeds(find_seeds(np.concatenate(parts, dtype=SEED)), span_s)
            if state.explains(*span_s):
                break
    return _results(state, effort)


def verify_hits(
    query: Peaks, hits: Seeds, peaks: PeakSource, effort: Effort
) -> list[list[Alignment]]:
    """As `search`, from hits that were found in another way. They are in order of query time.

    Most hits that agree by chance have peaks in common. Such hits give no seed here, because each
    seed costs a read of its recording's peaks, which may be far away.
    """
    if not len(hits):
        return []
    state, edges_s = _Search(query, peaks, effort, None, find_stretches), _window_edges_s(query)
    windows = np.split(hits, np.searchsorted(hits["query_s"], edges_s[1:-1]))
    for window, span_s in zip(windows, pairwise(edges_s), strict=True):
        state.try_seeds(find_seeds(window, HITS_APART_S), span_s)
    return _results(state, effort)


def _window_edges_s(query: Peaks) -> NDArray[np.float64]:
    start_s, end_s = query[0]["time_s"], query[-1]["time_s"]
    return np.linspace(start_s, end_s, max(1, round((end_s - start_s) / WINDOW_S)) + 1)


def _results(state: "_Search", effort: Effort) -> list[list[Alignment]]:
    if effort.tracks_only:
        return [sorted(each, key=lambda one: one.query_span_s) for each in state.found.values()]
    resolved = (resolve_overlaps(alignments) for alignments in state.found.values())
    return [alignments for alignments in resolved if alignments]


def _stages(effort: Effort, *, is_large: bool) -> list[list[tuple[Density, int]]]:
    """The probes to make together, each with the most postings to read for them.

    In a large archive the cheap ones come first, and the rest only if those leave much unexplained.
    """
    triplets = effort.density._replace(pair_anchor_ranks=0, pair_targets=0)
    pairs = effort.density._replace(triplet_anchor_ranks=0)
    lookups = [(triplets, effort.triplet_postings)] if triplets.triplet_anchor_ranks else []
    if is_large and lookups and triplets.triplet_targets > FIRST_TARGETS:
        fewer = triplets._replace(triplet_targets=FIRST_TARGETS)
        lookups.insert(0, (fewer, effort.triplet_postings // FIRST_POSTINGS_DIVISOR))
    lookups += [(pairs, effort.pair_postings)] if pairs.pair_anchor_ranks else []
    return [[each] for each in lookups] if is_large else [lookups]


class _Search:
    """What one query has found so far, and the tracks that it need not follow again."""

    def __init__(
        self, query: Peaks, index: PeakSource, effort: Effort, apart_from: int | None, judge: Judge
    ) -> None:
        self._judge = judge
        self.found: dict[int, list[Alignment]] = defaultdict(list)
        self._query, self._effort, self._apart_from = query, effort, apart_from
        self._stored = lru_cache(CACHED_STORED)(index.peaks)
        self._loud_db = lru_cache(CACHED_STORED)(lambda number: loud_level_db(index.peaks(number)))
        self._followed: dict[int, list[list[list[float]]]] = defaultdict(list)
        self._found_in_window: set[int] = set()
        self._whole = lru_cache(CACHED_UNPACKED)(lambda number: unpack(index.peaks(number)))

    def explains(self, start_s: float, end_s: float) -> bool:
        """Does one alignment cover so much of this span that more lookups can be spared?"""
        spans_s = (each.query_span_s for found in self.found.values() for each in found)
        covered_s = (min(last_s, end_s) - max(first_s, start_s) for first_s, last_s in spans_s)
        return max(covered_s, default=0) >= EXPLAINED_SHARE * (end_s - start_s)

    def try_seeds(self, seeds: Seeds, span_s: tuple[float, float]) -> None:
        """Verify one window's seeds, best first, until too many in a row have failed.

        True seeds tend to have the most support, so after a run of failures the rest are taken for
        chance. A failure in a recording that is already found does not count: it is usually another
        bar of it.
        """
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
                self._verify(number, seed)
                if len(self.found.get(number, ())) > found_before:
                    failures = 0
                    present.add(number)
                elif not found_before:
                    failures += 1
            if (
                failures == self._effort.failures_in_a_row
                or (failures == self._effort.failures_once_explained and self.explains(*span_s))
                or len(present) == self._effort.recordings
            ):
                break

    def _verify(self, number: int, seed: np.void) -> None:
        """Test a seed against the stored peaks, cheapest test first, and keep its alignments."""
        packed = self._stored(number)
        reach_s = sum(FIT_RADII_S)
        nearby = unpack(packed, seed["recording_s"] - reach_s, seed["recording_s"] + reach_s)
        matched = fit_line(nearby, self._query, seed)
        if not matched or self._is_followed(number, seed) or self._is_beaten(number, seed, matched):
            return
        recording = self._reachable(number, seed)
        first, steps = follow(recording, self._query, seed)
        steps = at_plain_speed(recording[first : first + len(steps)], self._query, seed, steps)
        points, start, end = best_run(steps, self._effort.peak_cost)
        if points < self._effort.min_points:
            return
        times_s = recording["time_s"][first : first + len(steps)]
        track = np.array([times_s[::TRACK_STRIDE_ROWS], steps["query_s"][::TRACK_STRIDE_ROWS]])
        self._followed[number].append(track.tolist())
        if self._effort.tracks_only:
            best = matches_only(recording, first + start, steps[start:end])
            alignments = [Alignment(number, best, points)]
        else:
            alignments = self._judged(number, recording, first, steps, points)
        if alignments:
            self.found[number] += alignments
            self._found_in_window.add(number)

    def _judged(
        self, number: int, recording: Peaks, first: int, steps: Steps, points: float
    ) -> list[Alignment]:
        track = recording, self._query, first, steps, self._loud_db(number)
        is_faint = points < self._effort.faint_points_a_peak * len(steps)
        if is_faint and len(steps) > 1.5 * CHUNK_ROWS and not spot_check.passes(*track):
            return []
        return self._judge(number, gather_evidence(*track))

    def _reachable(self, number: int, seed: np.void) -> Peaks:
        """The stored peaks that the query could cover. A clip unpacks little of a long tape."""
        length_s = self._query[-1]["time_s"] - self._query[0]["time_s"]
        reach_s = REACH_PER_QUERY_S * length_s + REACH_SLACK_S
        if reach_s > UNPACK_WHOLE_FROM_S:
            return self._whole(number)
        middle_s = seed["recording_s"]
        return unpack(self._stored(number), middle_s - reach_s, middle_s + reach_s)

    def _is_followed(self, number: int, seed: np.void) -> bool:
        """Does the seed lie on a track that was followed before? It would give the same result."""
        recording_s, query_s = float(seed["recording_s"]), float(seed["query_s"])
        for times_s, in_query_s in self._followed.get(number, ()):
            # By hand, since np.interp takes ten times as long for one value.
            if (
                times_s[0] <= recording_s <= times_s[-1]
                and in_query_s[0] <= query_s <= in_query_s[-1]
            ):
                row = bisect(times_s, recording_s) - 1
                on_track_s = in_query_s[row]
                if recording_s > times_s[row]:
                    share = (recording_s - times_s[row]) / (times_s[row + 1] - times_s[row])
                    on_track_s += share * (in_query_s[row + 1] - in_query_s[row])
                if abs(on_track_s - query_s) < SAME_TRACK_S:
                    return True
        return False

    def _is_beaten(self, number: int, seed: np.void, matched: int) -> bool:
        """Does a known alignment explain this place better? Else a long loop takes n² time."""
        share = SECOND_LINE_SHARE if number in self._found_in_window else LATE_LINE_SHARE
        share = UNJUDGED_LINE_SHARE if self._effort.tracks_only else share
        query_s, radius_s = seed["query_s"], FIT_RADII_S[-1] / seed["tempo"]
        for alignment in self.found.get(number, ()):
            start_s, end_s = alignment.query_span_s
            if start_s <= query_s <= end_s:
                times_s = alignment.evidence["query_s"]
                first = bisect(times_s, query_s - radius_s)
                end = bisect(times_s, query_s + radius_s)
                if matched < share * np.count_nonzero(alignment.evidence["matched"][first:end]):
                    return True
        return False
