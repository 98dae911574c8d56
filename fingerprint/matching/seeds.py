"""Hits → the lines on which they agree (Δt filtering).

In a true match, Δt between recording and query is constant (Wang, 2003) or changes linearly
(Panako). Here the hits only propose such a line, a *seed*. The stored peaks then confirm or refute
it, so two hits are enough.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.hashing.hits import SEED, Seeds

# Check a change to these tuned numbers with `python -m benchmarks recognition scale`.
AGREE_TEMPO = 0.08  # as a share of the tempo
AGREE_OCTAVES = 0.012
AGREE_S = 0.04
AGREE_SHARE_OF_DISTANCE = 0.025
HALF_SUPPORT_S = 2 * AGREE_S  # a hit this far from a line gives it half its support
# A hit is compared with no more than so many on each side, within so much of its own Δt.
NEIGHBOUR_HITS = 150
NEIGHBOUR_S = 0.8
SEEDS_PER_RECORDING = 12
OWN_TEMPO_WEIGHT_S2 = 0.25  # in a seed's slope, a hit's own tempo counts like a hit 0.5 s away
WEIGHT_DECAY_S = 2.0  # and the other hits count for less with their distance

# Hits are sorted as these integers:
#
#      63              40 39          18 17  0
#     | recording number | Δt, 62.5 ms | row |
_OFFSET_BITS, _ROW_BITS, _OFFSET_STEP_S = 22, 18, 0.0625  # enough for 72 hours
_OFFSET_BIAS_S = 100  # keeps Δt positive
_MAX_HITS = 2**_ROW_BITS


class _Hit(NamedTuple):
    recording_s: float
    query_s: float
    tempo: float
    shift_octaves: float
    support: float


def find_seeds(hits: Seeds, apart_s: float = 0.0) -> Seeds:
    """Return the lines that several hits of one stretch of the query lie on, best first.

    Two hits support each other only if they lie more than `apart_s` apart.
    """
    if not len(hits):
        return hits
    hits, positions = _in_order_of_offset(hits[:_MAX_HITS])
    columns, support = np.array([hits[field] for field in _Hit._fields]), hits["support"].copy()
    _add_support(columns, positions, apart_s, support)
    supported = np.flatnonzero(support > hits["support"])
    best_first = _best_first(supported, support[supported])
    recordings = np.zeros(len(hits), np.int64)
    recordings[1:] = np.cumsum(hits["number"][1:] != hits["number"][:-1])
    taken, per_recording = np.zeros(len(hits), np.bool_), np.zeros(recordings[-1] + 1, np.int64)
    return _fit_seeds(
        hits, columns, positions, recordings, support, best_first, taken, per_recording
    )


def _in_order_of_offset(hits: Seeds) -> tuple[Seeds, NDArray[np.float64]]:
    """Sort by recording and then by Δt, and return both as one position, in seconds."""
    middle_s = (hits["query_s"].min() + hits["query_s"].max()) / 2
    offsets_s = hits["recording_s"] + hits["tempo"] * (middle_s - hits["query_s"])
    offset_steps = ((offsets_s + _OFFSET_BIAS_S) / _OFFSET_STEP_S).astype(np.int64)
    steps = hits["number"] << _OFFSET_BITS | offset_steps
    # With the row in the low bits, a plain sort is a stable argsort, and several times faster.
    tagged = np.sort((steps << _ROW_BITS | np.arange(len(hits))).view(np.uint64))
    rows = (tagged & np.uint64(_MAX_HITS - 1)).view(np.int64)
    return hits.take(rows), (tagged >> np.uint64(_ROW_BITS)) * _OFFSET_STEP_S


def _best_first(rows: NDArray[np.int64], support: NDArray[np.float64]) -> NDArray[np.int64]:
    """Equal ones stay in order. Two plain sorts take less time than a stable one."""
    order = np.argsort(-support)
    places = np.zeros(len(rows), np.int64)
    places[1:] = np.cumsum(support[order[1:]] != support[order[:-1]])
    return np.asarray(np.sort(places << _ROW_BITS | rows[order]) & (_MAX_HITS - 1))


@inner_kernel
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


@inner_kernel
def _agree(hit: _Hit, other: _Hit) -> bool:
    """Could two hits lie on one line, with one tempo and one change of pitch?

    A hit's tempo is rough, so the error that is allowed in time grows with the distance between
    them.
    """
    distance_s = other.query_s - hit.query_s
    tempo = (hit.tempo + other.tempo) / 2
    error_s = other.recording_s - hit.recording_s - tempo * distance_s
    return bool(
        (abs(other.shift_octaves - hit.shift_octaves) <= AGREE_OCTAVES)
        & (abs(other.tempo - hit.tempo) <= AGREE_TEMPO * tempo)
        & (abs(error_s) <= AGREE_S + AGREE_SHARE_OF_DISTANCE * abs(distance_s))
    )


@inner_kernel
def _hit_at(columns: NDArray[np.float64], row: np.uint64) -> _Hit:
    return _Hit(columns[0, row], columns[1, row], columns[2, row], columns[3, row], columns[4, row])


@kernel
def _add_support(
    columns: NDArray[np.float64],
    positions: NDArray[np.float64],
    apart_s: float,
    support: NDArray[np.float64],
) -> None:
    """Add to each hit's support that of the hits that agree with it.

    The further from its line, the less a hit counts. Hits from about the same time in the query do
    not count at all, since they would agree by sharing peaks. Each hit gives to its neighbours and
    does not take from them, because the compiler vectorises no sum.
    """
    first = end = 0
    for giver in range(len(positions)):
        other = _hit_at(columns, np.uint64(giver))
        while giver - first >= NEIGHBOUR_HITS or positions[giver] - positions[first] > NEIGHBOUR_S:
            first += 1
        last = min(len(positions) - 1, giver + NEIGHBOUR_HITS)
        while end <= last and positions[end] - positions[giver] <= NEIGHBOUR_S:
            end += 1
        for row in range(np.uint64(first), np.uint64(end)):
            hit = _hit_at(columns, np.uint64(row))
            distance_s = other.query_s - hit.query_s
            error_s = other.recording_s - hit.recording_s - hit.tempo * distance_s
            given = other.support / (1 + (error_s / HALF_SUPPORT_S) ** 2)
            support[row] += given * ((abs(distance_s) > apart_s) & _agree(hit, other))


@kernel
def _fit_seeds(
    hits: Seeds,
    columns: NDArray[np.float64],
    positions: NDArray[np.float64],
    recordings: NDArray[np.int64],
    support: NDArray[np.float64],
    best_first: NDArray[np.int64],
    taken: NDArray[np.bool_],
    per_recording: NDArray[np.int64],
) -> Seeds:
    """Make a seed of each best-supported hit, with the least-squares slope of those that agree.

    The hits that agree are then taken, since they would only propose the same line again.
    """
    seeds = np.empty(len(best_first), SEED)
    count = 0
    for index in best_first:
        if taken[index] or per_recording[recordings[index]] == SEEDS_PER_RECORDING:
            continue
        per_recording[recordings[index]] += 1
        hit = _hit_at(columns, np.uint64(index))
        spread, rise = OWN_TEMPO_WEIGHT_S2, OWN_TEMPO_WEIGHT_S2 * hit.tempo
        shift_octaves, agreeing = 0.0, 0
        first, end = _neighbours(positions, index)
        for row in range(first, end):
            other = _hit_at(columns, np.uint64(row))
            if _agree(hit, other):
                taken[row] = True
                distance_s = other.query_s - hit.query_s
                weight = math.exp(-abs(distance_s) / WEIGHT_DECAY_S)
                spread += weight * distance_s**2
                rise += weight * distance_s * (other.recording_s - hit.recording_s)
                shift_octaves += other.shift_octaves
                agreeing += 1
        seeds[count] = hits[index]
        seed = seeds[count]
        seed["tempo"], seed["shift_octaves"] = rise / spread, shift_octaves / agreeing
        seed["support"] = support[index]
        count += 1
    return seeds[:count]
