"""Unmatched peaks → which are masked on the other side, and which are missing there.

To tell, each peak's level on the other side is predicted from the gain of the peaks that do match.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import DISTINCT_CONTRAST_DB, Peaks
from fingerprint.matching.gains import Flags, Prediction
from fingerprint.matching.times import rows_around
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
# The predicted level is rough, so a peak that is up to this much weaker may outrank or mask.
AUDIBLE_MARGIN_DB = 4.0
MASK_MARGIN_DB = 4.0
# A room or a denoiser scatters the levels, and then the margins are so many times the mean error.
DOUBT_PER_ERROR = 5.0
# How far a peak masks others. A louder one masks more: a voice glides, and leaves few peaks.
MASK_S, MASK_S_PER_DB = 0.1, 0.005
MASK_AT_1KHZ_HZ, MASK_HZ_PER_DB = 50.0, 6.0
HELD_NOTE_OCTAVES = 0.015  # on a held note, wow and noise decide at what time the peak falls
BAND_OCTAVES = 0.25  # as wide as a step of the gain curve
DISTINCT_RANGE_DB = 10.0
ONE_SIDED_RANKS = 3  # a sound of its own would stand out on the other side, not just show

TOP_OCTAVE = math.log2(HIGHEST_HZ / LOWEST_HZ)

_F = np.float32
Values = NDArray[np.float64]

# The other side's peaks, as rows of single precision. A loop over those takes `_LANES` at once.
_Columns = NDArray[np.float32]
_TIME, _OCTAVE, _LEVEL, _CONTRAST = range(4)
_LANES = 16
_FOUND, _MISSING, _ONE_SIDED = range(3)
_Near = tuple[int, int]  # the first of those within RANK_RADIUS_S of a peak, and how many they are


def event_shares(times_s: Values) -> Values:
    """Each peak's share of its event, so that all the peaks of a chord or drum hit add up to 1."""
    firsts, ends = rows_around(times_s, EVENT_S)
    return 1 / (ends - firsts)


def classify_peaks(
    expected: Prediction, mean_error_db: float, matched: Flags, other: Peaks
) -> tuple[Flags, Flags, Values]:
    """Return three arrays with a value for each expected peak: found, missing and one-sided.

    `expected` holds one side's peaks as they should appear among `other`. Only a peak that would be
    strong enough to be kept there can be *found* or *missing*. It is missing if it is unmatched and
    nothing about as loud masks its place, so noise and voice-overs leave few peaks missing.

    A *one-sided* peak is a sound that this side alone has, such as a voice, and its value is its
    share of an event. It must stand out, and not be a held note whose peak merely fell at another
    time. Where the gain is unsure, the other side must have peaks in that band, or a filter may
    explain it. It must also be so if it is weaker than expected by what the mean error allows.
    """
    doubt_db = max(0.0, DOUBT_PER_ERROR * mean_error_db - MASK_MARGIN_DB)
    marks = np.zeros((3, len(matched)), np.bool_)
    _mark_peaks(*expected, matched, doubt_db, DISTINCT_CONTRAST_DB, other, marks)
    (rows,), one_sided = marks[_ONE_SIDED].nonzero(), np.zeros(len(matched))
    if len(rows):
        one_sided[rows] = event_shares(expected.peaks["time_s"][rows])
    return marks[_FOUND], marks[_MISSING], one_sided


@kernel
def _mark_peaks(
    expected: Peaks,
    is_known: Flags,
    is_even: Flags,
    matched: Flags,
    doubt_db: float,
    distinct_db: int,
    other: Peaks,
    marks: Flags,
) -> None:
    origin_s = other[0]["time_s"] if len(other) else 0.0
    columns, first, end = _as_columns(other, origin_s), 0, 0
    for row in range(len(expected)):
        peak = expected[row]
        time_s, octave, level_db = _F(peak["time_s"] - origin_s), peak["octave"], peak["level_db"]
        if not 0 <= octave <= TOP_OCTAVE:
            continue
        while first < len(other) and other[first]["time_s"] < peak["time_s"] - RANK_RADIUS_S:
            first += 1
        while end < len(other) and other[end]["time_s"] <= peak["time_s"] + RANK_RADIUS_S:
            end += 1
        near = first, end - first
        stronger = _count_stronger(columns, near, octave, level_db)
        marks[_FOUND, row] = is_known[row] & matched[row] & (stronger < STORED_RANKS)
        if matched[row] or stronger >= STORED_RANKS:
            continue
        if _is_masked(columns, near, time_s, octave, level_db):
            continue
        marks[_MISSING, row] = is_known[row]
        weaker_db = level_db - _F(doubt_db)  # what holds for this level holds for the full one
        if (
            (peak["contrast_db"] >= distinct_db) & (stronger < ONE_SIDED_RANKS)
            and _count_stronger(columns, near, octave, weaker_db) < ONE_SIDED_RANKS
            and not _is_masked(columns, near, time_s, octave, weaker_db)
        ):
            held, distinct, in_band = _count_in_band(columns, near, peak, weaker_db, distinct_db)
            would_show = is_even[row] | (in_band > 1) if is_known[row] else distinct > 0
            marks[_ONE_SIDED, row] = would_show & (held == 0)


