"""The library and its queries → the tracks to fit on, each with its answer and its weight."""

import pickle
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

from benchmarks.decision.examples import Example, Library, examples_of
from benchmarks.decision.fitting import Track
from benchmarks.decision.library import (
    REREC_SLACK_S,
    Query,
    clean_and_stored,
    queries_of,
)
from benchmarks.decision.material import Material, Source
from benchmarks.workspace import made_once
from fingerprint.hashing.index import MemoryIndex
from samesound.execution.cores import core_count

# A simulated true track weighs 1. A false one weighs by the kind of its query: most if it may be a
# real second take, of which there are few.
REAL_WEIGHT, FALSE_WEIGHT, FALSE_WEIGHTS = 5, 6, {"live": 300, "beats": 60, "synthesised": 10}


def library_and_queries(material: Material) -> tuple[Library, list[Query]]:
    """Their peaks are kept, so that a change to the matcher need not wear the audio again."""
    chosen = material.sources()
    folder = made_once(
        f"{material.name}-peaks-{len(chosen)}", partial(_write_peaks, chosen, material)
    )
    clean, stored, queries = pickle.loads((folder / "peaks.pickle").read_bytes())
    return Library(chosen, clean, MemoryIndex(dict(enumerate(stored)))), queries


def _write_peaks(chosen: list[Source], material: Material, folder: Path) -> None:
    numbers = range(len(chosen))
    with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
        clean, stored = zip(*pool.map(clean_and_stored, numbers, chosen), strict=True)
        queries = [*chain(*pool.map(partial(queries_of, chosen, material), numbers))]
    (folder / "peaks.pickle").write_bytes(pickle.dumps((clean, stored, queries)))


def tracks_of(library: Library, queries: list[Query]) -> Iterator[tuple[Query, Track]]:
    found = [(query, each) for query in queries for each in examples_of(query, library)]
    # Recordings that share one passage may share more, less plainly.
    related = {_pair(query, each) for query, each in found if each.is_true is None}
    for query, each in found:
        if each.is_true:
            weight = REAL_WEIGHT if query.slack_s == REREC_SLACK_S else 1
        elif _pair(query, each) in related:
            continue
        else:
            weight = FALSE_WEIGHTS.get(library.sources[query.source].kind, FALSE_WEIGHT)
        yield query, Track(each.measured, bool(each.is_true), weight)


def _pair(query: Query, example: Example) -> frozenset[int]:
    return frozenset((query.source, example.number))
