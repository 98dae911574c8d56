"""Noise bursts: stretches of wrong samples, as from a fault in coding or transmission.

They show in the treble, which a high-order difference brings out. A burst switches on, stays level
and switches off. Cymbals and consonants switch on too, but they decay.
"""

from collections.abc import Iterator

import numpy as np

from samesound.qa.defects.chunks import Chunk, Floats, grouped
from samesound.qa.defects.decibels import power_db
from samesound.qa.defects.detectors.base import Detector, runs_of
from samesound.qa.defects.findings import Defect, Finding

BURST = Defect(
    "noise_burst",
    "dBFS",
    one="A burst of noise, {milliseconds:,.0f} ms long, at {value:.0f} dBFS.",
    many="{count:,} bursts of noise, {per_minute:,.0f} a minute, up to {value:.0f} dBFS.",
    error_from=-20,
    explains=("click", "discontinuity", "clipping", "saturation"),
)

_STEP_CELLS = 2
_RAMP_STEPS = 2
_SIDE_STEPS = 8
_SHORTEST_STEPS = 4
_LONGEST_STEPS = 2048  # about 3 s
_LEAST_EDGE_DB = 8.0
_LEAST_CONTRAST_DB = 12.0
_MOST_SLOPE_DB = 3.0
TRACE = None


class Bursts(Detector):
    def start(self) -> None:
        self._past = np.empty((2, self.format.channels, 0))

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        """A burst belongs to the chunk in which it ends, so the levels before that are kept."""
        core, cells = chunk.core_cells, chunk.cells
        fresh = grouped(np.stack([cells.treble_power, cells.power])[..., core.start :], _STEP_CELLS)
        known = self._past.shape[-1]
        steps = np.concatenate([self._past, fresh], axis=-1)
        core_end = known + (core.stop - core.start) // _STEP_CELLS
        self._past = steps[..., max(0, core_end - _LONGEST_STEPS) : core_end]
        for channel, (treble, power) in enumerate(steps.swapaxes(0, 1)):
            for start, stop, level_db in _bursts(treble + 1e-14, power, chunk.cell_frames):
                if known <= stop < core_end and level_db >= self.profile.min_burst_dbfs:
                    start_s, end_s = (
                        chunk.cell_seconds(core.start + (step - known) * _STEP_CELLS)
                        for step in (start, stop)
                    )
                    facts = {"milliseconds": 1000 * (end_s - start_s)}
                    if TRACE is not None: TRACE.append((start_s,end_s-start_s,level_db,*LAST))
                    yield Finding(BURST, start_s, end_s, level_db, channel, facts=facts)


def _bursts(treble: Floats, power: Floats, cell_frames: int) -> Iterator[tuple[int, int, float]]:
    """The start, stop and level of each burst, found by pairing a fall with a rise before it."""
    if len(treble) < 3 * _SIDE_STEPS:
        return
    rises = [start for start, _ in runs_of(_steps_up(treble))]
    falls = [stop for _, stop in runs_of(_steps_up(treble[::-1])[::-1])]
    done = 0
    for fall in falls:
        latest = int(np.searchsorted(rises, fall - _SHORTEST_STEPS, "right"))
        for rise in rises[max(0, latest - 2) : latest]:
            if rise >= done and (burst := _level_stretch(treble, power, rise, fall, cell_frames)):
                done = fall
                yield burst
                break


def _steps_up(treble: Floats) -> "np.typing.NDArray[np.bool_]":
    lead = _SIDE_STEPS + _RAMP_STEPS
    before = np.convolve(treble, np.ones(_SIDE_STEPS) / _SIDE_STEPS, "valid")
    after = np.minimum(np.minimum(treble[lead:-2], treble[lead + 1 : -1]), treble[lead + 2 :])
    return np.pad(after > before[: len(after)] * 10 ** (_LEAST_EDGE_DB / 10), (lead, 2))


def _level_stretch(
    treble: Floats, power: Floats, rise: int, fall: int, cell_frames: int
) -> tuple[int, int, float] | None:
    global LAST
    level = np.median(treble[rise:fall])
    loud = rise + np.flatnonzero(treble[rise:fall] > level / 4)
    start, stop = int(loud[0]), int(loud[-1]) + 1
    reach = _SIDE_STEPS + _RAMP_STEPS
    if stop - start < _SHORTEST_STEPS:
        return None
    sides = slice(start - reach, start - _RAMP_STEPS), slice(stop + _RAMP_STEPS, stop + reach)
    contrast_db = power_db(level / max(treble[side].mean() for side in sides))
    if contrast_db < _LEAST_CONTRAST_DB:
        return None
    body_db = 10 * np.log10(treble[start + 1 : stop - 1])  # the outer steps are partly filled
    chance_db = 12 / np.sqrt(_STEP_CELLS * cell_frames)  # how a step of white noise varies
    third = max(1, len(body_db) // 3)
    slope_db = abs(body_db[:third].mean() - body_db[-third:].mean())
    if slope_db > _MOST_SLOPE_DB + 3 * chance_db / np.sqrt(third):
        return None
    if body_db.std() > 1 + 1.5 * chance_db:
        return None
    added = power[start:stop].mean() - max(power[side].mean() for side in sides)
    LAST=contrast_db,slope_db,body_db.std(),power_db(level),power_db(power[start:stop].mean())
    if added > 300 * level:
        return None  # a note, not noise
    return start, stop, power_db(np.clip(added, level, 10 * level))
