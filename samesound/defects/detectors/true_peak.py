"""The true peak of ITU-R BS.1770, Annex 2: the peak of the waveform, oversampled four times."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import Chunk, Indices, Samples
from samesound.defects.decibels import amplitude_db, amplitude_of
from samesound.defects.detectors.base import Detector, clusters_of
from samesound.defects.findings import DefectType, Finding

OVER = DefectType(
    "clipping",
    "dBTP",
    one="The true peak reaches {value:+.2f} dBTP; the profile allows {limit:g} dBTP.",
    many="The true peak passes the profile's {limit:g} dBTP {count:,} times, "
    "and reaches {value:+.2f} dBTP.",
    error_from=3,
    join_s=1.0,
)

_OVERSAMPLING = 4
_REACH_FRAMES = 12
_KAISER_BETA = 7
_LONGEST_ROW_FRAMES = 32
# The waveform between samples is taken to stay within this ratio of the largest sample nearby.
_MOST_OVERSHOOT = 2.0
_TOLERANCE_DB = 0.01  # The interpolator's own ripple.
_SAME_EVENT_S = 0.02


class TruePeak(Detector):
    def start(self) -> None:
        self._peak = 0.0

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        """Only the cells that could set a record or pass the limit are interpolated."""
        limit_db, core = self.profile.max_true_peak_dbtp, chunk.core_cells
        limit = np.inf if limit_db is None else amplitude_of(limit_db + _TOLERANCE_DB)
        self._peak = max(self._peak, float(chunk.peaks[:, core].max()))
        for channel, peaks in enumerate(chunk.peaks[:, core]):
            cells = np.flatnonzero(peaks * _MOST_OVERSHOOT > min(self._peak, limit))
            if not len(cells):
                continue
            true_peaks = np.maximum(
                peaks[cells], _between_samples(chunk, channel, core.start + cells)
            )
            self._peak = max(self._peak, float(true_peaks.max()))
            overs, heights = core.start + cells[true_peaks > limit], true_peaks[true_peaks > limit]
            for event in clusters_of(overs * chunk.cell_frames, _SAME_EVENT_S * chunk.rate_hz):
                span_s = (
                    chunk.cell_seconds(overs[event][0]),
                    chunk.cell_seconds(overs[event][-1] + 1),
                )
                level_db = amplitude_db(heights[event].max())
                yield Finding(OVER, *span_s, level_db, channel, facts={"limit": limit_db})

    def finish(self, duration_s: float) -> list[Finding]:
        if self._peak:
            self.measures["true_peak_dbtp"] = amplitude_db(self._peak)
        return []


def _between_samples(chunk: Chunk, channel: int, cells: Indices) -> Samples:
    """The largest interpolated magnitude in each of these cells, and just before it."""
    row = min(chunk.cell_frames, _LONGEST_ROW_FRAMES)
    margin = np.zeros(_REACH_FRAMES + chunk.cell_frames, np.float32)
    padded = np.concatenate([margin[:_REACH_FRAMES], chunk.samples[channel], margin])
    starts = cells[:, None] * chunk.cell_frames + np.arange(0, chunk.cell_frames, row)
    rows = sliding_window_view(padded, row + 2 * _REACH_FRAMES)[starts.ravel()]
    largest = np.abs(_interpolator(row) @ rows.T).max(axis=0)
    peaks: Samples = largest.reshape(starts.shape).max(axis=1)
    return peaks


@cache
def _interpolator(row: int) -> Samples:
    """A windowed sinc, as the matrix that takes a row with its margins to the points within."""
    points = np.arange(-_OVERSAMPLING, row * _OVERSAMPLING) / _OVERSAMPLING
    distances = points[points % 1 > 0, None] - np.arange(-_REACH_FRAMES, row + _REACH_FRAMES)
    inside = np.maximum(0, 1 - (distances / _REACH_FRAMES) ** 2)
    weights = np.sinc(distances) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    matrix: Samples = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    return matrix
