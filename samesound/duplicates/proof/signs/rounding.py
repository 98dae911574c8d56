"""What is left between two files, measured down to their last bit.

A file that was computed from another by a gain or a filter differs from it by its own rounding
alone. Seen from the other side, that rounding has the wrong size or colour.
"""

from functools import cache

import numpy as np
from scipy import fft

from samesound.duplicates.proof.interpolation import Values
from samesound.duplicates.proof.signs.excerpt import Excerpt, Signs, at_quantiles
from samesound.duplicates.proof.statistics import decibels

LONGEST, SHORTEST = 2**15, 2**11
BANDS, BAND_BINS = 24, 96
ROUNDING_DB = 0.0, 4.77, 6.02  # to the nearest step, with triangular dither, and toward zero
FULL_SCALE = 0.9999
_QUANTILES = {"low": 0.15, "median": 0.5, "high": 0.85}
_TINY = 1e-30

_CURVES = np.vander(np.linspace(-1, 1, BAND_BINS), 4)
# The fit takes seven of a band's degrees of freedom, and the window leaves it about a third.
_UNBIASED = 1 / (1 - 7 * 2.7 / BAND_BINS)


def rounding_signs(excerpt: Excerpt) -> Signs:
    """Interpolation leaves far more than any rounding, so a resampled pair has only `bits`."""
    if excerpt.is_resampled or excerpt.aligned.shape[1] < SHORTEST:
        return {"bits": excerpt.bits}
    size = min(LONGEST, 2 ** int(np.log2(excerpt.aligned.shape[1])))
    both = excerpt.aligned.astype(np.float64)
    # A decoder overshoots full scale, and a file that was saved from it is clipped there.
    if np.abs(both).max(1).min() <= 1 and np.abs(both).min(0).max() > FULL_SCALE:
        both = both.clip(-1, 1)
    gain_db = decibels(_left_by_a_gain(both) / excerpt.rounding_power)
    powers, left = _left_by_a_filter(both[:, (both.shape[1] - size) // 2 :][:, :size])
    filter_db = decibels(left / excerpt.rounding_power[:, None])
    return {
        "bits": excerpt.bits,
        "left by a gain, over the rounding": gain_db,
        "left by a gain, misfit": _misfit_db(gain_db[:, None]),
        **at_quantiles("left by a filter, over the rounding", filter_db, _QUANTILES),
        **at_quantiles("left by a filter, of the sound", decibels(left / powers), _QUANTILES),
        "left by a filter, misfit": _misfit_db(filter_db),
        "left by a filter, unevenness": _unevenness_db(filter_db),
    }


def _misfit_db(over_db: Values) -> Values:
    """How far the bands are from the nearest kind of rounding."""
    return np.asarray(np.quantile(np.abs(over_db[..., None] - ROUNDING_DB), 0.7, axis=1).min(1))


def _unevenness_db(levels_db: Values) -> Values:
    return np.asarray(np.abs(levels_db - np.median(levels_db, axis=1)[:, None]).mean(1))


def _left_by_a_gain(both: Values) -> Values:
    """Digital silence is not rounded, so it is left out."""
    sounding_share = np.mean((both[0] != 0) | (both[1] != 0)) + _TINY
    both = both - both.mean(1, keepdims=True)
    gains = both[0] @ both[1] / (np.vecdot(both, both)[::-1] + _TINY)
    return np.asarray((both - gains[:, None] * both[::-1]).var(1) / sounding_share + _TINY)


def _left_by_a_filter(both: Values) -> tuple[Values, Values]:
    """Each file's power in each band, and what is left of it.

    A filter is a cubic across each band. The window's derivatives stand for its delay.
    """
    windows, bins = _windows_and_bins(both.shape[1])
    spectra = fft.rfft(both * windows[:, None])[..., bins]
    target, (given, slope, bend) = spectra[0], spectra[:, ::-1, ..., None]
    basis = np.linalg.qr(np.concatenate([given * _CURVES, slope * _CURVES[:, 2:], bend], -1))[0]
    fitted = basis @ (basis.conj().swapaxes(-1, -2) @ target[..., None])
    powers, left = np.mean(np.abs([target, target - fitted[..., 0]]) ** 2, axis=-1)
    sounding_share = windows[0] ** 2 @ both.any(0) + _TINY
    return powers / sounding_share + _TINY, _UNBIASED * left / sounding_share + _TINY


@cache
def _windows_and_bins(size: int) -> tuple[Values, Values]:
    phases = np.pi * np.arange(size) / size
    sine, cosine = np.sin(phases), np.cos(phases)
    windows = np.array([sine**4, sine**3 * cosine, sine**2 * (3 * cosine**2 - sine**2)])
    firsts = np.linspace(0.04, 0.9, BANDS) ** 2 * (size // 2)
    return windows / np.linalg.norm(windows[0]), firsts.astype(int)[:, None] + np.arange(BAND_BINS)
