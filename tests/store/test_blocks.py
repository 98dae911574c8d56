import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from store.blocks import Postings, pack, packed_block
from store.errors import DamagedRowError


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(1, 3000), st.integers(0, 32), st.integers(0, 64))
def test_any_postings_come_back_as_they_were(seed, size, key_bits, value_bits):
    rng = np.random.default_rng(seed)
    keys = np.sort(2**32 - 1 - rng.integers(2**key_bits, size=size, dtype=np.uint32))
    values = rng.integers(2**value_bits, size=size, dtype=np.uint64)
    values <<= rng.integers(0, 64, dtype=np.uint64)
    back = packed_block(pack(Postings(keys, values))).unpacked()
    assert np.array_equal(back.keys, keys)
    assert np.array_equal(back.values, values)


def test_a_pair_of_a_large_archive_takes_under_five_bytes():
    rng, size = np.random.default_rng(1), 2**18
    keys = np.sort(rng.integers(2**31, 2**31 + 20_000, size, np.uint32))
    numbers, times = (rng.integers(1, limit, size, np.uint64) for limit in (30_000, 10_500))
    assert len(pack(Postings(keys, numbers << 40 | times << 16))) < 4.5 * size


def test_a_damaged_block_is_refused_or_stays_within_its_bytes():
    keys = np.arange(0, 90_000, 300, dtype=np.uint32)
    stored = pack(Postings(keys, keys.astype(np.uint64) << 30))
    for damaged in b"", stored[:40], stored[:-1], stored + b"0":
        with pytest.raises(DamagedRowError):
            packed_block(damaged)
    refused = 0
    for at in range(60):
        try:
            block = packed_block(stored[:at] + b"\xfe" + stored[at + 1 :])
            assert len(block.unpacked().keys) == len(keys)
        except DamagedRowError:
            refused += 1
    assert refused >= 40
