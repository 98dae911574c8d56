"""A block of the spectrogram → its local maxima, each with its level and contrast."""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import PEAK, Peaks
from fingerprint.extraction.spectrum import BAND_CENTRES_HZ, FRAME_S
from fingerprint.parameters import (
    BLOCK_FRAMES,
    FLOOR_DB,
    LOWEST_HZ,
    MARGIN_FRAMES,
    MIN_SWELL_DB,
    PEAK_RADIUS_BANDS,
    PEAK_RADIUS_FRAMES,
    STEADY_FRAMES,
    SURROUND_BANDS,
    SURROUND_FRAMES,
)

_BAND_OCTAVES = np.log2(BAND_CENTRES_HZ / LOWEST_HZ)
_FLOOR_POWER = np.float32(10 ** (FLOOR_DB / 10))
_DIP_RATIO = 10 ** (-MIN_SWELL_DB / 10)
_MAX_RISE_DB = 3.0  # the most that interpolation may add to a cell's level
_DIP_STRIDE_FRAMES = 2

# The surroundings are sampled on a grid of 4 × 4 cells in each quadrant.
_GRID = 4
_GRID_CELLS = _GRID**2
_EDGE_FRAMES = 8  # of a block, which are not sampled
# A float32's bits, read as an integer, are its log2 plus a bias, in units of 2**-23. The error is
# within a quarter of a decibel.
_BITS_PER_DOUBLING, _LOG2_BIAS = 2**23, 126.94


def find_maxima(power: NDArray[np.float32], start_s: float) -> Peaks:
    """Return the unranked peaks of `power`, which is (bands, BLOCK_FRAMES) from `start_s` on."""
    marks = np.zeros(power.shape, np.bool_)
    _mark_candidates(power.reshape(-1), marks.reshape(-1))
    marks[:, :MARGIN_FRAMES] = marks[:, -MARGIN_FRAMES:] = False
    cells = np.flatnonzero(marks)
    peaks = np.empty(len(cells), PEAK)
    count = _fill_peaks(power, power.view(np.int32), cells, _BAND_OCTAVES, start_s, FRAME_S, peaks)
    return peaks.take(np.argsort(peaks["time_s"][:count]))


@kernel
def _mark_candidates(power: NDArray[np.float32], marks: NDArray[np.bool_]) -> None:
    """Mark the cells that are largest along their band and their frame, with the bands end to end.

    It is a branch-free sieve for `_is_peak`. Of two equal neighbours, the first counts.
    """
    edge = PEAK_RADIUS_BANDS * BLOCK_FRAMES
    for index in range(len(power) - 2 * edge):
        cell = edge + index
        top = power[cell]
        is_top = (top > _FLOOR_POWER) & (top > power[cell - 1]) & (top > power[cell - BLOCK_FRAMES])
        for step in range(-PEAK_RADIUS_FRAMES, PEAK_RADIUS_FRAMES + 1):
            is_top &= top >= power[cell + step]
        for step in range(-edge, edge + 1, BLOCK_FRAMES):
            is_top &= top >= power[cell + step]
        marks[cell] = is_top


@kernel
def _fill_peaks(
    power: NDArray[np.float32],
    power_bits: NDArray[np.int32],
    cells: NDArray[np.int64],
    band_octaves: NDArray[np.float64],
    start_s: float,
    frame_s: float,
    peaks: Peaks,
) -> int:
    """Place the cells that are peaks between the frames and between the bands, and count them."""
    count = 0
    for index in range(len(cells)):
        band, frame = cells[index] // BLOCK_FRAMES, cells[index] % BLOCK_FRAMES
        if _is_peak(power, band, frame):
            top = power[band, frame]
            frames, rise_in_time = _interpolate(power[band, frame - 1], top, power[band, frame + 1])
            bands, rise_in_pitch = _interpolate(power[band - 1, frame], top, power[band + 1, frame])
            octaves_per_band = (band_octaves[band + 1] - band_octaves[band - 1]) / 2
            level_db = 10 * math.log10(top)
            peak = peaks[count]
            peak["time_s"] = start_s + (frame + frames) * frame_s
            peak["octave"] = max(0.0, band_octaves[band] + bands * octaves_per_band)
            peak["level_db"] = level_db + min(rise_in_time + rise_in_pitch, _MAX_RISE_DB)
            peak["contrast_db"] = level_db - _surround_db(power_bits, band, frame)
            peak["rank"] = 0
            count += 1
    return count


@inner_kernel
def _is_peak(power: NDArray[np.float32], band: int, frame: int) -> bool:
    """Is this cell the largest in its neighbourhood, with a dip in its band on both sides?

    The dips rule out steady tones, whose maxima would fall at other times in every copy.
    """
    top = power[band, frame]
    for other_band in range(band - PEAK_RADIUS_BANDS, band + PEAK_RADIUS_BANDS + 1):
        larger = 0
        for step in range(2 * PEAK_RADIUS_FRAMES + 1):
            larger += power[other_band, np.uint64(frame - PEAK_RADIUS_FRAMES + step)] > top
        if larger:
            return False
    before = after = top
    for step in range(_DIP_STRIDE_FRAMES, SURROUND_FRAMES + 1, _DIP_STRIDE_FRAMES):
        before = min(before, power[band, frame - step])
        after = min(after, power[band, frame + step])
    return bool(max(before, after) < top * _DIP_RATIO)


@inner_kernel
def _interpolate(before: float, top: float, after: float) -> tuple[float, float]:
    """Fit a parabola to three log powers. Return its top's offset in cells, and rise in dB.

    A Gaussian band's response is a parabola in decibels, so this places a peak far more finely than
    the grid does. The hashes need that, because a change of speed moves the peaks across the grid.
    """
    fall_before, fall_after = math.log(top / before), math.log(top / after)
    offset = 0.5 * (fall_before - fall_after) / (fall_before + fall_after + 1e-12)
    return offset, 10 / math.log(10) * 0.25 * (fall_before - fall_after) * offset


@inner_kernel
def _surround_db(power_bits: NDArray[np.int32], band: int, frame: int) -> float:
    """The mean level around a peak, taken so that neither noise nor hum stands out from it.

    The loudest of four quadrants counts, since noise may start, stop or be cut off by a filter
    beside the peak. So does the peak's own band if it is loud both long before and long after, as a
    hum's is.
    """
    loudest, own_band = 0, 2**62
    for later in (-1, 1):
        for up in (-1, 1):
            total = 0
            for bands in range(1, _GRID + 1):
                other = band + up * bands * (SURROUND_BANDS // _GRID)
                other = min(max(other, 0), len(power_bits) - 1)
                for frames in range(1, _GRID + 1):
                    cell = np.uint64(frame + later * frames * (SURROUND_FRAMES // _GRID))
                    total += power_bits[other, cell]
            loudest = max(loudest, total)
        total = 0
        for step in range(1, _GRID_CELLS + 1):
            far = frame + later * step * (STEADY_FRAMES // _GRID_CELLS)
            far = min(max(far, _EDGE_FRAMES), BLOCK_FRAMES - 1 - _EDGE_FRAMES)
            total += power_bits[band, np.uint64(far)]
        own_band = min(own_band, total)
    mean_bits = max(loudest, own_band) / _GRID_CELLS
    return (mean_bits / _BITS_PER_DOUBLING - _LOG2_BIAS) * 10 * math.log10(2)
