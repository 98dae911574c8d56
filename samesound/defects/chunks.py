"""Cuts a stream into the overlapping chunks that every detector reads.

    |  margin  |             core             |  margin  |      a chunk
    |..........|..............................|..........|      its cells, of about 0.7 ms each

The cores follow each other without a gap, and a detector reports only what starts in the core. The
margins let it look back and ahead. There is no margin before the file's start or after its end.

A cell is a short run of frames, 32 at 44.1 and 48 kHz. The detectors work from each cell's lowest
sample, highest sample, mean and power where they can, and read single samples only where those
show something. Their lengths are counted in cells, so that they mean about the same time at any
sample rate. What several detectors need is computed once, when the first one asks for it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, summing_kernel
from samesound.audio import AudioFormat, Block

Samples = NDArray[np.float32]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Marks = NDArray[np.bool_]

AUDIBLE_HZ = 20_000
MARGIN_CELLS = 128  # About 90 ms.
WINDOW_CELLS = 64
WINDOWS_PER_SPECTRUM = 4
_CORE_CELLS = 4096  # About 3 s.
# The core is shortened to fit this, so that many channels take no more memory.
_MOST_SAMPLES = 2**21
_SHORTEST_CORE_MARGINS = 4
_CELLS_PER_S = 1400
_LONGEST_CELL_BITS, _SHORTEST_CELL_BITS = 9, 3  # A cell has 512 frames at most, and 8 at least.
_KAISER_BETA = 12
_FOURTH_DIFFERENCE_GAIN = 70  # For the power of white noise: 1² + 4² + 6² + 4² + 1².
_FINEST_BITS, _COARSEST_BITS = 16, 8


class Cells(NamedTuple):
    """Figures for each cell, of shape (channels, cells).

    `treble_power` is the power of the fourth difference, which is a steep high-pass filter. It is
    scaled so that white noise keeps its power.
    """

    low: Samples
    high: Samples
    mean: Floats
    power: Floats
    treble_power: Floats


@dataclass(frozen=True)
class Chunk:
    """`samples` has the shape (channels, frames), and its first frame is the file's `offset`."""

    samples: Samples
    rate_hz: int
    offset: int
    core: slice

    @cached_property
    def cell_frames(self) -> int:
        return cell_frames(self.rate_hz)

    @cached_property
    def core_cells(self) -> slice:
        return slice(self.core.start // self.cell_frames, -(-self.core.stop // self.cell_frames))

    @cached_property
    def cells(self) -> Cells:
        shape = len(self.samples), -(-self.samples.shape[1] // self.cell_frames)
        low, high = np.empty((2, *shape), np.float32)
        cells = Cells(low, high, *np.empty((3, *shape)))
        for channel, samples in enumerate(self.samples):
            _measure_cells(samples, self.cell_frames, *(figures[channel] for figures in cells))
        return cells

    @cached_property
    def peaks(self) -> Samples:
        """The largest magnitude in each cell."""
        return np.maximum(self.cells.high, -self.cells.low)

    @cached_property
    def varying(self) -> Marks:
        """The cells whose samples are not all the same."""
        return self.cells.high > self.cells.low

    @cached_property
    def spectra(self) -> Floats:
        """The core's power spectra, one for about 0.2 s, averaged over the channels.

        The shape is (spectra, bins), and a spectrum's bins add up to its power. Digital silence
        says nothing about the recording, so a spectrum is left out if one of its windows is all
        digital silence.
        """
        length = WINDOW_CELLS * self.cell_frames
        count = (self.core.stop - self.core.start) // (length * WINDOWS_PER_SPECTRUM)
        squares = np.zeros((count, WINDOWS_PER_SPECTRUM, length + 2), np.float32)
        for samples in self.samples[:, self.core][:, : count * WINDOWS_PER_SPECTRUM * length]:
            frames = samples.reshape(count, WINDOWS_PER_SPECTRUM, length) * _spectrum_window(length)
            parts = scipy.fft.rfft(frames, overwrite_x=True).view(np.float32)  # real, imaginary
            squares += np.square(parts, out=parts)
        cells = count * WINDOWS_PER_SPECTRUM * WINDOW_CELLS
        varying = self.varying[:, self.core_cells][:, :cells].sum(axis=0)
        by_window = varying.reshape(count, WINDOWS_PER_SPECTRUM, WINDOW_CELLS).sum(axis=2)
        sounding = by_window.min(axis=1) > 0
        sums = squares.sum(axis=1)[sounding].astype(np.float64)
        spectra: Floats = (sums[:, ::2] + sums[:, 1::2]) / (
            WINDOWS_PER_SPECTRUM * len(self.samples)
        )
        return spectra

    def ceiling(self, channel: int, cell: int, sign: float, reach_cells: int) -> float:
        """How far the waveform goes in the direction of `sign`, around a cell."""
        near = slice(max(0, cell - reach_cells), cell + reach_cells + 1)
        cells = self.cells
        return float(
            cells.high[channel, near].max() if sign > 0 else -cells.low[channel, near].min()
        )

    def seconds(self, frame: float) -> float:
        """The time in the file of one of this chunk's frames."""
        return float(self.offset + frame) / self.rate_hz

    def cell_seconds(self, cell: float) -> float:
        return self.seconds(min(cell * self.cell_frames, self.samples.shape[1]))


@cache
def _spectrum_window(length: int) -> Samples:
    window = np.kaiser(length, _KAISER_BETA)
    scaled: Samples = (window * np.sqrt(2 / (length * np.sum(window**2)))).astype(np.float32)
    return scaled


def cell_frames(rate_hz: int) -> int:
    """A power of two: 32 at 44.1 and 48 kHz."""
    return 1 << min(
        _LONGEST_CELL_BITS, max(_SHORTEST_CELL_BITS, round(np.log2(rate_hz / _CELLS_PER_S)))
    )


def sample_step(audio_format: AudioFormat) -> float:
    """The distance between neighbouring values. Many a 24-bit file holds 16-bit audio."""
    return 2.0 ** (
        1 - min(_FINEST_BITS, max(_COARSEST_BITS, audio_format.bit_depth or _FINEST_BITS))
    )


def grouped(figures: Floats, size: int) -> Floats:
    """The means of each `size` neighbours along the last axis. The last group may be smaller."""
    *outer, length = figures.shape
    whole = length // size
    means = np.empty((*outer, -(-length // size)))
    # A matrix product, since NumPy is slow to sum many short rows.
    rows = figures[..., : whole * size].reshape(*outer, whole, size)
    means[..., :whole] = rows @ np.full(size, 1 / size)
    if length % size:
        means[..., whole] = figures[..., whole * size :].mean(axis=-1)
    return means


def cut_into_chunks(blocks: Iterable[Block], audio_format: AudioFormat) -> Iterator[Chunk]:
    """Regroup the reader's blocks. The last chunk takes all that is left as its core."""
    cell = cell_frames(audio_format.sample_rate)
    margin, core = MARGIN_CELLS * cell, _CORE_CELLS * cell
    while core * audio_format.channels > _MOST_SAMPLES and core > _SHORTEST_CORE_MARGINS * margin:
        core //= 2
    waiting: list[Block] = []
    offset = lead = 0

    def joined() -> Samples:
        frames = sum(piece.shape[1] for piece in waiting)
        samples = np.empty((audio_format.channels, frames), np.float32)
        return np.concatenate(waiting, axis=1, out=samples)

    for block in blocks:
        waiting.append(block.T)
        while sum(piece.shape[1] for piece in waiting) >= lead + core + margin:
            samples, end = waiting[0] if len(waiting) == 1 else joined(), lead + core
            own = np.ascontiguousarray(samples[:, : end + margin], np.float32)
            yield Chunk(own, audio_format.sample_rate, offset, slice(lead, end))
            waiting, offset, lead = [samples[:, end - margin :]], offset + end - margin, margin
    if waiting:
        samples = joined()
        yield Chunk(samples, audio_format.sample_rate, offset, slice(lead, samples.shape[1]))


@summing_kernel
def _measure_cells(
    samples: Samples,
    length: int,
    low: Samples,
    high: Samples,
    mean: Floats,
    power: Floats,
    treble_power: Floats,
) -> None:
    """Fill in one channel's `Cells`. The first four samples have no fourth difference."""
    for cell in range(len(low)):
        part = samples[cell * length : (cell + 1) * length]
        lowest = highest = _ranked(np.float32(part[0]).view(np.int32))
        total = energy = treble = 0.0
        for at in range(len(part)):
            rank = _ranked(np.float32(part[at]).view(np.int32))
            lowest, highest = min(lowest, rank), max(highest, rank)
            total += part[at]
            energy += np.float64(part[at]) ** 2
        x = samples[max(0, cell * length - 4) : (cell + 1) * length]
        for at in range(len(x) - 4):
            ends, inner = np.float64(x[at]) + x[at + 4], np.float64(x[at + 1]) + x[at + 3]
            treble += (ends - 4 * inner + 6.0 * x[at + 2]) ** 2
        low[cell] = np.int32(_ranked(lowest)).view(np.float32)
        high[cell] = np.int32(_ranked(highest)).view(np.float32)
        mean[cell], power[cell] = total / len(part), energy / len(part)
        treble_power[cell] = treble / (_FOURTH_DIFFERENCE_GAIN * len(part))


@inner_kernel
def _ranked(bits: np.int32) -> np.int32:
    """Between a float's bits and an integer of the same order, whose extremes are vectorised."""
    return np.int32(bits ^ (bits >> 31 & 0x7FFFFFFF))
