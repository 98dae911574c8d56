"""After any history of changes, the store answers as one filled afresh.

SAMESOUND_TEST_CHANGES sets the length of the long history: 10000 takes some minutes.
"""

import os
import random
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import samesound
from fingerprint.hashing.hashes import hash_peaks
from samesound.recordings.connection import open_store
from samesound.sample_archive.synthesis import at_speed, music
from store import postings, repair
from store.audit import find_faults
from store.blocks import Block
from store.repair import repair_store
from store.rows import PLACE_BITS, RecordingRow
from tests.sounds import cut, peaks_of, silence

IDS = st.sampled_from(["a", "b", "c", "d", "é/" * 300, "é/" * 300 + "2"])
SOUNDS = st.integers(0, 5)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that a few seconds of audio fill many blocks, and a merge takes many steps."""
    monkeypatch.setattr(postings, "BLOCK_POSTINGS", 64)
    monkeypatch.setattr(postings, "MERGE_STEP_POSTINGS", 256)
    monkeypatch.setattr(postings, "SMALLEST_SIZE_CLASS_POSTINGS", 256)
    monkeypatch.setattr(repair, "HELD_POSTINGS", 256)


@cache
def sound(seed):
    peaks = peaks_of(music(seed, 2 * seed) if seed else silence(1))
    return peaks, hash_peaks(peaks)


def put(change, recording_id, seed):
    number = change.add_sound(f"digest-{seed}", *sound(seed), frames=1, sample_rate=1, channels=1)
    file = "", "", "", 0, 0, 0, None, "wav", "pcm", 16, True, False, []
    change.put_recording(RecordingRow(recording_id, number, 1.0, *file))


class Changes(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.store = open_store(self.folder / "0", create=True)
        self.expected = {}

    def teardown(self):
        self.store.close()
        shutil.rmtree(self.folder)

    @rule(batch=st.lists(st.tuples(IDS, SOUNDS), min_size=1, max_size=3))
    def add(self, batch):
        with self.store.change() as change:
            for recording_id, seed in batch:
                put(change, recording_id, seed)
        self.expected |= dict(batch)

    @rule(recording_id=IDS)
    def remove(self, recording_id):
        if self.expected.pop(recording_id, None) is not None:
            with self.store.change() as change:
                change.remove_recording(change.recording(recording_id))

    @rule(recording_id=IDS, seed=SOUNDS)
    def fail_midway(self, recording_id, seed):
        with pytest.raises(KeyboardInterrupt), self.store.change() as change:  # noqa: PT012
            put(change, recording_id, seed)
            change.flush()
            raise KeyboardInterrupt

    @rule()
    def stop_amid_a_merge(self):
        with self.store.step() as change:
            change.merge_step(everything=True)

    @rule()
    def rebuild(self):
        repair_store(self.store, hash_peaks)

    @rule()
    def compact(self):
        self.store.compact()
        with self.store.snapshot() as snapshot:
            assert sum(snapshot.runs.sizes().values()) == snapshot.live_postings()

    @rule()
    def restore_a_backup(self):
        target = self.folder / f"{self.store.folder.name}0"
        self.store.backup(target)
        self.store.close()
        self.store = open_store(target, create=False)

    @invariant()
    def holds_what_was_put(self):
        with self.store.snapshot() as snapshot:
            assert not list(find_faults(snapshot, hash_peaks))
            numbers = {each.id: each.sound for each in snapshot.recordings()}
            assert numbers.keys() == self.expected.keys()
            assert snapshot.count("peaks") == len(set(self.expected.values()))
            for recording_id, seed in self.expected.items():
                peaks, (keys, places) = sound(seed)
                assert np.array_equal(snapshot.peaks(numbers[recording_id]), peaks)
                low, high = (int(keys[len(keys) * n // 3]) if len(keys) else 0 for n in (1, 2))
                found = {
                    (key, value & 2**PLACE_BITS - 1)
                    for block in map(Block.unpacked, snapshot.postings(low, high))
                    for key, value in zip(block.keys.tolist(), block.values.tolist(), strict=True)
                    if value >> PLACE_BITS == numbers[recording_id] and low <= key <= high
                }
                stored = zip(keys.tolist(), places.tolist(), strict=True)
                assert found == {(key, place) for key, place in stored if low <= key <= high}


TestChanges = Changes.TestCase
TestChanges.settings = settings(max_examples=25, stateful_step_count=25)


def test_after_a_long_history_the_answers_are_those_of_a_fresh_index(archive, save, tmp_path):
    songs = [music(seed, 14) for seed in range(3)]
    sounds = [*songs, *(at_speed(song, 1.1) for song in songs), cut(songs[0], 2, 13)]
    files = [save(f"{number}.wav", samples) for number, samples in enumerate(sounds)]
    rng, held = random.Random(1), {}
    for step in range(int(os.environ.get("SAMESOUND_TEST_CHANGES", "120"))):
        name = rng.choice("abcdefghij")
        if name in held and rng.random() < 0.5:
            archive.remove(name)
            del held[name]
        else:
            held[name] = rng.choice(files)
            archive.add(held[name], name)
        if step % 25 == 0:
            archive.duplicates(measure=False)
    with samesound.Archive(tmp_path / "fresh.db") as fresh:
        for name, path in held.items():
            fresh.add(path, name)
        assert archive.duplicates(measure=False) == fresh.duplicates(measure=False)
        assert fresh.duplicates(measure=False).links
        assert list(map(archive.query, files)) == list(map(fresh.query, files))
    assert archive.check().verdict == "pass"
