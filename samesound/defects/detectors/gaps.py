"""Gaps: the sound stops abruptly, at zero or stuck on some value, and comes back later.

As in Mühlbauer's method, the start tells a gap from a pause: music and speech die away first. The
level is measured as each cell's swing, which is its peak-to-peak amplitude, so that a stuck value
is as silent as zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import MARGIN_CELLS, Chunk, Indices, Samples, sample_step
from samesound.defects.decibels import amplitude_of
from samesound.defects.detectors.base import Detector
from samesound.defects.findings import DefectType, Finding

GAP = DefectType(
    "gap",
    "ms",
    one="The sound {how} for {value:,.0f} ms.",
    many="{count:,} gaps, {per_minute:,.0f} a minute, the longest of {value:,.0f} ms.",
    error_from=50,
    explains=(
        "dropout",
        "click",
        "discontinuity",
        "saturation",
        "noise_burst",
        "silence_excessive",
    ),
)
CHANNEL_LOST = DefectType(
    "dead_channel",
    "s",
    one="Channel {channel} is dead for {value:,.1f} s while the sound goes on beside it.",
    many="Channels die {count:,} times, for up to {value:,.1f} s.",
    error_from=0,
    explains=("click", "discontinuity", "saturation", "noise_burst"),
)

# A stop is judged from the recent cells just before it, the earlier cells before those, and the
# quiet cells just after it.
_RECENT_CELLS = 5
_EARLIER_CELLS = 28
_QUIET_CELLS = 6
_LOOK_BACK_CELLS = 3  # A quick first test compares a cell with those 1 and this many before it.
_LEAST_SHARE_UNFADED = 0.25  # The recent swing, as a share of the earlier one.
_LEAST_DROP = 40.0  # The recent swing, over that in the gap.
_DITHER_STEPS = 3
_LONGEST_FLAT_TOP_CELLS = 32
_SHORTEST_INEXACT_S = 0.0018  # For a gap whose samples are not exactly equal.
_SHORTEST_DEAD_CHANNEL_S = 5.0  # From this length, a gap on one channel is a dead channel.
# An editor or a gate cuts as suddenly, but where the sound has sunk to a tail or to room tone. A
# fault falls anywhere, so at one of its edges the sound has this share of the largest swing nearby.
_LEAST_EDGE_SHARE = 0.1
_EDGE_CELLS = 8
# An edit can also end on room tone, out of which the next sound grows. So after a smaller drop than
# this, the sound must return suddenly.
_LEAST_SURE_DROP = 120.0
_LEAST_RETURN = 5.0
_RETURN_CELLS = 3
_FAINTEST_SWING_STEPS = 6  # In steps between sample values, as is `_DITHER_STEPS`.
_LEVEL_CELLS = 16  # The RMS level before a gap is read over these.
_SOUND_RATIO = 10  # A swing within this ratio of the sound before the gap is sound.
_END_OVER_NOISE = 3  # A gap also ends at this multiple of its own noise.
_CEILING_SHARE = 0.99
_LEAST_QUIET_CELLS = 3  # With fewer, a gap is too short to have noise of its own.


@dataclass
class _OpenGap:
    """A gap whose end has not been read yet.

    It is stuck on the value `held`, and ends at a swing over `ends_above`, which is zero if its
    samples are exactly equal. It `is_alone` if sound has gone on in another channel.
    `before` is the swing of the cells that lead up to it.
    """

    start_s: float
    held: float
    ends_above: float
    before: Samples
    may_be_pause: bool = False
    is_alone: bool = False


class Gaps(Detector):
    def start(self) -> None:
        self._open: dict[int, _OpenGap] = {}
        self._dither = _DITHER_STEPS * sample_step(self.format)

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        swings, core = chunk.cells.high - chunk.cells.low, chunk.core_cells
        for channel, swing in enumerate(swings):
            resume = core.start
            if gap := self._open.get(channel):
                resume, ended = self._follow(chunk, channel, swing, resume)
                yield from ended
                if not ended and swings[:, core].mean() > amplitude_of(self.profile.silence_dbfs):
                    gap.is_alone = True
            for cell in self._sudden_stops(swing, core).tolist():
                if cell >= resume and (gap := self._gap_from(chunk, channel, swing, cell)):
                    self._open[channel] = gap
                    resume, ended = self._follow(chunk, channel, swing, cell)
                    yield from ended

    def finish(self, duration_s: float) -> Iterator[Finding]:
        """Report a channel that never comes back. If all stay silent, the recording is over."""
        for channel, gap in self._open.items():
            if gap.is_alone:
                yield Finding(
                    CHANNEL_LOST, gap.start_s, duration_s, duration_s - gap.start_s, channel
                )

    def _sudden_stops(self, swing: Samples, core: slice) -> Indices:
        """The cells at which the swing collapses, from a sound that was not already fading."""
        first = max(core.start, _RECENT_CELLS + _EARLIER_CELLS)
        cells = np.arange(first, min(core.stop, len(swing) - _QUIET_CELLS))
        cells = cells[
            swing[cells] * _LEAST_DROP < swing[cells - 1] + swing[cells - _LOOK_BACK_CELLS]
        ]
        if not len(cells):
            return np.empty(0, np.intp)
        before = sliding_window_view(swing, _RECENT_CELLS + _EARLIER_CELLS)
        before = before[cells - _RECENT_CELLS - _EARLIER_CELLS]
        recent, earlier = before[:, _EARLIER_CELLS:], before[:, :_EARLIER_CELLS]
        level = recent.mean(axis=1)
        quiet = sliding_window_view(swing, _QUIET_CELLS)[cells].max(axis=1)
        usual = np.median(recent, axis=1)
        is_still = (quiet * _LEAST_DROP < usual) | (swing[cells] == 0)
        is_still |= (swing[cells] <= self._dither) & (self._dither * _LEAST_DROP < usual)
        had_sound = recent.all(axis=1) & (level > _FAINTEST_SWING_STEPS * sample_step(self.format))
        stops: Indices = cells[
            is_still & had_sound & (level > _LEAST_SHARE_UNFADED * earlier.mean(axis=1))
        ]
        return stops

    def _gap_from(self, chunk: Chunk, channel: int, swing: Samples, cell: int) -> _OpenGap | None:
        """The gap that starts at a sudden stop, or None if the stop has another cause."""
        samples, frame = chunk.samples[channel], cell * chunk.cell_frames
        level = samples[frame - _LEVEL_CELLS * chunk.cell_frames : frame].std()
        if level < amplitude_of(self.profile.silence_dbfs):
            return None
        held, recent = float(samples[frame]), float(swing[cell - _RECENT_CELLS : cell].mean())
        is_brief = swing[cell : cell + _LONGEST_FLAT_TOP_CELLS].max() > recent / _SOUND_RATIO
        ceiling = chunk.ceiling(channel, cell, held, MARGIN_CELLS)
        if is_brief and abs(held) > max(level, _CEILING_SHARE * ceiling):
            return None  # It is a clipped peak.
        before = swing[max(0, cell - MARGIN_CELLS) : cell]
        quiet = swing[cell : cell + _QUIET_CELLS]
        quiet = quiet[np.logical_and.accumulate(quiet * _LEAST_DROP / 2 < recent)]
        noise = float(quiet.max(initial=swing[cell]))
        if not swing[cell] and (len(quiet) < _LEAST_QUIET_CELLS or not quiet[1]):
            frame -= int(np.argmax(samples[frame - chunk.cell_frames - 1 : frame][::-1] != held))
            return _OpenGap(chunk.seconds(frame), held, 0.0, before)
        if (
            np.ptp(samples[frame : frame + max(1, len(quiet)) * chunk.cell_frames])
            > level / _SOUND_RATIO
        ):
            return None  # A deep note goes on, with little swing in any one cell.
        may_be_pause = recent < _LEAST_SURE_DROP * noise
        return _OpenGap(
            chunk.seconds(frame),
            held,
            min(recent / _SOUND_RATIO, _END_OVER_NOISE * noise),
            before,
            may_be_pause,
        )

    def _follow(
        self, chunk: Chunk, channel: int, swing: Samples, cell: int
    ) -> tuple[int, list[Finding]]:
        """Read on through the open gap. Return the cell reached, and a finding if the gap ended."""
        gap, stop = self._open[channel], chunk.core_cells.stop
        varying = np.flatnonzero(swing[cell:stop] > gap.ends_above)
        if not len(varying):
            return stop, []
        del self._open[channel]
        cell += int(varying[0])
        frame = cell * chunk.cell_frames
        frame += int(
            np.argmax(
                np.abs(chunk.samples[channel, frame:][: chunk.cell_frames] - gap.held)
                > gap.ends_above / 2
            )
        )
        end_s = chunk.seconds(frame)
        # The crest of a soft, deep sound is nearly still for a moment.
        shortest_s = max(self.profile.min_gap_seconds, _SHORTEST_INEXACT_S if gap.ends_above else 0)
        if (length_s := end_s - gap.start_s) < shortest_s:
            return cell, []
        if gap.is_alone and length_s >= _SHORTEST_DEAD_CHANNEL_S:
            return cell, [Finding(CHANNEL_LOST, gap.start_s, end_s, length_s, channel)]
        how = "is stuck on one value" if gap.held and not gap.ends_above else "drops out"
        found = Finding(GAP, gap.start_s, end_s, 1000 * length_s, channel, facts={"how": how})
        is_like_edit = _is_like_edit(gap, swing[cell : cell + MARGIN_CELLS])
        return cell, [replace(found, is_doubtful=is_like_edit)]


def _is_like_edit(gap: _OpenGap, after: Samples) -> bool:
    if gap.may_be_pause and after[: _RETURN_CELLS + 1].mean() < _LEAST_RETURN * gap.ends_above:
        return True
    edge = max(gap.before[-_EDGE_CELLS:].max(), after[:_EDGE_CELLS].max())
    return bool(edge < _LEAST_EDGE_SHARE * max(gap.before.max(), after.max()))
