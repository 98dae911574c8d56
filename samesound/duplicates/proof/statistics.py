"""Sums over the frames that two files share, from which `derivation` tells their history."""

import numpy as np
from numpy.typing import NDArray

from samesound.duplicates.proof.interpolation import Flags, Samples, Values
from samesound.duplicates.proof.tiles import TINY, Tiles, moving_mean

# Check a change to these tuned numbers with `python -m benchmarks.copies`.
LEVEL_FRAMES = 5
QUIET_QUANTILE, LOUD_QUANTILE = 0.15, 0.75
PEAK_RANGE_DB, MIDDLE_RANGE_DB, PAUSE_FROM_DB = 4.0, (7.0, 16.0), 20.0  # below a piece's loudest
EDGE_FRAMES, COHERENT_SHARE = 6, 0.3
MAX_CONTRAST_DB = 40.0

ALL, QUIET, LOUD = range(3)
PEAKS, MIDDLE, PAUSES = range(3)
POWER, PREDICTED, CROSS, RESIDUAL = range(4)


class Statistics:
    """Every array's first axis is the file. Pieces count by their frames, whatever their level."""

    def __init__(self, bands: int) -> None:
        self.frames = 0
        self._tiles = np.zeros((2, 3, 4, bands))
        self._levelled = np.zeros((2, 3, 2, bands))
        self._by_level, self._level_frames = np.zeros((2, 3)), np.zeros(3)
        self._floors, self._coding_db = np.zeros((2, 2, bands))
        self._start_db: float | None = None
        self._end_db = 0.0

    def add(self, tiles: list[Tiles], shared: Flags, widths: Samples) -> None:
        count = int(shared.sum())
        sums = np.array([[values.mean(1)[:, shared] for values in each] for each in tiles])
        level = moving_mean(
            np.sqrt(sums[0, POWER] + TINY) * np.sqrt(sums[1, POWER] + TINY), LEVEL_FRAMES
        )
        quiet, loud = (_quantile(level, each)[:, None] for each in (QUIET_QUANTILE, LOUD_QUANTILE))
        classes = np.array([np.ones_like(level), level <= quiet, level >= loud], np.float32)
        classes /= classes.sum(-1, keepdims=True)
        self._tiles += count * np.vecdot(classes[:, None], sums[:, None])
        self._floors += count * _quantile(sums[:, RESIDUAL], 0.5)

        totals = widths @ sums
        gains = (totals[:, CROSS] + TINY) / (totals[:, PREDICTED] + TINY)
        levelled = np.stack([sums[:, CROSS], sums[:, PREDICTED] * gains[:, None].clip(0)], 1)
        self._levelled += count * np.vecdot(classes[:, None], levelled[:, None])
        self._add_levels(totals)
        # Coding leaves a residual in every loud frame, where an edit or a click leaves it in few.
        shares = (sums[:, RESIDUAL] + TINY) / (sums[:, POWER] + TINY)
        self._coding_db += count * decibels(_quantile(shares, 0.5))
        self.frames += count

    def mean(self, kind: int, quantity: int) -> Values:
        """(files, bands): a quantity's mean over ALL, the QUIET or the LOUD tiles of each band."""
        return np.asarray(self._tiles[:, kind, quantity] / self.frames + TINY)

    @property
    def usual_residual(self) -> Values:
        """(files, bands): the median, which leaves clicks out."""
        return np.asarray(self._floors / self.frames + TINY)

    @property
    def usual_unshared_db(self) -> Values:
        """(files, bands): the median share of a tile that is not predicted."""
        return np.asarray(self._coding_db / self.frames)

    @property
    def contrast_db(self) -> Values:
        """(files, bands): how far loud tiles stand above quiet ones. Noise and echo lower it."""
        return np.minimum(
            MAX_CONTRAST_DB, decibels(self.mean(LOUD, POWER) / self.mean(QUIET, POWER))
        )

    @property
    def edge_gains_db(self) -> Values:
        """Each file's gain at whichever end of the shared audio it is lower."""
        ends_db = np.array([self._start_db or 0.0, self._end_db])
        return np.array([ends_db.min(), -ends_db.max()])

    def quiet_gain_db(self, *, levelled: bool) -> Values:
        """(files, bands): the gain at which a file holds the other's quiet tiles, against the loud.

        With `levelled`, what all bands of a frame gain alike is left out.
        """
        sums = self._levelled if levelled else self._tiles[:, :, [CROSS, PREDICTED]]
        gains = (sums[:, :, 0].clip(0) + TINY) / (sums[:, :, 1] + TINY)
        return 2 * decibels(gains[:, QUIET] / gains[:, LOUD])

    @property
    def gain_by_level_db(self) -> Values:
        """(files, 3): the gain in the PEAKS, the MIDDLE and the PAUSES, or NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self._by_level / self._level_frames)

    def _add_levels(self, totals: NDArray[np.float32]) -> None:
        """A piece's gains are against its own middle, since each has a filter of its own."""
        smooth = moving_mean(totals, LEVEL_FRAMES - 2)
        gains_db = 2 * decibels((smooth[:, CROSS].clip(0) + TINY) / (smooth[:, PREDICTED] + TINY))
        level_db = decibels(smooth[:, POWER] + TINY).mean(0)
        below_db = level_db.max() - level_db
        is_middle = (below_db > MIDDLE_RANGE_DB[0]) & (below_db < MIDDLE_RANGE_DB[1])
        if is_middle.sum() < EDGE_FRAMES:
            is_middle = below_db >= np.median(below_db)
        usual_db = np.median(gains_db[:, is_middle], axis=1)
        for kind, frames in enumerate(
            [below_db < PEAK_RANGE_DB, is_middle, below_db > PAUSE_FROM_DB]
        ):
            if frames.any():
                self._by_level[:, kind] += frames.sum() * (
                    np.median(gains_db[:, frames], axis=1) - usual_db
                )
                self._level_frames[kind] += frames.sum()
        # Noise in one file would pass for a fade in the other, so only coherent frames count.
        is_coherent = (totals[:, RESIDUAL] < COHERENT_SHARE * totals[:, POWER]).all(0)
        ratio_db = decibels(totals[0, POWER] + TINY) - decibels(totals[1, POWER] + TINY)
        ratio_db = (ratio_db - np.median(ratio_db[level_db >= np.median(level_db)]))[is_coherent]
        if len(ratio_db):
            self._end_db = float(np.median(ratio_db[-EDGE_FRAMES:]))
            if self._start_db is None:
                self._start_db = float(np.median(ratio_db[:EDGE_FRAMES]))


def _quantile(values: Samples, share: float) -> Samples:
    """Along the frames. Sorting so few is quicker than selecting."""
    return np.asarray(np.sort(values)[..., round(share * (values.shape[-1] - 1))])


def decibels(power: Values | Samples) -> Values:
    return np.asarray(10 * np.log10(power, dtype=np.float64))
