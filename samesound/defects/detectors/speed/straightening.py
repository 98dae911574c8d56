"""Measures the depth of a cycle by playing the audio with the opposite one.

If the carrier caused the cycle, every partial is sharpest at the right depth. If one instrument
plays it, the others blur as much as that one gains.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import Samples
from samesound.defects.detectors.speed.cycle import RATE_HZ, Cycle

# Check a change to these numbers with `python -m benchmarks.defects`.
_DEPTHS = np.append(0, np.geomspace(0.0015, 0.05, 10))
_OVERSAMPLING = 8  # Enough for a straight line between two samples.
_FRAME_SAMPLES = 4096
_LOWEST_HZ, _HIGHEST_HZ = 200, 3400
_FLOOR_SHARE = 1e-3  # Of a frame's largest amplitude. A codec leaves arbitrary holes below it.
_TINY_AMPLITUDE = 1e-9


class Straightened(NamedTuple):
    """`depth` is the peak deviation as a share of the speed."""

    depth: float
    sharpening_db: float


def straighten(samples: Samples, cycle: Cycle) -> Straightened:
    """Try ever greater depths until the spectrum blurs again, and interpolate the best."""
    fine = soxr.resample(samples, 1, _OVERSAMPLING, quality="LQ")
    frames = np.arange(len(samples))
    radians_per_frame = 2 * np.pi * cycle.hertz / RATE_HZ
    lead = np.sin(radians_per_frame * frames + cycle.phase) / radians_per_frame
    blurs_db: list[float] = []
    for depth in _DEPTHS:
        places = _OVERSAMPLING * (frames - depth * lead)
        whole = places.astype(np.intp)
        before, after = fine.take(whole, mode="clip"), fine.take(whole + 1, mode="clip")
        blurs_db.append(_blur_db(before + (places - whole).astype(np.float32) * (after - before)))
        if blurs_db[-1] > min(blurs_db):
            break
    best = int(np.argmin(blurs_db))
    depth = _DEPTHS[best]
    if 0 < best < len(blurs_db) - 1:
        bend, slope, _ = np.polyfit(_DEPTHS[best - 1 : best + 2], blurs_db[-3:], 2)
        depth = -slope / (2 * bend)
    return Straightened(float(depth), blurs_db[0] - blurs_db[best])


def _blur_db(samples: Samples) -> float:
    """The mean level of the spectrum, which falls as the same power gathers into fewer bins."""
    frames = sliding_window_view(samples, _FRAME_SAMPLES)[:: _FRAME_SAMPLES // 2]
    spectra = scipy.fft.rfft(frames * np.hanning(_FRAME_SAMPLES).astype(np.float32))
    first, stop = (hertz * _FRAME_SAMPLES // RATE_HZ for hertz in (_LOWEST_HZ, _HIGHEST_HZ))
    heights = np.abs(spectra[:, first:stop])
    floors = _FLOOR_SHARE * heights.max(axis=1, keepdims=True) + _TINY_AMPLITUDE
    return float(20 * np.log10(heights + floors).mean())