@inner_kernel
def _as_columns(peaks: Peaks, origin_s: float) -> _Columns:
    """The spare lanes at the end are read, but never counted."""
    columns = np.empty((4, len(peaks) + _LANES), _F)
    for row in range(len(peaks)):
        peak = peaks[row]
        columns[_TIME, row], columns[_OCTAVE, row] = peak["time_s"] - origin_s, peak["octave"]
        columns[_LEVEL, row], columns[_CONTRAST, row] = peak["level_db"], peak["contrast_db"]
    return columns


@inner_kernel
def _whole_lanes(count: int) -> int:
    """A loop that ends amid its lanes does the rest one by one, which is slower than going on."""
    return (count + _LANES - 1) & -_LANES


@inner_kernel
def _count_stronger(columns: _Columns, near: _Near, octave: _F, level_db: _F) -> np.int32:
    first, count = near
    stronger = np.int32(0)
    for step in range(_whole_lanes(count)):
        at = np.uint64(first + step)
        higher, louder_db = columns[_OCTAVE, at] - octave, columns[_LEVEL, at] - level_db
        outranks = louder_db + _F(TILT_DB_PER_OCTAVE) * higher > _F(-AUDIBLE_MARGIN_DB)
        is_near = (np.int32(step) < np.int32(count)) & (abs(higher) <= _F(RANK_RADIUS_OCTAVES))
        stronger = np.int32(stronger + (outranks & is_near))
    return stronger


@inner_kernel
def _is_masked(columns: _Columns, near: _Near, time_s: _F, octave: _F, level_db: _F) -> bool:
    first, count = near
    log_kilohertz = octave * math.log(2) + math.log(LOWEST_HZ / 1000)
    hz_per_octave = _F(1000 * math.log(2) * math.exp(log_kilohertz * (1 - BAND_DEVIATION_EXPONENT)))
    is_masked = False
    for step in range(_whole_lanes(count)):
        at = np.uint64(first + step)
        apart, louder_db = abs(columns[_OCTAVE, at] - octave), columns[_LEVEL, at] - level_db
        excess_db = max(louder_db, _F(0))
        is_masked |= (
            (np.int32(step) < np.int32(count))
            & (louder_db >= _F(-MASK_MARGIN_DB))
            & (abs(columns[_TIME, at] - time_s) <= _F(MASK_S) + _F(MASK_S_PER_DB) * excess_db)
            & (apart * hz_per_octave <= _F(MASK_AT_1KHZ_HZ) + _F(MASK_HZ_PER_DB) * excess_db)
        )
    return is_masked


@inner_kernel
def _count_in_band(
    columns: _Columns, near: _Near, peak: np.void, weaker_db: _F, distinct_db: int
) -> tuple[int, int, int]:
    """Those about as loud at a peak's pitch, the distinct ones in its band, and all in its band."""
    first, count = near
    octave, level_db = peak["octave"], peak["level_db"]
    same_pitch = distinct = same_band = 0
    for at in range(np.uint64(first), np.uint64(first + count)):
        apart, other_db = abs(columns[_OCTAVE, at] - octave), columns[_LEVEL, at]
        as_loud = other_db - weaker_db >= _F(-MASK_MARGIN_DB)
        same_pitch += as_loud & (apart <= _F(HELD_NOTE_OCTAVES))
        in_range = other_db - level_db > _F(-DISTINCT_RANGE_DB)
        is_distinct = columns[_CONTRAST, at] >= _F(distinct_db)
        distinct += is_distinct & in_range & (apart <= _F(BAND_OCTAVES))
        same_band += apart <= _F(BAND_OCTAVES / 2)
    return same_pitch, distinct, same_band
