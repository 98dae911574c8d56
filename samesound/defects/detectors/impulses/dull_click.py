"""Weighs a dull click: a rounded pulse, as a click becomes in an analogue chain.

Each of its samples is nearly predictable from those before, so none looks wrong alone. The pulse is
fitted whole instead, and subtracted. What is left must be the sound before it, going on as it was.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from samesound.defects.chunks import Floats, Samples
from samesound.defects.detectors.impulses.prediction import fit_filter, frames_per_click_step

# After a change to this module, fit the networks again: `python -m benchmarks.defects.fitting`.
_REACH_CELLS = 58
_SIDE_CELLS = 24  # The predictor is fitted to these, on each side.
_HIGHEST_ORDER = 32
_PULSE_STEPS = 24  # A step is one frame at up to 48 kHz: see `frames_per_click_step`.
_LEAD_STEPS, _TAIL_CELLS = 8, 3  # The fit leaves these out, before and after the candidate's cell.
_SEARCH_AFTER_HALF_CELLS = 3  # The pulse may start this far after the candidate.
_SPAN_RATIO = 10  # The reported span is where the pulse is within this ratio of its peak.
_ROUGHNESS = 1e-5  # This lets the fit depart a little from every shape in the family.
_FILTER_ORDERS = (2, 3, 4, 6)  # The family is the impulse responses of these Butterworth filters.
_LOWEST_CUTOFF_SHARE, _HIGHEST_CUTOFF_SHARE, _CUTOFFS = 0.18, 0.6, 8
_TINY_ENERGY = 1e-20
_TINY_POWER = 1e-14

# The spans that `_ratios` compares, in cells from the pulse's peak.
_USUAL_SPAN = -13, -1
_ERROR_SPANS = (-2, -1), (-1, 0), (0, 1), (1, 3), (3, 6), (6, 13), (13, 26)
_SOUND_SPANS = (-16, -4), (-4, -1), (-1, 1), (1, 4), (4, 16)


class Pulse(NamedTuple):
    """`ratios` compare the pulse with what is left around it."""

    start: int
    stop: int
    size: float
    ratios: list[float]


def weigh_pulse(channel: Samples, centre: int, cell_frames: int) -> Pulse:
    """Fit a pulse near the frame `centre`, and measure how much it looks like a click.

    `channel` must reach at least `_REACH_CELLS` either way from `centre`.
    """
    reach, side = _REACH_CELLS * cell_frames, _SIDE_CELLS * cell_frames
    near = channel[centre - reach : centre + reach].astype(np.float64)
    near -= near.mean()
    step = frames_per_click_step(cell_frames)
    before, after = reach - cell_frames - _LEAD_STEPS * step, reach + _TAIL_CELLS * cell_frames
    order = min(_HIGHEST_ORDER, 2 * cell_frames)
    taps = fit_filter(np.stack([near[before - side : before], near[after : after + side]]), order)
    errors = np.convolve(near, taps)[: len(near)]
    errors[:order] = 0
    usual = max(_power(errors[before - side // 2 : before]), _power(errors[after:][: side // 2]))
    prior = _covariance(step) * (np.abs(near[before:after]).max() ** 2 / usual)
    first, last = before - cell_frames // 2, reach + _SEARCH_AFTER_HALF_CELLS * cell_frames // 2
    at, shape = _likeliest(errors[first : last + len(prior) + order], taps, prior)
    start, response = first + at, np.convolve(shape, taps)
    near[start:][: len(shape)] -= shape
    errors[start:][: len(response)] -= response
    heights = np.abs(shape)
    size, top = float(heights.max()), start + int(heights.argmax())
    tall = centre - reach + start + np.flatnonzero(heights >= size / _SPAN_RATIO)
    ratios = _ratios(near, errors, response, size, top, cell_frames)
    return Pulse(int(tall[0]), int(tall[-1]) + 1, size, ratios)


def _likeliest(errors: Floats, taps: Floats, prior: Floats) -> tuple[int, Floats]:
    """The place and the shape that explain the most, by Wiener's estimate at each place."""
    frames = np.arange(len(prior))
    lags = np.correlate(np.concatenate([taps, np.zeros(len(prior))]), taps, "valid")
    gram = lags[np.abs(frames[:, None] - frames)]
    matched = np.correlate(errors, taps, "valid")
    rows = matched[np.arange(len(matched) - len(prior) + 1)[:, None] + frames]
    shapes = rows @ np.linalg.solve(prior @ gram + np.eye(len(prior)), prior)
    at = int(np.vecdot(shapes, rows).argmax())
    return at, shapes[at]


def _ratios(
    sound: Floats, errors: Floats, response: Floats, size: float, top: int, cell: int
) -> list[float]:
    """What speaks for a click or against it, as ratios of powers.

    For it speaks that it exceeds the usual error, every similar pulse nearby, and the peaks of the
    sound. Against it speaks that the error or the sound rises around it, as at the start of a
    note. `sound` and `errors` are without the pulse, and `response` is the error that it caused.
    """

    def power(of: Floats, first_cell: int, stop_cell: int) -> float:
        return _power(of[top + first_cell * cell : top + stop_cell * cell])

    energy, usual = float(response @ response) + _TINY_ENERGY, power(errors, *_USUAL_SPAN)
    # A voice or a buzz has a similar pulse a period away.
    rivals = np.abs(np.correlate(errors, response, "valid")) + _TINY_ENERGY
    return [
        energy / (usual * cell),
        (energy / rivals[:top].max()) ** 2,
        (energy / rivals[top:].max()) ** 2,
        size**2 / (np.max(sound**2) + _TINY_ENERGY),
        *(power(errors, *span) / usual for span in _ERROR_SPANS),
        *(power(sound, *span) / _power(sound) for span in _SOUND_SPANS),
    ]


def _power(samples: Floats) -> float:
    return float(samples @ samples) / len(samples) + _TINY_POWER


@cache
def _covariance(step: int) -> Floats:
    """The covariance of a spike after a low-pass filter, over a range of slopes and cut-offs."""
    length = _PULSE_STEPS * step
    # The frequencies are warped by the bilinear transform, and stop short of its pole.
    warped = 1j * np.tan(np.linspace(0, 0.4999 * np.pi, 4 * length + 1))[:, None]
    shapes = []
    for order in _FILTER_ORDERS:
        poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
        for share_of_band in (
            np.geomspace(_LOWEST_CUTOFF_SHARE, _HIGHEST_CUTOFF_SHARE, _CUTOFFS) / step
        ):
            gains = 1 / np.prod(warped / np.tan(np.pi * share_of_band / 2) - poles, axis=1)
            shape = np.fft.irfft(gains)[:length]
            shapes.append(shape / shape.max())
    family = np.array(shapes)
    covariance: Floats = family.T @ family / len(family) + _ROUGHNESS * np.eye(length)
    return covariance
