"""A recording's peaks → what the index holds for it: keys, each with its place in the recording.

A *place* has 40 bits. It holds the anchor's time and pitch, and the span from the anchor to the
last peak, from which a hit gets its tempo. A pair's key has those two, so its place has the time.

     39         16 15           7 6           0
    | time, 16 ms | octave, 1/96 | span, 12 ms |
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.packing import PackedPeaks, Peaks, unpack
from fingerprint.hashing.keys import PAIR_FLAG, STORED, Probes, make_probes

PLACE_BITS = 40
PLACE_STEPS = PLACE_TIME_STEP_S, PLACE_OCTAVE_STEP, PLACE_SPAN_STEP_S = 0.016, 1 / 96, 0.012


class Hashes(NamedTuple):
    """What the index holds for one recording, in order of key."""

    keys: NDArray[np.uint32]
    places: NDArray[np.uint64]


def hash_peaks(packed: PackedPeaks) -> Hashes:
    """Return each key and place once. With no tolerance, a probe's range is a single key."""
    peaks = unpack(packed)
    probes = make_probes(peaks, 0, len(peaks), STORED)
    places = places_of(peaks, probes)
    places[probes["first_key"] >= PAIR_FLAG] &= ~np.uint64(0xFFFF)
    order = np.lexsort((places, probes["first_key"]))
    keys, places = probes["first_key"][order], places[order]
    is_new = np.ones(len(keys), np.bool_)
    is_new[1:] = (keys[1:] != keys[:-1]) | (places[1:] != places[:-1])
    return Hashes(keys[is_new], places[is_new])


def places_of(peaks: Peaks, probes: Probes) -> NDArray[np.uint64]:
    anchors = peaks.take(probes["anchor"])
    spans = np.rint(probes["span_s"] / PLACE_SPAN_STEP_S).astype(np.uint64)
    return np.asarray(
        np.rint(anchors["time_s"] / PLACE_TIME_STEP_S).astype(np.uint64) << np.uint64(16)
        | np.rint(anchors["octave"] / PLACE_OCTAVE_STEP).astype(np.uint64) << np.uint64(7)
        | np.minimum(spans, np.uint64(0x7F))  # a query's may be longer than any that is stored
    )
