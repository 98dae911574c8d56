"""Postings ↔ a block, which holds them in few bytes and can be searched where it lies.

    | layout | directory | keys | values | padding |

The keys are in order, so only their low bytes are kept. The directory has the row at which each
value of their other bits begins. A value is cut down to the bits that the block makes use of:

    | number − first_number | place >> place_shift, in place_bits |

Format 1 kept two plain columns. They are a block too, with every byte kept and no directory.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from store.errors import DamagedRowError
from store.rows import PLACE_BITS

PAIR_FLAG = 2**31  # of a key
_PLACE_MASK = 2**PLACE_BITS - 1
_KEY_BYTES, _VALUE_BYTES, _ROW_BYTES = 4, 8, 4
_UNUSED_BITS_OF_PAIR = np.uint64(0xFFFF)  # format 1 repeated there what the key says

Integer = TypeVar("Integer", np.uint32, np.uint64)


class Postings(NamedTuple):
    """In order of key. A value is a sound's number above a place in that sound."""

    keys: NDArray[np.uint32]
    values: NDArray[np.uint64]

    @classmethod
    def of_sound(
        cls, number: int, keys: NDArray[np.uint32], places: NDArray[np.uint64]
    ) -> "Postings":
        return cls(keys, places | np.uint64(number << PLACE_BITS))

    @property
    def numbers(self) -> NDArray[np.int64]:
        return (self.values >> np.uint64(PLACE_BITS)).view(np.int64)

    def part(self, rows: slice | NDArray[np.int64] | NDArray[np.bool_]) -> "Postings":
        return Postings(self.keys[rows], self.values[rows])


class Layout(NamedTuple):
    """The fields stand in the order in which `fingerprint.hashing.lookup` reads them."""

    size: int
    first_key: int
    last_key: int
    keys_at: int
    key_bytes: int
    values_at: int
    value_bytes: int
    first_number: int = 0
    place_bits: int = PLACE_BITS
    place_shift: int = 0


_LAYOUT_BYTES = 4 * len(Layout._fields)


class Block(NamedTuple):
    """The offsets in `layout` count from the start of `data`, where the directory is."""

    layout: NDArray[np.int64]
    data: NDArray[np.uint8]

    @property
    def last_key(self) -> int:
        return int(self.layout[2])

    def unpacked(self) -> Postings:
        """A copy, which outlives the transaction."""
        layout = Layout(*self.layout.tolist())
        keys = self._column(np.uint32, layout.keys_at, layout.key_bytes, layout.size)
        values = self._column(np.uint64, layout.values_at, layout.value_bytes, layout.size)
        if layout.key_bytes == _KEY_BYTES:
            values[keys >= PAIR_FLAG] &= ~_UNUSED_BITS_OF_PAIR
            return Postings(keys, values)
        starts = np.frombuffer(self.data[: layout.keys_at], "<u4").astype(np.int64)
        sizes = starts[1:] - starts[:-1]
        if sizes.min() < 0 or sizes.sum() != layout.size:
            raise DamagedRowError("a block of postings has a garbled directory")
        keys |= _bucket_keys(layout.first_key, layout.last_key, layout.key_bytes).repeat(sizes)
        places = (values & np.uint64(2**layout.place_bits - 1)) << np.uint64(layout.place_shift)
        numbers = (values >> np.uint64(layout.place_bits)) + np.uint64(layout.first_number)
        return Postings(keys, numbers << np.uint64(PLACE_BITS) | places)

    def _column(self, kind: type[Integer], at: int, width: int, size: int) -> NDArray[Integer]:
        overlapping = np.ndarray(size, np.dtype(kind).newbyteorder("<"), self.data, at, (width,))
        return np.asarray(overlapping & (2 ** (8 * width) - 1), kind)


def pack(postings: Postings) -> bytes:
    """There must be at least one."""
    keys, numbers = postings.keys, postings.values >> np.uint64(PLACE_BITS)
    size, first_key, last_key = len(keys), int(keys[0]), int(keys[-1])
    key_bytes = min(
        range(_KEY_BYTES),
        key=lambda width: width * size + _directory_bytes(first_key, last_key, width),
    )
    starts = np.searchsorted(keys, _bucket_keys(first_key, last_key, key_bytes))
    directory = np.append(starts, size).astype("<u4")

    places = postings.values & np.uint64(_PLACE_MASK)
    used = int(np.bitwise_or.reduce(places))
    place_shift = max(0, (used & -used).bit_length() - 1)
    place_bits, first_number = (used >> place_shift).bit_length(), numbers.min()
    values = (numbers - first_number) << np.uint64(place_bits) | places >> np.uint64(place_shift)
    value_bytes = -(-int(values.max()).bit_length() // 8)

    columns = directory.nbytes, key_bytes, directory.nbytes + key_bytes * size, value_bytes
    layout = Layout(size, first_key, last_key, *columns, int(first_number), place_bits, place_shift)
    return b"".join(
        [
            np.array(layout, "<u4").tobytes(),
            directory.tobytes(),
            _low_bytes(keys.astype("<u4", copy=False), key_bytes),
            _low_bytes(values.astype("<u8", copy=False), value_bytes),
            bytes(_VALUE_BYTES),  # so that a whole value can be read at the last one's place
        ]
    )


def packed_block(stored: bytes | memoryview) -> Block:
    """Compiled code trusts the layout, so all of it is checked here."""
    data = np.frombuffer(stored, np.uint8)[_LAYOUT_BYTES:]
    if len(data):
        fields = np.frombuffer(stored, "<u4", len(Layout._fields)).astype(np.int64)
        layout = Layout(*fields.tolist())
        if (
            layout.size > 0
            and layout.first_key <= layout.last_key
            and layout.key_bytes < _KEY_BYTES
            and layout.value_bytes <= _VALUE_BYTES
            and layout.place_bits + layout.place_shift <= PLACE_BITS
            and layout.keys_at == _directory_bytes(*layout[1:3], layout.key_bytes)
            and layout.values_at == layout.keys_at + layout.key_bytes * layout.size
            and len(data) == layout.values_at + layout.value_bytes * layout.size + _VALUE_BYTES
        ):
            return Block(fields, data)
    raise DamagedRowError("a block of postings has a garbled layout")


def plain_block(stored: bytes | memoryview) -> Block:
    """A block of format 1: all its values, and then all its keys."""
    size, rest = divmod(len(stored), _KEY_BYTES + _VALUE_BYTES)
    if rest or not size:
        raise DamagedRowError("a block of postings has the wrong length")
    keys_at = _VALUE_BYTES * size
    keys = np.frombuffer(stored, "<u4", size, keys_at)
    layout = Layout(size, keys[0], keys[-1], keys_at, _KEY_BYTES, 0, _VALUE_BYTES)
    return Block(np.array(layout, np.int64), np.frombuffer(stored, np.uint8))


def _bucket_keys(first_key: int, last_key: int, key_bytes: int) -> NDArray[np.uint32]:
    """The lowest key of each entry in the directory."""
    step = 2 ** (8 * key_bytes)
    return np.arange(first_key // step * step, last_key + 1, step).astype(np.uint32)


def _directory_bytes(first_key: int, last_key: int, key_bytes: int) -> int:
    return _ROW_BYTES * ((last_key >> 8 * key_bytes) - (first_key >> 8 * key_bytes) + 2)


def _low_bytes(column: NDArray[np.generic], width: int) -> bytes:
    return np.ndarray(len(column), f"V{width}", column, 0, column.strides).tobytes()
