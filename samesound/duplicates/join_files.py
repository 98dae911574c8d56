"""The files of one join, in shared storage. Tasks know of the archive only what stands here.

The sounds are cut into *blocks* by their numbers, and the keys into as many *partitions*.

| File | One for each | It has a part for each |
|---|---|---|
| `peaks` | block | number |
| `entries` | block | partition |
| `meetings` | partition | block |
| `links` | block | sound that was searched |
"""

import json
import struct
from bisect import bisect
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

import numpy as np

from fingerprint.comparing.partners import LinkSettings
from fingerprint.comparing.quiet_tracks import Tracks
from samesound.execution.storage import Bytes, Storage

PLAN = "plan"
_HEAD = struct.Struct("<dQQQ")  # the length, the counts of peaks, and whether a track stands apart


class Sound(NamedTuple):
    duration_s: float
    tracks: Tracks

    def to_bytes(self) -> bytes:
        mix, quiet, is_apart, outline = self.tracks
        head = _HEAD.pack(self.duration_s, len(mix), len(quiet), is_apart)
        return b"".join([head, mix.astype("<u8").data, quiet.astype("<u8").data, outline])

    @classmethod
    def from_bytes(cls, data: Bytes) -> Self:
        """No bytes stand for a sound that has been removed. It has no peaks."""
        data = data or bytes(_HEAD.size)
        duration_s, in_mix, in_quiet, is_apart = _HEAD.unpack_from(data)
        peaks = np.frombuffer(data, "<u8", in_mix + in_quiet, _HEAD.size)
        outline = bytes(data[_HEAD.size + peaks.nbytes :])
        return cls(duration_s, Tracks(peaks[:in_mix], peaks[in_mix:], bool(is_apart), outline))


@dataclass(frozen=True)
class Plan:
    """Block `n` has the numbers from `edges[n]` up to `edges[n + 1]`."""

    edges: list[int]
    first_new: int  # the sounds before it are found, but not searched
    settings: LinkSettings

    @property
    def blocks(self) -> range:
        return range(len(self.edges) - 1)

    def block_of(self, number: int) -> int:
        return bisect(self.edges, number) - 1

    def numbers(self, block: int) -> range:
        return range(self.edges[block], self.edges[block + 1])

    def save(self, storage: Storage) -> None:
        storage.write(PLAN, [json.dumps(asdict(self)).encode()])

    @classmethod
    def load(cls, storage: Storage) -> Self:
        fields = json.loads(bytes(storage.read(PLAN)[0]))
        return cls(fields["edges"], fields["first_new"], LinkSettings(*fields["settings"]))


def file_name(kind: str, number: int) -> str:
    return f"{kind}-{number}"
