"""Probes and postings → hits → the lines on which hits agree (Δt filtering).

In a true match, Δt between recording and query is constant or changes linearly. Hits only propose
such a line, a *seed*. The stored peaks then confirm or refute it, so two hits are enough.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.hashes import PAIR_FLAG, Probes, read_places
from fingerprint.index import Postings
from fingerprint.packing import Peaks

MAX_CHANGE_OCTAVES = 0.5  # of tempo and of pitch: 0.72 to 1.39, and room for error
MAX_TEMPO_ERROR = 0.08
AGREE_OCTAVES = 0.012
AGREE_S = 0.04
AGREE_SHARE_OF_DISTANCE = 0.025
MAX_HITS = 300_000  # past this the most crowded keys, which tell least, are left out
NEIGHBOUR_HITS = 150
NEIGHBOUR_S = 0.8
SEEDS_PER_RECORDING = 12

# The moment `recording_s` sounds at `query_s`, `tempo` times as fast and `shift_octaves` higher.
SEED = np.dtype(
    [
        ("number", np.int64),
        ("recording_s", np.float64),
        ("query_s", np.float64),
        ("tempo", np.float64),
        ("shift_octaves", np.float64),
        ("support", np.float64),
    ]
)
Seeds = NDArray[np.void]


def find_hits(query: Peaks, probes: Probes, postings: Postings) -> Seeds:
    """Join probes with the postings in their ranges. Each hit is a seed with no support yet."""
    keys, numbers, places = postings
    probe_rows, rows = _join(probes, _order_by_key(probes), keys)
    probes = probes.take(probe_rows)
    anchors = query.take(probes["anchor"])
    times_s, octaves, spans_s = read_places(places[rows])
    is_pair = probes["first_key"] >= PAIR_FLAG
    hits = np.empty(len(rows), SEED)
    hits["number"] = numbers[rows]
    hits["recording_s"], hits["query_s"] = times_s, anchors["time_s"]
    hits["tempo"] = np.where(is_pair, 1.0, spans_s / probes["span_s"])
    hits["shift_octaves"] = anchors["octave"] - octaves
    hits["support"] = np.where(is_pair, 1.0, 2.0)
    return hits.compress(
        (np.abs(hits["shift_octaves"]) <= MAX_CHANGE_OCTAVES)
        & (np.abs(np.log2(hits["tempo"])) <= MAX_CHANGE_OCTAVES + MAX_TEMPO_ERROR)
    )


def find_seeds(hits: Seeds) -> Seeds:
    """Return the lines that several hits of one stretch of the query lie on, best first."""
    if not len(hits):
        return hits
    middle_s = (hits["query_s"].min() + hits["query_s"].max()) / 2
    offsets_s = hits["recording_s"] + hits["tempo"] * (middle_s - hits["query_s"])
    # One sort key for both recording and offset: no recording is a million seconds long.
    positions = hits["number"] * 1e6 + offsets_s
    order = np.argsort(positions)
    hits, positions = hits.take(order), positions[order]
    support = _sum_support(hits, positions)
    supported = np.flatnonzero(support > hits["support"])
    best_first = supported[np.argsort(-support[supported], kind="stable")]
    recordings = np.cumsum(np.diff(hits["number"], prepend=hits["number"][0]) != 0)
    return _fit_seeds(hits, positions, recordings, support, best_first)


def _order_by_key(probes: Probes) -> NDArray[np.int64]:
    # Sorting values is several times faster than argsort.
    tagged = probes["first_key"].astype(np.int64) << 31 | np.arange(len(probes))
    return np.sort(tagged) & 0x7FFF_FFFF


@kernel
def _join(
    probes: Probes, order: NDArray[np.int64], keys: NDArray[np.uint32]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the rows of probe and posting for each hit."""
    starts, sizes = np.empty(len(probes), np.int64), np.empty(len(probes), np.int64)
    start = 0
    for row in order:
        start = _gallop(keys, start, np.int64(probes[row]["first_key"]))
        starts[row] = start
        sizes[row] = _gallop(keys, start, np.int64(probes[row]["last_key"]) + 1) - start
    largest, total = len(keys), MAX_HITS + 1
    while True:
        total = 0
        for size in sizes:
            total += int(size) if size <= largest else 0
        if total <= MAX_HITS:
            break
        largest = largest * 3 // 4
    probe_rows, rows = np.empty(total, np.int64), np.empty(total, np.int64)
    count = 0
    for row in range(len(probes)):
        for step in range(sizes[row] if sizes[row] <= largest else 0):
            probe_rows[count], rows[count] = row, starts[row] + step
            count += 1
    return probe_rows, rows


