"""Two recordings' peaks → what they share, and whether either holds anything of its own.

A curator may delete a recording that lies wholly inside another, so every doubt counts against it.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.alignments import Alignment
from fingerprint.content import is_telling, loud_level_db
from fingerprint.index import MemoryIndex
from fingerprint.packing import DISTINCT_CONTRAST_DB, PackedPeaks, Peaks, unpack
from fingerprint.rivals import join_on_line
from fingerprint.search import search

# All against all gives chance far more tries than one query does, so a link needs more.
MIN_LINK_SCORE = 12.0
CELL_S = 0.5
MIN_PEAKS_A_SECOND = 3
MIN_MOMENTS_A_SECOND = 2
MOMENT_S = 0.05
PAUSE_CELLS = 4  # a pause up to this long is part of what surrounds it
FAINT_DB = 25.0  # below a recording's loud peaks
DROWNED_MARGIN_DB = 10.0
# Where rain, surf or a drone is the subject, noise as loud as the shared part is content too.
NOISE_LIKE_DISTINCT_SHARE, USUAL_LEVEL_MARGIN_DB = 0.6, 4.0
VOICE_OVER_CELLS = 7
VOICE_OVER_RATIO = 0.6  # moments on one side alone, to moments shared
# What a recording may hold beyond the shared part and still lie inside the other:
OWN_RUN_S = 2.0
OWN_SHARE = 0.01
DOUBTFUL_SHARE, DOUBTFUL_S = 0.5, 60.0  # loud noise and faint sounds: lead-in, run-out
DROWNED_SHARE = 1.0
REPEAT_SLACK_S = 1.0

Cells = NDArray[np.bool_]


class Stretch(NamedTuple):
    """Where `a` and `b` hold the same audio, and how much faster and higher `b` plays it."""

    a_start_s: float
    a_end_s: float
    b_start_s: float
    b_end_s: float
    tempo: float
    pitch: float

    def turned(self) -> "Stretch":
        return Stretch(*self[2:4], *self[:2], 1 / self.tempo, 1 / self.pitch)


@dataclass(frozen=True)
class Comparison:
    stretches: list[Stretch]
    shared_s: float  # without shared silence, tones, hum or hiss
    confidence: float
    a_inside_b: bool
    b_inside_a: bool
    in_order: bool  # both play the shared stretches once, in the same order

    @property
    def same_throughout(self) -> bool:
        return self.a_inside_b and self.b_inside_a and self.in_order

    def turned(self) -> "Comparison":
        stretches = sorted(stretch.turned() for stretch in self.stretches)
        inside = self.b_inside_a, self.a_inside_b
        return Comparison(stretches, self.shared_s, self.confidence, *inside, self.in_order)


def compare(a: PackedPeaks, b: PackedPeaks) -> Comparison | None:
    """Compare two recordings, or return None if they share nothing."""
    forward = _compare_one_way(a, b)
    if forward and forward.same_throughout:
        return forward
    # A passage that `a` holds twice shows fully only with `a` as the query.
    backward = _compare_one_way(b, a)
    found = [each for each in (forward, backward and backward.turned()) if each]
    return max(found, key=_completeness, default=None)


def _completeness(comparison: Comparison) -> tuple[bool, bool, float]:
    return (
        comparison.same_throughout,
        comparison.a_inside_b or comparison.b_inside_a,
        sum(stretch.a_end_s - stretch.a_start_s for stretch in comparison.stretches)
        + sum(stretch.b_end_s - stretch.b_start_s for stretch in comparison.stretches),
    )


def _compare_one_way(recording: PackedPeaks, query: PackedPeaks) -> Comparison | None:
    alignments = [
        each for found in search(unpack(query), MemoryIndex([recording])) for each in found
    ]
    best = max(alignments, key=lambda alignment: alignment.score, default=None)
    if best is None or best.score < MIN_LINK_SCORE:
        return None
    a, b = _Side(recording, alignments, "recording"), _Side(query, alignments, "query")
    a_inside_b, b_inside_a = a.lies_inside(b), b.lies_inside(a)
    if a_inside_b or b_inside_a:  # then the gaps hold nothing different
        alignments = join_on_line(alignments, bridge_s=np.inf)
    stretches = [
        Stretch(*each.recording_span_s, *each.query_span_s, each.tempo, each.pitch)
        for each in alignments
    ]
    in_order = all(
        later.a_start_s >= earlier.a_end_s - REPEAT_SLACK_S
        for earlier, later in pairwise(stretches)
    )
    shared_s = max(a.shared_s, b.shared_s)
    return Comparison(
        sorted(stretches), shared_s, best.confidence, a_inside_b, b_inside_a, in_order
    )


class _Side:
    """One recording of the two, in cells of CELL_S: what each holds, and whether it is shared."""

    def __init__(self, packed: PackedPeaks, alignments: list[Alignment], role: str) -> None:
        peaks, loud_db = unpack(packed), loud_level_db(packed)
        self._role = role
        self._alignments = alignments
        self._cells = int(peaks[-1]["time_s"] / CELL_S) + 1
        self._describe(peaks, loud_db)
        self._covered = np.zeros(self._cells, np.bool_)
        span_s, telling, alone, together = 0.0, *np.zeros((3, self._cells))
        for alignment in alignments:
            ledger = alignment.ledger
            times_s = ledger[f"{role}_s"]
            first, last = self._cell_of(times_s[[0, -1]])
            fresh = ~self._covered[first : last + 1]
            span_s += (times_s[-1] - times_s[0]) * fresh.mean()
            self._covered[first : last + 1] = True
            telling += self._sum(times_s, ledger["telling"])
            alone += self._sum(times_s, ledger[f"{role}_moments"])
            together += self._sum(times_s, ledger["shared_moments"])
        self._is_noise_like = self._distinct[self._covered].mean() < NOISE_LIKE_DISTINCT_SHARE
        usual_db = np.median(np.maximum(self._level_db[self._covered], -FAINT_DB))
        self._over_usual_db = self._level_db - usual_db
        blank = self._covered & (_around(telling, PAUSE_CELLS + 1) < 2)
        self.shared_s = max(0.0, float(span_s - CELL_S * np.count_nonzero(blank)))
        alone, together = _around(alone, VOICE_OVER_CELLS), _around(together, VOICE_OVER_CELLS)
        enough = MIN_MOMENTS_A_SECOND * VOICE_OVER_CELLS * CELL_S
        self._voiced_over = (alone > VOICE_OVER_RATIO * together) & (alone >= enough)

    def lies_inside(self, other: "_Side") -> bool:
        unshared = ~self._covered
        drowned = unshared & self._drowned_in(other)
        loud_noise = self._is_noise_like & (self._over_usual_db > -USUAL_LEVEL_MARGIN_DB)
        content = self._distinct & ~self._faint | self._sounding & loud_noise
        own = content & (unshared & ~drowned | self._voiced_over)
        doubtful = unshared & ~drowned & ~own & (self._distinct | self._sounding & ~self._faint)
        own_s, doubtful_s, drowned_s = (
            CELL_S * np.count_nonzero(c) for c in (own, doubtful, drowned)
        )
        return bool(
            _around(own, round(2 * OWN_RUN_S / CELL_S)).max() * CELL_S < OWN_RUN_S
            and own_s <= OWN_RUN_S + OWN_SHARE * self.shared_s
            and doubtful_s <= min(DOUBTFUL_SHARE * self.shared_s, DOUBTFUL_S)
            and drowned_s <= DROWNED_SHARE * self.shared_s
        )

    def _describe(self, peaks: Peaks, loud_db: float) -> None:
        times_s = peaks["time_s"]
        self._sounding = _around(self._sum(times_s), 3) >= MIN_PEAKS_A_SECOND * 3 * CELL_S
        distinct_s = times_s[peaks["contrast_db"] >= DISTINCT_CONTRAST_DB]
        # A click has many peaks but one moment.
        moments = self._sum(distinct_s[np.diff(distinct_s, prepend=-1) > MOMENT_S])
        self._distinct = (moments > 0) & (_around(moments, 3) >= MIN_MOMENTS_A_SECOND * 3 * CELL_S)
        moving = peaks.compress(is_telling(peaks, -np.inf))
        self._level_db = np.full(self._cells, -np.inf)
        np.maximum.at(self._level_db, self._cell_of(moving["time_s"]), moving["level_db"] - loud_db)
        self._faint = self._level_db < -FAINT_DB

    def _drowned_in(self, other: "_Side") -> Cells:
        """The cells whose place in the other recording holds nothing but noise as loud as they."""
        ours_s, theirs_s = (
            np.concatenate([each.ledger[f"{side._role}_s"][[0, -1]] for each in self._alignments])
            for side in (self, other)
        )
        order = np.argsort(ours_s, kind="stable")
        longest = max(self._alignments, key=lambda alignment: len(alignment.ledger))
        slope = longest.tempo if self._role == "query" else 1 / longest.tempo
        middles_s = (np.arange(self._cells) + 0.5) * CELL_S
        offsets_s = np.interp(middles_s, ours_s[order], (theirs_s - slope * ours_s)[order])
        places_s = slope * middles_s + offsets_s
        there = other._cell_of(places_s)
        noise = other._sounding & ~other._distinct & ~other._covered
        as_loud = other._level_db[there] >= self._level_db - DROWNED_MARGIN_DB
        if other._is_noise_like:  # then the noise must have risen, or this sound have sunk
            as_loud = other._over_usual_db[there] >= self._over_usual_db + USUAL_LEVEL_MARGIN_DB
        within = (places_s >= 0) & (places_s < other._cells * CELL_S)
        return np.asarray(self._distinct & within & noise[there] & as_loud)

    def _cell_of(self, times_s: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.clip(times_s / CELL_S, 0, self._cells - 1).astype(np.int64)

    def _sum(
        self, times_s: NDArray[np.float64], weights: NDArray[np.float32] | None = None
    ) -> NDArray[np.float64]:
        return np.bincount(self._cell_of(times_s), weights, self._cells).astype(np.float64)


def _around(values: NDArray[np.float64] | Cells, cells: int) -> NDArray[np.float64]:
    """Each cell's sum over the `cells` cells around it."""
    return np.convolve(values, np.ones(cells))[cells // 2 :][: len(values)]
