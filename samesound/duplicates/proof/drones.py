"""Finds steady partials that only one file has.

A held chord keeps its level as noise does, so tiles take it for noise. But it shows as lines in a
fine spectrum. Lines on the harmonics of the mains are hum, and any others are programme.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from samesound.duplicates.proof.interpolation import Flags, Samples, Values
from samesound.duplicates.proof.lags import Spectra, power_of, spectra_of
from samesound.duplicates.proof.speed_hints import FRAME, MAINS_HZ
from samesound.duplicates.proof.statistics import decibels
from samesound.duplicates.proof.warp import LowRate

# Check a change to these tuned numbers with `python -m benchmarks.copies`. Ratios are of power.
MIN_FRAMES, STEADY_QUANTILE = 5, 0.2
REACH_BINS, REACH_SHARE = 2, 0.006  # how far a partial may stray, by itself and through wow
LOWEST_BIN, BLOCK_BINS = 12, 32
LINE_RATIO, NO_LINE_RATIO = 30.0, 6.0  # against the spectrum around it
LOST_RATIO = 100.0
FAINTEST_SHARE = 10**-2.3
MAINS_TOLERANCE, HUM_SHARE = 0.01, 0.8
NOTCH_SIDE_BINS, DELAY_BINS = slice(2, 6), 400
NOTCH_COHERENCE, NOTCH_RADIANS, NOTCH_DB = 0.7, 0.35, 6.0
_TINY = 1e-20


class SteadyPartials(NamedTuple):
    """For each file: whether it has a drone of its own, and whether a notch has taken its hum."""

    has_drone: tuple[bool, ...] = False, False
    is_notched: tuple[bool, ...] = False, False


def steady_partials(pair: LowRate, speed: float) -> SteadyPartials:
    """The other file of the `pair` plays at `speed` times the reference, as does its hum."""
    if len(pair.reference) < MIN_FRAMES * FRAME:
        return SteadyPartials()
    first, second = (
        spectra_of(each, FRAME, FRAME)[:, :-1] for each in (pair.reference, pair.other)
    )
    ours, theirs = (each / (each.mean(0).sum() + _TINY) for each in map(power_of, (first, second)))
    bin_hz = pair.rate_hz / FRAME
    has_drone = _has_drone(ours, theirs, bin_hz), _has_drone(theirs, ours, bin_hz * speed)
    notches_db = [_notch_db(first, second, round(hertz / bin_hz)) for hertz in MAINS_HZ]
    return SteadyPartials(has_drone, (min(notches_db) < -NOTCH_DB, max(notches_db) > NOTCH_DB))


def _has_drone(ours: Samples, theirs: Samples, bin_hz: float) -> bool:
    bins, shares = _own_lines(ours, theirs)
    return float(shares.sum()) >= FAINTEST_SHARE and not _is_hum(bins * bin_hz, shares, bin_hz)


def _own_lines(ours: Samples, theirs: Samples) -> tuple[Values, Values]:
    """The bins and powers of the lines that the other lacks, though it has the band around them."""
    steady = _steady(ours)
    around = _around(steady)
    is_peak: Flags = steady == ndimage.maximum_filter1d(steady, 2 * REACH_BINS + 1)
    bins = np.flatnonzero(
        is_peak & (steady > np.maximum(LINE_RATIO * around, FAINTEST_SHARE / 100))
    )
    their_around, found = _around(_steady(theirs)) if len(bins) else around, []
    for at in bins[bins > LOWEST_BIN]:
        reach = REACH_BINS + int(REACH_SHARE * at)
        their_line = _steady(theirs[:, at - reach : at + reach + 1].max(1))
        has_band = their_around[at] * LOST_RATIO > around[at]
        if has_band and their_line < steady[at] / NO_LINE_RATIO:
            found.append((at, steady[at - 1 : at + 2].sum()))
    places, powers = np.reshape(found, (-1, 2)).T
    return places, powers


def _steady(powers: Samples) -> Samples:
    """The level that holds in nearly all frames."""
    place = int(STEADY_QUANTILE * len(powers))
    return np.asarray(np.sort(powers.T)[..., place])


def _around(steady: Samples) -> Samples:
    blocks = steady.reshape(-1, BLOCK_BINS)
    return np.repeat(np.sort(blocks)[:, BLOCK_BINS // 2], BLOCK_BINS) + _TINY


def _is_hum(hertz: Values, powers: Values, bin_hz: float) -> bool:
    mains_hz = np.outer(MAINS_HZ, 1 + MAINS_TOLERANCE * np.linspace(-1, 1, 41)).reshape(-1, 1)
    is_harmonic = np.abs(hertz - mains_hz * np.rint(hertz / mains_hz)) < bin_hz
    return bool((is_harmonic @ powers).max() > HUM_SHARE * powers.sum())


def _notch_db(first: Spectra, second: Spectra, at: int) -> float:
    """How much more the first has of one bin, or 0 unless a notch filter took it from either.

    Hum that was added leaves the phase alone. A notch turns it one way just below the hum, and the
    other way above it.
    """
    if at < NOTCH_SIDE_BINS.stop:
        return 0.0
    first, second = first[:, : at + DELAY_BINS], second[:, : at + DELAY_BINS]
    turns = first * second.conj()
    turns = (turns / (np.abs(turns) + _TINY)).mean(0)
    delay = np.angle(np.sum(turns[1:] * turns[:-1].conj()))
    turns *= np.exp(-1j * delay * np.arange(len(turns)))
    below, above = turns[at::-1][NOTCH_SIDE_BINS].mean(), turns[at:][NOTCH_SIDE_BINS].mean()
    if (
        min(abs(below), abs(above)) < NOTCH_COHERENCE
        or abs(np.angle(below / above)) < NOTCH_RADIANS
    ):
        return 0.0
    ratios_db = decibels((power_of(first).mean(0) + _TINY) / (power_of(second).mean(0) + _TINY))
    return float(
        ratios_db[at]
        - np.median(ratios_db[at - NOTCH_SIDE_BINS.stop :][: 4 * NOTCH_SIDE_BINS.stop])
    )
