"""A query → its detections, also with a large change undone that one search cannot reach.

A usual search has only the identity transform. A thorough one tries all of them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from fingerprint.extraction.packing import Peaks
from fingerprint.hashing.index import NUMBER_LIMIT, Index
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.effort import USUAL, Effort
from fingerprint.matching.masking import TOP_OCTAVE
from fingerprint.matching.overlaps import BRIDGE_S, join_on_line
from fingerprint.matching.search import search

# Check a change to these tuned numbers with `python -m benchmarks thorough`.
TAPE_SPEEDS = (0.5, 2.0)
FAR_TEMPOS = (0.6, 1.65)
# Under a voice only pairs survive, and they hold for one speed alone. These reach 6% each way.
NEAR_STEPS, NEAR_STEPS_PER_OCTAVE = 6, 72
NEAR_SPEEDS = tuple(
    2 ** (step / NEAR_STEPS_PER_OCTAVE) for step in range(-NEAR_STEPS, NEAR_STEPS + 1) if step
)
# There are many of those, so each is searched with less effort.
NEAR_ANCHOR_RANKS, NEAR_TARGETS, NEAR_FAILURES, NEAR_POSTINGS_DIVISOR = 6, 8, 8, 4
TOP_SLACK_OCTAVES = 0.1
SAME_PLACE_SHARE = 0.5


@dataclass(frozen=True)
class Transform:
    """Undoes a change: that the query plays `tempo` times as fast and `pitch` times as high."""

    tempo: float = 1.0
    pitch: float = 1.0
    reversed_from_s: float | None = None  # the query's length, if it plays backwards
    pairs_alone: bool = False

    @property
    def is_reversed(self) -> bool:
        return self.reversed_from_s is not None

    def effort(self, usual: Effort) -> Effort:
        if not self.pairs_alone:
            return usual
        density = usual.density._replace(
            triplet_anchor_ranks=0,
            pair_anchor_ranks=min(NEAR_ANCHOR_RANKS, usual.density.pair_anchor_ranks),
            pair_targets=min(NEAR_TARGETS, usual.density.pair_targets),
        )
        return usual._replace(
            density=density,
            failures_in_a_row=NEAR_FAILURES,
            pair_postings=usual.pair_postings // NEAR_POSTINGS_DIVISOR,
        )

    def apply(self, peaks: Peaks) -> Peaks:
        moved = peaks[::-1].copy() if self.is_reversed else peaks.copy()
        if self.reversed_from_s is not None:
            moved["time_s"] = self.reversed_from_s - moved["time_s"]
        moved["time_s"] *= self.tempo
        moved["octave"] -= math.log2(self.pitch)
        octaves = moved["octave"]
        return moved.compress((octaves >= 0) & (octaves <= TOP_OCTAVE + TOP_SLACK_OCTAVES))

    def span_in_query_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Take a span of the transformed query back to the query's own time."""
        start_s, end_s = start_s / self.tempo, end_s / self.tempo
        if self.reversed_from_s is None:
            return start_s, end_s
        return self.reversed_from_s - end_s, self.reversed_from_s - start_s


@dataclass(frozen=True)
class Detection:
    """One occurrence of a recording. The alignment is with `peaks`, the transformed query."""

    transform: Transform
    peaks: Peaks
    alignment: Alignment

    @property
    def query_span_s(self) -> tuple[float, float]:
        return self.transform.span_in_query_s(*self.alignment.query_span_s)

    @property
    def tempo(self) -> float:
        return self.alignment.tempo * self.transform.tempo

    @property
    def pitch(self) -> float:
        return self.alignment.pitch * self.transform.pitch


def untransformed(query: Peaks) -> list[tuple[Transform, Peaks]]:
    return [(Transform(), query)]


def all_transforms(
    query: Peaks, length_s: float, at_speed: Mapping[float, Peaks]
) -> Iterator[tuple[Transform, Peaks]]:
    """Yield each transform of a thorough search, with the query's peaks after it.

    `at_speed` holds peaks from audio that was analysed anew, which serve better than moved ones.
    """
    yield from untransformed(query)
    for speed in TAPE_SPEEDS:
        transform = Transform(speed, speed)
        yield transform, at_speed[speed] if speed in at_speed else transform.apply(query)
    transforms = [Transform(reversed_from_s=length_s), *map(Transform, FAR_TEMPOS)]
    transforms += [Transform(speed, speed, pairs_alone=True) for speed in NEAR_SPEEDS]
    yield from ((transform, transform.apply(query)) for transform in transforms)


def find_detections(
    transforms: Iterable[tuple[Transform, Peaks]],
    index: Index,
    effort: Effort = USUAL,
    *,
    below: int = NUMBER_LIMIT,
    apart_from: int | None = None,
    bridge_s: float = BRIDGE_S,
) -> list[Detection]:
    """Search each transformed query, and return the detections, best first."""
    searched = (
        (each, peaks, search(peaks, index, each.effort(effort), below=below, apart_from=apart_from))
        for each, peaks in transforms
    )
    return best_detections(searched, bridge_s)


def best_detections(
    searched: Iterable[tuple[Transform, Peaks, list[list[Alignment]]]], bridge_s: float = BRIDGE_S
) -> list[Detection]:
    """Several transforms may find one recording in one place. Only the best of those stays."""
    found = [
        Detection(transform, peaks, alignment)
        for transform, peaks, recordings in searched
        for alignments in recordings
        for alignment in join_on_line(alignments, bridge_s=bridge_s)
    ]
    found.sort(key=lambda each: (-each.alignment.score, each.query_span_s))
    kept, kept_of = [], defaultdict[int, list[Detection]](list)
    for detection in found:
        better = kept_of[detection.alignment.number]
        if all(
            other.transform == detection.transform
            or overlap_share(other.query_span_s, detection.query_span_s) < SAME_PLACE_SHARE
            for other in better
        ):
            better.append(detection)
            kept.append(detection)
    return kept


def overlap_share(one_s: tuple[float, float], other_s: tuple[float, float]) -> float:
    """How much of the shorter of two spans lies in the longer."""
    shared_s = min(one_s[1], other_s[1]) - max(one_s[0], other_s[0])
    return shared_s / max(1e-9, min(one_s[1] - one_s[0], other_s[1] - other_s[0]))
