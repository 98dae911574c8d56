"""What a confidence means: how many tracks with it are false, on audio that is held out."""

from itertools import pairwise

import numpy as np

from benchmarks.decision.gathering import library_and_queries, tracks_of
from benchmarks.decision.material import Material
from benchmarks.measuring import print_table
from benchmarks.real_sets import RealSets
from fingerprint.matching.decision import confidence_of, fitted_model

BOUNDS = (0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
# What a false track is, by the kind of its query's source.
FALSE_KINDS = {
    "beats": "same drum machine",
    "synthesised": "synthesised take",
    "live": "live music",
}


def run(real: RealSets) -> None:
    real.print_missing()
    library, queries = library_and_queries(Material(real, held_out=True))
    columns = ["true", *FALSE_KINDS.values(), "other false"]
    confidences: dict[str, list[float]] = {column: [] for column in columns}
    for query, track in tracks_of(library, queries):
        false_kind = FALSE_KINDS.get(library.sources[query.source].kind, columns[-1])
        score = fitted_model().scores(track.measured).max()
        confidences["true" if track.is_true else false_kind].append(confidence_of(score))
    counts = np.array([np.histogram(each, BOUNDS)[0] for each in confidences.values()]).T
    rows = [
        (f"{low} to {high}", *row, f"{100 * row[0] / max(1, row.sum()):.2f}")
        for (low, high), row in zip(pairwise(BOUNDS), counts, strict=True)
    ]
    print_table(f"Tracks of {len(queries):,} queries", ["confidence", *columns, "true (%)"], rows)
