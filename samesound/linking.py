"""Stored peaks → stored links. No audio is read.

Each sound is searched once, against the sounds stored before it. That only proposes partners: the
link itself comes from comparing the two alone, so it does not depend on what else is stored.
"""

from functools import partial
from pathlib import Path

from fingerprint.comparison import MIN_LINK_SCORE, compare
from fingerprint.packing import unpack
from fingerprint.search import search
from samesound.connection import worker_snapshot
from samesound.errors import SamesoundError
from samesound.links import is_long_enough
from samesound.progress import OnProgress, Tally
from samesound.workers import run_in_batches
from store.rows import LinkRow
from store.snapshot import Snapshot
from store.store import Store

BATCH_S = 2.0
WORTH_WORKERS_S = 1200  # less audio is searched sooner than workers start
PROPOSAL_SHARE = 0.5  # of the score and of the seconds that a link needs


def link_new_sounds(
    store: Store, min_seconds: float, jobs: int, on_progress: OnProgress | None
) -> None:
    with store.snapshot() as snapshot:
        numbers = snapshot.unsearched(min_seconds)
        durations_s = [snapshot.sound(number).duration_s for number in numbers]
    tally = Tally(on_progress, "search", durations_s)
    if sum(durations_s) < WORTH_WORKERS_S:
        for number in numbers:
            with store.snapshot() as snapshot:
                links = _find_links(snapshot, number, min_seconds)
            with store.change() as change:
                change.put_links(number, links, min_seconds)
            tally.advance()
        return
    tasks = (partial(_find_in_worker, store.folder, number, min_seconds) for number in numbers)
    in_order = iter(numbers)
    for batch in run_in_batches(tasks, jobs, lambda: BATCH_S, tally.advance):
        with store.change() as change:
            for outcome, number in zip(batch, in_order, strict=False):
                if isinstance(outcome, list):
                    change.put_links(number, outcome, min_seconds)
        for error in batch:
            if isinstance(error, SamesoundError):  # a report that hides a gap would mislead
                raise SamesoundError(error.code, f"The search for duplicates failed: {error}")


def _find_in_worker(folder: Path, number: int, min_seconds: float) -> list[LinkRow]:
    with worker_snapshot(folder) as snapshot:
        return _find_links(snapshot, number, min_seconds)


def _find_links(snapshot: Snapshot, number: int, min_seconds: float) -> list[LinkRow]:
    peaks = unpack(snapshot.peaks(number))
    links = []
    for alignments in search(peaks, snapshot, wanted=lambda numbers: numbers < number):
        score = max(alignment.score for alignment in alignments)
        span_s = sum(end - start for start, end in (each.query_span_s for each in alignments))
        if score >= PROPOSAL_SHARE * MIN_LINK_SCORE and span_s >= PROPOSAL_SHARE * min_seconds:
            links.append(_link(snapshot, number, alignments[0].number))
    return [link for link in links if link and is_long_enough(link, min_seconds)]


def _link(snapshot: Snapshot, one: int, other: int) -> LinkRow | None:
    a, b = sorted((one, other), key=lambda number: snapshot.sound(number).digest)
    comparison = compare(snapshot.peaks(a), snapshot.peaks(b))
    if comparison is None:
        return None
    return LinkRow(
        a=a,
        b=b,
        stretches=[[round(value, 6) for value in stretch] for stretch in comparison.stretches],
        shared_s=comparison.shared_s,
        confidence=comparison.confidence,
        a_inside_b=comparison.a_inside_b,
        b_inside_a=comparison.b_inside_a,
        in_order=comparison.in_order,
    )
