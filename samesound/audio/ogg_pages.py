"""The pages of an Ogg file (RFC 3533), checked, with damaged ones stepped over."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from samesound.audio.source import SourceFile

_CAPTURE = b"OggS\0"
_HEADER = struct.Struct("<5sBqIIIB")
_CONTINUED, _FIRST, _LAST = 1, 2, 4
_CHECKSUM = slice(22, 26)
_FULL_SEGMENT_BYTES = 255
_SEARCH_BYTES = 65_536
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    offset: int
    end: int
    serial: int
    sequence: int
    granule: int
    """The stream's position after the last packet that ends here; −1 if none does."""
    is_first: bool
    is_last: bool
    continues: bool
    """Whether it starts with the rest of a packet from the page before."""
    packets: list[bytes]
    """Those that end on this page."""
    unfinished: bytes


def read_pages(source: SourceFile, offset: int) -> Iterator[Page]:
    while offset < source.size_bytes:
        if page := _page_at(source, offset):
            yield page
            offset = page.end
        else:
            found = source.read_at(offset + 1, _SEARCH_BYTES + len(_CAPTURE)).find(_CAPTURE)
            offset += 1 + (found if found >= 0 else _SEARCH_BYTES)


def _page_at(source: SourceFile, offset: int) -> Page | None:
    head = source.read_at(offset, _HEADER.size + 255)
    if len(head) < _HEADER.size or not head.startswith(_CAPTURE):
        return None
    _, flags, granule, serial, sequence, checksum, segments = _HEADER.unpack_from(head)
    start = stop = _HEADER.size + segments
    segment_sizes = head[_HEADER.size : start]
    data = source.read_at(offset, start + sum(segment_sizes))
    if _checksum(data[: _CHECKSUM.start] + bytes(4) + data[_CHECKSUM.stop :]) != checksum:
        return None
    packets = []
    for size_bytes in segment_sizes:
        stop += size_bytes
        if size_bytes < _FULL_SEGMENT_BYTES:
            packets.append(data[start:stop])
            start = stop
    marks = (bool(flags & _FIRST), bool(flags & _LAST), bool(flags & _CONTINUED))
    return Page(
        offset, offset + len(data), serial, sequence, granule, *marks, packets, data[start:]
    )


def _checksum(data: bytes) -> int:
    """Ogg's CRC is zlib's with every bit order reversed, and no inversion at either end."""
    reflected = zlib.crc32(data.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(reflected.to_bytes(4, "little").translate(_REVERSED_BITS))
