"""Clicks, pops and discontinuities: moments that linear prediction cannot foresee.

After Vaseghi and Mühlbauer, with two more demands. The error must stand alone, which that of a
voice or a trumpet does not. And a cut, a click or a pop must explain all of it: take one away and
ordinary sound is left, while a drum hit has a body.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from samesound.qa.defects import prediction
from samesound.qa.defects.chunks import Chunk, Floats, Indices, Samples
from samesound.qa.defects.decibels import amplitude_db, amplitude_of, power_db
from samesound.qa.defects.detectors.base import Detector, clusters_of
from samesound.qa.defects.findings import Defect, Finding
from samesound.qa.defects.impulse_cause import Causes, Explanation, weigh_causes

CLICK = Defect(
    "click",
    "dBFS",
    one="A click, at {value:.0f} dBFS.",
    many="Crackle: {count:,} clicks, {per_minute:,.0f} a minute, up to {value:.0f} dBFS.",
    error_from=-12,
    explains=("clipping", "saturation"),
)
DISCONTINUITY = Defect(
    "discontinuity",
    "dBFS",
    one="The waveform jumps by {value:.0f} dBFS, as at a bad edit or where samples were lost.",
    many="The waveform jumps {count:,} times, {per_minute:,.0f} a minute: samples are being lost.",
    error_from=-12,
)

_GUARD_CELLS = 5  # a click, and the predictor's memory of it, end within this reach
_GROUP_CELLS = 4
_GROUPS_A_SIDE = 14
_REACH_CELLS = _GUARD_CELLS + _GROUP_CELLS * _GROUPS_A_SIDE
_LEAST_PROMINENCE = 2.5
_LEAST_PROMINENCE_IF_LOUD = 1.2
_PER_DB_LEFT = 2.5  # how much more must be explained for each decibel that is not
_MOST_DB_LEFT = 9.5
# Relative to the sound around them. Fainter ticks are common in sampled instruments.
_FAINTEST_ALONE_DB = -12.0
_FAINTEST_IN_CRACKLE_DB = -30.0
_LEAST_CRACKLE_PER_S = 3.0
# A slow pop is much like a cut, but samples are lost on every channel at once.
_POP_ALLOWANCE = 8.0
_POP_ALLOWANCE_ON_SOME_CHANNELS = 30.0
TRACE = None


class _Impulse(NamedTuple):
    start: int
    channel: int
    causes: Causes
    relative_db: float


class Impulses(Detector):
    def push(self, chunk: Chunk) -> Iterator[Finding]:
        found: list[_Impulse] = []
        for channel, samples in enumerate(chunk.samples):
            if not channel or not np.array_equal(samples, chunk.samples[channel - 1]):
                own = list(self._in_channel(chunk, channel))
            found += [impulse._replace(channel=channel) for impulse in own]
        found.sort(key=lambda impulse: impulse.start)
        starts = np.array([impulse.start for impulse in found], np.intp)
        events = [found[cluster] for cluster in clusters_of(starts, 2 * chunk.cell_frames)]
        length_s = max(2, chunk.seconds(chunk.core.stop) - chunk.seconds(chunk.core.start))
        is_crackle = len(events) >= _LEAST_CRACKLE_PER_S * length_s
        for event in events:
            if is_crackle or max(each.relative_db for each in event) >= _FAINTEST_ALONE_DB:
                yield from _named(chunk, event)

    def _in_channel(self, chunk: Chunk, channel: int) -> Iterator[_Impulse]:
        least_size = amplitude_of(self.profile.min_click_dbfs)
        for centre, level in _candidates(chunk, channel, least_size):
            causes = weigh_causes(chunk.samples[channel], centre, chunk.cell_frames)
            best = min(causes.cut, causes.click, causes.pop)
            left_db = np.clip(power_db(best.cost / causes.usual_cost), 0, _MOST_DB_LEFT)
            explained_db = power_db(causes.cost / max(best.cost, 1e-9))
            relative_db = amplitude_db(best.size / level)
            if TRACE is not None: TRACE.append((chunk.seconds(centre),channel,explained_db,left_db,relative_db,causes.pop.cost-causes.cut.cost,causes.click.cost-causes.cut.cost))
            if (
                explained_db - _PER_DB_LEFT * left_db >= self.profile.click_prominence_db
                and best.size >= least_size
                and relative_db >= _FAINTEST_IN_CRACKLE_DB
                and not _is_cut_crest(chunk, channel, best.start, best.stop)
            ):
                yield _Impulse(best.start, channel, causes, relative_db)


def _named(chunk: Chunk, event: list[_Impulse]) -> Iterator[Finding]:
    is_everywhere = len(event) > len(chunk.samples) / 2
    allowance = _POP_ALLOWANCE if is_everywhere else _POP_ALLOWANCE_ON_SOME_CHANNELS

    def as_added(causes: Causes) -> Explanation:
        return min(causes.click, causes.pop._replace(cost=causes.pop.cost - allowance))

    is_cut = sum(each.causes.cut.cost - as_added(each.causes).cost for each in event) < 0
    for impulse in event:
        _, start, stop, size = impulse.causes.cut if is_cut else as_added(impulse.causes)
        span_s = chunk.seconds(start), chunk.seconds(stop)
        yield Finding(DISCONTINUITY if is_cut else CLICK, *span_s, amplitude_db(size), impulse.channel)


def _candidates(chunk: Chunk, channel: int, least_size: float) -> Iterator[tuple[int, float]]:
    """The frames worth a closer look, each with the RMS level of the sound around it."""
    samples, cell_frames = chunk.samples[channel], chunk.cell_frames
    filters = prediction.fit_filters(samples, cell_frames)
    if not len(filters):
        return
    variances = chunk.cells.power[channel] - chunk.cells.mean[channel].mean() ** 2
    sums = np.concatenate([[0], np.cumsum(variances)])

    def levels(cells: Indices) -> Floats:
        before = sums[cells - _GUARD_CELLS] - sums[cells - _REACH_CELLS]
        after = sums[cells + _REACH_CELLS] - sums[cells + _GUARD_CELLS]
        return np.sqrt(np.maximum((before + after) / (2 * (_REACH_CELLS - _GUARD_CELLS)), 1e-12))

    kept = []
    for errors in prediction.error_peaks(samples, filters, cell_frames):
        cells, prominences = _lone_peaks(errors, chunk.core_cells)
        is_loud = errors[cells] > levels(cells) / 2
        needed = np.where(is_loud, _LEAST_PROMINENCE_IF_LOUD, _LEAST_PROMINENCE)
        kept.append(cells[(prominences >= needed) & (errors[cells] >= least_size / 2)])
    cells = np.sort(np.concatenate(kept))
    cells = cells[np.diff(cells, prepend=-_GUARD_CELLS) >= _GUARD_CELLS]
    for cell, level in zip(cells.tolist(), levels(cells).tolist(), strict=True):
        yield cell * cell_frames + cell_frames // 2, level


def _lone_peaks(errors: Samples, core: slice) -> tuple[Indices, Floats]:
    """The cells where the error peaks, and how many times larger it is there than on either side.

    Each side's largest value is passed over, unless it is adjacent, since it may be another click.
    """
    cells = np.arange(max(core.start, _REACH_CELLS), min(core.stop, len(errors) - _REACH_CELLS))
    beside = np.maximum(errors[cells - _GUARD_CELLS - 1], errors[cells + _GUARD_CELLS + 1])
    cells = cells[errors[cells] > 1.5 * beside]
    if not len(cells):
        return cells, np.empty(0)
    around = sliding_window_view(errors, 2 * _REACH_CELLS + 1)[cells - _REACH_CELLS]
    is_top = around[:, _REACH_CELLS - _GUARD_CELLS :][:, : 2 * _GUARD_CELLS + 1].argmax(axis=1)
    cells, around = cells[is_top == _GUARD_CELLS], around[is_top == _GUARD_CELLS]
    side = _GROUP_CELLS * _GROUPS_A_SIDE
    sides = np.stack([around[:, :side][:, ::-1], around[:, -side:]], axis=1)
    groups = sides.reshape(len(cells), 2, _GROUPS_A_SIDE, _GROUP_CELLS).max(axis=3)
    background = np.maximum(np.sort(groups)[:, :, -2], groups[:, :, 0]).max(axis=1)
    return cells, errors[cells] / np.maximum(background, 1e-6, dtype=np.float64)


def _is_cut_crest(chunk: Chunk, channel: int, start: int, stop: int) -> bool:
    """Did the waveform climb to a ceiling here? The corner that this leaves is no click."""
    near = chunk.samples[channel, start - 2 : stop + 2]
    crest = near[np.abs(near).argmax()]
    ceiling = chunk.ceiling(channel, start // chunk.cell_frames, crest, _REACH_CELLS)
    climbed = min(near[1] / crest, near[-2] / crest) > 0.6 if crest else False
    if not climbed or abs(crest) < 0.999 * ceiling:
        return False
    extremes = (chunk.cells.high if crest > 0 else chunk.cells.low)[channel]
    return bool(max(np.sum(np.abs(each - crest) < 7e-5) for each in (near, extremes)) > 1)
