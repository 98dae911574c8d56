import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from fingerprint.extraction.packing import PEAK, pack, unpack
from fingerprint.hashing.hashes import hash_peaks
from fingerprint.hashing.hits import find_hits
from fingerprint.hashing.index import MemoryIndex, plain_block
from fingerprint.hashing.keys import PAIR_FLAG, PROBE, QUERY, make_probes
from fingerprint.hashing.lookup import KEPT_OF_CROWDED_RANGE, look_up
from store.blocks import Postings, pack as pack_block, packed_block

SEEDS = st.integers(0, 2**32)


def constellation(seed):
    """An anchor and three targets, all within reach of it at any tempo that is searched."""
    rng = np.random.default_rng(seed)
    peaks = np.zeros(4, PEAK)
    peaks["time_s"] = 5 + np.array([0, rng.uniform(0.12, 0.2), rng.uniform(0.25, 0.4), 0.5])
    peaks["time_s"][3] += rng.uniform(0, 0.5)
    peaks["octave"] = 2.5 + np.array([0, *rng.uniform(-0.95, 0.95, 3)])
    peaks["rank"] = [0, 5, 5, 5]
    return peaks


def is_probed(key, peaks):
    probes = make_probes(unpack(pack(peaks)), 0, len(peaks), QUERY)
    return np.any((probes["first_key"] <= key) & (key <= probes["last_key"]))


@given(SEEDS, st.floats(0.72, 1.39), st.floats(0.72, 1.39), st.floats(0, 10_000))
def test_a_triplet_survives_any_tempo_pitch_and_position(seed, tempo, pitch, later_s):
    peaks = constellation(seed)
    keys = hash_peaks(pack(peaks)).keys
    [key] = keys[keys < PAIR_FLAG]
    peaks["time_s"] = peaks["time_s"] / tempo + later_s
    peaks["octave"] += np.log2(pitch)
    assert is_probed(key, peaks)


@given(SEEDS)
def test_every_key_survives_small_errors_even_at_the_edge_of_a_cell(seed):
    peaks, rng = constellation(seed), np.random.default_rng(seed)
    keys = hash_peaks(pack(peaks)).keys
    peaks["time_s"] += rng.uniform(-0.002, 0.002, 4)
    peaks["octave"] += rng.uniform(-0.0007, 0.0007, 4)
    assert len(keys) == 3
    assert all(is_probed(key, peaks) for key in keys)


@given(SEEDS, st.integers(0, 3))
def test_a_triplet_changes_when_one_note_does(seed, moved):
    peaks = constellation(seed)
    key = hash_peaks(pack(peaks)).keys.min()
    peaks["octave"][moved] += 1 / 12
    assert not is_probed(key, peaks)


def test_a_place_holds_the_anchor_at_the_end_of_the_longest_recording():
    peaks = constellation(1)
    peaks["time_s"] += 72 * 3600 - 7
    query, index = unpack(pack(peaks)), MemoryIndex({2**24 - 1: pack(peaks)})
    probes = make_probes(query, 0, 1, QUERY._replace(pair_anchor_ranks=0))
    [hit] = find_hits(query, probes, look_up(probes, index, 100))
    assert hit["number"] == 2**24 - 1
    assert hit["recording_s"] == pytest.approx(peaks[0]["time_s"], abs=0.01)
    assert (hit["tempo"], hit["shift_octaves"]) == pytest.approx((1, 0), abs=0.015)


class Blocks:
    """Packed as the store packs them, and plain as in memory and in format 1, by turns."""

    def __init__(self, rng, sizes, step):
        self.columns = [
            Postings(
                np.sort(rng.integers(5, 60, size, np.uint32)) * np.uint32(step),
                rng.integers(0, 2 ** rng.choice([0, 7, 43, 60]), size, np.uint64)
                << rng.integers(5, dtype=np.uint64),
            )
            for size in sizes
        ]
        self.blocks = [
            plain_block(*each) if number % 2 else packed_block(pack_block(each))
            for number, each in enumerate(self.columns)
        ]

    def postings(self, first_key, last_key):
        return self.blocks


@settings(max_examples=150)
@given(
    SEEDS,
    st.lists(st.integers(1, 400), max_size=4),
    st.integers(0, 30),
    st.sampled_from([1, 40, 9000, 2**24 + 1]),
)
def test_range_lookups_agree_with_a_plain_scan(seed, sizes, probe_count, step):
    rng = np.random.default_rng(seed)
    index, probes = Blocks(rng, sizes, step), np.zeros(probe_count, PROBE)
    probes["first_key"] = rng.integers(0, 70, probe_count) * step + rng.integers(0, 2, probe_count)
    probes["last_key"] = probes["first_key"] + rng.integers(0, 4 * step, probe_count)
    expected = [
        (row, value)
        for row, probe in enumerate(probes)
        for keys, values in index.columns
        for value in values[(keys >= probe["first_key"]) & (keys <= probe["last_key"])]
    ]
    counts, values = look_up(probes, index, 10**6, below=2**19)
    found = zip(np.repeat(np.arange(probe_count), counts), values, strict=True)
    assert sorted(found) == sorted(each for each in expected if each[1] < 2**59)
    sizes = np.bincount([row for row, _ in expected], minlength=probe_count)
    assert np.array_equal(
        look_up(probes, index, 0).counts, np.minimum(sizes, KEPT_OF_CROWDED_RANGE)
    )
