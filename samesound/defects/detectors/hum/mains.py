"""Looks for the mains frequency and its harmonics in a window of audio.

The band around each harmonic is shifted down to 0 Hz and stripped of its amplitude. Only the phase
is left, so the quiet between two notes counts as much as the notes, and a tone that runs on beneath
them all shows as one sharp line in the spectrum of that phase.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from samesound.defects.chunks import Floats, Indices, Samples

RATE_HZ = 1024  # The audio is downsampled to this.
BAND_HZ = 16  # The width of the band around each harmonic, and so its sample rate.
MAINS_HZ = np.array([50, 60])
HARMONICS = np.arange(1, 7)

# Check a change to these numbers with `python -m benchmarks defects`.
_POINTS_PER_BIN = 4
# The nearest notes at concert pitch are 49.0, 51.9, 58.3 and 61.7 Hz.
_MOST_OFFSET_HZ = 0.4
_LINE_BINS = 3  # A line reaches this far either way.
_BACKGROUND_BINS = 10
_BACKGROUND = np.arange(-_BACKGROUND_BINS, _BACKGROUND_BINS + 1)
# Agreement is the cosine of the difference from the line's mean phase.
_LEAST_COVERED_AGREEMENT = 0.15
_LOCKED_AGREEMENT = 0.5
_LOW_SHARE = 0.08  # The quantile that stands for a band's lowest level.
_MOST_DIP_DB = 6.0
_FLAT_SHARE = 0.7  # The part of a band that is not tapered.
_LOWEST_COHERENCE_DB = -50
# Moments above this multiple of a band's median power count less for its level.
_LOUD_POWER_RATIO = 4
_TINY_AMPLITUDE = 1e-12

Phasors = NDArray[np.complex64]


class Bands(NamedTuple):
    """The band around each harmonic, for one channel. Shapes start with (mains, harmonic).

    `phases` and `magnitudes` run over time. The others are spectra with the harmonic in the middle:
    `sharpness_db` is how far the spectrum of the phase stands above its local median, and
    `levels_db` is the level of a tone at each frequency.
    """

    phases: Phasors
    magnitudes: Samples
    sharpness_db: Floats
    levels_db: Floats


class Series(NamedTuple):
    """The best fit of a harmonic series. `excess_db` is how far each line outdoes its rivals."""

    mains: int
    offset_hz: float
    excess_db: Floats
    levels_db: Floats

    @property
    def hertz(self) -> float:
        return float(MAINS_HZ[self.mains] + self.offset_hz)


def split_into_bands(samples: Samples) -> Bands:
    """`samples` is a whole number of seconds at `RATE_HZ`."""
    bins, taper, window = _layout(len(samples) // RATE_HZ)
    spectrum = scipy.fft.rfft(samples, norm="forward")
    bands = scipy.fft.ifft(spectrum[bins] * taper, norm="forward")
    magnitudes = np.abs(bands) + _TINY_AMPLITUDE
    phases = bands * (1 / magnitudes)
    coherence_db = np.maximum(_spectrum_db(phases, window), _LOWEST_COHERENCE_DB)
    near = (np.arange(len(window))[:, None] + _BACKGROUND) % len(window) * _POINTS_PER_BIN
    background_db = np.sort(coherence_db.take(near, axis=-1))[..., _BACKGROUND_BINS]
    usual = np.sort(magnitudes)[..., len(window) // 2 - 1 :][..., :2].mean(axis=-1, keepdims=True)
    quiet_first = window / (magnitudes**2 + _LOUD_POWER_RATIO * usual**2)
    sharpness_db = coherence_db - np.repeat(background_db, _POINTS_PER_BIN, axis=-1)
    levels_db = _spectrum_db(bands, quiet_first)
    return Bands(phases, magnitudes, sharpness_db.astype(np.float64), levels_db.astype(np.float64))


@cache
def _layout(seconds: int) -> tuple[Indices, Samples, Samples]:
    """Each band's bins and their taper, and a window whose signs move 0 Hz to the middle."""
    count = BAND_HZ * seconds
    offsets = np.fft.fftfreq(count, 1 / count).astype(np.intp)
    inwards = np.clip((1 - np.abs(offsets) / (count / 2)) / (1 - _FLAT_SHARE), 0, 1)
    taper = np.sqrt(2) * np.sin(np.pi / 2 * inwards)
    window = np.hanning(count) * (-1) ** np.arange(count)
    bins = np.outer(MAINS_HZ, HARMONICS)[..., None] * seconds + offsets
    return bins, taper.astype(np.float32), window.astype(np.float32)


