"""Peaks → 32-bit hash keys, each made of an anchor peak and some targets soon after it.

A *triplet* key holds only ratios, so it survives any change of tempo and pitch (Six and Leman,
2014). The anchor and its first and last target make the high bits. A fourth peak, the middle
target, makes the low bits, so that fewer recordings share each key:

     31  30         24 23        17 16        12 11           5 4           0
    | 0 | first pitch | last pitch | first time | middle pitch | middle time |

Pitches are intervals from the anchor, and times are shares of the span from the anchor to the last
target. A *pair* key (Wang, 2003) needs only two peaks to survive, but an unchanged speed:

     31  30    23 22          14 13       6 5    0
    | 1 | unused | anchor pitch | interval | span |

Near values give near keys, so an error in the last field is tolerated by a range: a *probe*.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.parameters import (
    PAIR_ANCHOR_RANKS,
    PAIR_STEPS_PER_OCTAVE,
    PAIR_STEPS_PER_S,
    PAIR_TARGETS,
    TARGET_MAX_S,
    TARGET_MIN_S,
    TARGET_RADIUS_OCTAVES,
    TARGET_RANKS_PER_S,
    TRIPLET_ANCHOR_RANKS,
    TRIPLET_MIN_SPAN_S,
    TRIPLET_STEPS_PER_OCTAVE,
    TRIPLET_TIME_STEPS,
)

PAIR_FLAG = 1 << 31
_MAX_TOLERANCE_CELLS = 0.49  # under half a cell, so that a value falls in two at most
_RANKS = 16  # as many as a packed peak can have


class Density(NamedTuple):
    """How many keys are made, and how large an error in a peak's pitch and time they tolerate."""

    triplet_anchor_ranks: int  # the peaks with a lower rank are anchors
    triplet_targets: int  # every three of these make a key
    pair_anchor_ranks: int
    pair_targets: int
    target_min_s: float
    target_max_s: float
    tolerance_octaves: float = 0.0
    triplet_tolerance_s: float = 0.0
    pair_tolerance_s: float = 0.0  # may be wide, since it lengthens a probe and adds none


STORED = Density(
    TRIPLET_ANCHOR_RANKS, 3, PAIR_ANCHOR_RANKS, PAIR_TARGETS, TARGET_MIN_S, TARGET_MAX_S
)
# A query tries more choices, since noise and tempo change which targets are the best.
# Check a change with `python -m benchmarks recognition scale`.
QUERY = Density(
    triplet_anchor_ranks=3,
    triplet_targets=6,
    pair_anchor_ranks=10,
    pair_targets=10,
    target_min_s=0.064,
    target_max_s=1.65,
    tolerance_octaves=0.002,
    triplet_tolerance_s=0.008,
    pair_tolerance_s=0.015,
)

PROBE = np.dtype(
    [
        ("first_key", np.uint32),
        ("last_key", np.uint32),
        ("anchor", np.int32),  # its row in the peaks
        ("span_s", np.float32),
    ]
)
Probes = NDArray[np.void]
Rows = NDArray[np.int64]
_Chains = tuple[int, Rows, Rows]  # the first row that is chained, and what `_chain_by_rank` gives


def make_probes(peaks: Peaks, first_anchor: int, end_anchor: int, density: Density) -> Probes:
    """Return the key ranges of the anchors in `peaks[first_anchor:end_anchor]`."""
    ranks = peaks["rank"][first_anchor:end_anchor]
    triplets = np.count_nonzero(ranks < density.triplet_anchor_ranks)
    pairs = np.count_nonzero(ranks < density.pair_anchor_ranks)
    # Each field but the last can lie at the edge of a cell, and then doubles the probes.
    doubled = 2 if density.tolerance_octaves or density.triplet_tolerance_s else 1
    room = triplets * math.comb(density.triplet_targets, 3) * doubled**4
    room += pairs * density.pair_targets * doubled**2
    probes = np.empty(room, PROBE)
    return probes[: _fill_probes(peaks, first_anchor, end_anchor, density, probes)]


