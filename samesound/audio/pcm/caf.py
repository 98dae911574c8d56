"""The header of Apple's Core Audio Format."""

import math
import struct

from samesound.audio.decoder import RefusalError
from samesound.audio.pcm.chunks import ChunkStyle, audio_extent, walk_chunks
from samesound.audio.pcm.layout import Encoding, Extent, Layout
from samesound.audio.source import SourceFile

_STYLE = ChunkStyle("big", size_field_bytes=8, alignment_bytes=1)
_DESCRIPTION = struct.Struct(">d4sIIIII")
_FILE_HEADER_BYTES = 8
_EDIT_COUNT_BYTES = 4
_IS_FLOAT, _IS_LITTLE_ENDIAN = 1, 2
_TO_END_OF_FILE = 2**64 - 1


def read_caf_layout(source: SourceFile, start: int) -> Layout:
    description = b""
    for chunk in walk_chunks(source, start + _FILE_HEADER_BYTES, _STYLE):
        if chunk.name == b"desc":
            description = source.read_at(chunk.offset, _DESCRIPTION.size)
        elif chunk.name == b"data" and len(description) == _DESCRIPTION.size:
            offset = chunk.offset + _EDIT_COUNT_BYTES
            if chunk.size_bytes == _TO_END_OF_FILE:  # regular in CAF, so no remark
                extent = Extent(offset, max(0, source.size_bytes - offset))
            else:
                stated_bytes = max(0, chunk.size_bytes - _EDIT_COUNT_BYTES)
                extent = audio_extent(source, offset, stated_bytes, _STYLE, form_end=0)
            return Layout("caf", _encoding(description), extent)
    raise RefusalError("it has no desc chunk or no data chunk")


def _encoding(description: bytes) -> Encoding | None:
    rate, codec, flags, frame_bytes, _, channels, bits = _DESCRIPTION.unpack(description)
    if codec != b"lpcm" or not channels or not math.isfinite(rate):
        return None
    return Encoding(
        round(rate),
        channels,
        "float" if flags & _IS_FLOAT else "signed",
        frame_bytes // channels,
        bits,
        "little" if flags & _IS_LITTLE_ENDIAN else "big",
    )
