"""Clicks, pops and discontinuities: moments that linear prediction cannot foresee.

After Vaseghi and Mühlbauer, with one more demand: the error must stand alone. A drum keeps it high
for a while afterwards, and a voice or a trumpet repeats it in every period.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from samesound.qa.defects import prediction
from samesound.qa.defects.chunks import Chunk, Floats, Indices, Samples
from samesound.qa.defects.decibels import amplitude_db, amplitude_of
from samesound.qa.defects.detectors.base import Detector, clusters_of
from samesound.qa.defects.findings import Defect, Finding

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
_POP_SIGMAS = 5.0
TRACE = None


class _Impulse(NamedTuple):
    start: int
    stop: int
    channel: int
    size: float
    prominence: float
    lingering_sigmas: float


class Impulses(Detector):
    def push(self, chunk: Chunk) -> Iterator[Finding]:
        found = sorted(
            impulse
            for channel in range(len(chunk.samples))
            for impulse in self._in_channel(chunk, channel)
        )
        starts = np.array([impulse.start for impulse in found], np.intp)
        for cluster in clusters_of(starts, 2 * chunk.cell_frames):
            together = found[cluster]
            lingering = np.mean([impulse.lingering_sigmas for impulse in together])
            defect = CLICK if lingering > _POP_SIGMAS else DISCONTINUITY
            for each in together:
                if TRACE is not None:
                    TRACE.append((chunk.seconds(each.start), *each[2:], each.stop-each.start, *self.extra[each.channel, each.start]))
                if each.size >= amplitude_of(self.profile.min_click_dbfs):
                    span_s = chunk.seconds(each.start), chunk.seconds(each.stop)
                    yield Finding(defect, *span_s, amplitude_db(each.size), each.channel)

    def start(self):
        self.extra = {}

    def _in_channel(self, chunk: Chunk, channel: int) -> Iterator[_Impulse]:
        samples, cell_frames = chunk.samples[channel], chunk.cell_frames
        filters = prediction.fit_filters(samples, cell_frames)
        if not len(filters):
            return
        errors = prediction.error_peaks(samples, filters, cell_frames)
        cells, prominences = _lone_peaks(errors, chunk.core_cells)
        for cell, prominence in zip(cells.tolist(), prominences.tolist(), strict=True):
            if prominence < amplitude_of(self.profile.click_prominence_db):
                continue
            first = (cell - 3 * _GUARD_CELLS) * cell_frames
            near = samples[first : first + (6 * _GUARD_CELLS + 1) * cell_frames].astype(np.float64)
            taps = filters[min(cell // prediction.FRAME_CELLS, len(filters) - 1)]
            start, stop, size, lingering = _examine(near, taps.astype(np.float64), cell_frames)
            if _is_cut_crest(chunk, channel, first + start, first + stop):
                continue
            if TRACE is not None:
                p=chunk.cells.power[channel]; t=chunk.cells.treble_power[channel]; d=lambda v:10*np.log10(v+1e-20)
                a,b=slice(max(0,cell-40),cell-4),slice(cell+5,cell+41)
                self.extra[channel, first+start]=(d(p[a].mean()),d(p[b].mean()),d(t[a].mean()),d(t[b].mean()),d(t[cell-2:cell+3].max()),d(errors[cell]**2), d(np.median(errors[a])**2), d(np.median(errors[b])**2), d(errors[cell+5:cell+13].mean()**2),d(errors[cell-12:cell-4].mean()**2))
            yield _Impulse(first + start, first + stop, channel, size, prominence, lingering)


def _lone_peaks(errors: Samples, core: slice) -> tuple[Indices, Floats]:
    """The cells where the error peaks, and how many times larger it is there than on either side.

    Each side's largest value is passed over, unless it is adjacent, since it may be another click.
    """
    cells = np.arange(max(core.start, _REACH_CELLS), min(core.stop, len(errors) - _REACH_CELLS))
    beside = np.maximum(errors[cells - _GUARD_CELLS - 1], errors[cells + _GUARD_CELLS + 1])
    cells = cells[errors[cells] > 2 * beside]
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


def _examine(near: Floats, taps: Floats, cell_frames: int) -> tuple[int, int, float, float]:
    """The start, stop and size of the impulse in the middle of `near`, and how much lingers.

    Predicting forwards fails where the impulse starts, and predicting backwards where it stops.
    After a jump the sound is ordinary at once, while a click or a pop is still to be seen there.
    """
    near = near - near.mean()
    order, guard = len(taps) - 1, _GUARD_CELLS * cell_frames
    forwards = np.convolve(near, taps)[: len(near)]
    backwards = np.convolve(near, taps[::-1])[order:]
    sigma = 1e-9 + max(np.std(forwards[order : 2 * guard]), np.std(backwards[-2 * guard : -order]))
    middle = slice(2 * guard, len(near) - 2 * guard)

    def failures(errors: Floats) -> Indices:
        sizes = np.abs(errors[middle])
        return middle.start + np.flatnonzero(sizes >= min(max(5 * sigma, sizes.max() / 30), sizes.max()))

    start = int(failures(forwards)[0])
    stop = max(start, int(failures(backwards)[-1]) + 1)
    after = backwards[start : start + 2 * guard] / sigma
    decays = np.exp(-np.arange(len(after)) / (cell_frames * 2.0 ** np.arange(-5, 3))[:, None])
    lingering = max(np.abs(after).max(), np.max(np.abs(decays @ after) / np.linalg.norm(decays, axis=1)))
    if stop == start:
        return start, stop, abs(forwards[start]), lingering
    return start, stop, np.abs(prediction.intrusion(forwards, taps, start, stop)).max(), lingering