def choose_targets(peaks: Peaks, anchor: int, density: Density) -> Rows:
    """Return the rows of the anchor's targets, best first.

    The lowest ranks in the target zone are chosen, because those are the likeliest to survive
    noise. This is the rule, which `_best_targets` follows by a faster way.
    """
    spans_s, intervals = (peaks[field] - peaks[anchor][field] for field in ("time_s", "octave"))
    in_time = (density.target_min_s <= spans_s) & (spans_s <= density.target_max_s)
    (zone,) = np.nonzero(in_time & (np.abs(intervals) <= TARGET_RADIUS_OCTAVES))
    costs = peaks["rank"] + TARGET_RANKS_PER_S * spans_s
    return zone[np.argsort(costs[zone], kind="stable")]


@kernel
def _fill_probes(peaks: Peaks, first: int, end: int, density: Density, probes: Probes) -> int:
    best = np.empty(max(density.triplet_targets, density.pair_targets), np.int64)
    earliest, later = _chain_by_rank(peaks, first, end, density.target_max_s)
    count, zone_start = 0, first
    for anchor in range(first, end):
        rank, time_s = peaks[anchor]["rank"], peaks[anchor]["time_s"]
        pair_targets = density.pair_targets * (rank < density.pair_anchor_ranks)
        triplet_targets = density.triplet_targets * (rank < density.triplet_anchor_ranks)
        if not pair_targets + triplet_targets:
            continue
        for row in range(zone_start, len(peaks)):  # drop the peaks before the zone from the chains
            if peaks[row]["time_s"] - time_s >= density.target_min_s:
                break
            earliest[peaks[row]["rank"] % _RANKS], zone_start = later[row - first], row + 1
        chains = first, earliest, later
        wanted = max(pair_targets, triplet_targets)
        found = _best_targets(peaks, anchor, density, chains, wanted, best)
        for choice in range(min(found, pair_targets)):
            count = _add_pair(peaks, anchor, best[choice], density, probes, count)
        for one in range(min(found, triplet_targets)):
            for two in range(one):
                for three in range(two):
                    targets = best[one], best[two], best[three]
                    count = _add_triplet(peaks, anchor, targets, density, probes, count)
    return count


@inner_kernel
def _chain_by_rank(peaks: Peaks, first: int, end: int, reach_s: float) -> tuple[Rows, Rows]:
    """The earliest peak of each rank, and for each peak from `first` on the next of its rank."""
    last = end
    while first < last < len(peaks) and peaks[last]["time_s"] - peaks[end - 1]["time_s"] <= reach_s:
        last += 1
    earliest, later = np.empty(_RANKS, np.int64), np.empty(max(0, last - first), np.int64)
    for rank in range(_RANKS):
        earliest[rank] = -1
    for row in range(last - 1, first - 1, -1):
        rank = peaks[row]["rank"] % _RANKS
        later[row - first], earliest[rank] = earliest[rank], row
    return earliest, later


@inner_kernel
def _best_targets(
    peaks: Peaks, anchor: int, density: Density, chains: _Chains, wanted: int, best: Rows
) -> int:
    """The zone is too short for time to outweigh a rank, so the ranks are taken one by one."""
    first, earliest, later = chains
    time_s, octave, found = peaks[anchor]["time_s"], peaks[anchor]["octave"], 0
    for rank in range(_RANKS):
        target = earliest[rank]
        while found < wanted and target >= 0:
            if peaks[target]["time_s"] - time_s > density.target_max_s:
                break
            best[found] = target
            found += abs(peaks[target]["octave"] - octave) <= TARGET_RADIUS_OCTAVES
            target = later[target - first]
    return found


