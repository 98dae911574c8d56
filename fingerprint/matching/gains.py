"""Matched peaks → how much louder the query is than the recording, by pitch and by time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import PEAK, Peaks
from fingerprint.matching.times import Values, rows_around

# Check a change to these tuned numbers with `python -m benchmarks recognition links versions`.
GAIN_STEP_OCTAVES = 0.25
GAIN_STEPS = 23
GAIN_SMOOTHING = np.array([0.135, 0.607, 1, 0.607, 0.135])  # a Gaussian, with a deviation of a step
MIN_GAIN_WEIGHT = 5.0  # with less, the band may simply have been filtered out
FADE_S, STEADY_GAIN_DB = 0.4, 2.0  # a local gain counts as a fade where it exceeds this
# On the steep flank of a filter each peak is outranked by its neighbours, so none is stored.
MAX_EVEN_SLOPE_DB = 0.75  # from one gain step to the next

_GAIN, _SLOPE = range(2)  # the rows of a curve, whose gain is NaN where it is unknown

Flags = NDArray[np.bool_]


class Prediction(NamedTuple):
    """One side's peaks as they should appear on the other, and how well each gain is known."""

    peaks: Peaks
    is_known: Flags  # the others are guessed
    is_even: Flags  # known, and not on the flank of a filter


class GainCurve:
    """How much louder the query is than the recording, in dB, band by band.

    `stored` and `heard` are the matched peaks of the recording and of the query, row for row.
    """

    def __init__(self, stored: Peaks, heard: Peaks, weights: Values, *, follow_fades: bool) -> None:
        self._curve, errors_db = np.empty((2, GAIN_STEPS)), np.empty(len(stored))
        self._mean_db = _fit_curve(stored, heard, weights, self._curve, errors_db)
        self._fades: tuple[Values, Values] | None = None
        if follow_fades:
            times_s = stored["time_s"].copy()
            local_db = _local_means(times_s, errors_db, weights)
            fades_db = local_db - local_db.clip(-STEADY_GAIN_DB, STEADY_GAIN_DB)
            self._fades = (times_s, fades_db) if fades_db.any() else None
            errors_db -= fades_db
        self.errors_db = np.abs(errors_db)
        """How far each matched peak's level lies from the predicted one."""
        self.mean_error_db = float(self.errors_db.sum()) / len(stored)

    def in_query(self, stored: Peaks, times_s: Values, shift_octaves: float) -> Prediction:
        return self._predict(stored, times_s, shift_octaves, stored["time_s"], is_stored=True)

    def in_recording(self, heard: Peaks, times_s: Values, shift_octaves: float) -> Prediction:
        return self._predict(heard, times_s, -shift_octaves, times_s, is_stored=False)

    def _predict(
        self, peaks: Peaks, times_s: Values, shift: float, recording_s: Values, *, is_stored: bool
    ) -> Prediction:
        """A fade, or ducking under a voice, adds to the curve's gains."""
        count = len(peaks)
        fades_db = np.interp(recording_s, *self._fades) if self._fades else np.zeros(count)
        moved = np.empty(count, PEAK), np.empty(count, np.bool_), np.empty(count, np.bool_)
        _move(peaks, times_s, shift, is_stored, self._curve, self._mean_db, fades_db, *moved)
        return Prediction(*moved)


@kernel
def _fit_curve(
    stored: Peaks, heard: Peaks, weights: Values, curve: Values, left_db: Values
) -> float:
    """Fill in the curve, and what it leaves of each peak's gain. Return the mean gain."""
    sums, reach = np.empty((2, GAIN_STEPS)), len(GAIN_SMOOTHING) // 2
    for step in range(GAIN_STEPS):
        sums[0, step] = sums[1, step] = 0
    for row in range(len(stored)):
        step = int(np.rint(stored[row]["octave"] / GAIN_STEP_OCTAVES))
        left_db[row] = heard[row]["level_db"] - stored[row]["level_db"]
        for near in range(max(0, step - reach), min(GAIN_STEPS, step + reach + 1)):
            weight = weights[row] * GAIN_SMOOTHING[near - step + reach]
            sums[0, near] += weight * left_db[row]
            sums[1, near] += weight
    total_db = total = 0.0
    for step in range(GAIN_STEPS):
        summed_db, weight = sums[0, step], sums[1, step]
        total_db, total = total_db + summed_db, total + weight
        curve[_GAIN, step] = summed_db / weight if weight >= MIN_GAIN_WEIGHT else math.nan
    for step in range(GAIN_STEPS):
        below, above = max(0, step - 1), min(GAIN_STEPS - 1, step + 1)
        slope_db = abs(curve[_GAIN, above] - curve[_GAIN, below]) / (above - below)
        curve[_SLOPE, step] = 0 if math.isnan(slope_db) else slope_db
    mean_db = total_db / max(total, 1e-9)
    for row in range(len(stored)):
        gain_db, _ = _read_curve(curve, stored[row]["octave"])
        left_db[row] -= mean_db if math.isnan(gain_db) else gain_db
    return mean_db


@kernel
def _move(
    peaks: Peaks,
    times_s: Values,
    shift_octaves: float,
    is_stored: bool,
    curve: Values,
    mean_db: float,
    fades_db: Values,
    moved: Peaks,
    is_known: Flags,
    is_even: Flags,
) -> None:
    """Give each peak its time, pitch and level on the other side."""
    for row in range(len(peaks)):
        moved[row] = peaks[row]
        peak, octave = moved[row], peaks[row]["octave"] + np.float32(shift_octaves)
        gain_db, slope_db = _read_curve(curve, peak["octave"] if is_stored else octave)
        is_known[row] = not math.isnan(gain_db)
        is_even[row] = is_known[row] & (slope_db <= MAX_EVEN_SLOPE_DB)
        gain_db = (gain_db if is_known[row] else mean_db) + fades_db[row]
        peak["time_s"], peak["octave"] = times_s[row], octave
        peak["level_db"] += gain_db if is_stored else -gain_db


@inner_kernel
def _read_curve(curve: Values, octave: float) -> tuple[float, float]:
    """The gain at one of the recording's pitches, or NaN, and its slope."""
    steps = octave / GAIN_STEP_OCTAVES
    below = min(max(0, int(steps)), GAIN_STEPS - 1)
    share = steps - below if 0 <= steps <= GAIN_STEPS - 1 else math.nan
    above = below + (share > 0)
    gain_db = curve[_GAIN, below] + share * (curve[_GAIN, above] - curve[_GAIN, below])
    return gain_db, curve[_SLOPE, below] + share * (curve[_SLOPE, above] - curve[_SLOPE, below])


def _local_means(times_s: Values, values: Values, weights: Values) -> Values:
    """The weighted mean within FADE_S of each time. With little weight it tends to zero."""
    first, end = rows_around(times_s, FADE_S)
    sums = np.zeros((2, len(times_s) + 1))
    sums[0, 1:], sums[1, 1:] = (weights * values).cumsum(), weights.cumsum()
    total, weight = sums.take(end, axis=1) - sums.take(first, axis=1)
    return np.asarray(total / (weight + MIN_GAIN_WEIGHT))
