"""Measures how a test tone wavers. Its pitch is the carrier's speed, so no cycle is needed."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from samesound.defects.chunks import Samples
from samesound.defects.detectors.speed.cycle import RATE_HZ, Band

_LOWEST_HZ = 900  # Tones for alignment and for measuring speed start at 1 kHz.
_HALF_WIDTH_HZ = 160
_LEAST_SHARE_OF_POWER = 0.95
# Neighbouring samples of such a tone correlate no better, so most music needs no spectrum.
_MOST_CORRELATION = 1 - _LEAST_SHARE_OF_POWER * (
    1 - np.cos(2 * np.pi * (_LOWEST_HZ - _HALF_WIDTH_HZ) / RATE_HZ)
)
_MOST_LEVEL_SPREAD = 0.2  # In nepers. Notes start and end, and a test tone does not.
_EDGE_SHARE = 0.03  # Filtering spoils this much of each end.
_TINY = 1e-20


class Wavering(NamedTuple):
    """`depth` is that of a sine with the same power, and `hertz` is the strongest rate."""

    depth: float
    hertz: float


def wavering_of_tone(samples: Samples, band: Band) -> Wavering | None:
    """The deviation at the band's rates, or None if `samples` is not one steady tone."""
    if samples[1:] @ samples[:-1] >= _MOST_CORRELATION * (samples @ samples):
        return None
    seconds = len(samples) / RATE_HZ
    spectrum = scipy.fft.rfft(samples)
    powers = spectrum.real**2 + spectrum.imag**2
    top, reach = int(powers.argmax()), round(_HALF_WIDTH_HZ * seconds)
    near = slice(top - reach, top + reach)
    if top < _LOWEST_HZ * seconds or powers[near].sum() < _LEAST_SHARE_OF_POWER * powers.sum():
        return None
    tone = scipy.fft.ifft(np.fft.ifftshift(spectrum[near])).astype(np.complex128) + _TINY
    frames_per_s, edge = len(tone) / seconds, round(_EDGE_SHARE * len(tone))
    tone = tone[edge:-edge]
    if np.log(np.abs(tone)).std() > _MOST_LEVEL_SPREAD:
        return None
    steps = np.log(tone[1:] / tone[:-1]) * frames_per_s / (2 * np.pi * top / seconds)
    window = np.hanning(len(steps))
    pitch, level = (
        np.abs(scipy.fft.rfft((part - part.mean()) * window)) ** 2
        for part in (steps.imag, steps.real)
    )
    rates_hz = scipy.fft.rfftfreq(len(steps), 1 / frames_per_s)
    inside = (rates_hz >= band.lowest_hz) & (rates_hz < band.highest_hz)
    # Noise, or a second tone, moves the level as much as the pitch.
    excess = (pitch - level)[inside] * 4 / (len(steps) * window @ window)
    return Wavering(float(np.sqrt(max(0, excess.sum()))), float(rates_hz[inside][excess.argmax()]))
