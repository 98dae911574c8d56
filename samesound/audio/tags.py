"""Steps over the tags that programs put before, after and between pieces of audio."""

from samesound.audio.source import SourceFile

_ID3V1_BYTES = 128
_ID3V1_EXTENDED_BYTES = 227
_APE_HEADER_BYTES = 32
_APE_IS_HEADER = 1 << 29
_LYRICS_MAX_BYTES = 1_000_020


def skip_tags(source: SourceFile, offset: int) -> int:
    """The offset after all the tags that start at `offset`."""
    while size_bytes := _tag_bytes(source, offset):
        offset += size_bytes
    return min(offset, source.size_bytes)


def trailing_tags_offset(source: SourceFile) -> int:
    """Where the tags at the end of the file start. Finds APEv1 too, which has no header."""
    end = source.size_bytes
    if end >= _ID3V1_BYTES and source.read_at(end - _ID3V1_BYTES, 3) == b"TAG":
        end -= _ID3V1_BYTES
    footer = source.read_at(max(0, end - _APE_HEADER_BYTES), _APE_HEADER_BYTES)
    if footer.startswith(b"APETAGEX"):
        end -= int.from_bytes(footer[12:16], "little")
    return max(0, end)


def id3v2_bytes(head: bytes) -> int:
    """The size of the ID3v2 tag that `head` starts with, or 0."""
    if len(head) < 10 or head[:3] != b"ID3" or head[3] > 4 or max(head[6:10]) > 0x7F:
        return 0
    body_bytes = head[6] << 21 | head[7] << 14 | head[8] << 7 | head[9]
    has_footer = head[3] == 4 and head[5] & 0x10
    return 10 + body_bytes + (10 if has_footer else 0)


def _tag_bytes(source: SourceFile, offset: int) -> int:
    head = source.read_at(offset, _APE_HEADER_BYTES)
    if head.startswith(b"TAG"):
        is_extended = head[3:4] == b"+" and (
            source.read_at(offset + _ID3V1_EXTENDED_BYTES, 3) == b"TAG"
        )
        return _ID3V1_EXTENDED_BYTES if is_extended else _ID3V1_BYTES
    if head.startswith(b"APETAGEX"):
        is_header = int.from_bytes(head[20:24], "little") & _APE_IS_HEADER
        return _APE_HEADER_BYTES + (int.from_bytes(head[12:16], "little") if is_header else 0)
    if head.startswith(b"LYRICSBEGIN"):
        lyrics = source.read_at(offset, _LYRICS_MAX_BYTES)
        ends = [lyrics.find(mark) for mark in (b"LYRICS200", b"LYRICSEND")]
        return min((end + len(b"LYRICS200") for end in ends if end > 0), default=0)
    return id3v2_bytes(head)
