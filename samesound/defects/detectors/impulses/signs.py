"""Measures a suspect for the network that names it a click, a cut or a part of the sound."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from samesound.defects.chunks import Chunk, Floats, Samples
from samesound.defects.detectors.impulses.causes import Causes, weigh_causes
from samesound.defects.detectors.impulses.dull_click import Pulse, weigh_pulse

JUDGE_PATH = Path(__file__).with_name("judge.npz")

# After a change to this module, fit the networks again: `python -m benchmarks.defects.fitting`.
_TOP_WINDOW_CELLS = 16
_TOP_PLACES_CELLS = np.array([0, -8, 8, -16, 16, -32, 32])
_TOP_KAISER_BETA = 7
_OTHER_SIDE_CELLS = 24
_WIDEST_RATIO = 1e5
_TINY = 1e-12


class Weighed(NamedTuple):
    causes: Causes
    pulse: Pulse
    signs: Floats


def weigh_suspect(chunk: Chunk, channel: int, cell: int, level: float) -> Weighed:
    """The signs are the logarithms of ratios. `level` is the RMS level around the cell."""
    samples, cell_frames = chunk.samples[channel], chunk.cell_frames
    centre = cell * cell_frames + cell_frames // 2
    causes = weigh_causes(samples, centre, cell_frames)
    pulse = weigh_pulse(samples, centre, cell_frames)
    explanations = causes.cut, causes.click, causes.pop
    least_cost = min(each.cost for each in explanations)
    ratios = np.array(
        [
            causes.cost / causes.usual_cost,
            *(min(each.cost, causes.cost) / causes.usual_cost for each in explanations),
            *(
                1 + min(each.cost, causes.cost) - min(least_cost, causes.cost)
                for each in explanations
            ),
            *(each.size / level for each in (*explanations, pulse)),
            *(1 + each.stop - each.start for each in (causes.click, causes.pop, pulse)),
            *(1 + abs(each.start - causes.cut.start) for each in (causes.click, pulse)),
            1 + abs(causes.cut.start - centre) / cell_frames,
            *pulse.ratios,
            *_top_of_band(samples, causes.cut.start, cell_frames) / (causes.cut.size + _TINY),
            *_on_next_channel(chunk, channel, cell),
        ]
    )
    return Weighed(causes, pulse, np.log(ratios.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)))


def _top_of_band(samples: Samples, frame: int, cell_frames: int) -> Floats:
    """The amplitude at half the sample rate, here and nearby.

    A converter's filter keeps sound out of there, but a digital fault comes after the filter.
    """
    taps = _top_filter(_TOP_WINDOW_CELLS * cell_frames)
    starts = frame - len(taps) // 2 + _TOP_PLACES_CELLS * cell_frames
    amplitudes: Floats = np.abs(samples[starts[:, None] + np.arange(len(taps))] @ taps)
    return amplitudes


@cache
def _top_filter(length: int) -> Floats:
    return np.kaiser(length, _TOP_KAISER_BETA) * (-1.0) ** np.arange(length)


def _on_next_channel(chunk: Chunk, channel: int, cell: int) -> tuple[float, float]:
    """Its treble here, over its own nearby and over this channel's. A cut is on every channel."""
    near = chunk.cells.treble_power[:, cell - _OTHER_SIDE_CELLS : cell + _OTHER_SIDE_CELLS + 1]
    other = (channel + 1) % len(near)
    here = near[:, _OTHER_SIDE_CELLS - 1 : _OTHER_SIDE_CELLS + 2].max(axis=1) + _TINY
    median = np.sort(near[other])[_OTHER_SIDE_CELLS]
    return here[other] / (median + _TINY), here[other] / here[channel]
