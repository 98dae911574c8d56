import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from fingerprint.hashing.join import (
    ENTRY,
    MEETINGS_A_PROBE,
    POSTING,
    by_partition,
    by_recording,
    join,
)


def entry(number, *, key=7, octave=200, span=60, is_probe=False):
    return key, number << 40 | octave << 7 | span, 0 if is_probe else POSTING


def numbers_met(probe, postings):
    entries = np.array(sorted([probe, *postings], key=lambda each: each[1]), ENTRY)
    return sorted(int(value) >> 40 for value in join(entries)["posting"])


PROBE = entry(5000, is_probe=True)
FASTER = {"octave": 176, "span": 71}  # a quarter of an octave lower, and as much longer


def test_a_probe_meets_the_earlier_recordings_that_have_its_key():
    postings = [entry(1), entry(2, key=8), entry(5000), entry(5001), entry(3, octave=100)]
    assert numbers_met(PROBE, postings) == [1]


@pytest.mark.parametrize(
    "change", [FASTER, {"octave": 176}, {"span": 71}, {"octave": 190, "span": 50}]
)
def test_a_rare_key_is_met_through_any_change(change):
    assert numbers_met(PROBE, [entry(1, **change)]) == [1]


def test_a_common_key_is_met_only_through_a_change_of_speed():
    by_chance = [entry(number, octave=195, span=40) for number in range(2, 30)]
    assert numbers_met(PROBE, [entry(1, **FASTER), *by_chance]) == [1]


def test_a_jingle_in_thousands_of_programmes_meets_the_last_few():
    met = numbers_met(PROBE, [entry(number) for number in range(1, 9000)])
    assert met == list(range(5000 - MEETINGS_A_PROBE, 5000))


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(0, 600), st.integers(2, 9))
def test_the_meetings_do_not_depend_on_the_partitions(seed, count, partitions):
    rng = np.random.default_rng(seed)
    keys, numbers = rng.integers(2**32, size=12), np.sort(rng.integers(2**24, size=count))
    rows = [
        entry(
            int(number),
            key=rng.choice(keys),
            octave=int(rng.integers(195, 205)),
            span=int(rng.integers(55, 65)),
            is_probe=rng.random() < 0.6,
        )
        for number in numbers
    ]
    entries = np.array(rows, ENTRY)
    whole = join(entries)
    assert np.array_equal(np.concatenate([*map(join, by_partition(entries, partitions))]), whole)
    low, high = by_recording(whole, [0, 2**23, 2**24])
    assert np.array_equal(np.sort(low), np.sort(whole[whole["probe"] < 2**63]))
    assert len(low) + len(high) == len(whole) <= MEETINGS_A_PROBE * count
