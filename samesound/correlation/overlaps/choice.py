"""Decides which shared stretch, if any, is an overlap and not a jingle, a song or a loop."""

from dataclasses import dataclass
from typing import Literal

from samesound.correlation.conversion import SEARCH_RATE_HZ
from samesound.correlation.overlaps.ends import Edge, Ends
from samesound.correlation.overlaps.following import HOP_FRAMES, Stretch, follow
from samesound.correlation.overlaps.near_repeats import is_same_recording
from samesound.correlation.overlaps.search import propose

VERDICTS = ("overlap", "uncertain", "none")
"""From best to worst."""

# Check a change to these numbers with `python -m benchmarks.correlation seams`.
MIN_DISTINCT_BLOCKS = 4
MIN_AGREEMENT = 0.8
_SCATTERED_AGREEMENT = 0.5
# Beyond an overlap, a file's edge may hold programme that the other file lacks, as when the tuner
# was turned. A second of it is ignored, and more is allowed within these limits.
FREE_UNSHARED_S = 1
MAX_UNSHARED_S = 30
MAX_UNSHARED_SHARE = 0.5
_JINGLE_UNSHARED_RATIO = 2  # With this much more, the shared stretch is no overlap at all.
_MAX_STRETCHES = 24
# Less silence or noise than this is not worth a second search.
_MIN_TRIM_FRAMES = 3 * SEARCH_RATE_HZ
_RIVAL_QUALITY_MARGIN = 0.1
_RIVAL_LENGTH_SHARE = 0.3
_EXACT_QUALITY = 0.95
_RIVAL_SHORTFALL_FACTOR = 2.0
_END_SLACK_FRAMES = SEARCH_RATE_HZ // 10


@dataclass(frozen=True)
class Choice:
    """A stretch with its verdict.

    `unshared_s` is the programme that the other file lacks, at the start of `b` and the end of `a`.
    """

    stretch: Stretch
    verdict: Literal["overlap", "uncertain", "none"]
    detail: str
    unshared_s: tuple[int, int]
    is_inexact: bool = False
    """Whether the only doubt is that the files are not quite the same."""


def choose(ends: Ends) -> Choice | None:
    """The stretch with the best verdict, or None if the files share nothing distinct.

    The search is densest near the files' edges. If it finds no overlap, it is repeated without the
    silence, noise or tone there, which may have pushed a short overlap out of its reach.
    """
    choices = _judge_all(ends, 0, 0)
    if not any(choice.verdict == "overlap" for choice in choices):
        edges = ends.tail_edge, ends.head_edge
        for trims in dict.fromkeys(
            [
                tuple(edge.silent_frames() for edge in edges),
                tuple(e.non_programme_frames() for e in edges),
            ]
        ):
            if max(trims) >= _MIN_TRIM_FRAMES:
                choices += _judge_all(ends, trims[0], trims[1], tuple(choices))
    for verdict in VERDICTS:
        if level := [choice for choice in choices if choice.verdict == verdict]:
            return _unless_repetitive(_best(level), choices)
    return None


def _judge_all(
    ends: Ends, tail_trim: int, head_trim: int, known: tuple[Choice, ...] = ()
) -> list[Choice]:
    """Follow the anchors, best first, and judge each new stretch."""
    stretches, choices, lowest = [choice.stretch for choice in known], [], 0.0
    for anchor in propose(ends.tail, ends.head, tail_trim, head_trim):
        if len(stretches) - len(known) == _MAX_STRETCHES or anchor.height < lowest:
            break
        is_new = not any(stretch.holds(anchor) for stretch in stretches)
        if not is_new or not (stretch := follow(ends.tail, ends.head, anchor)):
            continue
        stretches.append(stretch)
        if stretch.distinct.sum() >= MIN_DISTINCT_BLOCKS:
            choices.append(_judge(ends, stretch))
            if choices[-1].verdict == "overlap" and stretch.quality >= _EXACT_QUALITY:
                # An anchor that is much weaker than an exact overlap cannot be its rival.
                lowest = _EXACT_QUALITY - 2 * _RIVAL_QUALITY_MARGIN
    return choices


