"""Confirms a place where the clip or the file was recorded in a room, section by section."""

import functools
import math
from itertools import pairwise

import numpy as np
import soxr
from scipy import fft

from samesound.correlation.locating import room
from samesound.correlation.locating.search import PROPOSAL_RADIUS_S, phase_spectrum
from samesound.correlation.models import Occurrence
from samesound.correlation.signals import Floats, decibels, mix, power
from samesound.correlation.track import Track

# Check a change to these numbers with `python -m benchmarks.correlation rooms`.
MIN_CLIP_S = 3.0
"""Other music from the same drum machine can hold every stroke of a shorter clip."""
_LEAST_SIGMAS = 30
_MOST_SHORTFALL = 0.17
_LEAST_INSIDE_SHARE = 0.75  # A recorder is rarely started and stopped with the programme.
_SECTION_S = 12
_AUDIBLE_SECTION_SHARE = 0.03
_AGREEING_SECTIONS_SHARE = 0.8
_MOST_DRIFT = 2e-4
_POINTS_PER_FRAME = 8


class Rerecordings:
    """Tests places of one file for one clip."""

    def __init__(self, clip: Floats, track: Track) -> None:
        self._clip, self._track = clip, track

    @functools.cached_property
    def _mono(self) -> Floats:
        return mix(self._clip)

    def confirm(self, near: int, anchor: int) -> Occurrence | None:
        """The occurrence that starts near a frame, if nearly every audible section is there.

        Clocks drift, so `near` is exact only for the clip's frame `anchor`.
        """
        rate_hz, frames = self._track.rate_hz, self._clip.shape[1]
        first, last = max(0, -near), self._track.fill_to(near + frames) - near
        if frames < MIN_CLIP_S * rate_hz or last - first < _LEAST_INSIDE_SHARE * frames:
            return None
        count = math.ceil((last - first) / (_SECTION_S * rate_hz))
        edges = np.linspace(first, last, count + 1).astype(int).tolist()
        audible = _AUDIBLE_SECTION_SHARE * power(self._mono[first:last])
        sections = [(a, b) for a, b in pairwise(edges) if power(self._mono[a:b]) >= audible]
        spare = len(sections) - math.ceil(_AGREEING_SECTIONS_SHARE * len(sections))
        starts, agreeing = [], []
        for start, stop in sections:
            radius_s = PROPOSAL_RADIUS_S + _MOST_DRIFT * abs(start - anchor) / rate_hz
            own = self._mono[start:stop]
            place = near + start + self._lag(own, near + start, radius_s)
            evidence = room.weigh(self._resampled(own), self._read(place, len(own)))
            if evidence.sigmas >= _LEAST_SIGMAS and evidence.shortfall <= _MOST_SHORTFALL:
                starts.append(place - start)
                agreeing.append(evidence)
            elif (spare := spare - 1) < 0:
                return None
        return Occurrence(
            start=starts[0] / rate_hz,
            end=(starts[-1] + frames) / rate_hz,
            start_sample=starts[0],
            score=float(np.median([each.score for each in agreeing])),
            gain_db=decibels(float(np.median([each.power_gain for each in agreeing]))),
            inverted=agreeing[0].inverted,
            rerecorded=True,
        )

    def _lag(self, section: Floats, near: int, radius_s: float) -> int:
        """The frames by which the strongest sound is late, by the phase transform."""
        own, other = self._resampled(section), self._read(near, len(section))
        size = fft.next_fast_len(len(own), real=True)
        cross = phase_spectrum(other, size) * phase_spectrum(own, size).conj()
        curve = np.abs(fft.irfft(cross, _POINTS_PER_FRAME * size))
        points_hz = _POINTS_PER_FRAME * room.RATE_HZ
        lags = np.arange(-round(radius_s * points_hz), round(radius_s * points_hz) + 1)
        return round(int(lags[curve[lags].argmax()]) / points_hz * self._track.rate_hz)

    def _read(self, start: int, frames: int) -> Floats:
        return self._resampled(mix(self._track.read(start, start + frames)))

    def _resampled(self, signal: Floats) -> Floats:
        return np.asarray(soxr.resample(signal, self._track.rate_hz, room.RATE_HZ))
