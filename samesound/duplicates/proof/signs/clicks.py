"""Whether the clicks that only one file has were added to it, or repaired in the other.

Where a click was added, the clean file is as it is anywhere else. A declicker's patches never fit
quite as the sound did: they leave seams, or are too smooth.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from samesound.duplicates.proof.interpolation import Samples
from samesound.duplicates.proof.signs.excerpt import Excerpt, Signs
from samesound.duplicates.proof.statistics import decibels

# Lengths are in samples.
ORDER, CELL, MIN_CELLS = 24, 512, 8
CLICK_CREST, MAX_CLICKS, MIN_CLICKS = 5.0, 60, 2
REACHES = {"at": 2, "around": 10}
SURROUNDING_REACH = 200
_RAMP = np.sin(np.linspace(0, np.pi / 2, CELL)) ** 2
_TINY = 1e-20


def click_signs(excerpt: Excerpt) -> Signs:
    if excerpt.aligned.shape[1] < MIN_CELLS * CELL:
        return {}
    whitened, unforeseen = np.array([_errors(each) for each in excerpt.centred]).swapaxes(0, 1)
    cells = whitened[:, CELL : (whitened.shape[1] // CELL - 1) * CELL].reshape(2, -1, CELL)
    usual = np.abs(cells).clip(max=3 * np.abs(cells).mean(-1, keepdims=True)).mean(-1) + _TINY
    cells = cells / usual[..., None]
    crests_db = 2 * decibels(np.abs(cells).max(-1) + _TINY)
    signs = {
        "crest of the prediction error, usual": np.median(crests_db, axis=1),
        "crest of the prediction error, high": np.quantile(crests_db, 0.95, axis=1),
        "samples left alone": np.full(2, _untouched_share(excerpt.aligned)),
    }
    sizes = np.abs(cells[0] - cells[1])
    crests = sizes.max(1) / (1 + sizes.mean(1))
    clicking = np.argsort(-crests)[:MAX_CLICKS]
    clicking = clicking[crests[clicking] > CLICK_CREST]
    if len(clicking) < MIN_CLICKS:
        return signs
    places = (clicking + 1) * CELL + sizes[clicking].argmax(1)
    signs["clicks that differ"] = np.full(2, len(clicking) / len(crests))
    for name, errors in ("prediction", whitened), ("interpolation", unforeseen):
        around = np.median(_near(errors, places, SURROUNDING_REACH)[..., ::3], axis=-1)
        for label, reach in REACHES.items():
            over_db = decibels(_near(errors, places, reach).mean(-1) / around)
            signs[f"{name} error {label} clicks"] = np.median(over_db, axis=1)
            signs[f"{name} error {label} clicks, spread"] = over_db.std(1)
    return signs


def _errors(samples: Samples) -> tuple[Samples, Samples]:
    """The errors of predicting each sample from those before it, and from those on both sides."""
    tapered = samples.astype(np.float64)
    tapered[: len(_RAMP)] *= _RAMP
    tapered[-len(_RAMP) :] *= _RAMP[::-1]
    lags = np.array([tapered[lag:] @ tapered[: len(tapered) - lag] for lag in range(ORDER + 1)])
    lags[0] = lags[0] * (1 + 1e-9) + _TINY
    taps = np.append(1, -linalg.solve_toeplitz(lags[:-1], lags[1:])).astype(np.float32)
    ahead = _correlate(np.pad(samples, ORDER), taps[::-1])
    return ahead[: len(samples)], _correlate(ahead, taps)


def _correlate(samples: Samples, taps: Samples) -> Samples:
    """Tap by tap, which is several times faster than NumPy's own for so few."""
    total = np.zeros(len(samples) - ORDER, np.float32)
    for at, tap in enumerate(taps):
        total = linalg.blas.saxpy(samples[at : at + len(total)], total, a=tap)
    return total


def _near(errors: Samples, places: NDArray[np.int64], reach: int) -> Samples:
    return np.asarray(errors[:, places[:, None] + np.arange(-reach, reach + 1)] ** 2 + _TINY)


def _untouched_share(both: Samples) -> float:
    return float(np.mean(np.abs(both[0] - both[1]) < 2**-14))
