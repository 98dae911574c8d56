"""A source's recent past, as a sketch with the level of each channel."""

from dataclasses import dataclass

import numpy as np
import soxr

from samesound.audio import Block
from samesound.qa.correlation.buffer import Buffer
from samesound.qa.correlation.signals import Floats, mix_weights

RATE_HZ = 8_000
_CELL_S = 0.01
_LOWEST_AVERAGED_RATE_HZ = 22_050


@dataclass(frozen=True)
class Chunk:
    """At `RATE_HZ`, but `powers` are those of the whole band."""

    samples: Floats
    envelope: Floats
    powers: Floats


class History:
    """The envelope, as in the paper, stands in for sounds that lie above the sketch's band."""

    def __init__(self, rate_hz: int, channels: int) -> None:
        self.rate_hz, self.channels = rate_hz, channels
        # Averaging a few frames first is one matrix product, and halves the resampler's work.
        self._step = step = max(1, rate_hz // _LOWEST_AVERAGED_RATE_HZ)
        self._cell_frames = step * max(1, round(_CELL_S * rate_hz / step))
        each = np.eye(channels, dtype=np.float32)
        self._averaging = np.tile(np.column_stack([each, mix_weights(channels)]), (step, 1)) / step
        self._cell_means = np.tile(each, (self._cell_frames, 1)) / self._cell_frames
        self._resampler = soxr.ResampleStream(rate_hz / step, RATE_HZ, channels + 1, quality="LQ")
        self._sketch, self._cells = Buffer(channels + 1), Buffer(channels)
        self._rest = np.empty((0, channels), np.float32)

    @property
    def start(self) -> int:
        return self._sketch.start

    @property
    def end(self) -> int:
        return self._sketch.end

    def append(self, block: Block, *, last: bool = False) -> None:
        samples = np.concatenate([self._rest, block], dtype=np.float32)
        if last:
            samples = np.pad(samples, ((0, -len(samples) % self._cell_frames), (0, 0)))
        whole = len(samples) // self._cell_frames * self._cell_frames
        samples, self._rest = samples[:whole], samples[whole:].copy()
        columns = samples.reshape(-1, len(self._averaging)) @ self._averaging
        np.abs(columns[:, -1], out=columns[:, -1])
        self._sketch.append(self._resampler.resample_chunk(columns, last=last))
        squares = np.square(samples, out=samples)
        self._cells.append(squares.reshape(-1, len(self._cell_means)) @ self._cell_means)

    def read(self, start: int, stop: int) -> Chunk:
        sketch = self._sketch.read(start, stop)
        first = self._cell_at(start) + 1
        cells = self._cells.read(first, max(first + 1, self._cell_at(stop)))
        return Chunk(sketch[:-1], sketch[-1], cells.mean(axis=1))

    def forget(self, before: int) -> None:
        self._sketch.forget(before)
        self._cells.forget(self._cell_at(before))

    def _cell_at(self, frame: int) -> int:
        return frame * self.rate_hz // (RATE_HZ * self._cell_frames)
