"""Every peak of the prediction error that may be a loud impulse, and the outline around it.

Most are drum hits, consonants or a voice's pulses. A first network clears those from the outline
alone, so that the costly fits run on few.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fingerprint.compiled import kernel, summing_kernel
from samesound.defects.chunks import Chunk, Floats, Indices, Marks, Samples
from samesound.defects.detectors.impulses.candidates import REACH_CELLS
from samesound.defects.network import load_network

SCREEN_PATH = Path(__file__).with_name("screen.npz")

# After a change to this module, fit the networks again: `python -m benchmarks.defects.fitting`.
_APART_CELLS = 7
_SAME_CELLS = 2
# For each row of `error_peaks`: a peak's least share of the RMS level, and of that row's mean.
_LEAST_OVER_LEVEL = (0.15, 0.15, 1.2)
_LEAST_OVER_MEAN = (2.4, 2.4, 2.3)
_ZONE_EDGES = (-61, -30, -13, -5, -2, -1, 0, 1, 2, 3, 6, 14, 31, 62)  # In cells from the peak.
_WIDE_ZONES = [0, 1, 2, 10, 11, 12]
_FAINTEST_SHARE = 1e-3
_TINY_VARIANCE = 1e-12
_LEAST_LOG_ODDS = -2.0


class Suspects(NamedTuple):
    """`levels` is the RMS level around each cell, and `outlines` has a row for each."""

    cells: Indices
    levels: Floats
    outlines: Floats

    def only(self, kept: Marks) -> "Suspects":
        return Suspects(self.cells[kept], self.levels[kept], self.outlines[kept])


def screened(found: Suspects, least_log_odds: float = _LEAST_LOG_ODDS) -> Suspects:
    return found.only(load_network(SCREEN_PATH).log_odds(found.outlines)[:, 0] >= least_log_odds)


def suspects(chunk: Chunk, channel: int, errors: Samples, least_error: float) -> Suspects:
    """Those in the core. `errors` is from `error_peaks`."""
    count, figures = errors.shape[1], chunk.cells
    mean = figures.mean[channel].mean()
    variances = (figures.power[channel] - 2 * mean * figures.mean[channel] + mean**2)[:count]
    first = max(chunk.core_cells.start, REACH_CELLS)
    stop = min(chunk.core_cells.stop, count - REACH_CELLS)
    levels = np.zeros(count)
    _mark_peaks(errors, variances, first, stop, REACH_CELLS, least_error, levels)
    cells = np.flatnonzero(levels > 0)
    cells = cells[np.diff(cells, prepend=0) > _SAME_CELLS]

    curves = np.empty((len(errors) + 3, count), np.float32)
    curves[:-3] = errors
    curves[-3] = np.sqrt(np.maximum(variances, 0))
    curves[-2] = (figures.high[channel] - figures.low[channel])[:count]
    curves[-1] = np.sqrt(figures.treble_power[channel, :count])
    highest, usual = np.empty((2, len(cells), len(curves), len(_ZONE_EDGES) - 1), np.float32)
    _read_zones(curves, cells, highest, usual)
    zones = np.concatenate([highest, usual[..., _WIDE_ZONES]], axis=2)
    zones = zones.reshape(len(cells), zones.shape[1] * zones.shape[2]) / levels[cells, None]
    outlines = np.log(zones + _FAINTEST_SHARE).clip(max=-np.log(_FAINTEST_SHARE))
    scale = np.full(len(cells), np.log2(chunk.cell_frames))
    return Suspects(cells, levels[cells], np.column_stack([outlines, scale]))


@summing_kernel
def _mark_peaks(
    errors: Samples,
    variances: Floats,
    first: int,
    stop: int,
    reach: int,
    least: float,
    levels: Floats,
) -> None:
    """Set `levels` where a row of `errors` peaks, and is high for the cells within `reach`."""
    for row in range(len(errors)):
        own, total = errors[row], 0.0
        for cell in range(first - reach, min(first + reach, len(own))):
            total += own[cell]
        for cell in range(first, stop):
            total += own[cell + reach]
            peak, mean = own[cell], total / (2 * reach + 1)
            total -= own[cell - reach]
            if peak <= max(least, _LEAST_OVER_MEAN[row] * mean):
                continue
            for distance in range(1, _APART_CELLS + 1):
                if own[cell - distance] >= peak or own[cell + distance] > peak:
                    break
            else:
                around = 0.0
                for distance in range(_APART_CELLS // 2 + 1, reach + 1):
                    around += variances[cell - distance] + variances[cell + distance]
                level = np.sqrt(max(around / (2 * reach + 1 - _APART_CELLS), _TINY_VARIANCE))
                if peak > _LEAST_OVER_LEVEL[row] * level:
                    levels[cell] = level


@kernel
def _read_zones(curves: Samples, cells: Indices, highest: Samples, usual: Samples) -> None:
    """Fill in the maximum and the mean for each cell, curve and zone."""
    for place in range(len(cells)):
        for row in range(len(curves)):
            for zone in range(len(_ZONE_EDGES) - 1):
                start, stop = cells[place] + _ZONE_EDGES[zone], cells[place] + _ZONE_EDGES[zone + 1]
                most = total = 0.0
                for cell in range(start, stop):
                    most, total = max(most, curves[row, cell]), total + curves[row, cell]
                highest[place, row, zone], usual[place, row, zone] = most, total / (stop - start)
