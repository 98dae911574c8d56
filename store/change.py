"""Writing: a set of changes that is stored whole or not at all."""

import zlib
from collections.abc import Callable, Iterator

import lmdb
import numpy as np
from numpy.typing import NDArray

from store.errors import StoreError
from store.rows import (
    MAX_SOUND_NUMBER,
    PLACE_BITS,
    LinkRow,
    RecordingRow,
    SoundRow,
    Tables,
    encode,
    id_key,
    number_key,
)
from store.snapshot import Snapshot

Hashes = tuple[NDArray[np.uint32], NDArray[np.uint64]]  # keys and places
HashPeaks = Callable[[NDArray[np.uint64]], Hashes]

_HELD_POSTINGS = 2_000_000
_POSTINGS_A_CALL = 50_000


class Change(Snapshot):
    """Postings are held back and written in order of key, which is several times faster."""

    def __init__(
        self, transaction: "lmdb.Transaction[memoryview]", tables: Tables, hash_peaks: HashPeaks
    ) -> None:
        super().__init__(transaction, tables)
        self._hash_peaks = hash_peaks
        self._held: list[Hashes] = []
        self._held_count = 0

    def add_sound(
        self,
        digest: str,
        peaks: NDArray[np.uint64],
        hashes: Hashes,
        *,
        frames: int,
        sample_rate: int,
        channels: int,
    ) -> int:
        """Store a sound unless it is known, and return its number. Numbers are never reused."""
        if (known := self.number_of(digest)) is not None:
            return known
        number = self.last_number() + 1
        if number > MAX_SOUND_NUMBER:
            raise StoreError(
                "archive_full", f"An archive takes {MAX_SOUND_NUMBER:,} sounds at most."
            )
        key, packed = number_key(number), peaks.astype("<u8").tobytes()
        sound = SoundRow(number, digest, frames, sample_rate, channels, zlib.crc32(packed))
        self._transaction.put(b"sounds", key, db=self._tables.counters)
        self._transaction.put(key, encode(sound), db=self._tables.sounds)
        self._transaction.put(key, packed, db=self._tables.peaks)
        self._derive(sound, hashes)
        return number

    def put_recording(self, recording: RecordingRow) -> None:
        """Store a recording, in place of any with the same id."""
        earlier, key = self.recording(recording.id), id_key(recording.id)
        self._transaction.put(key, encode(recording), db=self._tables.recordings)
        self._transaction.put(number_key(recording.sound), key, db=self._tables.members)
        if earlier and earlier.sound != recording.sound:
            self._leave_sound(earlier)

    def remove_recording(self, recording: RecordingRow) -> None:
        self._transaction.delete(id_key(recording.id), db=self._tables.recordings)
        self._leave_sound(recording)

    def put_links(self, number: int, links: list[LinkRow], min_seconds: float) -> None:
        """Store the outcome of a search. Sounds removed since it began are left out."""
        if not self.has_sound(number):
            return
        for link in links:
            if self.has_sound(link.a) and self.has_sound(link.b):
                a, b = number_key(link.a), number_key(link.b)
                self._transaction.put(a + b, encode(link), db=self._tables.links)
                self._transaction.put(b + a, b"", db=self._tables.links)
        self._transaction.put(number_key(number), b"%r" % min_seconds, db=self._tables.searched)

    def rebuild(self) -> None:
        """Derive all else again from recordings, sounds and peaks. Links must be sought anew."""
        tables = self._tables
        for table in tables.digests, tables.members, tables.postings, tables.links, tables.searched:
            self._transaction.drop(table, delete=False)
        used = set()
        for recording in self.recordings():
            used.add(recording.sound)
            self._transaction.put(
                number_key(recording.sound), id_key(recording.id), db=tables.members
            )
        for sound in list(self.sounds()):
            if sound.number not in used:
                self._transaction.delete(number_key(sound.number), db=tables.sounds)
                self._transaction.delete(number_key(sound.number), db=tables.peaks)
            elif self.has_whole_peaks(sound):  # else its file, indexed again, makes a new sound
                self._derive(sound, self._hash_peaks(self.peaks(sound.number)))

    def flush(self) -> None:
        if self._held:
            keys, values = (np.concatenate(column) for column in zip(*self._held, strict=True))
            self._held, self._held_count = [], 0
            order = np.argsort(keys, kind="stable")
            cursor = self._transaction.cursor(self._tables.postings)
            for start in range(0, len(order), _POSTINGS_A_CALL):
                rows = order[start : start + _POSTINGS_A_CALL]
                cursor.putmulti(_as_bytes(keys[rows], values[rows]))

    def _derive(self, sound: SoundRow, hashes: Hashes) -> None:
        self._transaction.put(
            sound.digest.encode(), number_key(sound.number), db=self._tables.digests
        )
        self._held.append(_numbered(hashes, sound.number))
        self._held_count += len(hashes[0])
        if self._held_count >= _HELD_POSTINGS:
            self.flush()

    def _leave_sound(self, recording: RecordingRow) -> None:
        """A sound goes with its last recording, and takes its postings and links along."""
        tables, delete, key = self._tables, self._transaction.delete, number_key(recording.sound)
        delete(key, id_key(recording.id), db=tables.members)
        if self._transaction.get(key, db=tables.members) is not None:
            return
        self.flush()
        sound = self.sound(recording.sound)
        if self.has_whole_peaks(sound):
            hashes = self._hash_peaks(self.peaks(sound.number))
            for hash_key, value in _as_bytes(*_numbered(hashes, sound.number)):
                delete(hash_key, value, db=tables.postings)
        for link_key in self._link_keys(sound.number):
            delete(link_key, db=tables.links)
            delete(link_key[4:] + link_key[:4], db=tables.links)
        if self.number_of(sound.digest) == sound.number:
            delete(sound.digest.encode(), db=tables.digests)
        for table in tables.sounds, tables.peaks, tables.searched:
            delete(key, db=table)


def _numbered(hashes: Hashes, number: int) -> Hashes:
    return hashes[0], hashes[1] | np.uint64(number << PLACE_BITS)


def _as_bytes(
    keys: NDArray[np.uint32], values: NDArray[np.uint64]
) -> Iterator[tuple[bytes, bytes]]:
    """Big-endian, so that the order of the bytes is the order of the numbers."""
    return zip(
        keys.astype(">u4").view("V4").tolist(),
        values.astype(">u8").view("V8").tolist(),
        strict=True,
    )
