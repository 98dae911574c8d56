"""Whether a cut, a click or a pop explains all of an error: what is left must be ordinary sound."""

from collections.abc import Iterator

import numpy as np

from samesound.defects.chunks import Chunk
from samesound.defects.decibels import amplitude_db, amplitude_of, power_db
from samesound.defects.detectors.impulses.candidates import REACH_CELLS
from samesound.defects.detectors.impulses.causes import Causes, Explanation, weigh_causes
from samesound.defects.detectors.impulses.classification import Impulse
from samesound.defects.profiles import InspectionProfile

# Check a change to these numbers with `python -m benchmarks.defects`.
_PER_DB_LEFT = 2.5  # How much more must be explained for each decibel of error that is not.
_MOST_DB_LEFT = 11.0
_LOUD_JUMP_BONUS_DB = 2.0
_LONGEST_SIMPLE_FRAMES = 2
_LOUD_DB, _FAINTEST_DB = -3.0, -30.0  # These are relative to the sound around an impulse.
# The samples beside a clipped peak reach this share of it. Those beside a click do not.
_LEAST_CLIMB_SHARE = 0.6
_CEILING_SHARE = 0.999
_SAME_VALUE_WITHIN = 7e-5  # A little over two steps of 16 bits.
_TINY_COST = 1e-9


def explained(
    chunk: Chunk, channel: int, proposed: list[tuple[int, float]], profile: InspectionProfile
) -> Iterator[Impulse]:
    """The candidates that are explained well, and that are loud enough to count in crackle."""
    least_size = amplitude_of(profile.min_click_dbfs)
    for centre, level in proposed:
        causes = weigh_causes(chunk.samples[channel], centre, chunk.cell_frames)
        best = min(causes.cut, causes.click, causes.pop)
        if (
            prominence_db(causes, best, level) >= profile.click_prominence_db
            and best.size >= max(least_size, level * amplitude_of(_FAINTEST_DB))
            and not is_clipped_peak(chunk, channel, best.start, best.stop)
        ):
            yield Impulse(best.start, centre, channel, causes)


def prominence_db(causes: Causes, best: Explanation, level: float) -> float:
    """How far the best explanation lowers the error, less a penalty for what it leaves.

    A stretch of wrong samples could explain anything, so it is trusted less than a single jump.
    """
    explained_db = power_db(causes.cost / max(best.cost, _TINY_COST))
    left_db = min(max(0, power_db(best.cost / causes.usual_cost)), _MOST_DB_LEFT)
    if _is_simple(causes, best) and amplitude_db(best.size / level) >= _LOUD_DB:
        return explained_db - left_db + _LOUD_JUMP_BONUS_DB
    return explained_db - _PER_DB_LEFT * left_db


def _is_simple(causes: Causes, best: Explanation) -> bool:
    """Whether the explanation has few free values: a cut, a pop, or a sample or two."""
    return best is not causes.click or best.stop - best.start <= _LONGEST_SIMPLE_FRAMES


def is_clipped_peak(chunk: Chunk, channel: int, start: int, stop: int) -> bool:
    """Whether this is the corner of a clipped peak, which also upsets the prediction.

    The waveform must climb to the highest value nearby, and that value must occur more than once.
    """
    near = chunk.samples[channel, start - 2 : stop + 2]
    crest = near[np.abs(near).argmax()]
    ceiling = chunk.ceiling(channel, start // chunk.cell_frames, crest, REACH_CELLS)
    climbed = min(near[1] / crest, near[-2] / crest) > _LEAST_CLIMB_SHARE if crest else False
    if not climbed or abs(crest) < _CEILING_SHARE * ceiling:
        return False
    extremes = (chunk.cells.high if crest > 0 else chunk.cells.low)[channel]
    return bool(
        max(np.sum(np.abs(each - crest) < _SAME_VALUE_WITHIN) for each in (near, extremes)) > 1
    )
