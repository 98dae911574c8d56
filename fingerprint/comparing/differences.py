"""Two aligned recordings → where they differ, and how."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fingerprint.comparing.cells import runs_of
from fingerprint.comparing.sides import EDGE_S, Side
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.evidence import gather_evidence
from fingerprint.matching.overlaps import runs_on_line
from fingerprint.matching.spans import steps_on_line

# Check a change to these tuned numbers with `python -m benchmarks versions links`.
MIN_OWN_S = 1.0  # the edges of a shared stretch are not much sharper than this
MERGE_S = 2.0  # differences this close together are one
BLUR_S = 0.3  # at each end of a span, which may still belong to the shared stretch
DROWNED_SHARE = 0.5  # of the sound in a span; with less noise against it, it is simply missing
BACKING_MATCHED_SHARE = 0.1  # different audio matches about half as often, at most
VOICE_EVENTS_A_SECOND = 0.35
VOICE_SHARE_OF_OTHER_SIDE = 0.25  # with fewer, they are the backing's peaks, half hidden
OTHER_VOICE_S = 5.0

Kind = Literal[
    "only_in_a",
    "only_in_b",
    "replaced",
    "overlay_in_a",
    "overlay_in_b",
    "other_voice",
    "noise_in_a",
    "noise_in_b",
]
_SWAPPED: dict[Kind, Kind] = {
    "only_in_a": "only_in_b",
    "overlay_in_a": "overlay_in_b",
    "noise_in_a": "noise_in_b",
}
_SWAPPED |= {swapped: kind for kind, swapped in _SWAPPED.items()}


class Difference(NamedTuple):
    a_start_s: float
    a_end_s: float
    b_start_s: float
    b_end_s: float
    kind: Kind = "replaced"

    def swapped(self) -> "Difference":
        return Difference(*self[2:4], *self[:2], _SWAPPED.get(self.kind, self.kind))


def has_other_voice(differences: list[Difference]) -> bool:
    """Do the two have different voices for long enough to be two versions of one backing?"""
    voiced = (each for each in differences if each.kind == "other_voice")
    return bool(sum(each.a_end_s - each.a_start_s for each in voiced) >= OTHER_VOICE_S)


def has_replacement(differences: list[Difference], alignments: list[Alignment]) -> bool:
    """Was a passage replaced? Then each has one of its own, even if it is mostly a pause.

    So it is with loud noise amid the matches, which peaks cannot tell from a drone or a cymbal.
    """
    first_s, last_s = alignments[0].query_span_s[1], alignments[-1].query_span_s[0]
    return any(
        min(each.a_end_s - each.a_start_s, each.b_end_s - each.b_start_s) >= EDGE_S
        for each in differences
        if each.kind in ("replaced", "other_voice")
        or (each.kind.startswith("noise") and first_s <= each.b_start_s < last_s)
    )


def find_differences(a: Side, b: Side, alignments: list[Alignment]) -> list[Difference]:
    """Return where `a`, the alignments' recording, differs from `b`, their query.

    Where the alignments stay on one line, the two run side by side, and a gap or a voice-over is
    classified by what each holds there. Where the line jumps, something was cut or added. Lead-in
    and run-out do not count.
    """
    runs = runs_on_line(alignments, bridge_s=np.inf)
    found: list[Difference] = []
    for run in runs:
        spans = [span for alignment in run for span in _voiced_over(a, b, alignment)]
        spans += [_gap(*pair) for pair in pairwise(run)]
        if run is runs[0]:
            spans += _beyond(a, b, run[0], -1, found)
        if run is runs[-1]:
            spans += _beyond(a, b, run[-1], 1, found)
        found += filter(None, (_classify(a, b, span, run[0].pitch) for span in _merged(spans)))
    found += [_edit(_gap(earlier[-1], later[0])) for earlier, later in pairwise(runs)]
    return sorted(found)


def _gap(earlier: Alignment, later: Alignment) -> Difference:
    """Where `b` jumps back in `a`, the span in `a` is empty."""
    a_start_s, b_start_s = earlier.recording_span_s[1], earlier.query_span_s[1]
    a_end_s, b_end_s = later.recording_span_s[0], later.query_span_s[0]
    return Difference(a_start_s, max(a_start_s, a_end_s), b_start_s, max(b_start_s, b_end_s))


def _edit(gap: Difference) -> Difference:
    """Name a jump between two lines: a replacement if both have a gap, and otherwise a cut."""
    a_s, b_s = gap.a_end_s - gap.a_start_s, gap.b_end_s - gap.b_start_s
    if min(a_s, b_s) >= MIN_OWN_S:
        return gap
    return gap._replace(kind="only_in_a" if a_s > b_s else "only_in_b")


def _voiced_over(a: Side, b: Side, alignment: Alignment) -> Iterator[Difference]:
    a_s, b_s = alignment.evidence["recording_s"], alignment.evidence["query_s"]
    marked = a.is_voiced_over(a_s) | b.is_voiced_over(b_s)
    for first, end in runs_of(marked):
        yield Difference(a_s[first], a_s[end - 1], b_s[first], b_s[end - 1])


def _beyond(
    a: Side, b: Side, alignment: Alignment, direction: int, found: list[Difference]
) -> list[Difference]:
    """Look before the first stretch (-1) or after the last (1).

    Return the span where the backing goes on, if it does. Add what lies past that to `found`.
    """
    a_s, b_s = alignment.recording_span_s[direction > 0], alignment.query_span_s[direction > 0]
    a_end_s, b_end_s = (a.end_s, b.end_s) if direction > 0 else (0.0, 0.0)
    reach_s = min(abs(a_end_s - a_s), abs(b_end_s - b_s) * alignment.tempo)
    a_on_s, b_on_s = a_s + direction * reach_s, b_s + direction * reach_s / alignment.tempo
    both = Difference(min(a_s, a_on_s), max(a_s, a_on_s), min(b_s, b_on_s), max(b_s, b_on_s))
    named = _classify(a, b, both, alignment.pitch)
    goes_on = named is not None and named.kind not in ("replaced", "only_in_a", "only_in_b")
    if goes_on:
        a_s, b_s = a_on_s, b_on_s
    rest = Difference(min(a_s, a_end_s), max(a_s, a_end_s), min(b_s, b_end_s), max(b_s, b_end_s))
    found += filter(None, [_by_content(a, b, rest)])
    return [both] if goes_on else []


def _merged(spans: list[Difference]) -> list[Difference]:
    merged: list[Difference] = []
    for span in sorted(spans):
        if merged and span.a_start_s - merged[-1].a_end_s <= MERGE_S:
            merged[-1] = merged[-1]._replace(a_end_s=span.a_end_s, b_end_s=span.b_end_s)
        else:
            merged.append(span)
    return merged


def _by_content(a: Side, b: Side, span: Difference) -> Difference | None:
    """Name a span by which sides have sound of their own in it. With none, nothing differs."""
    in_a, in_b = a.own_s(*span[:2]) >= MIN_OWN_S, b.own_s(*span[2:4]) >= MIN_OWN_S
    if in_a or in_b:
        return span if in_a and in_b else span._replace(kind="only_in_a" if in_a else "only_in_b")
    return None


def _classify(a: Side, b: Side, span: Difference, pitch: float) -> Difference | None:
    """Name the difference in a span that is on the line of the shared stretches, if it has one.

    Noise is tested first, since nothing can be said of what it drowns. If more peaks match than
    chance gives, a shared backing goes on, and the one-sided events tell who has a voice over it.
    Otherwise the two simply hold different audio, or one holds none.
    """
    length_s = span.a_end_s - span.a_start_s
    if length_s < MIN_OWN_S or span.b_end_s <= span.b_start_s:
        return None
    own_s = a.own_s(*span[:2]), b.own_s(*span[2:4])
    drowned_s = min(own_s[0], b.loud_noise_s(*span[2:4])), min(own_s[1], a.loud_noise_s(*span[:2]))
    if max(drowned_s) >= max(min(own_s) + MIN_OWN_S, DROWNED_SHARE * max(own_s)):
        return span._replace(kind="noise_in_b" if drowned_s[0] > drowned_s[1] else "noise_in_a")
    first, steps = steps_on_line(a.peaks, b.peaks, span[:2], span[2:4], pitch)
    times_s = a.peaks["time_s"][first : first + len(steps)]
    inner = np.abs(times_s - span.a_start_s - length_s / 2) < length_s / 2 - BLUR_S
    matched = np.count_nonzero(inner & (steps["query_row"] >= 0))
    if matched > BACKING_MATCHED_SHARE * np.count_nonzero(inner):
        evidence = gather_evidence(a.peaks, b.peaks, first, steps, a.loud_db)
        events = evidence["recording_only_events"].sum(), evidence["query_only_events"].sum()
        least = max(VOICE_EVENTS_A_SECOND * length_s, VOICE_SHARE_OF_OTHER_SIDE * max(events))
        if min(events) >= least:
            return span._replace(kind="other_voice")
        if max(events) >= least:
            return span._replace(kind="overlay_in_a" if events[0] >= least else "overlay_in_b")
    return _by_content(a, b, span)
