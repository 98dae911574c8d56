"""Every peak of the prediction error that may be a loud impulse, and the outline around it.

Most are drum hits, consonants or a voice's pulses. A first network clears those from the outline
alone, so that the costly fits run on few.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from samesound.defects.chunks import Chunk, Floats, Indices, Marks, Samples
from samesound.defects.detectors.impulses.candidates import REACH_CELLS
from samesound.defects.network import load_network

SCREEN_PATH = Path(__file__).with_name("screen.npz")

# After a change to this module, fit the networks again: `python -m benchmarks.defects.fitting`.
_APART_CELLS = 7
_SAME_CELLS = 2
# For each row of `error_peaks`: a peak's least share of the RMS level, and of that row's mean.
_LEAST_OVER_LEVEL = np.array([[0.15], [0.15], [1.2]], np.float32)
_LEAST_OVER_MEAN = np.array([[2.4], [2.4], [2.3]], np.float32)
_ZONE_STARTS = REACH_CELLS + np.array([-61, -30, -13, -5, -2, -1, 0, 1, 2, 3, 6, 14, 31])
_WIDE_ZONES = [0, 1, 2, 10, 11, 12]
_FAINTEST_SHARE = 1e-3
_TINY_VARIANCE = 1e-12
_LEAST_LOG_ODDS = -3.5


class Suspects(NamedTuple):
    """`levels` is the RMS level around each cell, and `outlines` has a row for each."""

    cells: Indices
    levels: Floats
    outlines: Floats

    def only(self, kept: Marks) -> "Suspects":
        return Suspects(self.cells[kept], self.levels[kept], self.outlines[kept])


def screened(found: Suspects) -> Suspects:
    return found.only(load_network(SCREEN_PATH).log_odds(found.outlines)[:, 0] >= _LEAST_LOG_ODDS)


def suspects(chunk: Chunk, channel: int, errors: Samples, least_error: float) -> Suspects:
    """Those in the core. `errors` is from `error_peaks`."""
    count, span = errors.shape[1], 2 * REACH_CELLS + 1
    figures = chunk.cells
    mean = figures.mean[channel].mean()
    variances = (figures.power[channel] - 2 * mean * figures.mean[channel] + mean**2)[:count]
    own, around = (
        scipy.ndimage.uniform_filter1d(variances, size) * size for size in (_APART_CELLS, span)
    )
    levels = np.sqrt(np.maximum((around - own) / (span - _APART_CELLS), _TINY_VARIANCE))
    first = max(chunk.core_cells.start, REACH_CELLS)
    stop = min(chunk.core_cells.stop, count - REACH_CELLS)
    is_high = errors > np.maximum(_LEAST_OVER_LEVEL * levels, least_error)
    is_high &= errors > _LEAST_OVER_MEAN * scipy.ndimage.uniform_filter1d(errors, span)
    rows, cells = np.nonzero(is_high[:, first:stop])
    cells += first
    near = errors[rows[:, None], cells[:, None] + np.arange(-_APART_CELLS, _APART_CELLS + 1)]
    cells = np.unique(cells[near.argmax(axis=1) == _APART_CELLS])
    cells = cells[np.diff(cells, prepend=0) > _SAME_CELLS]

    near = cells[:, None] + np.arange(-REACH_CELLS, REACH_CELLS + 1)
    curves = np.stack(
        [
            *errors[:, near],
            np.sqrt(np.maximum(variances[near], 0)),
            figures.high[channel, near] - figures.low[channel, near],
            np.sqrt(figures.treble_power[channel, near]),
        ],
        axis=1,
    )
    highest = np.maximum.reduceat(curves, _ZONE_STARTS, axis=2)
    usual = np.add.reduceat(curves, _ZONE_STARTS, axis=2) / np.diff(_ZONE_STARTS, append=span)
    zones = np.concatenate([highest, usual[..., _WIDE_ZONES]], axis=2)
    zones = zones.reshape(len(cells), zones.shape[1] * zones.shape[2]) / levels[cells, None]
    outlines = np.log(zones + _FAINTEST_SHARE).clip(max=-np.log(_FAINTEST_SHARE))
    scale = np.full(len(cells), np.log2(chunk.cell_frames))
    return Suspects(cells, levels[cells], np.column_stack([outlines, scale]))
