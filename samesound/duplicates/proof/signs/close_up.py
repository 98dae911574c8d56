"""One piece → the signs that are too costly to take of every piece."""

import numpy as np

from samesound.duplicates.proof.interpolation import Flags, Samples
from samesound.duplicates.proof.signs.band_top import band_top_signs
from samesound.duplicates.proof.signs.bins import bin_signs
from samesound.duplicates.proof.signs.clicks import click_signs
from samesound.duplicates.proof.signs.dynamics import level_signs, peak_signs
from samesound.duplicates.proof.signs.echoes import echo_signs
from samesound.duplicates.proof.signs.excerpt import Signs, excerpt_of
from samesound.duplicates.proof.signs.rounding import rounding_signs
from samesound.duplicates.proof.statistics import decibels
from samesound.duplicates.proof.tiles import TINY, Tiles
from samesound.duplicates.proof.timeline import Piece

_STRIDE = 17


def close_up(piece: Piece, tiles: list[Tiles], shared: Flags, widths: Samples, hop: int) -> Signs:
    """The excerpt lies where the two differ most, since a repair or a limiter acts only there."""
    differences = [widths @ (each.power + each.predicted - 2 * each.cross).sum(1) for each in tiles]
    excerpt = excerpt_of(piece, shared, np.sqrt(np.minimum(*differences).clip(0)), hop)
    signs = level_signs(tiles, shared, widths) | (
        echo_signs(piece.low_rate) if piece.low_rate else {}
    )
    for measure in rounding_signs, band_top_signs, bin_signs, click_signs, peak_signs:
        signs |= measure(excerpt)
    signs["width"] = np.array([_width_db(each) for each in piece.samples if each is not None])
    return signs


def _width_db(samples: Samples) -> float:
    """The share of the power that no single mix of the channels holds."""
    some = samples[:, ::_STRIDE].astype(np.float64)
    powers = np.linalg.eigvalsh(some @ some.T)
    return float(decibels(np.clip(powers[:-1].sum() / (powers.sum() + TINY), 1e-7, 1)))
