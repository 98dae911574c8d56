"""Finds lost audio in MP3, ADTS, AC-3 and DTS streams, which carry no timestamps.

The bytes between two good packets measure the loss: exactly at a constant bit rate, and by the
mean rate otherwise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import av

from samesound.audio.decoder import Gap, MissingEnd
from samesound.audio.ffmpeg.frames import Event
from samesound.audio.ffmpeg.packets import Packet, Track
from samesound.audio.signatures import frame_bytes
from samesound.audio.source import SourceFile
from samesound.audio.tags import skip_tags, trailing_tags_offset

_SYNC_BYTES = {"mp1": 0xFF, "mp2": 0xFF, "mp3": 0xFF, "aac": 0xFF, "ac3": 0x0B, "eac3": 0x0B}
_CONTAINERS = ("mp3", "aac", "ac3", "eac3", "dts")
# Random bytes now and then decode as a frame, but not as several in a row.
_PACKETS_TO_RESUME = 2
_PACKETS_TO_ADOPT_A_FORMAT = 4
_PADDING_BYTES = 4
_LONGEST_TRAILER_BYTES = 8_192


class _GoodPacket(NamedTuple):
    start: int
    end: int
    frames: list[av.AudioFrame]


def has_byte_clock(container: str, codec: str) -> bool:
    return container in _CONTAINERS or (container == "wav" and codec in ("mp1", "mp2", "mp3"))


class ByteClock:
    def __init__(
        self, source: SourceFile, track: Track, audio_start: int | None, audio_end: int | None
    ) -> None:
        """Without `audio_start`, junk before the first frame is no loss: captures start so."""
        self._source, self._track, self._audio_end = source, track, audio_end
        self._sync_byte = _SYNC_BYTES.get(track.context.codec.canonical_name)
        self._end = audio_start
        """Of the last accepted packet."""
        self._packets = self._bytes = 0
        self._smallest_bytes, self._largest_bytes = 2**31, 0
        self._last_bytes = 0
        self._packet_seconds = 0.0
        self._saw_junk = False

    def events(self) -> Iterator[Event]:
        shape, rate_hz, read_bytes = None, 0, 0
        held: list[_GoodPacket] = []
        for packet, frames in self._track.packets():
            start = read_bytes if (position := packet.pos) is None else position
            end = read_bytes = start + packet.size
            if frames is None or not self._starts_with_frame(packet):
                frames, end = self._salvage(packet, start, frames)
            if not frames:
                if frames is not None and start == self._end:
                    self._end = end  # all of it was the encoder's delay or padding
                continue
            if start == self._end and not held and frames[-1].sample_rate == rate_hz:
                self._count(start, end)
                yield from frames
                continue
            good = _GoodPacket(start, end, frames)
            if held and (good.start != held[-1].end or _shape(good) != _shape(held[-1])):
                held.clear()
            held.append(good)
            needed = _PACKETS_TO_RESUME if _shape(good) == shape else _PACKETS_TO_ADOPT_A_FORMAT
            if len(held) >= needed:
                shape = rate_hz, _ = _shape(good)
                yield from self._accept(held)
                held.clear()
        if held and (_shape(held[0]) == shape or (shape is None and not self._saw_junk)):
            yield from self._accept(held)
        if self._end and self._last_bytes and (missing := self._missing_end(self._end)):
            yield missing

    def _salvage(
        self, packet: Packet, start: int, frames: list[av.AudioFrame] | None
    ) -> tuple[list[av.AudioFrame] | None, int]:
        """The frames of a packet that holds junk, and their end. FFmpeg leaves junk at its head."""
        self._saw_junk = True
        if self._starts_with_frame(packet):
            return self._before_junk(packet), start + self._largest_bytes
        return self._after_tags_or_padding(packet, start, frames), start + packet.size

    def _starts_with_frame(self, packet: Packet) -> bool:
        if self._sync_byte is None or not packet.size:
            return True
        return memoryview(packet)[0] == self._sync_byte

    def _before_junk(self, packet: Packet) -> list[av.AudioFrame] | None:
        """The AC-3 parser leaves junk, such as a closing tag, at the tail of a good frame."""
        if not self._is_constant or packet.size <= self._largest_bytes:
            return None
        return self._track.decode(av.Packet(bytes(packet)[: self._largest_bytes]))

    def _after_tags_or_padding(
        self, packet: Packet, start: int, frames: list[av.AudioFrame] | None
    ) -> list[av.AudioFrame] | None:
        """The frame behind a few stray bytes, or behind the tags where two files were joined."""
        data = bytes(packet)
        tag_bytes = skip_tags(self._source, start) - start
        lead_bytes = data.find(self._sync_byte or 0, tag_bytes)
        if lead_bytes <= 0 or 2 * (lead_bytes - tag_bytes) > self._mean_bytes:
            return None
        if frames or tag_bytes:
            return frames or self._track.decode(av.Packet(data[lead_bytes:]))
        return None

    def _accept(self, run: list[_GoodPacket]) -> Iterator[Event]:
        previous_end = self._end
        for good in run:
            self._count(good.start, good.end)
        frame = max((good.frames[-1] for good in run), key=lambda frame: frame.samples)
        self._packet_seconds = frame.samples / frame.sample_rate
        if previous_end is not None:
            junk_start = skip_tags(self._source, previous_end)
            lost_packets = round((run[0].start - junk_start) / self._mean_bytes)
            # Where files were joined, a false header in the cover picture may swallow the next
            # frame, which is the encoder's silent tag.
            if lost_packets > (1 if junk_start > previous_end else 0):
                yield Gap(lost_packets * self._packet_seconds, estimated=not self._is_constant)
        for good in run:
            yield from good.frames

    def _count(self, start: int, end: int) -> None:
        # Sizes count one packet late, so that a last one that is cut short stands out.
        if size_bytes := self._last_bytes:
            self._packets += 1
            self._bytes += size_bytes
            if size_bytes < self._smallest_bytes:
                self._smallest_bytes = size_bytes
            if size_bytes > self._largest_bytes:
                self._largest_bytes = size_bytes
        self._last_bytes, self._end = end - start, end

    def _missing_end(self, end: int) -> MissingEnd | None:
        junk_start = skip_tags(self._source, end)
        junk_bytes = (self._audio_end or trailing_tags_offset(self._source)) - junk_start
        if junk_bytes > _LONGEST_TRAILER_BYTES:
            return MissingEnd(junk_bytes / self._mean_bytes * self._packet_seconds, estimated=True)
        last_header = self._source.read_at(end - self._last_bytes, 6)
        part_of_a_frame = junk_bytes > 0 and self._source.read_at(end, 1) == last_header[:1]
        whole_bytes = frame_bytes(last_header)
        if not whole_bytes and self._is_constant:
            whole_bytes = self._smallest_bytes - _PADDING_BYTES
        return MissingEnd(None) if part_of_a_frame or self._last_bytes < whole_bytes else None

    @property
    def _mean_bytes(self) -> float:
        return self._bytes / self._packets if self._packets else max(1, self._last_bytes)

    @property
    def _is_constant(self) -> bool:
        return self._packets > 1 and self._largest_bytes - self._smallest_bytes <= _PADDING_BYTES


def _shape(good: _GoodPacket) -> tuple[int, int]:
    return good.frames[-1].sample_rate, good.frames[-1].layout.nb_channels
