"""A repair commits a little at a time, and takes effect whole or not at all."""

import os
import signal
from contextlib import contextmanager

import lmdb
import numpy as np
import pytest

from fingerprint.parameters import RECIPE
from store import postings, repair
from store.audit import find_faults
from store.blocks import packed_block
from store.errors import StoreError
from store.repair import repair_store
from store.rows import RecordingRow
from store.store import Store

SOUNDS, POSTINGS_A_SOUND = 12, 1000


def hash_peaks(peaks):
    return (peaks * np.uint64(2_654_435_761)).astype(np.uint32), peaks.copy()


def add(store, number):
    peaks = np.arange(POSTINGS_A_SOUND, dtype=np.uint64) + np.uint64(number)
    shape = {"frames": 1, "sample_rate": 1, "channels": 1}
    file = f"/{number}", f"/{number}", "/", 0, 1, 0, None, "wav", "pcm", 16, True, False
    with store.change() as change:
        sound = change.add_sound(str(number), peaks, hash_peaks(peaks), **shape)
        change.put_recording(RecordingRow(str(number), sound, 1.0, *file, []))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(repair, "HELD_POSTINGS", 2 * POSTINGS_A_SOUND)
    monkeypatch.setattr(postings, "BLOCK_POSTINGS", 250)
    monkeypatch.setattr(postings, "MERGE_STEP_POSTINGS", 2 * POSTINGS_A_SOUND)
    with Store(tmp_path / "db", RECIPE, hash_peaks, create=True) as opened:
        for number in range(SOUNDS):
            add(opened, number)
        yield opened


def faults(store):
    with store.snapshot() as snapshot:
        return list(find_faults(snapshot, hash_peaks))


def before_commits(store, act):
    """Call `act` with each commit's number, inside its transaction."""
    step, commits = store.step, []

    @contextmanager
    def watched():
        with step() as change:
            yield change
            commits.append(change)
            act(len(commits))

    store.step = watched


def test_no_transaction_holds_more_than_a_part_of_the_postings(store, monkeypatch):
    written, put = [0], postings.Runs._put

    def counted(runs, run, block):
        written[-1] += len(block.keys)
        put(runs, run, block)

    monkeypatch.setattr(postings.Runs, "_put", counted)
    before_commits(store, lambda _: written.append(0))
    repair_store(store, hash_peaks)
    assert sum(written) >= SOUNDS * POSTINGS_A_SOUND
    assert max(written) <= 2 * postings.MERGE_STEP_POSTINGS
    assert faults(store) == []


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("commit", [1, 2, 5, 9, 10, 12])
def test_a_killed_repair_leaves_a_sound_archive_and_no_lasting_waste(store, commit):
    store.close()
    if not (child := os.fork()):
        try:
            doomed = Store(store.folder, RECIPE, hash_peaks, create=False)
            before_commits(doomed, lambda n: n == commit and signal.raise_signal(signal.SIGKILL))
            repair_store(doomed, hash_peaks)
        finally:
            os._exit(0)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    with Store(store.folder, RECIPE, hash_peaks, create=False) as again:
        assert faults(again) == []
        add(again, SOUNDS)
        again.compact()
        assert faults(again) == []
    with lmdb.open(str(store.folder), max_dbs=32) as environment:
        with environment.begin(environment.open_db(b"postings")) as transaction:
            blocks = [packed_block(value).unpacked() for _, value in transaction.cursor()]
        assert sum(len(block.keys) for block in blocks) == (SOUNDS + 1) * POSTINGS_A_SOUND


def interrupt_once(monkeypatch, act):
    """Call `act` between two of a repair's transactions."""
    batches = repair._batches

    def interrupted(*arguments):
        monkeypatch.setattr(repair, "_batches", batches)
        for number, batch in enumerate(batches(*arguments)):
            if number == 2:
                act()
            yield batch

    monkeypatch.setattr(repair, "_batches", interrupted)


def test_what_others_write_during_a_repair_is_kept(store, monkeypatch):
    def write():
        add(store, SOUNDS)
        with store.change() as change:
            for name in "0", "4", "11":
                change.remove_recording(change.recording(name))

    interrupt_once(monkeypatch, write)
    repair_store(store, hash_peaks)
    assert faults(store) == []
    with store.snapshot() as snapshot:
        assert snapshot.live_postings() == (SOUNDS - 2) * POSTINGS_A_SOUND


@pytest.mark.parametrize("rival", [Store.compact, lambda store: repair_store(store, hash_peaks)])
def test_a_repair_whose_runs_were_dropped_stops(store, monkeypatch, rival):
    interrupt_once(monkeypatch, lambda: rival(store))
    with pytest.raises(StoreError, match="this repair stopped"):
        repair_store(store, hash_peaks)
    assert faults(store) == []
