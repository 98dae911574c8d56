"""Postings → hits: each says which time in which recording sounds when, how fast and how high.

The kernels take a posting's value apart, as `index` and `hashes` put it together:

     63              40 39  16 15     7 6    0
    | recording number | time | octave | span |
"""

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.hashing.hashes import PLACE_BITS, PLACE_STEPS
from fingerprint.hashing.keys import PAIR_FLAG, Probes
from fingerprint.hashing.lookup import Postings, Rows

# Check a change to these tuned numbers with `python -m benchmarks recognition scale`.
MAX_CHANGE_OCTAVES = 0.5  # of pitch: 0.72 to 1.39, and room for error
MAX_TEMPO = 2**0.58
TRIPLET_SUPPORT, PAIR_SUPPORT = 2.0, 1.0  # a triplet is less often found by chance
# Pairs are common. Among this many, only those go on that agree with others on their Δt.
VOTE_FROM_POSTINGS, VOTE_STEP_S, MIN_VOTES = 60_000, 0.08, 4

_MAX_HITS = 2**21
_OFFSET_BIAS_S = 3e5  # keeps Δt positive for a query of 72 hours
_HASH_MULTIPLIER = 0x9E37_79B1  # spreads the recordings over the bins

# The time `recording_s` of recording `number` sounds at `query_s`, `tempo` times as fast and
# `shift_octaves` higher. A hit has this form, and so has a seed, which several hits support.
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
    """Return a hit for each posting whose tempo and pitch are within the searched range.

    As in Panako, the ratio of the two spans gives the tempo, and the two anchors give the change of
    pitch. A pair's key holds its pitch and its span, so neither is changed.
    """
    are_pairs = bool(len(probes) and probes[0]["first_key"] >= PAIR_FLAG)
    votes, layout = np.zeros(0, np.uint8), (PLACE_BITS, *PLACE_STEPS)
    if are_pairs and len(postings.values) > VOTE_FROM_POSTINGS:
        votes = np.zeros(2 ** len(postings.values).bit_length() * 2, np.uint8)
        _vote(query, probes, postings.counts, postings.values, layout, votes)
    return _hits(query, probes, postings.counts, postings.values, layout, are_pairs, votes)


# Passed as an argument, because a kernel's cache does not notice a change in another file.
_Layout = tuple[int, float, float, float]


@inner_kernel
def _vote_bin(bits: np.int64, query_s: float, layout: _Layout, bins: int) -> int:
    """Hash a posting's recording and Δt to one of `bins`, which is a power of two."""
    step = int(
        ((bits >> 16 & 0xFF_FFFF) * layout[1] - query_s + _OFFSET_BIAS_S) * (1 / VOTE_STEP_S)
    )
    return int(((bits >> layout[0]) * _HASH_MULTIPLIER + step) & (bins - 1))


@kernel
def _vote(
    query: Peaks,
    probes: Probes,
    counts: Rows,
    values: NDArray[np.uint64],
    layout: _Layout,
    votes: NDArray[np.uint8],
) -> None:
    """Fill `votes` with Wang's histogram of Δt, for all recordings at once."""
    start = 0
    for probe in range(len(probes)):
        query_s = query[probes[probe]["anchor"]]["time_s"]
        for value in values[start : start + counts[probe]]:
            slot = np.uint64(_vote_bin(np.int64(value), query_s, layout, len(votes)))
            votes[slot] += votes[slot] < MIN_VOTES
        start += counts[probe]


@kernel
def _hits(
    query: Peaks,
    probes: Probes,
    counts: Rows,
    values: NDArray[np.uint64],
    layout: _Layout,
    are_pairs: bool,
    votes: NDArray[np.uint8],
) -> Seeds:
    number_shift, time_step_s, octave_step, span_step_s = layout
    hits, count, start = np.empty(min(len(values), _MAX_HITS), SEED), 0, 0
    for probe in range(len(probes)):
        anchor, per_span = query[probes[probe]["anchor"]], span_step_s / probes[probe]["span_s"]
        query_s, octave = anchor["time_s"], anchor["octave"]
        for value in values[start : start + counts[probe]]:
            bits = np.int64(value)
            shift_octaves = 0.0 if are_pairs else octave - (bits >> 7 & 0x1FF) * octave_step
            tempo = 1.0 if are_pairs else (bits & 0x7F) * per_span
            in_reach = (abs(shift_octaves) <= MAX_CHANGE_OCTAVES) & (tempo <= MAX_TEMPO)
            if not in_reach & (tempo >= 1 / MAX_TEMPO) & (count < len(hits)):
                continue
            if len(votes) and votes[_vote_bin(bits, query_s, layout, len(votes))] < MIN_VOTES:
                continue
            hit = hits[count]
            hit["number"] = bits >> number_shift & 0xFF_FFFF
            hit["support"] = PAIR_SUPPORT if are_pairs else TRIPLET_SUPPORT
            hit["recording_s"], hit["query_s"] = (bits >> 16 & 0xFF_FFFF) * time_step_s, query_s
            hit["tempo"], hit["shift_octaves"] = tempo, shift_octaves
            count += 1
        start += counts[probe]
    return hits[:count]
