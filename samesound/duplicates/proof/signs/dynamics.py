"""The traces of a changing gain: a compressor, a leveller, a limiter or plain clipping."""

import numpy as np

from samesound.duplicates.proof.interpolation import Flags, Samples
from samesound.duplicates.proof.signs.excerpt import Excerpt, Signs, at_quantiles
from samesound.duplicates.proof.statistics import decibels
from samesound.duplicates.proof.tiles import TINY, Tiles

STEP_FRAMES, MIN_STEPS = 6, 6
SHARED_SHARE, MIN_BANDS = 0.3, 3  # of a band's power, which a gain for each tile may leave over
FLAT_SHARE_OF_PEAK, TOPS_SHARE = 0.995, 0.002


def level_signs(tiles: list[Tiles], shared: Flags, widths: Samples) -> Signs:
    """A source's noise keeps its level, and a gain moves it. Most gains even out the loudness."""
    steps = int(shared.sum()) // STEP_FRAMES
    if steps < MIN_STEPS:
        return {}
    frames = np.flatnonzero(shared)[: steps * STEP_FRAMES]
    sums = np.array([[each.power.sum(1), each.residual.sum(1)] for each in tiles])[..., frames]
    powers, residuals = (sums.reshape(2, 2, -1, steps, STEP_FRAMES).sum(-1) + TINY).swapaxes(0, 1)
    is_shared = (np.median(residuals / powers, axis=-1) < SHARED_SHARE).all(0)
    loudness_db = decibels(np.tensordot(widths, powers, (0, 1)))
    loudness_db = np.maximum(loudness_db, loudness_db.max(1)[:, None] - 60)
    signs = {"loudness": loudness_db.max(1), "spread of the loudness": loudness_db.std(1)}
    if is_shared.sum() < MIN_BANDS:
        return signs
    levels_db = decibels(powers[:, is_shared])
    gains_db = levels_db[0] - levels_db[1]
    gains_db = (gains_db - np.median(gains_db, axis=1, keepdims=True)).clip(-30, 30)
    gain_db = np.median(gains_db, axis=0)
    floors_db = np.quantile(levels_db - levels_db.mean(-1, keepdims=True), 0.1, axis=1)
    return signs | {
        **at_quantiles("spread of a band", levels_db.std(-1), {"least": 0, "low": 0.15}),
        "spread of the floor": floors_db.std(1),
        "spread of the gain": np.full(2, gain_db.std()),
        "spread of the gain between bands": np.full(2, np.median((gains_db - gain_db).std(1))),
        "steps of the gain": np.full(2, np.abs(np.diff(gain_db)).mean()),
        "skew of the gain": np.array([1, -1]) * gain_db.mean(),
        "gain against loudness": np.array(
            [_correlation(gain_db, loudness_db[0]), _correlation(-gain_db, loudness_db[1])]
        ),
    }


def peak_signs(excerpt: Excerpt) -> Signs:
    """A codec or a filter blurs the flat tops of a clipped source, but restores no peak."""
    both = excerpt.centred
    sizes = np.abs(both)
    peaks, powers = sizes.max(1) + TINY, np.vecdot(both, both) / both.shape[1] + TINY
    together = sizes[0] / np.sqrt(powers[0]) + sizes[1] / np.sqrt(powers[1])
    is_top = together >= np.quantile(together[::7], 1 - TOPS_SHARE)
    flat = [
        np.mean(np.abs(each) > FLAT_SHARE_OF_PEAK * np.abs(each).max()) for each in excerpt.unwarped
    ]
    return {
        "crest": decibels(peaks**2 / powers),
        "crest of the tops": decibels(np.mean(both[:, is_top] ** 2, axis=1) / powers + TINY),
        "flat tops": decibels(np.array(flat) + 1 / len(together)),
    }


def _correlation(first: Samples, second: Samples) -> float:
    return float(np.mean(first * (second - second.mean())) / (first.std() * second.std() + 1e-3))