@inner_kernel
def _cells(value: float, tolerance: float, steps: int, last_cell: int) -> tuple[int, int]:
    """The first and last cell that a value may belong to: at most two.

    Cells are centred on whole steps, so that semitones and beats fall in their middles.
    """
    reach = min(tolerance * steps, _MAX_TOLERANCE_CELLS)
    low, high = math.floor(value * steps + 0.5 - reach), math.floor(value * steps + 0.5 + reach)
    return min(max(low, 0), last_cell), min(max(high, 0), last_cell)


@inner_kernel
def _interval_cells(
    peaks: Peaks, anchor: int, target: int, tolerance: float, steps: int
) -> tuple[int, int]:
    interval = peaks[target]["octave"] - peaks[anchor]["octave"]
    return _cells(interval + TARGET_RADIUS_OCTAVES, tolerance, steps, 2 * steps)


@inner_kernel
def _add_triplet(
    peaks: Peaks,
    anchor: int,
    targets: tuple[int, int, int],
    density: Density,
    probes: Probes,
    count: int,
) -> int:
    """Add a triplet's probes, unless its span is too short to give reliable ratios of time."""
    first, last = min(targets), max(targets)
    middle = targets[0] + targets[1] + targets[2] - first - last
    start_s = peaks[anchor]["time_s"]
    span_s = peaks[last]["time_s"] - start_s
    if span_s < TRIPLET_MIN_SPAN_S * density.target_min_s / TARGET_MIN_S:
        return count
    tolerance, steps = density.tolerance_octaves, TRIPLET_STEPS_PER_OCTAVE
    first_pitches = _interval_cells(peaks, anchor, first, tolerance, steps)
    last_pitches = _interval_cells(peaks, anchor, last, tolerance, steps)
    middle_pitches = _interval_cells(peaks, anchor, middle, tolerance, steps)
    tolerance, steps = density.triplet_tolerance_s / span_s, TRIPLET_TIME_STEPS
    first_times = _cells((peaks[first]["time_s"] - start_s) / span_s, tolerance, steps, steps)
    middle_times = _cells((peaks[middle]["time_s"] - start_s) / span_s, tolerance, steps, steps)
    low = first_pitches[0] << 24 | last_pitches[0] << 17 | first_times[0] << 12
    high = first_pitches[1] << 24 | last_pitches[1] << 17 | first_times[1] << 12
    prefixes = low | middle_pitches[0] << 5, high | middle_pitches[1] << 5
    return _add_probes(probes, count, prefixes, middle_times, anchor, span_s)


@inner_kernel
def _add_pair(
    peaks: Peaks, anchor: int, target: int, density: Density, probes: Probes, count: int
) -> int:
    span_s = peaks[target]["time_s"] - peaks[anchor]["time_s"]
    tolerance, steps = density.tolerance_octaves, PAIR_STEPS_PER_OCTAVE
    pitches = _cells(peaks[anchor]["octave"] + 0.0, tolerance, steps, 0x1FF)
    intervals = _interval_cells(peaks, anchor, target, tolerance, steps)
    spans = _cells(span_s, density.pair_tolerance_s, PAIR_STEPS_PER_S, 0x3F)
    low = PAIR_FLAG | pitches[0] << 14 | intervals[0] << 6
    high = PAIR_FLAG | pitches[1] << 14 | intervals[1] << 6
    return _add_probes(probes, count, (low, high), spans, anchor, span_s)


@inner_kernel
def _add_probes(
    probes: Probes,
    count: int,
    prefixes: tuple[int, int],
    last_field: tuple[int, int],
    anchor: int,
    span_s: float,
) -> int:
    """Add a probe for each way to take the fields from the lowest prefix or from the highest.

    Their difference has a bit for each field that lies in two cells, so the ways are its subsets.
    """
    low, high = prefixes
    doubled, subset = high - low, 0
    while True:
        probe, prefix = probes[count], low + subset
        probe["first_key"], probe["last_key"] = prefix | last_field[0], prefix | last_field[1]
        probe["anchor"], probe["span_s"] = anchor, span_s
        count, subset = count + 1, (subset - doubled) & doubled
        if not subset:
            return count
