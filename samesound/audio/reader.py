"""Turns what a decoder finds into even blocks on an unbroken timeline."""

import os
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from samesound.audio import limits
from samesound.audio.damage import Damage, DamageLog
from samesound.audio.decoder import Gap, MissingEnd, Note, Shortfall
from samesound.audio.decoder_choice import open_decoder, open_independent_decoder
from samesound.audio.format import AudioFormat, Block
from samesound.audio.source import SourceFile

# Some editors write floats at the scale of 32-bit integers. Beyond that lie only broken bits,
# whose squares would overflow in later stages.
LARGEST_SAMPLE = 2.0**32


def open_audio(
    path: str | os.PathLike[str], stream: int | None = None, *, independent: bool = False
) -> "AudioReader":
    """Open a file's audio, or raise `AudioError`. `stream` is the audio track, counted from 0.

    `independent` reads with libsndfile alone, which shares no code with FFmpeg.
    """
    return AudioReader(path, stream, independent=independent)


class AudioReader:
    """An open audio file, to be read once from start to end. Use it in a `with` statement."""

    def __init__(
        self, path: str | os.PathLike[str], stream: int | None = None, *, independent: bool = False
    ) -> None:
        self._source = SourceFile(path)
        opener = open_independent_decoder if independent else open_decoder
        try:
            self._decoder = opener(self._source, stream)
        except BaseException:
            self._source.close()
            raise
        self.format: AudioFormat = self._decoder.format
        self.stated_seconds = self._decoder.stated_seconds
        """The length, where the file states it dependably."""
        self._log = DamageLog()
        self._position_frames = 0
        self._started = False
        try:
            limits.check_format(self._source, self.format)
            limits.check_duration(self._source, self.stated_seconds or 0)
        except BaseException:
            self.close()
            raise

    @property
    def warnings(self) -> list[str]:
        """Sentences on what was lost or odd. Complete after the last block."""
        return self._log.warnings()

    @property
    def damage(self) -> list[Damage]:
        """The damaged spans. Complete after the last block."""
        return list(self._log.spans)

    @property
    def holds_more(self) -> bool:
        """Whether the file also has a moving picture, or another audio track."""
        return self._decoder.holds_more

    def blocks(self) -> Iterator[Block]:
        """Finite, C-contiguous arrays of shape (frames, channels), each the caller's to keep.

        All but the last hold `format.block_frames` frames. Raises `AudioError` if the file
        changes, cannot be read on, or turns out to be too long.
        """
        if self._started:
            raise RuntimeError("blocks() reads a file once; open it again to start over")
        self._started = True
        yield from _even_blocks(self._timeline(), self.format.block_frames)
        self._source.check_unchanged()

    def close(self) -> None:
        self._decoder.close()
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _timeline(self) -> Iterator[Block]:
        for piece in self._decoder.pieces():
            now = self._position_frames / self.format.sample_rate
            if isinstance(piece, Note):
                self._log.note(piece.text, now)
            elif isinstance(piece, MissingEnd):
                end = now + (piece.seconds or 0)
                self._log.add(Damage("truncated", now, end, piece.seconds, piece.estimated))
            elif isinstance(piece, Shortfall):
                self._log.add(Damage("shortfall", 0.0, now, piece.seconds))
            elif isinstance(piece, Gap):
                end = now + (piece.seconds or 0)
                self._log.add(Damage("gap", now, end, piece.seconds, piece.estimated))
                yield from self._silence(round((piece.seconds or 0) * self.format.sample_rate))
            elif len(piece):
                if self._decoder.may_hold_nan:
                    self._silence_invalid_samples(piece, now)
                self._advance(len(piece))
                yield piece

    def _advance(self, frames: int) -> None:
        self._position_frames += frames
        limits.check_duration(self._source, self._position_frames / self.format.sample_rate)

    def _silence(self, frames: int) -> Iterator[Block]:
        self._advance(frames)
        step = self.format.block_frames
        for done in range(0, frames, step):
            shape = (min(step, frames - done), self.format.channels)
            yield np.zeros(shape, self._decoder.float_type)

    def _silence_invalid_samples(self, samples: Block, start_seconds: float) -> None:
        if samples.min() >= -LARGEST_SAMPLE and samples.max() <= LARGEST_SAMPLE:
            return  # a NaN fails both comparisons
        invalid = ~(np.abs(samples) <= LARGEST_SAMPLE)
        samples[invalid] = 0
        rate = self.format.sample_rate
        frames = np.flatnonzero(invalid.any(axis=1))
        for run in np.split(frames, np.flatnonzero(np.diff(frames) > rate / 10) + 1):
            start, end = (start_seconds + int(frame) / rate for frame in (run[0], run[-1] + 1))
            self._log.add(Damage("invalid_samples", start, end, len(run) / rate))


def _even_blocks(pieces: Iterable[Block], block_frames: int) -> Iterator[Block]:
    """Cut and join pieces to one length. A piece that has it already is not copied."""
    waiting: list[Block] = []
    room_frames = block_frames
    for piece in pieces:
        while len(piece) >= room_frames:
            head, piece = piece[:room_frames], piece[room_frames:]
            yield np.concatenate([*waiting, head]) if waiting else head
            waiting, room_frames = [], block_frames
        if len(piece):
            waiting.append(piece)
            room_frames -= len(piece)
    if waiting:
        yield np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
