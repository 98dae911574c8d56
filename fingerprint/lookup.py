"""Probes and an index → the postings in each probe's range."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.hashes import Probes
from fingerprint.index import Index

Rows = NDArray[np.int64]


class Found(NamedTuple):
    """Postings in order of probe, however the index has them laid out."""

    probe_rows: Rows
    values: NDArray[np.uint64]


def look_up(probes: Probes, index: Index, most_postings: int) -> Found:
    """Past `most_postings`, the most crowded ranges, which tell least, are left out."""
    if not len(probes):
        return Found(np.empty(0, np.int64), np.empty(0, np.uint64))
    # Each key is sorted with its row below it, which is several times faster than argsort.
    order = np.sort(probes["first_key"].astype(np.int64) << 31 | np.arange(len(probes)))
    order &= 0x7FFF_FFFF
    first_keys, last_keys = probes["first_key"][order], probes["last_key"][order]
    reach = np.maximum.accumulate(last_keys)
    sizes = np.zeros(len(probes), np.int64)
    located = [
        (values, _locate(keys, first_keys, last_keys, reach, order, sizes))
        for keys, values in index.postings(int(first_keys[0]), int(reach[-1]))
    ]
    if sizes.sum() > most_postings:
        ascending = np.sort(sizes)
        sizes[sizes >= ascending[np.searchsorted(ascending.cumsum(), most_postings, "right")]] = 0
    found = Found(np.repeat(np.arange(len(probes)), sizes), np.empty(sizes.sum(), np.uint64))
    slots = np.where(sizes > 0, sizes.cumsum() - sizes, -1)
    for values, spans in located:
        _gather(values, spans, slots, found.values)
    return found


@kernel
def _locate(
    keys: NDArray[np.uint32],
    first_keys: NDArray[np.uint32],
    last_keys: NDArray[np.uint32],
    reach: NDArray[np.uint32],
    probe_rows: Rows,
    sizes: Rows,
) -> Rows:
    """Return (probe, start, end) for each range with postings in one block, and add to `sizes`."""
    if not len(keys):
        return np.empty((0, 3), np.int64)
    first = _gallop(reach, np.int64(0), np.int64(keys[0]))
    wanted = first_keys[first : _gallop(first_keys, first, np.int64(keys[-1]) + 1)]
    # All the binary searches take each step together, so that their cache misses overlap.
    starts, length = np.zeros(len(wanted), np.uint32), len(keys)
    while length > 1:
        half = np.uint32(length // 2)
        for row in range(len(wanted)):
            starts[row] += half * (keys[starts[row] + half - np.uint32(1)] < wanted[row])
        length -= length // 2
    spans, count = np.empty((len(wanted), 3), np.int64), 0
    for row in range(len(wanted)):
        start, last_key = np.int64(starts[row]), last_keys[first + row]
        if keys[start] <= last_key:
            probe, end = probe_rows[first + row], _gallop(keys, start, np.int64(last_key) + 1)
            spans[count, 0], spans[count, 1], spans[count, 2] = probe, start, end
            sizes[probe] += end - start
            count += 1
    return spans[:count]


@kernel
def _gallop(keys: NDArray[np.uint32], start: np.int64, key: np.int64) -> np.int64:
    """The first row from `start` on whose key is not below `key`; quick when it is near."""
    step = 1
    while start + step <= len(keys) and keys[start + step - 1] < key:
        start, step = start + step, step * 2
    while step > 1:
        step //= 2
        if start + step <= len(keys) and keys[start + step - 1] < key:
            start += step
    return start


@kernel
def _gather(
    values: NDArray[np.uint64], spans: Rows, slots: Rows, gathered: NDArray[np.uint64]
) -> None:
    for span in range(len(spans)):
        probe = spans[span, 0]
        if slots[probe] >= 0:
            for row in range(spans[span, 1], spans[span, 2]):
                gathered[slots[probe]] = values[row]
                slots[probe] += 1
