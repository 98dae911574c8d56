"""Simulated programmes that each hold a short passage of real music, changed as a query is."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import simulated
from benchmarks.conditions import NAMED
from benchmarks.query_set import Collection
from benchmarks.workspace import made_once
from fingerprint.extraction.packing import PackedPeaks, pack, unpack
from samesound.recordings.analysis import analyse_recording

PROGRAMME_S, PASSAGE_FROM_S, PASSAGE_S = 60.0, 24.0, 12.0
FIRST_SEED = 2 * 10**6


class Programme(NamedTuple):
    id: str
    condition: str
    source: Path
    peaks: PackedPeaks


def programmes(collection: Collection) -> Iterator[Programme]:
    """One for each query of the collection that is long enough and has an indexed source."""
    folder = made_once(f"{collection.name}-passages", partial(_write_peaks, collection))
    for seed, row in enumerate(_truth(collection), FIRST_SEED):
        passage = unpack(np.load(folder / f"{row['query']}.npy"), 0, PASSAGE_S)
        passage["time_s"] += PASSAGE_FROM_S
        around = unpack(simulated.stored(simulated.music(seed, PROGRAMME_S)))
        is_outside = abs(around["time_s"] - PASSAGE_FROM_S - PASSAGE_S / 2) > PASSAGE_S / 2
        peaks = pack(np.concatenate([around[is_outside], passage]))
        source = collection.folder() / "refs" / row["source"]
        yield Programme(f"programme/{row['query']}", row["condition"], source, peaks)


def _truth(collection: Collection) -> list[dict[str, str]]:
    with (collection.queries() / "truth.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [
            r for r in rows if r["indexed"] == "1" and NAMED[r["condition"]].seconds > PASSAGE_S
        ]


def _write_peaks(collection: Collection, folder: Path) -> None:
    for row in _truth(collection):
        analysis = analyse_recording(collection.queries() / "queries" / row["query"], None)
        np.save(folder / f"{row['query']}.npy", analysis.tracks.mix)
