"""Broadband noise, as a signal-to-noise ratio over the audible band.

This module gathers the levels of the bands from moment to moment. `noise_floor` reads the noise
from them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samesound.defects.chunks import AUDIBLE_HZ, WINDOW_CELLS, Chunk, Floats, Indices, cell_frames
from samesound.defects.decibels import TINY_POWER, power_db
from samesound.defects.detectors.base import Detector
from samesound.defects.detectors.noise_floor import (
    HIGHEST_READ_HZ,
    MOMENT,
    STRETCH_MOMENTS,
    find_floor,
)
from samesound.defects.findings import DefectType, Finding

NOISE = DefectType(
    "noise",
    "dB",
    one="Steady hiss or surface noise lies only {value:.0f} dB below the sound; "
    "the profile asks for {limit:g} dB.",
)

# Check a change to these numbers with `python -m benchmarks defects`.
_FIRST_BIN = 3  # A DC offset spreads over the bins below this.
_TOP_BAND_HZ = 2000
_NARROWEST_HZ = 260
_BAND_RATIO = 1.25
_FEWEST_BANDS = 12
_MOST_MEAN_OVER_MEDIAN = 1.5  # A band with a higher mean of its bins holds tones.
_MOST_BASS_RATIO = 3  # The bins below the first count as sound up to this multiple of it.
_MOST_MOMENTS = 4096  # About 13 minutes. A longer file is sampled evenly.
_LOWEST_SNR_DB = -10.0
_HIGHEST_CODED_SNR_DB = 60.0  # A codec does not keep a floor that lies further below the sound.


class _Moments(NamedTuple):
    """For each moment: the number of its stretch, its bands, and its whole power."""

    stretches: Indices
    bands: NDArray[np.void]
    powers: Floats

    def thinned(self, stride: int) -> "_Moments":
        kept = self.stretches % stride == 0
        return _Moments(self.stretches[kept], self.bands[kept], self.powers[kept])


class Noise(Detector):
    def start(self) -> None:
        rate_hz = self.format.sample_rate
        self._bin_hz = rate_hz / (WINDOW_CELLS * cell_frames(rate_hz))
        self._audible_bins = int(min(AUDIBLE_HZ, rate_hz / 2) / self._bin_hz)
        self._edges = _band_edges(min(AUDIBLE_HZ, rate_hz / 2), self._bin_hz)
        self._batches = [
            _Moments(np.empty(0, np.intp), np.empty((0, len(self._edges) - 1), MOMENT), np.empty(0))
        ]
        self._count, self._stride = 0, 1

    def push(self, chunk: Chunk) -> list[Finding]:
        stretches = (self._count + np.arange(len(chunk.spectra))) // STRETCH_MOMENTS
        self._count += len(stretches)
        spectra = chunk.spectra[:, : self._audible_bins]
        moments = np.empty((len(spectra), len(self._edges) - 1), MOMENT)
        for band, (low, high) in enumerate(pairwise(self._edges.tolist())):
            # The median of the bins, so that tones do not count.
            moments["level_db"][:, band] = np.sort(spectra[:, low:high])[:, (high - low) // 2]
        sums = np.add.reduceat(spectra[:, : self._edges[-1]], self._edges[:-1], axis=1)
        medians = moments["level_db"]
        moments["is_smooth"] = _MOST_MEAN_OVER_MEDIAN * medians > sums / np.diff(self._edges)
        moments["level_db"] = 10 * np.log10(medians + TINY_POWER)
        # A DC offset lies in the first bins, and so does much of a deep note.
        powers = spectra[:, _FIRST_BIN:].sum(axis=1) + np.minimum(
            spectra[:, :_FIRST_BIN].sum(axis=1), _MOST_BASS_RATIO * spectra[:, _FIRST_BIN]
        )
        if self._count > _MOST_MOMENTS * self._stride:
            self._stride *= 2
            self._batches = [self._kept().thinned(self._stride)]
        if len((fresh := _Moments(stretches, moments, powers).thinned(self._stride)).powers):
            self._batches.append(fresh)
        return []

    def finish(self, duration_s: float) -> Iterator[Finding]:
        """Noise is a problem only if some band really shows a floor."""
        _, moments, powers = self._kept()
        floor = find_floor(moments, powers, self._edges, self._bin_hz, self._audible_bins)
        if floor is None:
            return
        snr_db = max(_LOWEST_SNR_DB, power_db(floor.sound_power / floor.noise_power - 1))
        if snr_db > _HIGHEST_CODED_SNR_DB and not self.format.lossless:
            return
        self.measures["snr_db"] = snr_db
        if floor.is_seen and snr_db < self.profile.min_snr_db:
            yield Finding(NOISE, 0, duration_s, snr_db, facts={"limit": self.profile.min_snr_db})

    def _kept(self) -> _Moments:
        return _Moments(*map(np.concatenate, zip(*self._batches, strict=True)))


def _band_edges(audible_hz: float, bin_hz: float) -> Indices:
    """In bins, but laid out in hertz, so that copies at two sample rates have the same bands."""
    top_hz = min(HIGHEST_READ_HZ, audible_hz)
    widest_hz = top_hz / _FEWEST_BANDS
    edges_hz = [_FIRST_BIN * bin_hz]
    while edges_hz[-1] < top_hz - widest_hz / 2:
        width_hz = max(_NARROWEST_HZ, edges_hz[-1] * (_BAND_RATIO - 1))
        edges_hz.append(edges_hz[-1] + min(width_hz, widest_hz))
    edges_hz[-1:] = np.arange(top_hz, audible_hz + 1, _TOP_BAND_HZ).tolist()
    edges: Indices = (np.array(edges_hz) / bin_hz).astype(np.intp)
    return edges
