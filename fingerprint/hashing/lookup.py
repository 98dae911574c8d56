"""Probes and an index → the postings in each probe's range."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel, load_uint32, load_uint64
from fingerprint.hashing.hashes import PLACE_BITS
from fingerprint.hashing.index import NUMBER_LIMIT, Index
from fingerprint.hashing.keys import PAIR_FLAG, Probes

Rows = NDArray[np.int64]
Bytes = NDArray[np.uint8]

# The fields of a block's layout.
_SIZE, _FIRST_KEY, _LAST_KEY, _KEYS_AT, _KEY_BYTES = range(5)
_VALUES_AT, _VALUE_BYTES, _FIRST_NUMBER, _PLACE_BITS, _PLACE_SHIFT = range(5, 10)

# A jingle in thousands of recordings crowds all its keys, and must still be found in a few.
KEPT_OF_CROWDED_RANGE = 12
_LARGEST_RANGE = 4096  # postings; over the budget, a larger range is always cut


class Postings(NamedTuple):
    """Each probe's postings, one probe after the other."""

    counts: Rows  # (probes,)
    values: NDArray[np.uint64]  # (counts.sum(),), laid out as in `index.Block`


def look_up(
    probes: Probes, index: Index, most_postings: int, below: int = NUMBER_LIMIT
) -> Postings:
    """Return the postings of the recordings whose numbers are less than `below`.

    The probes are all triplets or all pairs. If their ranges hold more than `most_postings`, the
    largest ranges give only their first few. A key that many recordings share says least about
    which one is playing, so those are the postings to do without.
    """
    sizes = np.zeros(len(probes), np.int64)
    if not len(probes):
        return Postings(sizes, np.empty(0, np.uint64))
    ordered, order = in_order(probes["first_key"])
    first_keys, last_keys = ordered.astype(np.int64), probes["last_key"][order].astype(np.int64)
    highest_keys, kind = np.maximum.accumulate(last_keys), int(first_keys[0]) & PAIR_FLAG
    located = [
        (*block, _locate(*block, first_keys, last_keys, highest_keys, order, sizes))
        for block in index.postings(kind, kind | PAIR_FLAG - 1)
    ]
    if sizes.sum() > most_postings:
        ranges = np.bincount(np.minimum(sizes, _LARGEST_RANGE + 1))[: _LARGEST_RANGE + 1]
        crowded_from = np.searchsorted(np.cumsum(ranges * np.arange(len(ranges))), most_postings)
        np.minimum(sizes, KEPT_OF_CROWDED_RANGE, out=sizes, where=sizes >= crowded_from)
    ends = sizes.cumsum()
    slots, gathered = ends - sizes, np.empty(ends[-1], np.uint64)
    for layout, data, spans in located:
        _gather(layout, data, spans, PLACE_BITS, below, slots, ends, gathered)
    counts = slots - (ends - sizes)
    return Postings(counts, _without_gaps(gathered, sizes, counts))


def in_order(keys: NDArray[np.unsignedinteger]) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
    """Sort keys of 32 bits, and return their rows too. Equal keys stay in order."""
    # With the row in the low bits, a plain sort is a stable argsort, and several times faster.
    tagged = keys.astype(np.uint64) << np.uint64(32) | np.arange(len(keys), dtype=np.uint64)
    tagged.sort()
    ordered = (tagged >> np.uint64(32)).astype(np.uint32)
    return ordered, np.bitwise_and(tagged, np.uint64(0xFFFF_FFFF), out=tagged).view(np.int64)


