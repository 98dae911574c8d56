"""Decodes a track packet by packet, so that a bad packet costs no more than itself."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import av
from av.audio.codeccontext import AudioCodecContext

from samesound.audio.ffmpeg import codecs
from samesound.audio.ffmpeg.amr import AmrDecoder, is_amr
from samesound.audio.ffmpeg.opening import Opened, reopen_wavpack
from samesound.audio.source import SourceFile

Packet: TypeAlias = "av.Packet[Any]"
Decoded: TypeAlias = tuple[Packet, list[av.AudioFrame] | None]
"""A packet and its frames; None where it does not decode."""
Demux: TypeAlias = Callable[[av.AudioStream], Iterator[Packet]]

_MAX_DEMUX_ERRORS_IN_A_ROW = 100


class Track:
    """One audio stream of an open container."""

    def __init__(
        self, source: SourceFile, opened: Opened, stream: av.AudioStream, demux: Demux | None = None
    ) -> None:
        """`demux` gives the packets, where other tracks are read from the same container."""
        self._shared_demux = demux
        self._source, self.stream = source, stream
        self._container, self._start = opened
        self.context = codecs.configure(stream.codec_context)
        self._amr = AmrDecoder(self.context) if is_amr(self.context) else None
        self.first_packet = b""
        """The start of the first packet that decoded."""
        self.broke_off = False
        """Whether reading ended at an error, and not at the end of the container."""
        self._last_packet: Packet | None = None
        self._has_reopened = False

    def packets(self) -> Iterator[Decoded]:
        stream: av.AudioStream | None = self.stream
        errors_in_a_row = 0
        while stream and errors_in_a_row < _MAX_DEMUX_ERRORS_IN_A_ROW:
            try:
                for packet in (self._shared_demux or self._container.demux)(stream):
                    if packet.size:  # an empty packet would tell the decoder to finish
                        errors_in_a_row, self.broke_off = 0, False
                        self._last_packet = packet
                        yield packet, self.decode(packet)
                break
            except av.FFmpegError:
                errors_in_a_row += 1
                self.broke_off = True
                if self._container.format.name == "wv":
                    stream = self._resume_wavpack()
        # FFmpeg may take a failing disk for the end of the file. Then our own read raises.
        self._source.read_at(self._source.position, 1)
        end: Packet = av.Packet()
        if frames := self.decode(end):
            yield end, frames

    def close(self) -> None:
        """Close what this track opened. The first container, which holds the codec, is not."""
        if self._has_reopened:
            self._container.close()

    def _resume_wavpack(self) -> av.AudioStream | None:
        last_offset = self._last_packet.pos if self._last_packet else None
        reopened = reopen_wavpack(self._source, self._start + (last_offset or 0) + 1)
        if not reopened:
            return None
        self.close()
        self._container, self._start = reopened
        self._has_reopened, self._last_packet = True, None
        return self._container.streams.audio[0]

    def decode(self, packet: Packet) -> list[av.AudioFrame] | None:
        try:
            frames = (self._amr or self.context).decode(packet)
        except av.FFmpegError:
            return self._decode_flac_afresh(packet) if self.context.name == "flac" else None
        if not self.first_packet:
            self.first_packet = bytes(packet)[:64]
        return frames

    def _decode_flac_afresh(self, packet: Packet) -> list[av.AudioFrame] | None:
        """FLAC may change its bit depth midway, which only a new decoder accepts."""
        context = av.CodecContext.create("flac", "r")
        assert isinstance(context, AudioCodecContext)
        try:
            frames = codecs.configure(context).decode(packet)
        except av.FFmpegError:
            return None
        if not frames:
            return None
        self.context = context
        return frames
