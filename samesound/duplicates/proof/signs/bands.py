"""What the tiles of all shared frames show in each band: residuals, gains and losses."""

import numpy as np

from samesound.duplicates.proof.interpolation import Flags, Values
from samesound.duplicates.proof.signs.excerpt import Signs, at_quantiles
from samesound.duplicates.proof.statistics import (
    ALL,
    LOUD,
    PAUSES,
    PEAKS,
    POWER,
    QUIET,
    RESIDUAL,
    Statistics,
    decibels,
)

SHARED_BAND_DB, LIVELY_BAND_DB = -5.0, 8.0  # a residual under this, and a contrast over this
EMPTY_POWER = 2.0**-30 / 12  # the rounding of 16 bits, under which all bands are alike
LOST_BAND_DB, LOST_BANDS = 20.0, 3
_QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}


class Bands:
    """The first axis of every array is the file, and the second, if any, the band."""

    def __init__(self, sums: Statistics, is_in_both: Flags) -> None:
        self._sums, self._is_in_both = sums, is_in_both
        self._is_shared = _or(
            is_in_both & (self._unshared_db(LOUD).min(0) < SHARED_BAND_DB), is_in_both
        )
        has_contrast = sums.contrast_db.max(0) > LIVELY_BAND_DB
        self._is_lively = _or(self._is_shared & has_contrast, self._is_shared)
        self.gain_db = float(np.median(self._ratio_db(ALL)[self._is_shared]))
        """How much louder the first file is."""

    @property
    def contrast_db(self) -> Values:
        """How far loud tiles stand above quiet ones, in the bands that hold shared programme."""
        return np.asarray(self._sums.contrast_db[:, self._is_lively].mean(1))

    @property
    def tilt_db(self) -> float:
        """By how much the gain differs between the bands that hold shared programme."""
        return float(np.ptp(self._ratio_db(LOUD)[self._is_lively]))

    @property
    def lacks_bands(self) -> Flags:
        """Whether a file has next to nothing in several bands that the other fills."""
        return np.asarray((self._loss_db(ALL) > LOST_BAND_DB).sum(1) >= LOST_BANDS)

    def signs(self) -> Signs:
        sums, residuals = self._sums, self._sums.mean(ALL, RESIDUAL)
        in_programme = {
            "residual of loud tiles": self._unshared_db(LOUD),
            "residual of quiet tiles": self._unshared_db(QUIET),
            "residual of the usual tile": sums.usual_unshared_db,
            "growth of the residual": decibels(
                sums.mean(LOUD, RESIDUAL) / sums.mean(QUIET, RESIDUAL)
            ),
            "spikiness of the residual": decibels(residuals / sums.usual_residual),
            "gain of quiet tiles": sums.quiet_gain_db(levelled=False).clip(-40, 40),
            "gain of quiet tiles within their frames": sums.quiet_gain_db(levelled=True).clip(
                -40, 40
            ),
            "contrast": sums.contrast_db,
        }
        losses_db, quiet_losses_db = (
            self._loss_db(each)[:, self._is_in_both] for each in (ALL, QUIET)
        )
        signs = {
            "gain": np.array([self.gain_db, -self.gain_db]),
            "gain at an end": sums.edge_gains_db.clip(-60, 60),
            "gain of peaks": sums.gain_by_level_db[:, PEAKS].clip(-40, 40),
            "gain of pauses": sums.gain_by_level_db[:, PAUSES].clip(-40, 40),
            "shared bands": np.full(2, self._is_shared.sum() / self._is_in_both.sum()),
            "lively bands": np.full(2, self._is_lively.sum() / self._is_in_both.sum()),
            "loss of the lowest band": losses_db[:, 0],
            "loss of the highest bands": losses_db[:, -4:].mean(1),
            **at_quantiles("loss", losses_db, {"high": 0.8, "most": 1}),
            **at_quantiles("loss in quiet tiles", quiet_losses_db, {"median": 0.5, "most": 1}),
            **at_quantiles(
                "residual of any band", self._unshared_db(ALL)[:, self._is_in_both], _QUANTILES
            ),
        }
        for name, curves in in_programme.items():
            signs |= at_quantiles(name, curves[:, self._is_lively], _QUANTILES)
        return signs

    def _unshared_db(self, tiles: int) -> Values:
        """The share of each band that the other file does not predict."""
        return decibels(self._sums.mean(tiles, RESIDUAL) / self._sums.mean(tiles, POWER)).clip(-80)

    def _loss_db(self, tiles: int) -> Values:
        """How much weaker each band is than in the other file, at equal loudness."""
        return np.outer([-1, 1], self._ratio_db(tiles) - self.gain_db)

    def _ratio_db(self, tiles: int) -> Values:
        first, second = self._sums.mean(tiles, POWER) + EMPTY_POWER
        return decibels(first / second)


def _or(bands: Flags, fallback: Flags) -> Flags:
    return bands if bands.any() else fallback
