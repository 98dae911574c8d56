"""Runs the parts of this benchmark."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

from benchmarks.copies.cost import measure_cost
from benchmarks.copies.real import HELD_OUT_REAL, REAL_SETS
from benchmarks.copies.scores import Outcome, outcome_of, print_failures, print_scores
from benchmarks.copies.sets import HELD_OUT, OTHER_TOOLS, PairSet
from benchmarks.copies.truth import Pair
from samesound.execution.cores import core_count
from samesound.execution.pool import Pool, shared_workers

PARTS = ("simulated", "real", "cost")
_BATCH = 50


def run(
    parts: Sequence[str] = PARTS,
    *,
    chosen: PairSet = HELD_OUT,
    sources: int | None = None,
    only: Sequence[str] = (),
    clones: Path | None = None,
    renaming: bool = True,
    failures: bool = False,
    jobs: int | None = None,
) -> None:
    """Print the tables as Markdown. `sources` and `only` thin out the pairs, for a quick look."""
    # A forked process must not use LMDB.
    with ProcessPoolExecutor(jobs or core_count(), get_context("spawn")) as pool:
        for title, pairs in _sets(parts, chosen, sources, clones):
            if wanted := [pair for pair in pairs if not only or pair.relation in only]:
                batches = (wanted[at : at + _BATCH] for at in range(0, len(wanted), _BATCH))
                outcomes = list(chain(*pool.map(partial(_outcomes, renaming=renaming), batches)))
                print_scores(title, outcomes)
                if failures:
                    print_failures(outcomes)
    if "cost" in parts:
        measure_cost()


def _outcomes(pairs: list[Pair], *, renaming: bool) -> list[Outcome]:
    """They share one worker, which takes longer to start than a pair does to compare."""
    with shared_workers(Pool(jobs=1)):
        return [outcome_of(pair, renaming=renaming) for pair in pairs]


def _sets(
    parts: Sequence[str], chosen: PairSet, sources: int | None, clones: Path | None
) -> Iterator[tuple[str, list[Pair]]]:
    if "simulated" in parts:
        yield f"Simulated, {chosen.name}", chosen.pairs(sources)
        if chosen is HELD_OUT:
            yield f"Simulated, {OTHER_TOOLS.name}", OTHER_TOOLS.pairs(sources)
    if "real" not in parts:
        return
    for title, (repository, pairs_in) in REAL_SETS.items():
        if title in HELD_OUT_REAL and chosen is not HELD_OUT:
            print(f"\nSkipped {title}: they are held out from tuning.")
        elif clones and (pairs := pairs_in(clones.resolve() / Path(repository).name, sources)):
            yield title, pairs
        else:
            print(f"\nSkipped {title}: --real-sets names no folder with a clone of {repository}.")
