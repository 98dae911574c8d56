"""Unmatched peaks → which are masked on the other side, and which are missing there.

To tell, each peak's level on the other side is predicted from the gain of the peaks that do match.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.packing import DISTINCT_CONTRAST_DB, Peaks
from fingerprint.parameters import (
    BAND_DEVIATION_EXPONENT,
    HIGHEST_HZ,
    LOWEST_HZ,
    RANK_RADIUS_OCTAVES,
    RANK_RADIUS_S,
    STORED_RANKS,
    TILT_DB_PER_OCTAVE,
)

# Check a change to these tuned numbers with `python -m benchmarks recognition links versions`.
EVENT_S = 0.03  # peaks this close in time come from one event, and count as one
GAIN_STEP_OCTAVES = 0.25
GAIN_STEPS = 23
GAIN_SMOOTHING = (0.135, 0.607, 1, 0.607, 0.135)  # a Gaussian with a deviation of one step
MIN_GAIN_WEIGHT = 5.0  # with less, the band may simply have been filtered out
FADE_S, STEADY_GAIN_DB = 0.4, 2.0  # a local gain counts as a fade where it exceeds this
# The predicted level is rough, so a peak that is up to this much weaker may outrank or mask.
AUDIBLE_MARGIN_DB = 4.0
MASK_MARGIN_DB = 4.0
# A room or a denoiser scatters the levels, and then the margins are so many times the mean error.
DOUBT_PER_ERROR = 5.0
# How far a peak masks others. A louder one masks more: a voice glides, and leaves few peaks.
MASK_S, MASK_S_PER_DB = 0.1, 0.005
MASK_AT_1KHZ_HZ, MASK_HZ_PER_DB = 50.0, 6.0
HELD_NOTE_OCTAVES = 0.015  # on a held note, wow and noise decide at what time the peak falls
DISTINCT_RANGE_DB = 10.0
ONE_SIDED_RANKS = 3  # a sound of its own would stand out on the other side, not just show

TOP_OCTAVE = math.log2(HIGHEST_HZ / LOWEST_HZ)

# On the steep flank of a filter each peak is outranked by its neighbours, so none is stored.
MAX_EVEN_SLOPE_DB = 0.75  # from one gain step to the next
# How well a gain is known: not at all, on such a flank, or well.
GUESSED, STEEP, EVEN = range(3)

_F = np.float32
Flags = NDArray[np.bool_]
Values = NDArray[np.float64]


class GainCurve:
    """How much louder the query is than the recording, in dB, band by band.

    `stored` and `heard` are the matched peaks of the recording and of the query, row for row.
    """

    def __init__(self, stored: Peaks, heard: Peaks, weights: Values, *, follow_fades: bool) -> None:
        cells = np.rint(stored["octave"] / GAIN_STEP_OCTAVES).astype(np.int64)
        gains_db = heard["level_db"] - stored["level_db"]
        total, summed = (
            np.convolve(np.bincount(cells, each, GAIN_STEPS), GAIN_SMOOTHING, "same")
            for each in (weights, weights * gains_db)
        )
        self._curve_db = summed / np.where(total >= MIN_GAIN_WEIGHT, total, np.nan)
        self._mean_db = summed.sum() / max(total.sum(), 1e-9)
        self._slopes_db = np.nan_to_num(np.abs(np.gradient(self._curve_db)))
        self._times_s, self._fades_db = stored["time_s"], np.zeros(len(stored))
        if follow_fades:
            beyond_db = gains_db - self.at(stored["octave"])[0]
            local_db = _local_means(self._times_s, beyond_db, weights)
            self._fades_db = local_db - np.clip(local_db, -STEADY_GAIN_DB, STEADY_GAIN_DB)

        errors_db = gains_db - self.at(stored["octave"])[0] - self.fades_db(stored["time_s"])
        self.errors_db = np.abs(errors_db)
        """How far each matched peak's level lies from the predicted one."""
        self.doubt_db = max(0.0, DOUBT_PER_ERROR * float(self.errors_db.mean()) - MASK_MARGIN_DB)
        """How much weaker than predicted a peak may be, beyond the usual margins."""

    def at(self, octaves: NDArray[np.floating]) -> tuple[Values, NDArray[np.int64]]:
        """The gains at the recording's octaves, and how well each is known."""
        steps = octaves / GAIN_STEP_OCTAVES
        gains_db = np.interp(steps, np.arange(GAIN_STEPS), self._curve_db, np.nan, np.nan)
        known = ~np.isnan(gains_db)
        is_even = np.interp(steps, np.arange(GAIN_STEPS), self._slopes_db) <= MAX_EVEN_SLOPE_DB
        quality = np.where(known, np.where(is_even, EVEN, STEEP), GUESSED)
        return np.where(known, gains_db, self._mean_db), quality

    def fades_db(self, times_s: Values) -> Values:
        """What a fade, or ducking under a voice, adds to those at the recording's times."""
        return np.interp(times_s, self._times_s, self._fades_db)


def _local_means(times_s: Values, values: Values, weights: Values) -> Values:
    """The weighted mean within FADE_S of each time. With little weight it tends to zero."""
    first, end = (np.searchsorted(times_s, times_s + reach_s) for reach_s in (-FADE_S, FADE_S))
    sums = np.pad(np.cumsum([weights * values, weights], axis=1), ((0, 0), (1, 0)))
    total, weight = sums[:, end] - sums[:, first]
    return np.asarray(total / (weight + MIN_GAIN_WEIGHT))


