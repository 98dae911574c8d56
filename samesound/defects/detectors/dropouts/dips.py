"""One channel's samples → its level in a few bands → the places where the treble dips."""

from typing import NamedTuple

import numpy as np

from fingerprint.compiled import inner_kernel, kernel, summing_kernel
from samesound.defects.chunks import Floats, Indices, Samples, cell_frames

# After a change to this module, fit the network again: `python -m benchmarks.defects.fitting`.
STEP_CELLS = 4  # Levels are followed in steps of about 3 ms.
SIDE_STEPS = 48  # A dip is judged by this much on either side.
_HALF_STEPS = 32  # Its ends are sought this far from its middle.
REACH_STEPS = _HALF_STEPS + SIDE_STEPS + 2
_BANDS = 6  # The bass, and five octaves from about 450 Hz.
_TREBLE = slice(2, None)
_FLOOR_POWER = 1e-10
_FAINTEST_BAND_DB, _FAINTEST_BAND_DBFS = -55, -85  # The first is from the loudest band.
_WIDTHS_STEPS = (3, 5, 9, 15, 25, 41)
_BESIDE_STEPS = 9
_LEAST_DEPTH_DB = 4.5
_APART_STEPS = 12
_OUTWARDS = np.outer([-1, 1], np.arange(_HALF_STEPS))


class Levels(NamedTuple):
    """`bands_db` has the shape (bands, steps). `treble_db` is the mean of those over 900 Hz."""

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
    sums = np.zeros((_BANDS, len(samples) // step), np.float32)
    samples = samples[: sums.shape[1] * step]
    # The rate is halved until a cell has one sample. Each rate gives the octave around a quarter
    # of it, and the first also gives the octave above that.
    if (top := cell_frames(rate_hz).bit_length()) < _BANDS:
        _measure_octave(samples, 1, sums[top])
    for band in range(top - 1, 0, -1):
        if band < _BANDS:
            _measure_octave(samples, 2, sums[band])
        halved = np.empty(len(samples) // 2, np.float32)
        _halve(samples, halved)
        samples = halved
    bass = samples.reshape(-1, STEP_CELLS)
    sums[0] = np.vecdot(bass, bass) / STEP_CELLS
    powers = (sums[:, :-1] + sums[:, 1:]) / 2 + _FLOOR_POWER
    bands_db, usual_db = 10 * np.log10(powers), 10 * np.log10(powers.mean(axis=1))
    # An empty band cannot sink.
    is_filled = usual_db[_TREBLE] > max(usual_db.max() + _FAINTEST_BAND_DB, _FAINTEST_BAND_DBFS)
    return Levels(bands_db, bands_db[_TREBLE][is_filled].sum(axis=0) / max(1, int(is_filled.sum())))


def find_dips(treble_db: Samples) -> Dips:
    """The dips whose middles are at least `REACH_STEPS` from both ends."""
    depths_db, halves_db = np.zeros(len(treble_db)), np.empty((len(treble_db), 2))
    _measure_depths(np.cumsum(treble_db, dtype=np.float64), depths_db, halves_db)
    middles = np.flatnonzero(depths_db >= _LEAST_DEPTH_DB)
    near_db = depths_db[middles[:, None] + np.arange(-_APART_STEPS, _APART_STEPS + 1)]
    middles = middles[near_db.argmax(axis=1) == _APART_STEPS]
    outwards_db = treble_db[middles[:, None, None] + _OUTWARDS]
    before, after = np.cumsum(halves_db[middles, :, None] - outwards_db, axis=2).argmax(axis=2).T
    return Dips(middles, middles - before, middles + after + 1, depths_db[middles])


def loss_db(levels: Levels, start: int, stop: int) -> float:
    """How far the treble in the middle half of a dip lies under that on both sides."""
    treble_db, quarter = levels.treble_db, (stop - start + 1) // 4
    before_db = treble_db[: start - quarter - 1][-_BESIDE_STEPS:]
    after_db = treble_db[stop + quarter + 1 :][:_BESIDE_STEPS]
    inside_db = treble_db[start + quarter : stop - quarter]
    return float((before_db.mean() + after_db.mean()) / 2 - inside_db.mean())


@summing_kernel
def _measure_octave(samples: Samples, lag: int, powers: Samples) -> None:
    """Each step's power in the fourth difference, which passes cycles of about two `lag`s."""
    step = len(samples) // len(powers)
    for place in range(len(powers)):
        a = samples[max(0, place * step - 2 * lag) : (place + 1) * step + 2 * lag]
        b, c, d, e = a[lag:], a[2 * lag :], a[3 * lag :], a[4 * lag :]
        total = np.float32(0)
        for at in range(len(e)):
            total += (a[at] + e[at] - np.float32(4) * (b[at] + d[at]) + np.float32(6) * c[at]) ** 2
        powers[place] = total / (16**2 * step)


@kernel
def _halve(samples: Samples, halved: Samples) -> None:
    """Every other sample, after a binomial low-pass filter."""
    for at in range(len(halved) - 2):
        ends, inner = (
            samples[2 * at] + samples[2 * at + 4],
            samples[2 * at + 1] + samples[2 * at + 3],
        )
        total = ends + np.float32(4) * inner + np.float32(6) * samples[2 * at + 2]
        halved[at + 1] = total / np.float32(16)
    halved[0], halved[-1] = halved[1], halved[-2]


@kernel
def _measure_depths(sums_db: Floats, depths_db: Floats, halves_db: Floats) -> None:
    """For each step, the depth at the best width, and the level halfway up to either side."""
    for step in range(REACH_STEPS, len(sums_db) - REACH_STEPS):
        for width in _WIDTHS_STEPS:
            away, inside = 3 * width // 4 + _BESIDE_STEPS // 2 + 1, _mean(sums_db, step, width)
            before = _mean(sums_db, step - away, _BESIDE_STEPS)
            after = _mean(sums_db, step + away, _BESIDE_STEPS)
            depth = min(before, after) - inside
            if depth > depths_db[step]:
                depths_db[step] = depth
                halves_db[step, 0], halves_db[step, 1] = (before + inside) / 2, (after + inside) / 2


@inner_kernel
def _mean(sums: Floats, middle: int, width: int) -> float:
    return float(sums[middle + width // 2] - sums[middle - width // 2 - 1]) / width
