"""Stored peaks → stored links. No audio is read.

Each sound is searched once, against the sounds stored before it. That only proposes partners: the
link itself comes from comparing the two alone, so it does not depend on what else is stored.
"""

from collections import defaultdict
from functools import partial
from pathlib import Path

from fingerprint.comparison import MIN_LINK_SCORE, compare, compare_in_view
from fingerprint.packing import unpack
from fingerprint.views import Sighting, View, all_views, find_sightings, plain_view
from samesound.connection import worker_snapshot
from samesound.duplicates.links import is_long_enough, row_of
from samesound.duplicates.report import Scope
from samesound.errors import SamesoundError
from samesound.progress import OnProgress, Tally
from samesound.workers import Pool, run_in_batches
from store.rows import LinkRow
from store.snapshot import Snapshot
from store.store import Store

BATCH_S = 2.0
WORTH_WORKERS_S = 1200  # less audio is searched sooner than workers start
PROPOSAL_SHARE = 0.5  # of the score and of the seconds that a link needs


def link_new_sounds(
    store: Store, scope: Scope, thorough: bool, pool: Pool, on_progress: OnProgress | None
) -> None:
    min_seconds = scope.min_seconds
    with store.snapshot() as snapshot:
        numbers = snapshot.unsearched(min_seconds, thorough)
        durations_s = [snapshot.sound(number).duration_s for number in numbers]
    tally = Tally(on_progress, "search", durations_s)
    if sum(durations_s) < WORTH_WORKERS_S:
        for number in numbers:
            with store.snapshot() as snapshot:
                links = _find_links(snapshot, number, min_seconds, thorough)
            with store.change() as change:
                change.put_links(number, links, min_seconds, thorough)
            tally.advance()
        return
    tasks = (partial(_in_worker, store.folder, each, min_seconds, thorough) for each in numbers)
    in_order = iter(numbers)
    for batch in run_in_batches(tasks, pool, lambda: BATCH_S, tally.advance):
        with store.change() as change:
            for outcome, number in zip(batch, in_order, strict=False):
                if isinstance(outcome, list):
                    change.put_links(number, outcome, min_seconds, thorough)
        for error in batch:
            if isinstance(error, SamesoundError):  # a report that hides a gap would mislead
                raise SamesoundError(error.code, f"The search for duplicates failed: {error}")


def _in_worker(folder: Path, number: int, min_seconds: float, thorough: bool) -> list[LinkRow]:
    with worker_snapshot(folder) as snapshot:
        return _find_links(snapshot, number, min_seconds, thorough)


def _find_links(
    snapshot: Snapshot, number: int, min_seconds: float, thorough: bool
) -> list[LinkRow]:
    peaks = unpack(snapshot.peaks(number))
    views = (
        all_views(peaks, snapshot.sound(number).duration_s, {}) if thorough else plain_view(peaks)
    )
    sightings: dict[int, list[Sighting]] = defaultdict(list)
    for sighting in find_sightings(views, snapshot, wanted=lambda numbers: numbers < number):
        sightings[sighting.alignment.number].append(sighting)
    links = []
    for other, found in sightings.items():
        span_s = sum(end - start for start, end in (each.query_span_s for each in found))
        is_sure = found[0].alignment.score >= PROPOSAL_SHARE * MIN_LINK_SCORE
        if is_sure and span_s >= PROPOSAL_SHARE * min_seconds:
            links.append(_link(snapshot, number, other, found[0].view))
    return [link for link in links if link and is_long_enough(link, min_seconds)]


def _link(snapshot: Snapshot, one: int, other: int, view: View) -> LinkRow | None:
    """`view` is how `one` was seen when `other` was found."""
    a, b = sorted((one, other), key=lambda number: snapshot.sound(number).digest)
    plain = compare(snapshot.peaks(a), snapshot.peaks(b))
    if view != View():
        seen = compare_in_view(snapshot.peaks(other), snapshot.peaks(one), view)
        if seen and (not plain or seen.confidence > plain.confidence):
            return row_of(other, one, seen)
    return row_of(a, b, plain) if plain else None
