"""The top of each file's band, where a resampler leaves its filter's slope or an empty stretch."""

import numpy as np

from samesound.duplicates.proof.interpolation import Samples, Values
from samesound.duplicates.proof.lags import hann, power_of, spectra_of
from samesound.duplicates.proof.signs.excerpt import Excerpt, Signs
from samesound.duplicates.proof.statistics import decibels

FRAME = 512
# The edges of bands, as shares of a Nyquist frequency. The first band is the others' reference.
OWN_EDGES = 0.7, 0.8, 0.9, 0.94, 0.98, 1.0
SHARED_EDGES = 0.5, 0.7, 0.85, 0.92, 0.96, 1.0, 1.05, 1.2
_WINDOW = hann(FRAME) ** 2 / np.linalg.norm(hann(FRAME) ** 2)
_TINY = 1e-20


def band_top_signs(excerpt: Excerpt) -> Signs:
    """Each is measured up to its own Nyquist frequency, and around the lower of the two."""
    lengths = np.array([len(each) for each in excerpt.unwarped])
    if lengths.min() < 2 * FRAME:
        return {}
    spectra = [_spectrum(each) for each in excerpt.unwarped]
    own_db = np.array([_levels_db(each, np.array(OWN_EDGES)) for each in spectra]).T
    shares = np.outer(lengths.min() / lengths, SHARED_EDGES)
    shared_db = np.array([_levels_db(*each) for each in zip(spectra, shares, strict=True)]).T
    rounding_db = decibels(excerpt.rounding_power)
    return {
        "treble over the rounding": own_db[0] - rounding_db,
        "top over the rounding": own_db[-1] - rounding_db,
        **_slope("level at its own", OWN_EDGES, own_db),
        **_slope("level at the shared", SHARED_EDGES, shared_db),
    }


def _slope(name: str, edges: tuple[float, ...], levels_db: Values) -> Signs:
    steps_db = np.diff(levels_db, axis=0)
    return {f"{name} {edge:.0%}": each for edge, each in zip(edges[2:], steps_db, strict=True)}


def _spectrum(samples: Samples) -> Values:
    return np.asarray(power_of(spectra_of(samples, FRAME, FRAME, _WINDOW)).mean(0), np.float64)


def _levels_db(spectrum: Values, edges: Values) -> Values:
    """A band that starts above the Nyquist frequency has none."""
    bins = np.arange(len(spectrum) + 1) - 0.5
    places = np.minimum(edges, 1) * (len(spectrum) - 1)
    above = np.interp(places, bins, np.append(np.cumsum(spectrum[::-1])[::-1], 0))
    widths = np.where(np.diff(places) > 0.5, np.diff(places), np.nan)
    return decibels(-np.diff(above) / widths + _TINY)
