"""One channel's samples → its level in a few bands → the places where the treble dips."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import Floats, Indices, Samples, cell_frames

# After a change to this module, fit the network again: `python -m benchmarks.defects.fitting`.
STEP_CELLS = 4  # Levels are followed in steps of about 3 ms.
SIDE_STEPS = 48  # A dip is judged by this much on either side.
_HALF_STEPS = 32  # Its ends are sought this far from its middle.
REACH_STEPS = _HALF_STEPS + SIDE_STEPS + 2
_BAND_EDGES_HZ = np.array([0, 500, 1200, 2300, 3800, 7000, 12_000])
_FLOOR_POWER = 1e-10
_FAINTEST_BAND_DB, _FAINTEST_BAND_DBFS = -55, -85  # The first is from the loudest band.
_WIDTHS_STEPS = (3, 5, 9, 15, 25, 41)
_BESIDE_STEPS = 9
_LEAST_DEPTH_DB = 4.5
_APART_STEPS = 12


class Levels(NamedTuple):
    """`bands_db` has the shape (bands, steps). `treble_db` is the mean of those over 500 Hz."""

    bands_db: Samples
    treble_db: Samples


class Dips(NamedTuple):
    """The steps of each dip. From `starts` to `stops` it has at least half its depth."""

    middles: Indices
    starts: Indices
    stops: Indices
    depths_db: Floats


def levels_of(samples: Samples, rate_hz: int) -> Levels:
    """Step `n` is a window of two steps, centred `n + 1` steps from the start."""
    step = STEP_CELLS * cell_frames(rate_hz)
    window, to_bands = _filter_bank(2 * step, rate_hz)
    frames = sliding_window_view(samples, 2 * step)[::step] * window
    parts = scipy.fft.rfft(frames, overwrite_x=True).view(np.float32)  # real, imaginary
    powers = (np.square(parts, out=parts) @ to_bands).T + _FLOOR_POWER
    bands_db, usual_db = 10 * np.log10(powers), 10 * np.log10(powers.mean(axis=1))
    # An empty band cannot sink.
    is_filled = usual_db[1:] > max(usual_db.max() + _FAINTEST_BAND_DB, _FAINTEST_BAND_DBFS)
    return Levels(bands_db, bands_db[1:][is_filled].sum(axis=0) / max(1, int(is_filled.sum())))


def find_dips(treble_db: Samples) -> Dips:
    """The dips whose middles are at least `REACH_STEPS` from both ends."""
    steps = np.arange(REACH_STEPS, len(treble_db) - REACH_STEPS)
    beside_db = scipy.ndimage.uniform_filter1d(treble_db, _BESIDE_STEPS)
    aways = np.array([3 * width // 4 + _BESIDE_STEPS // 2 + 1 for width in _WIDTHS_STEPS])
    inside_db = np.array([scipy.ndimage.uniform_filter1d(treble_db, w) for w in _WIDTHS_STEPS])
    sides_db = np.minimum(beside_db[steps - aways[:, None]], beside_db[steps + aways[:, None]])
    by_width_db = sides_db - inside_db[:, steps]
    depths_db = by_width_db.max(axis=0)
    deepest_db = scipy.ndimage.maximum_filter1d(depths_db, 2 * _APART_STEPS + 1)
    found = np.flatnonzero((depths_db == deepest_db) & (depths_db >= _LEAST_DEPTH_DB))
    middles, widths = steps[found], by_width_db[:, found].argmax(axis=0)

    def extent(direction: int) -> Indices:
        half_db = (beside_db[middles + direction * aways[widths]] + inside_db[widths, middles]) / 2
        outwards_db = treble_db[middles[:, None] + direction * np.arange(_HALF_STEPS)]
        furthest: Indices = np.cumsum(half_db[:, None] - outwards_db, axis=1).argmax(axis=1)
        return furthest

    return Dips(middles, middles - extent(-1), middles + extent(1) + 1, depths_db[found])


def loss_db(levels: Levels, start: int, stop: int) -> float:
    """How far the treble in the middle half of a dip lies under that on both sides."""
    treble_db, quarter = levels.treble_db, (stop - start + 1) // 4
    before_db = treble_db[: start - quarter - 1][-_BESIDE_STEPS:]
    after_db = treble_db[stop + quarter + 1 :][:_BESIDE_STEPS]
    inside_db = treble_db[start + quarter : stop - quarter]
    return float((before_db.mean() + after_db.mean()) / 2 - inside_db.mean())


@cache
def _filter_bank(length: int, rate_hz: int) -> tuple[Samples, Samples]:
    """A window, and the matrix that sums the squared parts of a spectrum into bands' powers."""
    window = np.hanning(length + 1)[:-1]
    window *= np.sqrt(2 / (length * window @ window))
    hertz = scipy.fft.rfftfreq(length, 1 / rate_hz).repeat(2)[:, None]
    to_bands = (hertz >= _BAND_EDGES_HZ[:-1]) & (hertz < _BAND_EDGES_HZ[1:])
    return window.astype(np.float32), to_bands.astype(np.float32)
