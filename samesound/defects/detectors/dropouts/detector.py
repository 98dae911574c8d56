"""Reports the dips that the network takes for dropouts, unless they keep a beat."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from samesound.defects.chunks import Chunk, Floats, Marks, Samples, cell_frames
from samesound.defects.detectors.base import Detector
from samesound.defects.detectors.dropouts.dips import (
    REACH_STEPS,
    STEP_CELLS,
    find_dips,
    levels_of,
    loss_db,
)
from samesound.defects.detectors.dropouts.signs import dip_signs
from samesound.defects.findings import DefectType, Finding
from samesound.defects.network import load_network

DROPOUT = DefectType(
    "dropout",
    "dB",
    one="The sound sinks for {milliseconds:.0f} ms, by {value:.0f} dB in the treble.",
    many="{count:,} dropouts, {per_minute:,.0f} a minute, the deepest of {value:.0f} dB.",
    error_from=20,
)
NETWORK_PATH = Path(__file__).with_name("network.npz")

# Check a change to these numbers with `python -m benchmarks.defects`.
#
# A sure dip counts alone, and a likely one among sure ones. Even an unlikely one may show a beat.
_SURE_LOG_ODDS, _LIKELY_LOG_ODDS, _UNLIKELY_LOG_ODDS = 7.0, 0.5, -3.0
_STRETCH_S = 60
_MOST_HELD = 1000
_SAME_EVENT_S = 0.03
_LONGEST_LAG_S = 8.0
_SAME_LAG_S = 0.005
_BEAT_SIGMAS, _LEAST_BEATS = 4.0, 3


class _Dip(NamedTuple):
    finding: Finding
    log_odds: float


class Dropouts(Detector):
    def start(self) -> None:
        self._step = STEP_CELLS * cell_frames(self.format.sample_rate)
        self._earlier = np.empty((self.format.channels, 0), np.float32)
        self._held: list[_Dip] = []

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        """A dip needs more of its surroundings than a margin holds, so each core's end is kept."""
        if DROPOUT.kind in self.profile.ignore:  # No measure needs the search, and it is costly.
            return
        start_s = chunk.seconds(chunk.core.start - self._earlier.shape[1])
        channels = np.concatenate([self._earlier, chunk.samples[:, chunk.core]], axis=1)
        kept = (2 * REACH_STEPS + 1) * self._step
        self._earlier = channels[:, -kept:].copy()
        if channels.shape[1] < kept + self._step:
            return
        for channel, samples in enumerate(channels):
            # A channel that repeats the one before it has the same results.
            if not channel or not np.array_equal(samples, channels[channel - 1]):
                own = list(self._in_channel(samples, start_s))
            self._held += [_Dip(replace(each, channel=channel), odds) for each, odds in own]
        if self._held and (
            start_s - self._held[0].finding.start_s > _STRETCH_S or len(self._held) > _MOST_HELD
        ):
            yield from self._end_stretch()

    def finish(self, duration_s: float) -> Iterator[Finding]:
        return self._end_stretch()

    def _in_channel(self, samples: Samples, start_s: float) -> Iterator[_Dip]:
        rate_hz = self.format.sample_rate
        levels = levels_of(samples, rate_hz)
        dips = find_dips(levels.treble_db)
        if not len(dips.middles):
            return
        odds = load_network(NETWORK_PATH).log_odds(dip_signs(samples, rate_hz, levels, dips))[:, 0]
        for dip in np.flatnonzero(odds >= _UNLIKELY_LOG_ODDS):
            steps = int(dips.starts[dip]), int(dips.stops[dip])
            first_s, last_s = (start_s + (each + 0.5) * self._step / rate_hz for each in steps)
            facts = {"milliseconds": 1000 * (last_s - first_s)}
            finding = Finding(DROPOUT, first_s, last_s, loss_db(levels, *steps), facts=facts)
            yield _Dip(finding, float(odds[dip]))

    def _end_stretch(self) -> Iterator[Finding]:
        held, self._held = sorted(self._held, key=lambda dip: dip.finding.end_s), []
        ends_s = np.array([dip.finding.end_s for dip in held])
        is_first = np.diff(ends_s, prepend=-np.inf) > _SAME_EVENT_S
        is_on_beat = _keep_a_beat(ends_s[is_first])[np.cumsum(is_first) - 1]
        for finding, log_odds in compress(held, ~is_on_beat):
            if log_odds >= _LIKELY_LOG_ODDS and (finding.value or 0) >= self.profile.min_dropout_db:
                yield replace(finding, is_doubtful=log_odds < _SURE_LOG_ODDS)


def _keep_a_beat(times_s: Floats) -> Marks:
    """Which times are apart from another by a lag that recurs more often than chance allows.

    A gate or a sequencer cuts on its beat, while a tape sheds its oxide anywhere.
    """
    lags_s = times_s[:, None] - times_s
    later, earlier = np.nonzero((lags_s > 0) & (lags_s < _LONGEST_LAG_S))
    lags_s = lags_s[later, earlier]
    ordered_s = np.sort(lags_s)
    alike = np.searchsorted(ordered_s, lags_s + _SAME_LAG_S)
    alike -= np.searchsorted(ordered_s, lags_s - _SAME_LAG_S)
    by_chance = len(lags_s) * 2 * _SAME_LAG_S / lags_s.max(initial=1.0)
    recurs = alike > by_chance + _BEAT_SIGMAS * np.sqrt(by_chance) + _LEAST_BEATS
    return np.isin(np.arange(len(times_s)), np.append(later[recurs], earlier[recurs]))