@kernel
def _gallop(keys: NDArray[np.uint32], start: int, key: np.int64) -> int:
    """The first row from `start` on whose key is not below `key`; quick when it is near."""
    step = 1
    while start + step <= len(keys) and keys[start + step - 1] < key:
        start, step = start + step, step * 2
    while step > 1:
        step //= 2
        if start + step <= len(keys) and keys[start + step - 1] < key:
            start += step
    return start


@kernel
def _neighbours(positions: NDArray[np.float64], index: int) -> tuple[int, int]:
    first, end = index, index + 1
    while first > max(0, index - NEIGHBOUR_HITS):
        if positions[index] - positions[first - 1] > NEIGHBOUR_S:
            break
        first -= 1
    while end < min(len(positions), index + NEIGHBOUR_HITS):
        if positions[end] - positions[index] > NEIGHBOUR_S:
            break
        end += 1
    return first, end


@kernel
def _agree(hit: np.void, other: np.void) -> bool:
    distance_s = other["query_s"] - hit["query_s"]
    tempo = (hit["tempo"] + other["tempo"]) / 2
    error_s = other["recording_s"] - hit["recording_s"] - tempo * distance_s
    return bool(
        (abs(other["shift_octaves"] - hit["shift_octaves"]) <= AGREE_OCTAVES)
        & (abs(other["tempo"] - hit["tempo"]) <= MAX_TEMPO_ERROR * tempo)
        & (abs(error_s) <= AGREE_S + AGREE_SHARE_OF_DISTANCE * abs(distance_s))
    )


@kernel
def _sum_support(hits: Seeds, positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """Weigh the hits that agree with each hit. The further from its line, the less one counts."""
    support = np.empty(len(hits))
    for index in range(len(hits)):
        hit = hits[index]
        first, end = _neighbours(positions, index)
        total = hit["support"]
        for other in hits[first:end]:
            distance_s = other["query_s"] - hit["query_s"]
            if distance_s != 0 and _agree(hit, other):
                error_s = other["recording_s"] - hit["recording_s"] - hit["tempo"] * distance_s
                total += other["support"] / (1 + (error_s / (2 * AGREE_S)) ** 2)
        support[index] = total
    return support


@kernel
def _fit_seeds(
    hits: Seeds,
    positions: NDArray[np.float64],
    recordings: NDArray[np.int64],
    support: NDArray[np.float64],
    best_first: NDArray[np.int64],
) -> Seeds:
    """Take the best-supported hits in turn, and give each the slope of those that agree with it."""
    seeds = np.empty(len(best_first), SEED)
    taken = np.zeros(len(hits), np.bool_)
    per_recording = np.zeros(recordings[-1] + 1, np.int64)
    count = 0
    for index in best_first:
        if taken[index] or per_recording[recordings[index]] == SEEDS_PER_RECORDING:
            continue
        per_recording[recordings[index]] += 1
        hit = hits[index]
        # Least squares through the hit. Its own tempo counts like a point half a second away.
        spread, rise, shift_octaves, agreeing = 0.25, 0.25 * hit["tempo"], 0.0, 0
        first, end = _neighbours(positions, index)
        for row in range(first, end):
            other = hits[row]
            if _agree(hit, other):
                taken[row] = True
                distance_s = other["query_s"] - hit["query_s"]
                weight = math.exp(-abs(distance_s) / 2)
                spread += weight * distance_s**2
                rise += weight * distance_s * (other["recording_s"] - hit["recording_s"])
                shift_octaves += other["shift_octaves"]
                agreeing += 1
        seeds[count] = hit
        seed = seeds[count]
        seed["tempo"], seed["shift_octaves"] = rise / spread, shift_octaves / agreeing
        seed["support"] = support[index]
        count += 1
    return seeds[:count]
