"""Gathers what single blocks show into one problem for each bad span."""

import math
from dataclasses import dataclass, replace

from samesound.correlation.models import CopyProblem, CopyProblemKind

MAX_SPANS = 10_000

# Check a change to these numbers with `python -m benchmarks.correlation copies`.
_DEAD_CHANNEL_S = 2.0
# Over this much sound that looks right, two findings of a kind are still one span. A swap does
# not show where the channels are alike, nor lost bandwidth where there is no treble.
_BRIDGED_S = {
    "gain": 2.5,
    "inverted_channel": 2.5,
    "swapped_channels": 10.0,
    "lost_bandwidth": 10.0,
    "channels": 30.0,
    "lost_track": math.inf,
    "clipping": 1.0,
    "noise": 0.25,
    "other_content": 0.25,
    "dropout": 0.03,
}
_TOUCHING_S = 0.02
_SAME_GAIN_DB = 3
_FRAGMENT_S = 0.05  # Too short to be told from the fault around it.
# One fault can look like any of these from block to block. Its longest part names it.
_CONFUSABLE = frozenset({"noise", "other_content", "click"})
_DETAILS = {
    "dropout": "The copy is silent where the original is not.",
    "dead_channel": "The channel is silent in the copy, but not in the original.",
    "noise": "The copy holds noise or distortion at {:.0f} dBFS.",
    "click": "The copy has a click that peaks at {:.0f} dBFS.",
    "clipping": "The copy's peaks are cut off at {:.1f} dBFS.",
    "other_content": "The copy holds other audio than the original.",
    "gain": "The level differs by {:+.1f} dB.",
    "inverted_channel": "The polarity is inverted.",
    "swapped_channels": "The channel holds the original's channel {:.0f}.",
    "lost_bandwidth": "The copy lacks what the original holds above about {:,.0f} Hz.",
    "channels": "The copy has too few channels for all that the original's hold.",
    "lost_track": "The copy lacks the original's channel {:.0f}.",
}


@dataclass(frozen=True)
class Finding:
    """Frames within a block.

    `amount` is the figure that the kind's sentence gives. A frequency is negative for lost bass.
    """

    kind: CopyProblemKind
    start: int
    stop: int
    channel: int | None = None
    amount: float = 0.0


@dataclass
class _Span:
    """`sound_end_s` counts only the original's sound, so that a pause does not part a span."""

    start_s: float
    end_s: float
    sound_end_s: float
    channel: int | None
    seconds: dict[CopyProblemKind, float]
    amounts: dict[CopyProblemKind, tuple[float, float]]

    @property
    def kind(self) -> CopyProblemKind:
        return max(self.seconds, key=self.seconds.__getitem__)


class Spans:
    """Past `MAX_SPANS`, a finding lengthens the last span of its kind, so memory is bounded."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._spans: list[_Span] = []
        self._latest: dict[tuple[str, float | None], _Span] = {}

    @property
    def is_full(self) -> bool:
        return len(self._spans) >= MAX_SPANS

    def add(
        self, finding: Finding, span_s: tuple[float, float], sound_s: tuple[float, float]
    ) -> None:
        kind, length_s = finding.kind, span_s[1] - span_s[0]
        # A lost track has no channel in the copy, so it goes by that of the original.
        channel = finding.amount if kind == "lost_track" else finding.channel
        key = "noise" if kind in _CONFUSABLE else kind, channel
        span = self._latest.get(key)
        if not span or not (self.is_full or _continues(span, finding, span_s[0], sound_s[0])):
            span = self._latest[key] = _Span(*span_s, sound_s[1], finding.channel, {}, {})
            self._spans.append(span)
        span.end_s, span.sound_end_s = max(span.end_s, span_s[1]), sound_s[1]
        span.seconds[kind] = span.seconds.get(kind, 0.0) + length_s
        span.amounts[kind] = max(span.amounts.get(kind, (0.0, 0.0)), (length_s, finding.amount))

    def problems(self) -> list[CopyProblem]:
        """What all channels have at one time is one problem, without a channel."""
        groups: list[list[_Span]] = []
        latest: dict[CopyProblemKind, list[_Span]] = {}
        # The edge of a block can cut a fragment off a longer fault.
        long = [span for span in self._spans if span.end_s - span.start_s >= _FRAGMENT_S]
        edges = {(span.channel, edge_s) for span in long for edge_s in (span.start_s, span.end_s)}
        spoiled_until_s: dict[int | None, float] = {}
        for span in sorted(self._spans, key=lambda each: each.start_s):
            is_covered = span.end_s <= spoiled_until_s.get(span.channel, -1.0)
            is_joined = (span.channel, span.start_s) in edges or (span.channel, span.end_s) in edges
            if (is_covered or is_joined) and span.end_s - span.start_s < _FRAGMENT_S:
                continue
            if span.kind in _CONFUSABLE:
                spoiled_until_s[span.channel] = span.end_s
            group = latest.get(span.kind)
            if group and _belongs(span, group):
                group.append(span)
            else:
                groups.append([span])
                latest[span.kind] = groups[-1]
        problems: list[CopyProblem] = []
        for group in groups:
            if len({span.channel for span in group}) < self._channels:
                problems += map(_problem, group)
                continue
            end_s = max(span.end_s for span in group)
            problems.append(_problem(replace(group[0], end_s=end_s, channel=None)))
        return problems


def _continues(span: _Span, finding: Finding, start_s: float, sound_start_s: float) -> bool:
    """Whether a finding continues the span: it touches it, or little sound lies between."""
    if finding.kind == "gain" and abs(span.amounts["gain"][1] - finding.amount) > _SAME_GAIN_DB:
        return False
    if start_s - span.end_s <= _TOUCHING_S:
        return True
    bridged_s = max(_BRIDGED_S.get(kind, -1.0) for kind in (finding.kind, span.kind))
    return sound_start_s - span.sound_end_s <= bridged_s


def _belongs(span: _Span, group: list[_Span]) -> bool:
    """Whether it covers about the same time as the group. A dead channel outlasts a dropout."""
    start_s, end_s = group[0].start_s, max(each.end_s for each in group)
    if span.start_s > end_s + _TOUCHING_S or span.kind == "lost_track":
        return False
    lengths_s = sorted([end_s - start_s, span.end_s - span.start_s])
    return span.kind != "dropout" or lengths_s[1] <= 2 * lengths_s[0] + _TOUCHING_S


def _problem(span: _Span) -> CopyProblem:
    kind = span.kind
    amount = span.amounts[kind][1]
    is_long = span.end_s - span.start_s >= _DEAD_CHANNEL_S
    if kind == "dropout" and span.channel is not None and is_long:
        kind = "dead_channel"
    detail = _DETAILS[kind].format(amount)
    if kind == "lost_bandwidth" and amount < 0:
        detail = f"The copy lacks what the original holds below about {-amount:,.0f} Hz."
    if kind == "swapped_channels" and span.channel is None:
        detail = "The channels are in another order."
    return CopyProblem(
        kind=kind, start=span.start_s, end=span.end_s, channel=span.channel, detail=detail
    )
