"""A peak as it is stored, in 64 bits, and as it is worked with.

     63            34 33         19 18      10 9        4 3    0
    | time, ms       | octave/4096 | level    | contrast | rank |

Time is highest, so that peaks in order of time are integers in order. Level counts half decibels
up from FLOOR_DB. Contrast is the decibels by which a peak stands above its surroundings: about 9
for the chance maxima of noise. Rank is the number of stronger peaks nearby.
"""

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.parameters import FLOOR_DB

PEAK = np.dtype(
    [
        ("time_s", np.float64),
        ("octave", np.float32),
        ("level_db", np.float32),
        ("contrast_db", np.float32),
        ("rank", np.int32),
    ]
)
Peaks = NDArray[np.void]
PackedPeaks = NDArray[np.uint64]

DISTINCT_CONTRAST_DB = 14  # steady noise and hum stay below this

_TIME_SHIFT, _OCTAVE_SHIFT, _LEVEL_SHIFT, _CONTRAST_SHIFT = 34, 19, 10, 4
_OCTAVE_STEPS = 4096
_AFTER_ANY_END_S = 1e6


def pack(peaks: Peaks) -> PackedPeaks:
    """Round peaks to the stored precision. The result is in order of time."""

    def field(steps: NDArray[np.floating], bits: int, shift: int) -> PackedPeaks:
        whole: PackedPeaks = np.clip(np.rint(steps), 0, 2**bits - 1).astype(np.uint64)
        return whole << np.uint64(shift)

    return np.sort(
        field(peaks["time_s"] * 1000, 30, _TIME_SHIFT)
        | field(peaks["octave"] * _OCTAVE_STEPS, 15, _OCTAVE_SHIFT)
        | field((peaks["level_db"] - FLOOR_DB) * 2, 9, _LEVEL_SHIFT)
        | field(peaks["contrast_db"], 6, _CONTRAST_SHIFT)
        | peaks["rank"].astype(np.uint64)
    )


def unpack(packed: PackedPeaks, start_s: float = 0.0, end_s: float = _AFTER_ANY_END_S) -> Peaks:
    """Return the peaks from `start_s` up to `end_s`, without touching the others."""
    # Stored peaks are read-only, and numba would compile a second kernel for other arrays.
    view = packed.view() if packed.flags.aligned else packed.copy()
    view.flags.writeable = False
    return _unpack(view, float(start_s), float(end_s))


@kernel
def _unpack(packed: PackedPeaks, start_s: float, end_s: float) -> Peaks:
    first = _count_before(packed, start_s)
    peaks = np.empty(max(0, _count_before(packed, end_s) - first), PEAK)
    for index in range(len(peaks)):
        bits, peak = np.int64(packed[first + index]), peaks[index]
        peak["time_s"] = (bits >> _TIME_SHIFT) / 1000
        peak["octave"] = (bits >> _OCTAVE_SHIFT & 0x7FFF) / _OCTAVE_STEPS
        peak["level_db"] = (bits >> _LEVEL_SHIFT & 0x1FF) / 2 + FLOOR_DB
        peak["contrast_db"] = bits >> _CONTRAST_SHIFT & 0x3F
        peak["rank"] = bits & 0xF
    return peaks


@inner_kernel
def _count_before(packed: PackedPeaks, time_s: float) -> int:
    low, high = 0, len(packed)
    while low < high:
        middle = (low + high) // 2
        if (np.int64(packed[middle]) >> _TIME_SHIFT) / 1000 < time_s:
            low = middle + 1
        else:
            high = middle
    return low
