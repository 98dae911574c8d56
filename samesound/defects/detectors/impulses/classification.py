"""Names an impulse in crackle: a click if something was added, a discontinuity if it is a cut."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from samesound.defects.chunks import Chunk
from samesound.defects.decibels import amplitude_db
from samesound.defects.detectors.impulses.causes import Causes, Explanation, weigh_causes
from samesound.defects.findings import DefectType, Finding

CLICK = DefectType(
    "click",
    "dBFS",
    one="A click, at {value:.0f} dBFS.",
    many="Crackle: {count:,} clicks, {per_minute:,.0f} a minute, up to {value:.0f} dBFS.",
    error_from=-12,
    explains=("clipping", "saturation"),
)
DENSE_CRACKLE = replace(CLICK, explains=("click",), unbroken=True)
DISCONTINUITY = DefectType(
    "discontinuity",
    "dBFS",
    one="The waveform jumps by {value:.0f} dBFS, as at a bad edit or where samples were lost.",
    many="The waveform jumps {count:,} times, {per_minute:,.0f} a minute: samples are being lost.",
    error_from=-12,
)

# Check a change to these numbers with `python -m benchmarks defects`.
#
# A cut's cost leaves out the first errors after it, which favours the cut, and more so at a high
# sample rate. A pop's cost is lowered to make up for that.
_POP_ALLOWANCE_PER_CELL_FRAME = 0.75
_MOST_POP_ALLOWANCE = 30.0
_SLOW_POP_CELLS = 6
_SAME_POP_RATIO = 2.0
_WRONG_SAMPLES_MARKUP = 1.1  # A few wrong samples can always imitate a cut, so they cost more.
_LEAST_SAVED_COST = 40.0  # A cut must save this much cost on another channel to count there.
_MOST_DECIDING_CHANNELS = 8


class Impulse(NamedTuple):
    start: int
    centre: int
    channel: int
    causes: Causes


def classify(chunk: Chunk, event: list[Impulse]) -> Iterator[Finding]:
    """Decide whether an event is a discontinuity or a click, by the total cost on all channels.

    A slow pop looks much like a cut on one channel. But samples are lost on every channel at once,
    so the channels decide together, even those on which the impulse is too faint to count alone.
    """
    shown = {impulse.channel: impulse.causes for impulse in event}
    deciding = dict(shown)
    if any(each.cut.cost < each.click.cost for each in shown.values()):
        deciding |= cuts_elsewhere(chunk, set(shown), event[0].centre, event[0].start)
    is_everywhere = len(deciding) > len(chunk.samples) / 2
    may_be_pop = not is_everywhere or _is_one_pop(list(deciding.values()), chunk.cell_frames)
    allowance = min(_POP_ALLOWANCE_PER_CELL_FRAME * chunk.cell_frames, _MOST_POP_ALLOWANCE)
    allowance = _MOST_POP_ALLOWANCE if not is_everywhere else allowance if may_be_pop else 0.0
    markup = _WRONG_SAMPLES_MARKUP if is_everywhere else 1.0

    def as_added(causes: Causes) -> Explanation:
        click, pop = causes.click, causes.pop
        return min(
            click._replace(cost=click.cost * markup), pop._replace(cost=pop.cost - allowance)
        )

    is_cut = sum(each.cut.cost - as_added(each).cost for each in deciding.values()) < 0
    for channel, causes in (deciding if is_cut else shown).items():
        _, start, stop, size = causes.cut if is_cut else as_added(causes)
        span_s = chunk.seconds(start), chunk.seconds(stop)
        yield Finding(DISCONTINUITY if is_cut else CLICK, *span_s, amplitude_db(size), channel)


def cuts_elsewhere(chunk: Chunk, known: set[int], centre: int, start: int) -> dict[int, Causes]:
    """The other channels on which a cut at the frame `start` explains some of the error."""
    weighed = {
        channel: weigh_causes(chunk.samples[channel], centre, chunk.cell_frames)
        for channel in set(range(min(len(chunk.samples), _MOST_DECIDING_CHANNELS))) - known
    }
    return {
        channel: causes
        for channel, causes in weighed.items()
        if abs(causes.cut.start - start) <= 1 and causes.cut.cost < causes.cost - _LEAST_SAVED_COST
    }


def _is_one_pop(channels: list[Causes], cell_frames: int) -> bool:
    """Whether the channels show the same short pop. Fitted to a cut, a pop's length is random."""
    lengths = [causes.pop.stop - causes.pop.start for causes in channels]
    return max(lengths) <= min(_SAME_POP_RATIO * min(lengths), _SLOW_POP_CELLS * cell_frames)