def _spectrum_db(signal: Phasors, weights: Samples) -> Samples:
    weighted = signal * (weights / np.abs(weights).sum(axis=-1, keepdims=True))
    lines = scipy.fft.fft(weighted, signal.shape[-1] * _POINTS_PER_BIN)
    heights_db: Samples = 20 * np.log10(np.abs(lines) + _TINY_AMPLITUDE)
    return heights_db


def best_series(sharpness_db: Floats, levels_db: Floats) -> Series:
    """The mains frequency whose harmonics are sharpest, and by how much each beats its rivals.

    A loop or a steady beat leaves a comb of sharp lines, so sharpness alone proves nothing. A line
    must exceed the others in its band.
    """
    points = sharpness_db.shape[-1]
    step_hz, width = BAND_HZ / points, _LINE_BINS * _POINTS_PER_BIN
    offsets_hz = np.arange(-_MOST_OFFSET_HZ, _MOST_OFFSET_HZ, step_hz / 2)
    places = points // 2 + np.rint(np.outer(HARMONICS, offsets_hz) / step_hz).astype(np.intp)
    heights = sharpness_db[:, np.arange(len(HARMONICS))[:, None], places]
    fit = np.sum(np.maximum(heights, 0) ** 2, axis=1)
    mains, offset = np.unravel_index(fit.argmax(), fit.shape)
    excess_db, line_levels_db = np.zeros((2, len(HARMONICS)))
    for harmonic, place in enumerate(places[:, offset]):
        rivals = sharpness_db[mains, harmonic].copy()
        rivals[max(0, place - width) : place + width + 1] = 0
        # The strongest rival is left out, since it may be a held note.
        top = int(rivals.argmax())
        rivals[max(0, top - width) : top + width + 1] = 0
        excess_db[harmonic] = heights[mains, harmonic, offset] - rivals.max()
        line_levels_db[harmonic] = levels_db[mains, harmonic, place]
    return Series(int(mains), float(offsets_hz[offset]), excess_db, line_levels_db)


def locked_span(bands: Bands, series: Series) -> tuple[float, float]:
    """The seconds in the window between which the clearest line holds its phase."""
    harmonic = int(series.excess_db.argmax())
    phases = bands.phases[series.mains, harmonic]
    turns = series.offset_hz * HARMONICS[harmonic] * np.arange(len(phases)) / BAND_HZ
    phases = phases * np.exp(-2j * np.pi * turns)
    agreement = np.cos(np.angle(phases) - np.angle(phases.sum()))
    gains = np.concatenate([[0], np.cumsum(agreement - _LOCKED_AGREEMENT)])
    stop = int(np.argmax(gains - np.minimum.accumulate(gains)))
    start = int(gains[: stop + 1].argmin())
    # Where a loud bass covers the tone, its phase is still nearer right than wrong.
    if start and agreement[:start].mean() > _LEAST_COVERED_AGREEMENT:
        start = 0
    if stop < len(phases) and agreement[stop:].mean() > _LEAST_COVERED_AGREEMENT:
        stop = len(phases)
    return start / BAND_HZ, stop / BAND_HZ


def lows_db(magnitudes: Samples) -> Floats:
    """The level that each band seldom falls below."""
    levels_db: Floats = 20 * np.log10(
        np.sort(magnitudes)[..., int(_LOW_SHARE * magnitudes.shape[-1])]
    )
    return levels_db


def is_continuous(series: Series, band_lows_db: Floats) -> bool:
    """Whether the clearest line's band never falls far below the line's own level.

    Hum is always there, so it puts a floor under its band. Between the notes of a bass line the
    band falls silent.
    """
    harmonic = series.excess_db.argmax()
    return bool(band_lows_db[series.mains, harmonic] > series.levels_db[harmonic] - _MOST_DIP_DB)