def event_shares(times_s: Values) -> Values:
    """Each peak's share of its event, so that all the peaks of a chord or drum hit add up to 1."""
    ends = np.searchsorted(times_s, times_s + EVENT_S)
    return 1 / (ends - np.searchsorted(times_s, times_s - EVENT_S))


def classify_peaks(
    expected: Peaks, gain_quality: NDArray[np.int64], doubt_db: float, matched: Flags, other: Peaks
) -> tuple[Flags, Flags, Values]:
    """Return three arrays with a value for each expected peak: found, missing and one-sided.

    `expected` holds one side's peaks as they should appear among `other`. Only a peak that would be
    strong enough to be kept there can be *found* or *missing*. It is missing if it is unmatched and
    nothing about as loud masks its place, so noise and voice-overs leave few peaks missing.

    A *one-sided* peak is a sound that this side alone has, such as a voice, and its value is its
    share of an event. It must stand out, and not be a held note whose peak merely fell at another
    time. Where the gain is unsure, the other side must have peaks in that band, or a filter may
    explain it. It must also be so if it is `doubt_db` weaker than expected.
    """
    counts = _count_neighbours(expected, other, DISTINCT_CONTRAST_DB)
    stronger, masking = counts[:2]
    audible = (gain_quality != GUESSED) & (stronger < STORED_RANKS)
    rows = np.flatnonzero(~matched & _is_one_sided(expected, gain_quality, counts))
    if doubt_db and len(rows):
        weaker = expected[rows]
        weaker["level_db"] -= doubt_db
        counts = _count_neighbours(weaker, other, DISTINCT_CONTRAST_DB)
        rows = rows[_is_one_sided(weaker, gain_quality[rows], counts)]
    one_sided = np.zeros(len(expected))
    one_sided[rows] = event_shares(expected["time_s"][rows])
    return audible & matched, audible & ~matched & (masking == 0), one_sided


def _is_one_sided(
    expected: Peaks, gain_quality: NDArray[np.int64], counts: NDArray[np.int64]
) -> Flags:
    stronger, masking, same_pitch, distinct, same_band = counts
    would_show = np.choose(gain_quality, [distinct > 0, same_band > 1, True])
    stands_out = (expected["contrast_db"] >= DISTINCT_CONTRAST_DB) & (stronger < ONE_SIDED_RANKS)
    return np.asarray((masking == 0) & would_show & stands_out & (same_pitch == 0))


def _count_neighbours(expected: Peaks, other: Peaks, distinct_db: int) -> NDArray[np.int64]:
    """Count the other side's peaks within RANK_RADIUS_S of each expected one, as (5, expected).

    The rows are those that outrank it, those that mask it, those about as loud at its pitch, the
    distinct ones in its band, and all those in its band.
    """
    counts = np.zeros((5, len(expected)), np.int64)
    # As columns in single precision, the inner loop is vectorised.
    origin_s = other[0]["time_s"] if len(other) else 0.0
    columns = np.array(
        [other["time_s"] - origin_s, other["octave"], other["level_db"], other["contrast_db"]], _F
    )
    _fill_counts(expected, other, columns, origin_s, distinct_db, counts)
    return counts


@kernel
def _fill_counts(
    expected: Peaks,
    other: Peaks,
    columns: NDArray[np.float32],
    origin_s: float,
    distinct_db: int,
    counts: NDArray[np.int64],
) -> None:
    first = end = 0
    for row in range(len(expected)):
        peak = expected[row]
        if not 0 <= peak["octave"] <= TOP_OCTAVE:
            counts[0, row] = STORED_RANKS
            continue
        while first < len(other) and other[first]["time_s"] < peak["time_s"] - RANK_RADIUS_S:
            first += 1
        while end < len(other) and other[end]["time_s"] <= peak["time_s"] + RANK_RADIUS_S:
            end += 1
        kilohertz = LOWEST_HZ * 2 ** peak["octave"] / 1000
        hz_per_octave = _F(1000 * math.log(2) * kilohertz ** (1 - BAND_DEVIATION_EXPONENT))
        time_s, octave, level_db = _F(peak["time_s"] - origin_s), peak["octave"], peak["level_db"]
        stronger = masking = same_pitch = distinct = same_band = 0
        for near in range(np.uint64(first), np.uint64(end)):
            higher, louder_db = columns[1, near] - octave, columns[2, near] - level_db
            apart, excess_db = abs(higher), max(louder_db, _F(0))
            as_loud = louder_db >= _F(-MASK_MARGIN_DB)
            outranks = louder_db + _F(TILT_DB_PER_OCTAVE) * higher > _F(-AUDIBLE_MARGIN_DB)
            stronger += outranks & (apart <= _F(RANK_RADIUS_OCTAVES))
            masking += (
                as_loud
                & (abs(columns[0, near] - time_s) <= _F(MASK_S) + _F(MASK_S_PER_DB) * excess_db)
                & (apart * hz_per_octave <= _F(MASK_AT_1KHZ_HZ) + _F(MASK_HZ_PER_DB) * excess_db)
            )
            same_pitch += as_loud & (apart <= _F(HELD_NOTE_OCTAVES))
            is_distinct = (columns[3, near] >= _F(distinct_db)) & (
                louder_db > _F(-DISTINCT_RANGE_DB)
            )
            distinct += is_distinct & (apart <= _F(GAIN_STEP_OCTAVES))
            same_band += apart <= _F(GAIN_STEP_OCTAVES / 2)
        counts[0, row], counts[1, row], counts[2, row] = stronger, masking, same_pitch
        counts[3, row], counts[4, row] = distinct, same_band