@kernel
def _locate(
    layout: Rows,
    data: Bytes,
    first_keys: Rows,
    last_keys: Rows,
    highest_keys: Rows,
    probe_rows: Rows,
    sizes: Rows,
) -> Rows:
    """Return (probe, start, end) for each range with postings in one block, and add to `sizes`."""
    first = _count_below(highest_keys, layout[_FIRST_KEY])
    spans = np.empty((max(0, _count_below(first_keys, layout[_LAST_KEY] + 1) - first), 3), np.int64)
    # The directory is read for all probes first, so that its cache misses overlap.
    for row in range(len(spans)):
        spans[row, 1], spans[row, 2] = _bucket(layout, data, first_keys[first + row])
    count = 0
    for row in range(len(spans)):
        key = max(first_keys[first + row], layout[_FIRST_KEY])
        start = _first_row(layout, data, key, spans[row, 1], spans[row, 2])
        key = last_keys[first + row] + 1
        low, end = _bucket(layout, data, key)
        if key <= layout[_LAST_KEY]:
            end = _first_row(layout, data, max(key, layout[_FIRST_KEY]), max(low, start), end)
        if start < end:
            probe = probe_rows[first + row]
            spans[count, 0], spans[count, 1], spans[count, 2] = probe, start, end
            sizes[probe] += end - start
            count += 1
    return spans[:count]


@inner_kernel
def _bucket(layout: Rows, data: Bytes, key: int) -> tuple[int, int]:
    """The rows whose keys begin like this one, or like the nearest that the block can hold."""
    size, shift = layout[_SIZE], 8 * layout[_KEY_BYTES]
    if shift == 32:
        return 0, size
    key = min(max(key, layout[_FIRST_KEY]), layout[_LAST_KEY])
    rows = load_uint64(data, 4 * ((key >> shift) - (layout[_FIRST_KEY] >> shift)))
    # A damaged directory must not lead outside the block.
    return min(int(rows & np.uint64(0xFFFF_FFFF)), size), min(int(rows >> np.uint64(32)), size)


@inner_kernel
def _first_row(layout: Rows, data: Bytes, key: int, start: int, end: int) -> int:
    """The first row of a bucket whose key is not below `key`, or `end`."""
    at, width = layout[_KEYS_AT], layout[_KEY_BYTES]
    mask = (1 << 8 * width) - 1
    wanted, length = key & mask, end - start
    if length <= 0 or load_uint32(data, at + width * start) & mask >= wanted:
        return start
    while length > 1:
        half = length // 2
        start += half * (load_uint32(data, at + width * (start + half)) & mask < wanted)
        length -= half
    return start + 1


@inner_kernel
def _count_below(ordered: Rows, key: int) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < key else (low, middle)
    return low


@kernel
def _gather(
    layout: Rows,
    data: Bytes,
    spans: Rows,
    number_shift: int,
    below: int,
    slots: Rows,
    ends: Rows,
    gathered: NDArray[np.uint64],
) -> None:
    """Unpack one block's postings of the numbers under `below` into each probe's share."""
    at, width, place_bits = layout[_VALUES_AT], layout[_VALUE_BYTES], layout[_PLACE_BITS]
    first_number, place_shift = layout[_FIRST_NUMBER], layout[_PLACE_SHIFT]
    number_mask, place_mask = (1 << max(0, 8 * width - place_bits)) - 1, (1 << place_bits) - 1
    for span in range(len(spans)):
        probe, row = spans[span, 0], spans[span, 1]
        slot, end = slots[probe], ends[probe]
        while slot < end and row < spans[span, 2]:
            bits = np.int64(load_uint64(data, at + width * row))
            number = first_number + (bits >> place_bits & number_mask)
            gathered[slot] = number << number_shift | (bits & place_mask) << place_shift
            slot += number < below
            row += 1
        slots[probe] = slot


@kernel
def _without_gaps(gathered: NDArray[np.uint64], sizes: Rows, counts: Rows) -> NDArray[np.uint64]:
    """Close the gaps that were left where a probe gave fewer postings than it had room for."""
    source = target = 0
    for probe in range(len(sizes)):
        for row in range(counts[probe] if source != target else 0):
            gathered[target + row] = gathered[source + row]
        source, target = source + sizes[probe], target + counts[probe]
    return gathered[:target]