def _judge(ends: Ends, stretch: Stretch) -> Choice:
    """Decide whether one stretch is an overlap.

    In a true overlap the files agree throughout the stretch, which reaches from the start of the
    second file's programme to the end of the first's. A jingle or a song that both files hold has
    other programme around it. If the second file begins or ends before the first, it does not
    continue it.
    """
    before_s = ends.head_edge.programme_s(stretch.head_frames[0] - HOP_FRAMES)
    after_s = ends.tail_edge.programme_s(len(ends.tail) - stretch.tail_frames[-1] - HOP_FRAMES)
    unshared_s = sum(max(0, seconds - FREE_UNSHARED_S) for seconds in (before_s, after_s))
    # Silence or noise that sticks out past the other file's end says nothing of their order.
    early_frames = stretch.line(0).back(0) if not ends.tail_start else 0
    left_frames = len(ends.tail) - stretch.line(-1).at(len(ends.head))
    starts_early = _sticks_out(ends.head_edge, early_frames)
    ends_early = _sticks_out(ends.tail_edge, left_frames)
    shared = f"The files share {stretch.seconds:.1f} s"

    verdict: Literal["overlap", "uncertain", "none"] = "uncertain"
    if stretch.agreement < MIN_AGREEMENT:
        detail = f"{shared} only in part: {1 - stretch.agreement:.0%} of it differs."
        if stretch.agreement <= _SCATTERED_AGREEMENT or unshared_s:
            verdict, detail = "none", "The files share only scattered passages."
    elif starts_early and ends_early:
        verdict, detail = "none", f"{shared}, but the second begins and ends before the first."
    elif unshared_s > _JINGLE_UNSHARED_RATIO * stretch.seconds and not (
        ends_early and before_s <= FREE_UNSHARED_S
    ):
        verdict, detail = "none", f"{shared}, but differ around it, as with a repeated jingle."
    elif ends_early:
        detail = f"{shared}, but the second ends before the first does."
    elif starts_early:
        detail = f"{shared}, but the second begins before the first does."
    elif (
        unshared_s > MAX_UNSHARED_SHARE * stretch.seconds or max(before_s, after_s) > MAX_UNSHARED_S
    ):
        detail = f"{shared}, but differ around it: a repeated item, or a change of station."
    elif not is_same_recording(ends.tail, ends.head, stretch):
        detail = f"{shared} that are alike but not the same, as when music repeats itself."
        return Choice(stretch, verdict, detail, (before_s, after_s), is_inexact=True)
    else:
        verdict, detail = "overlap", "The start of the second file repeats the end of the first."
    return Choice(stretch, verdict, detail, (before_s, after_s))


def _sticks_out(edge: Edge, frames: float) -> bool:
    """Whether the outermost `frames`, which lie beyond the other file's end, hold programme."""
    return frames > _END_SLACK_FRAMES and bool(edge.programme_s(frames + SEARCH_RATE_HZ / 2))


def _best(choices: list[Choice]) -> Choice:
    """The longest of the closest matches, less its unshared programme.

    Music repeats itself nearly and a true overlap exactly, so the quality counts first. If a rival
    fits as well over a good part of that length, the audio is a loop and the place is uncertain.
    """
    lowest = max(choice.stretch.quality for choice in choices) - _RIVAL_QUALITY_MARGIN
    equals = [choice for choice in choices if choice.stretch.quality >= lowest]
    best, *rivals = sorted(
        equals, key=lambda choice: sum(choice.unshared_s) - choice.stretch.seconds
    )
    if best.verdict == "overlap" and any(
        rival.stretch.seconds >= _RIVAL_LENGTH_SHARE * best.stretch.seconds
        and sum(rival.unshared_s) <= sum(best.unshared_s)
        for rival in rivals
    ):
        detail = "The audio is a loop: the files fit together at more than one place."
        return Choice(best.stretch, "uncertain", detail, best.unshared_s)
    return best


def _unless_repetitive(best: Choice, choices: list[Choice]) -> Choice:
    """Make an inexact overlap uncertain if the music fits about as well at another place."""
    quality, seconds = best.stretch.quality, best.stretch.seconds
    if (
        best.verdict == "overlap"
        and quality < _EXACT_QUALITY
        and any(
            1 - other.stretch.quality < _RIVAL_SHORTFALL_FACTOR * (1 - quality)
            and other.stretch.seconds >= _RIVAL_LENGTH_SHARE * seconds
            for other in choices
            if other.stretch is not best.stretch
        )
    ):
        detail = "The music repeats itself, and the files fit about as well at another place."
        return Choice(best.stretch, "uncertain", detail, best.unshared_s, is_inexact=True)
    return best
