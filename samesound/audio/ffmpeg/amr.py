"""AMR whose encoder left out the pauses (DTX), as telephones do. FFmpeg refuses those frames."""

import errno
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import av
import numpy as np
from av.audio.codeccontext import AudioCodecContext

_FRAMES_PER_S = 50
_NO_DATA = 15


class _Codec(NamedTuple):
    """`frame_bytes` is by the frame's type, and its last type describes a pause (RFC 4867, 5.3)."""

    rate_hz: int
    frame_bytes: tuple[int, ...]


_CODECS = {
    "amr_nb": _Codec(8_000, (13, 14, 16, 18, 20, 21, 27, 32, 6)),
    "amr_wb": _Codec(16_000, (18, 24, 33, 37, 41, 47, 51, 59, 61, 6)),
}


def is_amr(context: AudioCodecContext) -> bool:
    return context.codec.canonical_name in _CODECS and context.layout.nb_channels == 1


class AmrDecoder:
    """Reads a pause as silence. A frame without data that interrupts the speech is still a loss.

    The encoder forgets the speech before a pause, so each run of speech gets a new decoder.
    """

    def __init__(self, context: AudioCodecContext) -> None:
        self._name, self._codec = context.name, _CODECS[context.codec.canonical_name]
        self._speech: AudioCodecContext | None = None

    def decode(self, packet: "av.Packet[Any]") -> list[av.AudioFrame]:
        frames = []
        for kind, data in self._split(bytes(packet)):
            if kind == len(self._codec.frame_bytes) - 1:
                self._speech = None
            elif kind == _NO_DATA and self._speech:  # which only some versions of FFmpeg refuse
                raise av.InvalidDataError(errno.EINVAL, "a frame of speech is missing")
            elif kind != _NO_DATA and not self._speech:
                self._speech = cast("AudioCodecContext", av.CodecContext.create(self._name, "r"))
            frames += self._speech.decode(av.Packet(data)) if self._speech else [self._silence()]
        if frames:
            frames[0].pts = packet.pts
        return frames

    def _split(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """A packet of 3GP may hold several frames."""
        start, sizes = 0, self._codec.frame_bytes
        while start < len(data):
            kind = data[start] >> 3 & 15
            stop = start + (sizes[kind] if kind < len(sizes) else 1)
            yield kind, data[start:stop]
            start = stop

    def _silence(self) -> av.AudioFrame:
        samples = np.zeros((1, self._codec.rate_hz // _FRAMES_PER_S), np.float32)
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
        frame.sample_rate = self._codec.rate_hz
        return frame
