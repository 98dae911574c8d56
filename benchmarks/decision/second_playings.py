"""Every stretch of a violinist's movement, sought in the rest of it.

Real second takes are the hardest false tracks, and the library's random excerpts meet few of them.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.acoustics import read_mono
from benchmarks.decision.examples import Library, examples_of
from benchmarks.decision.fitting import Track
from benchmarks.decision.gathering import FALSE_WEIGHTS
from benchmarks.decision.library import Query, peaks_of
from benchmarks.decision.material import Source
from fingerprint.extraction.packing import pack, unpack
from fingerprint.extraction.peaks import QUERY_RANKS
from fingerprint.hashing.index import MemoryIndex

LENGTHS_S, HOP_S = (5, 7, 9), 1
OWN_PLACE_S = 2.5  # a line this near the true one may hold the same notes, so it is not false


def second_playing_tracks(movement: Path) -> Iterator[Track]:
    samples = read_mono(movement)
    stored, heard = peaks_of(samples), peaks_of(samples, QUERY_RANKS)
    library = Library([Source(movement, "live")], [stored], MemoryIndex({0: stored}))
    end_s = unpack(heard[-1:])[0]["time_s"]
    for length_s in LENGTHS_S:
        for start_s in np.arange(0, end_s - length_s + HOP_S, HOP_S):
            stretch = pack(unpack(heard, start_s, start_s + length_s))
            for each in examples_of(Query(stretch, 0, 0.0, slack_s=OWN_PLACE_S), library):
                if each.is_true is False:
                    yield Track(each.measured, False, FALSE_WEIGHTS["live"])
