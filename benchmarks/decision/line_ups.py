"""Tones, hum and silence in turn, as at the head of a tape. Their few clicks identify nothing."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from benchmarks.decision.examples import measured_windows
from benchmarks.decision.fitting import Track
from benchmarks.decision.gathering import FALSE_WEIGHT
from benchmarks.decision.library import peaks_of
from benchmarks.histories.chance import between, one_of
from fingerprint.extraction.content import loud_level_db
from fingerprint.extraction.packing import unpack
from fingerprint.matching.evidence import evidence_on_line
from samesound.sample_archive.synthesis import RATE_HZ, Samples

LINE_UPS, CLICK_S = 100, 0.03


def line_up_tracks() -> Iterator[Track]:
    """Each line-up against itself. It has too few peaks for a hash, so no search would find it."""
    for seed in range(LINE_UPS):
        rng = np.random.default_rng([3, seed])
        samples = np.concatenate([_steady(rng) for _ in range(rng.integers(2, 5))])
        packed, span_s = peaks_of(samples), (0, len(samples) / RATE_HZ)
        peaks = unpack(packed)
        evidence = evidence_on_line(peaks, peaks, span_s, span_s, 1, loud_level_db(packed))
        if len(evidence) and (measured := measured_windows(evidence)):
            yield Track(measured, False, FALSE_WEIGHT)


def _steady(rng: Generator) -> Samples:
    """It starts with the click of a switch."""
    times_s = np.arange(round(rng.uniform(6, 20) * RATE_HZ)) / RATE_HZ
    hum_hz = one_of(rng, (50, 60)) * np.arange(1, rng.integers(3, 7))
    hertz = one_of(rng, [hum_hz, np.array([round(between(rng, 200, 3000))]), np.empty(0)])
    click = _sines(rng.uniform(200, 3000, rng.integers(1, 5)), times_s) * np.exp(-times_s / CLICK_S)
    return np.asarray(between(rng, 0.01, 0.1) * _sines(hertz, times_s) + 0.1 * click)


def _sines(hertz: Samples, times_s: Samples) -> Samples:
    return np.asarray(np.sin(2 * np.pi * np.outer(hertz, times_s)).sum(axis=0))
