"""Reading: the archive as it stood at one moment, whatever is written meanwhile."""

import zlib
from collections.abc import Iterator
from itertools import islice

import lmdb
import numpy as np
from numpy.typing import NDArray

from store.rows import (
    PLACE_BITS,
    LinkRow,
    RecordingRow,
    SoundRow,
    Tables,
    decode,
    id_key,
    number_key,
)

# Keys in order, and for each the number of its sound and its place there.
Postings = tuple[NDArray[np.uint32], NDArray[np.int64], NDArray[np.uint64]]

_POSTING = np.dtype([("key", ">u4"), ("value", ">u8")])
_LONGEST_LISTED_RANGE = 64
_SCAN_KEYS = 20_000


class Snapshot:
    """Arrays that it returns point into the store: copy any that must outlive it."""

    def __init__(self, transaction: "lmdb.Transaction[memoryview]", tables: Tables) -> None:
        self._transaction = transaction
        self._tables = tables

    def recording(self, recording_id: str) -> RecordingRow | None:
        if not recording_id:
            return None
        value = self._transaction.get(id_key(recording_id), db=self._tables.recordings)
        return None if value is None else decode(RecordingRow, value)

    def recordings(self) -> Iterator[RecordingRow]:
        """All recordings, in order of id."""
        for _, value in self._transaction.cursor(self._tables.recordings):
            yield decode(RecordingRow, value)

    def recordings_of(self, number: int) -> list[RecordingRow]:
        cursor = self._transaction.cursor(self._tables.members)
        keys = cursor.iternext_dup(keys=False) if cursor.set_key(number_key(number)) else ()
        table = self._tables.recordings
        return [decode(RecordingRow, self._transaction.get(key, db=table)) for key in keys]

    def member_count(self, number: int) -> int:
        cursor = self._transaction.cursor(self._tables.members)
        return cursor.count() if cursor.set_key(number_key(number)) else 0

    def sound(self, number: int) -> SoundRow:
        return decode(SoundRow, self._transaction.get(number_key(number), db=self._tables.sounds))

    def has_sound(self, number: int) -> bool:
        return self._transaction.get(number_key(number), db=self._tables.sounds) is not None

    def is_findable(self, number: int) -> bool:
        """False for a sound that a rebuild has set aside because its peaks are damaged."""
        return self.has_sound(number) and self.number_of(self.sound(number).digest) == number

    def sounds(self) -> Iterator[SoundRow]:
        for _, value in self._transaction.cursor(self._tables.sounds):
            yield decode(SoundRow, value)

    def number_of(self, digest: str) -> int | None:
        value = self._transaction.get(digest.encode(), db=self._tables.digests)
        return None if value is None else int.from_bytes(value)

    def peaks(self, number: int) -> NDArray[np.uint64]:
        value = self._transaction.get(number_key(number), db=self._tables.peaks) or b""
        return np.frombuffer(value, np.dtype("<u8"), len(value) // 8)

    def has_whole_peaks(self, sound: SoundRow) -> bool:
        return zlib.crc32(self.peaks(sound.number).data) == sound.peaks_crc32

    def postings(self, first_keys: NDArray[np.uint32], last_keys: NDArray[np.uint32]) -> Postings:
        """Return the postings whose keys lie in any of the closed ranges."""
        # py-lmdb reads a list of keys in bulk, but has no bulk read of ranges.
        widths = last_keys - first_keys
        short = widths < _LONGEST_LISTED_RANGE
        listed = [
            first_keys[short & (widths >= step)] + np.uint32(step)
            for step in range(widths.max(initial=0, where=short) + 1)
        ]
        listed += map(self._keys_between, first_keys[~short].tolist(), last_keys[~short].tolist())
        keys = np.sort(np.concatenate(listed))
        is_new = np.ones(len(keys), np.bool_)
        is_new[1:] = keys[1:] != keys[:-1]
        return self._read_postings(keys[is_new].astype(">u4").view("V4").tolist())

    def all_postings(self) -> Iterator[Postings]:
        keys = self._transaction.cursor(self._tables.postings).iternext_nodup()
        while batch := [bytes(key) for key in islice(keys, _SCAN_KEYS)]:
            yield self._read_postings(batch)

    def links(self) -> Iterator[LinkRow]:
        for _, value in self._transaction.cursor(self._tables.links):
            if len(value):
                yield decode(LinkRow, value)

    def links_of(self, number: int) -> list[LinkRow]:
        get, table = self._transaction.get, self._tables.links
        return [
            decode(LinkRow, get(key, db=table) or get(key[4:] + key[:4], db=table))
            for key in self._link_keys(number)
        ]

    def unsearched(self, min_seconds: float) -> list[int]:
        """The sounds not yet searched for links as short as this."""
        keys = self._transaction.cursor(self._tables.sounds).iternext(values=False)
        return [
            int.from_bytes(key)
            for key in keys
            if float(bytes(self._transaction.get(key, b"inf", db=self._tables.searched)))
            > min_seconds
        ]

    def last_number(self) -> int:
        return int.from_bytes(self._transaction.get(b"sounds", b"", db=self._tables.counters))

    def count(self, table: str) -> int:
        return int(self._transaction.stat(getattr(self._tables, table))["entries"])

    def _link_keys(self, number: int) -> list[bytes]:
        cursor, keys = self._transaction.cursor(self._tables.links), []
        more = cursor.set_range(number_key(number))
        while more and cursor.key()[:4] == number_key(number):
            keys.append(bytes(cursor.key()))
            more = cursor.next()
        return keys

    def _keys_between(self, first_key: int, last_key: int) -> NDArray[np.uint32]:
        cursor, keys = self._transaction.cursor(self._tables.postings), []
        more = cursor.set_range(first_key.to_bytes(4))
        while more and (key := int.from_bytes(cursor.key())) <= last_key:
            keys.append(key)
            more = cursor.next_nodup()
        return np.array(keys, np.uint32)

    def _read_postings(self, keys: list[bytes]) -> Postings:
        cursor = self._transaction.cursor(self._tables.postings)
        found = cursor.getmulti(keys, dupdata=True, dupfixed_bytes=8, keyfixed=True)
        rows = np.frombuffer(found or b"", _POSTING)
        values = rows["value"].astype(np.uint64)
        numbers = (values >> np.uint64(PLACE_BITS)).view(np.int64)
        return rows["key"].astype(np.uint32), numbers, values & np.uint64(2**PLACE_BITS - 1)
