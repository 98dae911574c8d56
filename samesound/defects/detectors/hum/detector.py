"""Mains hum: a tone at 50 or 60 Hz, or its harmonics, that holds its phase while notes come and go.

Loud hum is found window by window, with its start and end. Faint hum shows only in the mean of all
the windows, and is reported for the whole file.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import soxr

from samesound.defects.chunks import Chunk, Floats, Samples, cell_frames
from samesound.defects.decibels import power_db
from samesound.defects.detectors.base import Detector
from samesound.defects.detectors.hum import mains
from samesound.defects.findings import DefectType, Finding

HUM = DefectType(
    "hum",
    "dBFS",
    one="Mains hum of {hertz:.1f} Hz, at {value:.0f} dBFS.",
    error_from=-35,
    explains=("hum",),
)
HUM_IN_PASSAGE = replace(
    HUM,
    many="Mains hum of {hertz:.1f} Hz in {count:,} passages, up to {value:.0f} dBFS.",
    explains=(),
)

# Check a change to these numbers with `python -m benchmarks defects`.
_WINDOW_S = 16
_HOP_S = 8
_MOST_RISE_DB = 1.5  # How much louder hum may be in the windows where it is clearest.
_SHORTEST_FILE_S = 2
_SHORTEST_PASSAGE_S = 18  # More than one window.
# What is left after the last window gets a window of its own from this length.
_SHORTEST_REST_S = 2
_THROUGHOUT_SHARE = 0.8  # Passages that cover this much of a file are hum throughout.
# Between its passages, a known hum needs only this share of the evidence.
_BETWEEN_STRICTNESS = 0.5
_SAME_HUM_HZ = 0.1
# A line must exceed its rivals by a fixed margin, plus one for chance that is divided by the square
# root of the number of windows. A loop leaves the same lines in every window, so only a few count.
_LEAST_EXCESS_DB, _CHANCE_EXCESS_DB = 3.0, 5.0
_MOST_INDEPENDENT_WINDOWS = 3
_SERIES_HARMONICS = 3  # One of this many lowest harmonics must lead a series.
_LONE_HARMONICS = 2  # One of this many may stand alone.
_LEAST_WEIGHT_DB = 0.1
_SILENT_RMS = 1e-6
# Averaging leaves this many samples of a cell, or twice as many if the resampler would otherwise
# get less than `_LEAST_OVERSAMPLING` times its output rate.
_AVERAGES_PER_CELL = 4
_LEAST_OVERSAMPLING = 4


class Hum(Detector):
    def start(self) -> None:
        channels = self.format.channels
        # Averaging lowers the rate part of the way, much faster than the resampler would.
        self._group = cell_frames(self.format.sample_rate) // _AVERAGES_PER_CELL
        if self.format.sample_rate < _LEAST_OVERSAMPLING * mains.RATE_HZ * self._group:
            self._group //= 2
        self._resampler = soxr.ResampleStream(
            self.format.sample_rate / self._group, mains.RATE_HZ, channels, quality="MQ"
        )
        self._downsampled = np.empty((0, channels), np.float32)
        self._downsampled_start_s = 0.0
        self._channels = [_Channel(channel) for channel in range(channels)]

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        core, weights = chunk.samples[:, chunk.core], np.full(self._group, 1 / self._group, "f4")
        whole = core.shape[1] - core.shape[1] % self._group
        means = [samples[:whole].reshape(-1, self._group) @ weights for samples in core]
        fresh = self._resampler.resample_chunk(np.stack(means, axis=1))
        self._downsampled = np.concatenate([self._downsampled, fresh])
        while len(self._downsampled) >= (_WINDOW_S + _HOP_S) * mains.RATE_HZ:
            yield from self._read(0, _WINDOW_S)
            self._downsampled = self._downsampled[_HOP_S * mains.RATE_HZ :]
            self._downsampled_start_s += _HOP_S

    def finish(self, duration_s: float) -> Iterator[Finding]:
        self._downsampled = np.concatenate(
            [self._downsampled, self._resampler.resample_chunk(self._downsampled[:0], last=True)]
        )
        seconds = min(_WINDOW_S, len(self._downsampled) // mains.RATE_HZ)
        if seconds < _SHORTEST_FILE_S:
            return
        yield from self._read(0, seconds)
        if (
            spare := len(self._downsampled) - seconds * mains.RATE_HZ
        ) > _SHORTEST_REST_S * mains.RATE_HZ:
            yield from self._read(spare, seconds)
        for channel in self._channels:
            yield from self._if_audible(channel.finish(duration_s))

    def _read(self, first: int, seconds: int) -> Iterator[Finding]:
        start_s = self._downsampled_start_s + first / mains.RATE_HZ
        for channel, samples in zip(self._channels, self._downsampled[first:].T, strict=True):
            yield from self._if_audible(channel.read(samples[: seconds * mains.RATE_HZ], start_s))

    def _if_audible(self, findings: Iterator[Finding]) -> Iterator[Finding]:
        for finding in findings:
            level_db = finding.value or 0.0
            self.measures["hum_dbfs"] = max(level_db, self.measures.get("hum_dbfs", level_db))
            if level_db > self.profile.max_hum_dbfs:
                yield finding


class _MeanSpectra:
    """The mean spectra of some windows."""

    def __init__(self) -> None:
        self.windows = 0
        self._sums: Floats = np.zeros(())
        self._lows_db: Floats = np.zeros(())

    def add(self, bands: mains.Bands) -> None:
        self.windows += 1
        weights = np.maximum(bands.sharpness_db, _LEAST_WEIGHT_DB) ** 2
        figures = bands.sharpness_db, bands.levels_db, weights, weights * bands.levels_db
        self._sums = self._sums + np.stack(figures)
        self._lows_db = self._lows_db + mains.lows_db(bands.magnitudes)

    def series(self) -> mains.Series:
        return mains.best_series(*self._sums[:2] / self.windows)

    def is_steady(self, series: mains.Series) -> bool:
        """Whether the mean's line is hum, and not a note that a loop keeps repeating.

        Hum has one level, and is clearest where the music is soft. A loop's line is clearest where
        the loop is loud, so its level rises in the clearest windows.
        """
        sharpness_db, _, weights, weighted_db = self._sums
        at_clearest = mains.best_series(sharpness_db / self.windows, weighted_db / weights)
        rise_db = (at_clearest.levels_db - series.levels_db)[series.excess_db.argmax()]
        return rise_db < _MOST_RISE_DB and mains.is_continuous(series, self._lows_db / self.windows)


class _Channel:
    """Follows the hum of one channel from window to window."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._everywhere, self._between_passages = _MeanSpectra(), _MeanSpectra()
        self._passage: Finding | None = None
        self._passages_s = 0.0

    def read(self, samples: Samples, start_s: float) -> Iterator[Finding]:
        """Take in a window. Clear, steady hum in it starts a passage or extends the last one."""
        if samples.std() < _SILENT_RMS:
            return
        bands = mains.split_into_bands(samples)
        self._everywhere.add(bands)
        series = mains.best_series(bands.sharpness_db, bands.levels_db)
        if _is_clear(series, 1) and (span_s := _steady_span(bands, series)):
            first_s, last_s = (start_s + each for each in span_s)
            if self._passage and first_s <= self._passage.end_s + _HOP_S:
                self._passage = replace(self._passage, end_s=max(last_s, self._passage.end_s))
                return
            if last_s - first_s >= _HOP_S / 2:
                yield from self._end_passage()
                self._passage = self._finding(HUM_IN_PASSAGE, first_s, last_s, series)
                return
        self._between_passages.add(bands)

    def finish(self, duration_s: float) -> Iterator[Finding]:
        """Report hum for the whole file if the mean shows it, and not only some passages."""
        yield from self._end_passage()
        everywhere, between = self._everywhere, self._between_passages
        if not everywhere.windows:
            return
        series = everywhere.series()
        is_throughout = not self._passages_s or self._passages_s > _THROUGHOUT_SHARE * duration_s
        if not is_throughout and between.windows:
            rest = between.series()
            is_throughout = (
                _is_clear(rest, between.windows, _BETWEEN_STRICTNESS)
                and abs(rest.hertz - series.hertz) < _SAME_HUM_HZ
            )
        if is_throughout and _is_clear(series, everywhere.windows) and everywhere.is_steady(series):
            yield self._finding(HUM, 0, duration_s, series)

    def _end_passage(self) -> Iterator[Finding]:
        passage, self._passage = self._passage, None
        if passage and passage.end_s - passage.start_s >= _SHORTEST_PASSAGE_S:
            self._passages_s += passage.end_s - passage.start_s
            yield passage

    def _finding(
        self, defect: DefectType, start_s: float, end_s: float, series: mains.Series
    ) -> Finding:
        level_db = power_db(np.sum(10 ** (series.levels_db[series.excess_db > 0] / 10)))
        return Finding(
            defect, start_s, end_s, level_db, self._number, facts={"hertz": series.hertz}
        )


def _steady_span(bands: mains.Bands, series: mains.Series) -> tuple[float, float] | None:
    """The seconds of a window in which the line holds its phase, if it also never pauses there."""
    span_s = mains.locked_span(bands, series)
    magnitudes = bands.magnitudes[..., slice(*(round(each * mains.BAND_HZ) for each in span_s))]
    return (
        span_s
        if magnitudes.size and mains.is_continuous(series, mains.lows_db(magnitudes))
        else None
    )


def _is_clear(series: mains.Series, windows: int, strictness: float = 1.0) -> bool:
    """Whether one of the first harmonics stands out alone, or several do together.

    Chance peaks shrink as more windows are averaged, and so does the margin that is asked for.
    """
    chance_db = _CHANCE_EXCESS_DB / np.sqrt(min(windows, _MOST_INDEPENDENT_WINDOWS))
    needed_db = strictness * (_LEAST_EXCESS_DB + chance_db)
    others_db = np.sort(np.maximum(series.excess_db, 0))[:-1].sum()
    is_series = others_db > needed_db and series.excess_db[:_SERIES_HARMONICS].max() > needed_db / 2
    return bool(series.excess_db[:_LONE_HARMONICS].max() > needed_db or is_series)
