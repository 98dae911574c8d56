"""Joins FFmpeg's small frames into float blocks of one rate and channel count."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import av
import numpy as np

from samesound.audio.decoder import Finding, Gap, Note, Piece, RefusalError
from samesound.audio.format import (
    AudioFormat,
    Block,
    FloatType,
    exact_float_type,
    to_full_scale,
)

Event: TypeAlias = av.AudioFrame | Finding

_NUMPY_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


def first_frame(events: Iterator[Event]) -> tuple[av.AudioFrame, list[Event]]:
    """Decode up to the first frame. Returns it, and all that was taken from `events`."""
    taken = []
    for event in events:
        taken.append(event)
        if isinstance(event, av.AudioFrame):
            return event, taken
    raise RefusalError("no audio in it decodes")


def holds_floats(frame: av.AudioFrame) -> bool:
    return frame.format.name.startswith(("flt", "dbl"))


def float_type_for(audio_format: AudioFormat, frame: av.AudioFrame) -> FloatType:
    return exact_float_type(audio_format.bit_depth, is_float=holds_floats(frame))


class FrameJoiner:
    """Where a stream's format changes midway, converts the rest to the format of its start."""

    def __init__(self, first: av.AudioFrame, audio_format: AudioFormat) -> None:
        self._format = audio_format
        self._float_type = float_type_for(audio_format, first)
        self._layout = first.layout
        self._shape = _shape(first)
        self._queue = av.AudioFifo()
        self._resampler: av.AudioResampler | None = None

    def join(self, events: Iterable[Event], block_frames: int | None = None) -> Iterator[Piece]:
        block_frames = block_frames or self._format.block_frames
        for event in events:
            if not isinstance(event, av.AudioFrame):
                yield from self._drain()
                yield event
                continue
            event.pts = None  # or the queue insists on unbroken timestamps
            # Looking at every frame's format is slow, and the queue refuses a different one.
            if not self._queue.samples or not self._enqueue(event):
                yield from self._start_run(event)
            while self._queue.samples >= block_frames:
                yield from self._convert(self._queue.read(block_frames))
        yield from self._drain()

    def _enqueue(self, frame: av.AudioFrame) -> bool:
        try:
            self._queue.write(frame)
        except ValueError:
            return False
        return True

    def _start_run(self, frame: av.AudioFrame) -> Iterator[Piece]:
        shape = _shape(frame)
        if shape == self._shape and self._enqueue(frame):
            return
        yield from self._drain()
        if shape != self._shape:
            yield self._describe_change(shape)
            self._shape = shape
        self._queue = av.AudioFifo()
        self._queue.write(frame)

    def _describe_change(self, shape: tuple[int, int, int]) -> Note:
        if shape[:2] == self._shape[:2]:
            return Note("At {time} the bit depth changes.")
        return Note(
            f"At {{time}} the format changes to {shape[0]} Hz, {shape[1]} channel(s); it is read "
            f"as {self._format.sample_rate} Hz, {self._format.channels} channel(s) throughout."
        )

    def _drain(self) -> Iterator[Piece]:
        if self._queue.samples:
            yield from self._convert(self._queue.read())
        if self._resampler:
            yield from self._resample(None)
            self._resampler = None

    def _convert(self, frame: av.AudioFrame | None) -> Iterator[Piece]:
        assert frame is not None
        if self._shape[:2] == (self._format.sample_rate, self._format.channels):
            yield _to_block(frame, self._float_type)
            return
        if not self._resampler:
            self._resampler = av.AudioResampler("dbl", self._layout, self._format.sample_rate)
        frame.pts = None
        yield from self._resample(frame)

    def _resample(self, frame: av.AudioFrame | None) -> Iterator[Piece]:
        assert self._resampler is not None
        try:
            converted = self._resampler.resample(frame)
        except (av.FFmpegError, ValueError):  # no rule mixes these channels into ours
            if frame:
                yield Gap(frame.samples / frame.sample_rate)
            self._resampler = None
            return
        for part in converted:
            yield _to_block(part, self._float_type)


def _shape(frame: av.AudioFrame) -> tuple[int, int, int]:
    return frame.sample_rate, frame.layout.nb_channels, frame.format.bits


def _to_block(frame: av.AudioFrame, float_type: FloatType) -> Block:
    number_type = _NUMPY_TYPES[frame.format.name.removesuffix("p")]
    shape = (frame.samples, frame.layout.nb_channels)
    planes = [memoryview(plane) for plane in frame.planes]
    if len(planes) == 1:
        samples = np.frombuffer(planes[0], number_type, shape[0] * shape[1]).reshape(shape)
    else:
        samples = np.empty(shape, number_type)
        for channel, plane in enumerate(planes):
            samples[:, channel] = np.frombuffer(plane, number_type, frame.samples)
    return to_full_scale(samples, float_type)
