"""How long a container says it is, which shows a truncation that its decoder passes over."""

import struct

from samesound.audio.decoder import MissingEnd, RefusalError
from samesound.audio.pcm.decoder import LAYOUT_READERS
from samesound.audio.source import SourceFile
from samesound.audio.tags import skip_tags

_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ASF_IS_BROADCAST = 1
_FLV_FILE_SIZE = b"\0\x08filesize\0"
_MATROSKA_SEGMENT = bytes.fromhex("18538067")
_MP4_MEDIA_BOXES = (b"mdat", b"moof")
_TRANSPORT_PACKETS = ((0, 188), (4, 192), (0, 204))  # where the sync byte is, and the size
_UNKNOWN_SIZE = 0xFFFFFFFF
_HEAD_BYTES = 65_536
# Writers get a size wrong by a header or a pad byte; that loses no audio.
_SLACK_BYTES = 16


def missing_end_by_size(
    source: SourceFile, kind: str | None, read_seconds: float
) -> MissingEnd | None:
    """What is missing from a file that is shorter than it states, in proportion to its bytes."""
    if kind == "MPEG-TS":
        return MissingEnd(None) if _ends_inside_transport_packet(source) else None
    missing_bytes = _stated_bytes(source, kind) - source.size_bytes
    if missing_bytes <= _SLACK_BYTES:
        return None
    return MissingEnd(read_seconds * missing_bytes / source.size_bytes, estimated=True)


def _stated_bytes(source: SourceFile, kind: str | None) -> int:
    """0 where the container does not say."""
    if kind in LAYOUT_READERS:
        try:
            extent = LAYOUT_READERS[kind](source, skip_tags(source, 0)).extent
        except RefusalError:
            return 0
        return source.size_bytes + extent.missing_bytes
    match kind:
        case "MP4":
            return _mp4_bytes(source)
        case "Matroska":
            return _matroska_bytes(source.read_at(0, _HEAD_BYTES))
        case "ASF":
            return _asf_bytes(source.read_at(0, _HEAD_BYTES))
        case "AVI":
            size_bytes = int.from_bytes(source.read_at(4, 4), "little")
            return 0 if size_bytes == _UNKNOWN_SIZE else size_bytes
        case "AU" if source.read_at(0, 4) == b".snd":
            header_bytes, size_bytes = (int.from_bytes(source.read_at(at, 4)) for at in (4, 8))
            return 0 if size_bytes == _UNKNOWN_SIZE else header_bytes + size_bytes
        case "FLV":
            return _flv_bytes(source.read_at(0, _HEAD_BYTES))
        case "DSDIFF":
            return int.from_bytes(source.read_at(4, 8))
    return 0


def _ends_inside_transport_packet(source: SourceFile) -> bool:
    head = source.read_at(0, _HEAD_BYTES)
    return any(
        head[sync_offset::size_bytes].startswith(b"GGGG") and source.size_bytes % size_bytes
        for sync_offset, size_bytes in _TRANSPORT_PACKETS
    )


def _mp4_bytes(source: SourceFile) -> int:
    offset = 0
    while len(header := source.read_at(offset, 16)) == 16:
        size_bytes = int.from_bytes(header[:4])
        if size_bytes == 1:
            size_bytes = int.from_bytes(header[8:])
        if size_bytes < 8:
            break
        offset += size_bytes
        if offset > source.size_bytes and header[4:8] in _MP4_MEDIA_BOXES:
            return offset
    return 0


def _matroska_bytes(head: bytes) -> int:
    size_offset = head.find(_MATROSKA_SEGMENT) + len(_MATROSKA_SEGMENT)
    if not len(_MATROSKA_SEGMENT) <= size_offset < len(head):
        return 0
    # An EBML number's leading zeros give its length; all ones mean "unknown".
    length = 9 - head[size_offset].bit_length()
    mask = (1 << 7 * length) - 1
    size_bytes = int.from_bytes(head[size_offset : size_offset + length]) & mask
    return 0 if size_bytes == mask else size_offset + length + size_bytes


def _flv_bytes(head: bytes) -> int:
    number = head.partition(_FLV_FILE_SIZE)[2][:8]
    size_bytes: float = struct.unpack(">d", number)[0] if len(number) == 8 else 0
    return int(size_bytes) if 0 < size_bytes < 2**63 else 0


def _asf_bytes(head: bytes) -> int:
    start = head.find(_ASF_FILE_PROPERTIES)
    if start < 0 or int.from_bytes(head[start + 88 : start + 92], "little") & _ASF_IS_BROADCAST:
        return 0
    return int.from_bytes(head[start + 40 : start + 48], "little")
