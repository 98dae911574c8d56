"""Aligned recordings → lanes on one time axis, for drawing and for switching between them.

A lane's `knots` pair times on the axis with times in its recording, joined by straight lines.
Where the recording lacks a passage that another has, its own time stands still.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import samesound
from samesound.duplicates.models import swapped_segment

POINTS = 2400
LEAST_MARGIN_S = 60.0
MAX_MARKS = 300
_EVERY_POINT = 10**7
_MAX_JUMP_BACK_S = 1.0

Knots = list[tuple[float, float]]
Relation = samesound.Link | samesound.Diff


def knots_of_pair(
    segments: Sequence[samesound.Segment], a_s: float, b_s: float
) -> tuple[Knots, Knots]:
    """Shared stretches come to lie above each other, apart from any that jumps back."""
    if segments[0].reversed:
        turned = [
            each.model_copy(
                update={"b_start": b_s - each.b_end, "b_end": b_s - each.b_start, "reversed": False}
            )
            for each in segments
        ]
        forwards, backwards = knots_of_pair(turned, a_s, b_s)
        return forwards, [(axis_s, b_s - own_s) for axis_s, own_s in backwards]
    first = segments[0]
    a: Knots = [(-first.a_start, 0)]
    b: Knots = [(-first.b_start * first.tempo, 0)]
    axis_s, a_at_s, b_at_s = 0.0, first.a_start, first.b_start
    for each in segments:
        a_gap_s, b_gap_s = each.a_start - a_at_s, (each.b_start - b_at_s) * each.tempo
        if min(a_gap_s, b_gap_s) < -_MAX_JUMP_BACK_S:
            continue
        a.append((axis_s + max(0, a_gap_s), each.a_start))
        b.append((axis_s + max(0, b_gap_s), each.b_start))
        axis_s += max(0, a_gap_s, b_gap_s)
        a += [(axis_s, each.a_start), (axis_s + each.a_end - each.a_start, each.a_end)]
        b += [(axis_s, each.b_start), (a[-1][0], each.b_end)]
        axis_s, a_at_s, b_at_s = a[-1][0], each.a_end, each.b_end
    return [*a, (axis_s + a_s - a_at_s, a_s)], [
        *b,
        (axis_s + (b_s - b_at_s) * segments[-1].tempo, b_s),
    ]


def draw_lanes(
    archive: samesound.Archive,
    recordings: list[samesound.Recording],
    relations: dict[str, Relation],
    defects: dict[str, list[samesound.Defect]],
) -> dict[str, Any]:
    """`relations` hold, for each recording but one, its link to that one."""
    by_id = {each.recording_id: each for each in recordings}
    [base] = by_id.keys() - relations.keys()
    knots: dict[str, Knots] = {base: [(0, 0), (by_id[base].duration,) * 2]}
    marks: dict[str, list[tuple[float, float, str]]] = {name: [] for name in by_id}
    for name, relation in relations.items():
        if not relation.segments:
            knots[name] = [(0, 0), (by_id[name].duration,) * 2]
            continue
        # The axis runs at the speed of a pair's first, which must be the same for all pairs.
        segments = relation.segments if relation.a == base else _swapped(relation.segments)
        lengths_s = by_id[base].duration, by_id[name].duration
        pair = dict(zip((base, name), knots_of_pair(segments, *lengths_s), strict=True))
        if len(relations) == 1:
            knots = pair
        else:  # the copies of a group differ by no more than their ends
            shift_s = _on_axis(pair[base], by_id[base].duration / 2) - by_id[base].duration / 2
            knots[name] = [(axis_s - shift_s, own_s) for axis_s, own_s in pair[name]]
        for side, end in ("a", relation.a), ("b", relation.b):
            if end != base or len(relations) == 1:
                marks[end] += _marks(relation, side)
    for name, found in defects.items():
        marks[name] += [(each.start, each.end, each.kind) for each in found]

    placed = {
        name: [_placed(knots[name], *mark) for mark in marks[name][:MAX_MARKS]] for name in by_id
    }
    start_s, end_s = _shown_span_s(
        knots, [mark[:2] for own in placed.values() for mark in own if mark[2] == "shared"]
    )
    lanes = [
        {
            "id": name,
            "duration": recording.duration,
            "knots": [(axis_s - start_s, own_s) for axis_s, own_s in knots[name]],
            "peaks": _waveform(
                archive.outline(name, points=_EVERY_POINT), knots[name], start_s, end_s
            ),
            "marks": [
                {
                    "start": max(0, first_s - start_s),
                    "end": min(last_s, end_s) - start_s,
                    "kind": kind,
                }
                for first_s, last_s, kind in placed[name]
                if last_s >= start_s and first_s <= end_s
            ],
        }
        for name, recording in by_id.items()
    ]
    return {"duration": end_s - start_s, "lanes": lanes}


def _swapped(segments: Sequence[samesound.Segment]) -> list[samesound.Segment]:
    return sorted(map(swapped_segment, segments), key=lambda each: each.a_start)


def _marks(relation: Relation, side: str) -> list[tuple[float, float, str]]:
    spans: list[tuple[samesound.Segment | samesound.Difference, str]] = [
        *((each, "shared") for each in relation.segments),
        *((each, "differs") for each in relation.differences),
    ]
    return [
        (getattr(each, f"{side}_start"), getattr(each, f"{side}_end"), kind) for each, kind in spans
    ]


def _placed(knots: Knots, start_s: float, end_s: float, kind: str) -> tuple[float, float, str]:
    first_s, last_s = sorted((_on_axis(knots, start_s), _on_axis(knots, end_s)))
    return first_s, last_s, kind


def _on_axis(knots: Knots, own_s: float) -> float:
    axis_s, owns_s = np.array(sorted(knots, key=lambda knot: knot[1])).T
    return float(np.interp(own_s, owns_s, axis_s))


def _shown_span_s(
    knots: dict[str, Knots], shared_s: list[tuple[float, float]]
) -> tuple[float, float]:
    """A jingle would be too narrow to see in a whole programme, so far ends are cut off."""
    ends_s = [axis_s for own in knots.values() for axis_s, _ in own]
    first_s, last_s = (
        (min(shared_s)[0], max(end for _, end in shared_s)) if shared_s else (0, max(ends_s))
    )
    margin_s = max(LEAST_MARGIN_S, last_s - first_s)
    return max(min(ends_s), first_s - margin_s), min(max(ends_s), last_s + margin_s)


def _waveform(
    outline: samesound.Outline, knots: Knots, start_s: float, end_s: float
) -> list[float]:
    edges_s = np.interp(np.linspace(start_s, end_s, POINTS + 1), *np.array(knots).T)
    peaks = np.array([*outline.peaks, 0])
    steps = np.minimum(edges_s / outline.step, len(peaks) - 1).astype(np.int64)
    direction = 1 if steps[0] <= steps[-1] else -1
    largest = np.maximum.reduceat(peaks, steps[::direction])[:-1][::direction]
    drawn: list[float] = np.where(np.diff(edges_s) != 0, largest, 0).round(3).tolist()
    return drawn
