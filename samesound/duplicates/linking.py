"""Stored peaks → stored links. No audio is read.

Each sound is searched once, against the sounds stored before it. A few new sounds are looked up in
the index. Many are joined with the whole archive, which costs far less for each. The choice depends
on the archive alone, so a cluster finds the same links as one machine.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from fingerprint.comparing.partners import DENSE_UP_TO_POSTINGS, LinkSettings
from samesound.duplicates.joining import Join
from samesound.duplicates.link_search import Links, blocks_of, find_links, run_searches
from samesound.duplicates.report import Scope
from samesound.execution.pool import Pool
from samesound.execution.progress import OnProgress, ProgressCounter
from samesound.execution.storage import StorageError, in_turn
from samesound.recordings.connection import worker_snapshot
from store.rows import MAX_SOUND_NUMBER, SoundRow
from store.snapshot import Snapshot
from store.store import Store

WORTH_WORKERS_S = 1200  # less audio is searched sooner than workers start
TASK_S = 1200
# Of the archive's length. Looking up so much takes about as long as hashing and sorting it all.
JOIN_FROM_SHARE = 0.04
JOIN_LOCK = "join.lock"


def link_new_sounds(
    store: Store, scope: Scope, thorough: bool, pool: Pool, on_progress: OnProgress | None
) -> None:
    with store.snapshot() as snapshot:
        is_large = snapshot.live_postings() > DENSE_UP_TO_POSTINGS
        settings = LinkSettings(scope.min_seconds, thorough, is_large)
        new = _unsearched(snapshot, settings)
    if scope.recording and _seconds(new) >= WORTH_WORKERS_S:
        with store.snapshot() as snapshot:  # one recording need not wait for a whole backlog
            sound = snapshot.sound(scope.recording.sound)
            links = find_links(snapshot, sound, settings, MAX_SOUND_NUMBER + 1)
        _store(store, settings, {sound.number: links})
        return
    if _to_join(new, settings):
        store.require_writable()
        try:
            _join_if_worthwhile(store, settings, pool, on_progress)
        except StorageError as error:
            if pool.shared_storage:
                raise
            logging.getLogger("samesound").warning(
                "%s. The search goes on without temporary files, which is slower. "
                "--shared-storage can put them elsewhere.",
                error,
            )
        with store.snapshot() as snapshot:
            new = _unsearched(snapshot, settings)
    _look_up(store, new, settings, replace(pool, scheduler=None), on_progress)


def _join_if_worthwhile(
    store: Store, settings: LinkSettings, pool: Pool, on_progress: OnProgress | None
) -> None:
    with in_turn(store.folder / JOIN_LOCK, waiting_note="Waiting for another search to end."):
        with store.snapshot() as snapshot:
            sounds = list(snapshot.sounds())
            new = _to_join(_unsearched(snapshot, settings), settings)
        join = Join(store, sounds, settings, pool)
        try:
            if new and (_seconds(new) >= JOIN_FROM_SHARE * _seconds(sounds) or join.was_begun(new)):
                join.run(new, on_progress, partial(_store, store, settings))
        except StorageError:
            if not pool.shared_storage:  # they may have filled the archive's own disk
                join.discard()
            raise
        join.discard()


def _look_up(
    store: Store,
    new: list[SoundRow],
    settings: LinkSettings,
    pool: Pool,
    on_progress: OnProgress | None,
) -> None:
    """Only this machine can reach the index."""
    counter = ProgressCounter(on_progress, "search", [sound.duration_s for sound in new])
    found: Iterable[Links]
    if _seconds(new) < WORTH_WORKERS_S:
        found = (_in_store(store, [sound], settings) for sound in new)
    else:
        tasks = (
            partial(_in_worker, store.folder, each, settings) for each in blocks_of(new, TASK_S)
        )
        found = run_searches(tasks, pool)
    for links in found:
        _store(store, settings, links)
        for _ in links:
            counter.advance()


def _unsearched(snapshot: Snapshot, settings: LinkSettings) -> list[SoundRow]:
    return list(map(snapshot.sound, snapshot.unsearched(settings.min_seconds, settings.thorough)))


def _to_join(new: list[SoundRow], settings: LinkSettings) -> list[SoundRow]:
    return [sound for sound in new if not settings.is_dense(sound.duration_s)]


def _seconds(sounds: list[SoundRow]) -> float:
    return sum(sound.duration_s for sound in sounds)


def _store(store: Store, settings: LinkSettings, links: Links) -> None:
    with store.change() as change:
        for number, rows in links.items():
            change.put_links(number, rows, settings.min_seconds, settings.thorough)


def _in_store(store: Store, sounds: list[SoundRow], settings: LinkSettings) -> Links:
    with store.snapshot() as snapshot:
        return _in_snapshot(snapshot, sounds, settings)


def _in_worker(folder: Path, sounds: list[SoundRow], settings: LinkSettings) -> Links:
    with worker_snapshot(folder) as snapshot:
        return _in_snapshot(snapshot, sounds, settings)


def _in_snapshot(snapshot: Snapshot, sounds: list[SoundRow], settings: LinkSettings) -> Links:
    return {each.number: find_links(snapshot, each, settings, each.number) for each in sounds}
