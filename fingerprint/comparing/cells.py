"""A recording → what it holds in each half second, as far as its fingerprint shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.extraction.content import FOREGROUND_RANGE_DB, loud_level_db
from fingerprint.extraction.packing import DISTINCT_CONTRAST_DB, PackedPeaks, unpack
from fingerprint.matching.times import Rows, rows_around
from fingerprint.parameters import OUTLINE_STEP_SAMPLES, SAMPLE_RATE_HZ

# Check a change to these tuned numbers with `python -m benchmarks links versions`.
CELL_S = 0.5
LOCAL_CELLS = 3  # rates and levels are measured over so many
PAUSE_CELLS = 4  # a pause up to this long is part of what surrounds it
CLICK_S, CLICK_PEAKS = 0.012, 4  # a click has so many peaks within so long of each other
CLEAR_CONTRAST_DB = 20  # hum and dull clicks stay below this
MIN_NOISE_PEAKS = 8  # around a cell, and half as many in it, to give it a level
SWELL_DB, FLOOR_PERCENTILE = 3.0, 25  # steady noise stays so near the level of its quieter cells
TONE_RIPPLE_SHARE = 0.04  # of the outline, which varies three times as much on noise

_OUTLINE_STEP_S = OUTLINE_STEP_SAMPLES / SAMPLE_RATE_HZ

Marks = NDArray[np.bool_]
Values = NDArray[np.float64]


class Fingerprint(NamedTuple):
    """The waveform's outline tells the length. Without one, a recording ends at its last peak."""

    peaks: PackedPeaks
    outline: bytes = b""

    @property
    def length_s(self) -> float:
        last_s = unpack(self.peaks[-1:])["time_s"].max(initial=0)
        return max(float(last_s), len(self.outline) * _OUTLINE_STEP_S)


class Cells:
    """The arrays have a value for each cell of CELL_S, up to the recording's very end."""

    def __init__(self, fingerprint: Fingerprint) -> None:
        self.peaks, self.loud_db = unpack(fingerprint.peaks), loud_level_db(fingerprint.peaks)
        self.end_s, self._outline = fingerprint.length_s, fingerprint.outline
        self.count = int(self.end_s / CELL_S) + 1
        levels_db, cells = self.peaks["level_db"], self.at(self.peaks["time_s"])
        first, end = rows_around(self.peaks["time_s"], CLICK_S)
        is_no_click = end - first < CLICK_PEAKS
        is_distinct = self.peaks["contrast_db"] >= DISTINCT_CONTRAST_DB
        is_loud = is_distinct & (levels_db >= self.loud_db - FOREGROUND_RANGE_DB)
        is_clear = (self.peaks["contrast_db"] >= CLEAR_CONTRAST_DB) & is_no_click
        self.has_event = self.sum(cells, is_loud | is_clear) > 0
        """A note, a word or a call: anything loud, or anything clear that is no click."""
        self.has_distinct_peak = self.sum(cells, is_distinct) > 0
        peaks_around = moving_sum(self.sum(cells, is_no_click), LOCAL_CELLS)
        total_db = moving_sum(self.sum(cells, levels_db * is_no_click), LOCAL_CELLS)
        has_level = (peaks_around >= MIN_NOISE_PEAKS) & (self.sum(cells) >= MIN_NOISE_PEAKS / 2)
        self.level_db = np.where(has_level, total_db / np.maximum(peaks_around, 1), -np.inf)
        """The mean level of the peaks, without those of clicks."""

    def swells(self, among: Marks) -> Marks:
        """The cells that rise above the rest of their run, as gusts and waves do."""
        found = np.zeros_like(among)
        for start, end in runs_of(among):
            levels_db = self.level_db[start:end]
            if len(heard_db := levels_db[np.isfinite(levels_db)]):
                found[start:end] = levels_db > np.percentile(heard_db, FLOOR_PERCENTILE) + SWELL_DB
        return found

    def at(self, times_s: Values) -> Rows:
        return (times_s / CELL_S).clip(0.0, self.count - 1.0).astype(np.int64)

    def sum(self, cells: Rows, weights: NDArray[np.float32] | Marks | None = None) -> Values:
        return np.asarray(np.bincount(cells, weights, self.count), np.float64)

    def blanks(self) -> Marks:
        """Digital silence or a line-up tone, which only the outline can show."""
        outline = np.frombuffer(self._outline, np.uint8)
        cells = self.at(np.arange(len(outline), dtype=np.float64) * _OUTLINE_STEP_S)
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        highest = np.maximum.reduceat(outline, starts)
        ripple = highest - np.minimum.reduceat(outline, starts) + 1.0  # it is rounded
        is_blank = np.zeros(self.count, np.bool_)
        is_blank[cells[starts]] = (highest == 0) | (ripple <= TONE_RIPPLE_SHARE * highest)
        return is_blank


def moving_sum(values: Values | Marks, cells: int) -> Values:
    """Each cell's sum over the `cells` cells around it."""
    return np.convolve(values, np.ones(cells))[cells // 2 :][: len(values)]


def with_pauses(marked: Marks) -> Marks:
    """The marked cells, and those that have a marked one close by on both sides."""
    sums = np.convolve(marked, np.ones(PAUSE_CELLS + 1))
    return np.asarray((sums[: len(marked)] > 0) & (sums[PAUSE_CELLS:] > 0))


def runs_of(marked: Marks) -> NDArray[np.int64]:
    """A row for each run of marked cells: its first cell, and the one after its last."""
    padded = np.concatenate([[False], marked, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def seconds_of(marked: Marks) -> float:
    return CELL_S * int(np.count_nonzero(marked))
