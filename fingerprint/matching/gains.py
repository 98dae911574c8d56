"""Matched peaks → how much louder the query is than the recording, by pitch and by time."""

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.matching.times import Values, rows_around

# Check a change to these tuned numbers with `python -m benchmarks recognition links versions`.
GAIN_STEP_OCTAVES = 0.25
GAIN_STEPS = 23
GAIN_SMOOTHING = np.array([0.135, 0.607, 1, 0.607, 0.135])  # a Gaussian, with a deviation of a step
MIN_GAIN_WEIGHT = 5.0  # with less, the band may simply have been filtered out
FADE_S, STEADY_GAIN_DB = 0.4, 2.0  # a local gain counts as a fade where it exceeds this
# On the steep flank of a filter each peak is outranked by its neighbours, so none is stored.
MAX_EVEN_SLOPE_DB = 0.75  # from one gain step to the next

# How well a gain is known: not at all, on such a flank, or well.
GUESSED, STEEP, EVEN = range(3)
Qualities = NDArray[np.int64]

_BELOW, _ABOVE = np.clip(np.arange(GAIN_STEPS) + np.array([[-1], [1]]), 0, GAIN_STEPS - 1)


class GainCurve:
    """How much louder the query is than the recording, in dB, band by band.

    `stored` and `heard` are the matched peaks of the recording and of the query, row for row.
    """

    def __init__(self, stored: Peaks, heard: Peaks, weights: Values, *, follow_fades: bool) -> None:
        cells = np.rint(stored["octave"] / GAIN_STEP_OCTAVES).astype(np.int64)
        gains_db = heard["level_db"] - stored["level_db"]
        total, summed = (
            np.correlate(np.bincount(cells, each, GAIN_STEPS), GAIN_SMOOTHING, "same")
            for each in (weights, weights * gains_db)
        )
        self._curve_db = summed / np.where(total >= MIN_GAIN_WEIGHT, total, np.nan)
        self._mean_db = float(summed.sum() / max(total.sum(), 1e-9))
        rises_db = self._curve_db[_ABOVE] - self._curve_db[_BELOW]
        self._slopes_db = np.fmax(np.abs(rises_db) / (_ABOVE - _BELOW), 0)  # 0 for the unknown

        self._fades: tuple[Values, Values] | None = None
        errors_db = gains_db - self.at(stored["octave"], stored["time_s"])[0]
        if follow_fades:
            times_s = stored["time_s"].copy()
            local_db = _local_means(times_s, errors_db, weights)
            fades_db = local_db - local_db.clip(-STEADY_GAIN_DB, STEADY_GAIN_DB)
            self._fades = (times_s, fades_db) if fades_db.any() else None
            errors_db -= fades_db
        self.errors_db = np.abs(errors_db)
        """How far each matched peak's level lies from the predicted one."""

    def at(self, octaves: NDArray[np.floating], times_s: Values) -> tuple[Values, Qualities]:
        """The gains at the recording's pitches and times, and how well each is known.

        They include what a fade, or ducking under a voice, adds at those times.
        """
        gains_db, quality = np.empty(len(octaves)), np.empty(len(octaves), np.int64)
        steps = octaves / GAIN_STEP_OCTAVES
        _read_curve(self._curve_db, self._slopes_db, self._mean_db, steps, gains_db, quality)
        if self._fades:
            gains_db += np.interp(times_s, *self._fades)
        return gains_db, quality


@kernel
def _read_curve(
    curve_db: Values,
    slopes_db: Values,
    mean_db: float,
    steps: NDArray[np.floating],
    gains_db: Values,
    quality: Qualities,
) -> None:
    """Interpolate the curve, which is NaN where it is unknown. The mean stands in for that."""
    for row in range(len(steps)):
        gains_db[row], quality[row] = mean_db, GUESSED
        if 0 <= steps[row] <= GAIN_STEPS - 1:
            below = int(steps[row])
            share = steps[row] - below
            above = below + (share > 0)
            gain_db = curve_db[below] + share * (curve_db[above] - curve_db[below])
            slope_db = slopes_db[below] + share * (slopes_db[above] - slopes_db[below])
            if not np.isnan(gain_db):
                gains_db[row] = gain_db
                quality[row] = EVEN if slope_db <= MAX_EVEN_SLOPE_DB else STEEP


def _local_means(times_s: Values, values: Values, weights: Values) -> Values:
    """The weighted mean within FADE_S of each time. With little weight it tends to zero."""
    first, end = rows_around(times_s, FADE_S)
    sums = np.zeros((2, len(times_s) + 1))
    sums[0, 1:], sums[1, 1:] = (weights * values).cumsum(), weights.cumsum()
    total, weight = sums.take(end, axis=1) - sums.take(first, axis=1)
    return np.asarray(total / (weight + MIN_GAIN_WEIGHT))
