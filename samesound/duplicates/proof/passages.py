"""Frames in which a file has sound of its own → passages, and what they make of the link."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from samesound.duplicates.models import Difference, DifferenceKind
from samesound.duplicates.proof.interpolation import Flags, Values
from samesound.duplicates.proof.programme import Unexplained

# Check a change to these tuned numbers with `python -m benchmarks.copies`.
MIN_PASSAGE_S = 0.15  # so that one of 0.2 s is found, though its edges fade
MERGE_S = 0.5
PROMINENT_SHARE = 10**-1.2  # of the sound; distortion stays below it
DOMINANT_SHARE = 0.5
TRACE_SHARE = 0.15  # of the time that the other file's own sound takes
STEADY_DEVIATION_DB = 1.5
MAX_PASSAGES = 2000

Side = Literal["a", "b"]


@dataclass
class Content:
    """One file's part in a passage. Its levels are summed to tell whether they are steady."""

    start_s: float
    end_s: float
    own_s: float = 0.0
    prominent_s: float = 0.0
    backed_s: float = 0.0
    tone_s: float = 0.0
    noise_s: float = 0.0
    added_s: float = 0.0  # the seconds, each weighted by the share of its sound
    foreign_s: float = 0.0
    level_sums: Values = field(default_factory=lambda: np.zeros(3))

    @property
    def has_own(self) -> bool:
        return self.own_s >= MIN_PASSAGE_S

    @property
    def is_prominent(self) -> bool:
        return self.prominent_s >= MIN_PASSAGE_S

    @property
    def is_bleep(self) -> bool:
        return self.is_prominent and self.is_steady and self.tone_s > self.own_s / 2

    @property
    def is_steady(self) -> bool:
        count, total, squares = self.level_sums
        return bool(count and squares / count - (total / count) ** 2 < STEADY_DEVIATION_DB**2)


@dataclass
class Passage:
    contents: tuple[Content, Content]
    last_frame: int

    @property
    def is_in_both(self) -> bool:
        """Whether each file spends time on it, which one does not at a cut or past its end."""
        spans_s = [each.end_s - each.start_s for each in self.contents]
        return min(spans_s) > max(spans_s) / 2

    def has_own(self, side: int) -> bool:
        """A sound on top also cancels a little of the backing, which then stands out elsewhere."""
        ours, theirs = self.contents[side], self.contents[1 - side]
        is_trace = self.is_overlay(side) and ours.own_s < TRACE_SHARE * theirs.own_s
        return ours.has_own and not is_trace

    def is_filler(self, side: int) -> bool:
        """Whether it has a bleep or a burst of noise. A held chord is as steady, but is neither."""
        ours, theirs = self.contents[side], self.contents[1 - side]
        is_noise = ours.is_steady and ours.noise_s > ours.own_s / 2
        return ours.is_bleep or (is_noise and not theirs.is_bleep)

    def is_drowned(self, side: int) -> bool:
        """Whether this one has a burst of noise where the other has its programme."""
        return self.is_in_both and self.is_filler(side) and not self.contents[side].is_bleep

    def is_overlay(self, side: int) -> bool:
        """Whether its own sound lies over a backing that the other file has too."""
        ours, theirs = self.contents[side], self.contents[1 - side]
        is_drowned = theirs.is_prominent and self.is_filler(1 - side)
        return theirs.backed_s > ours.own_s / 2 and not is_drowned

    def is_missing_from(self, side: int) -> bool:
        """Whether the other file has programme here that this one has cut, muted or replaced."""
        is_programme = self.contents[1 - side].is_prominent and not self.is_filler(1 - side)
        return is_programme and not self.is_overlay(1 - side)

    def difference(self) -> Difference:
        a, b = self.contents
        kind: DifferenceKind
        holders = [side for side in (0, 1) if self.has_own(side)]
        drowned = [side for side in holders if self.is_drowned(side)]
        holders = drowned if len(drowned) == 1 else holders
        if len(holders) == 2:
            kind = "other_voice" if self.is_overlay(0) and self.is_overlay(1) else "replaced"
        elif self.contents[holders[0]].is_steady and a.end_s > a.start_s and b.end_s > b.start_s:
            kind = "noise_in_b" if holders[0] else "noise_in_a"
        elif self.is_overlay(holders[0]):
            kind = "overlay_in_b" if holders[0] else "overlay_in_a"
        else:
            kind = "only_in_b" if holders[0] else "only_in_a"
        return Difference(
            a_start=a.start_s, a_end=a.end_s, b_start=b.start_s, b_end=b.end_s, kind=kind
        )


class Passages:
    """Is given every piece in order. Past MAX_PASSAGES, the last one grows to take the rest."""

    def __init__(self, frame_s: float) -> None:
        self._frame_s, self._frames = frame_s, 0
        self._all: list[Passage] = []
        self.extra, self.unsure = ([LongestRun(frame_s) for _ in "ab"] for _ in range(2))
        self.dominant_s = np.zeros(2)
        """Own sound that is too brief for a passage still adds up, as short calls do."""

    @property
    def found(self) -> list[Passage]:
        return [each for each in self._all if any(content.has_own for content in each.contents)]

    def add(self, sides: list[Unexplained | None], times_s: Values) -> None:
        frames = times_s.shape[1] - 1
        is_own = np.zeros(frames, np.bool_)
        for side, found in enumerate(sides):
            self.extra[side].add(found.is_extra if found else np.zeros(frames, np.bool_))
            self.unsure[side].add(found.is_unsure if found else np.zeros(frames, np.bool_))
            if found:
                is_own |= found.added_share > 0
                self.dominant_s[side] += self._frame_s * np.sum(found.added_share > DOMINANT_SHARE)
        for first, end in runs_of(is_own):
            passage = self._passage_at(first, times_s)
            passage.last_frame = self._frames + end
            for content, found, end_s in zip(passage.contents, sides, times_s[:, end], strict=True):
                content.end_s = max(content.start_s, float(end_s))
                if found:
                    self._count(content, found, slice(first, end))
        self._frames += frames

    def _passage_at(self, frame: int, times_s: Values) -> Passage:
        if self._all:
            pause_s = (self._frames + frame - self._all[-1].last_frame) * self._frame_s
            if pause_s <= MERGE_S or len(self._all) >= MAX_PASSAGES:
                return self._all[-1]
            if not any(content.has_own for content in self._all[-1].contents):
                self._all.pop()
        a_s, b_s = np.maximum(0, times_s[:, frame]).tolist()
        self._all.append(Passage((Content(a_s, a_s), Content(b_s, b_s)), frame))
        return self._all[-1]

    def _count(self, content: Content, found: Unexplained, frames: slice) -> None:
        shares = found.added_share[frames]
        content.own_s += self._frame_s * np.count_nonzero(shares)
        content.prominent_s += self._frame_s * np.count_nonzero(shares > PROMINENT_SHARE)
        content.added_s += self._frame_s * float(shares.sum())
        content.foreign_s += self._frame_s * float(found.foreign_share[frames].sum())
        content.backed_s += self._frame_s * np.count_nonzero(found.is_backed[frames])
        content.tone_s += self._frame_s * np.count_nonzero(found.is_tone[frames])
        content.noise_s += self._frame_s * np.count_nonzero(found.is_noise[frames])
        powers = found.added_power[frames]
        levels_db = 10 * np.log10(powers[powers > 0][2:-2])
        content.level_sums += len(levels_db), levels_db.sum(), (levels_db**2).sum()


class LongestRun:
    """The most flagged time in any run, where flags that are MERGE_S apart are still one run."""

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self.longest_s = self._run_s = 0.0
        self._pause_frames = 0

    def add(self, flags: Flags) -> None:
        reached = 0
        for first, end in runs_of(flags):
            if (self._pause_frames + first - reached) * self._frame_s > MERGE_S:
                self._run_s = 0.0
            self._run_s += (end - first) * self._frame_s
            self.longest_s = max(self.longest_s, self._run_s)
            self._pause_frames, reached = 0, end
        self._pause_frames += len(flags) - reached


def runs_of(flags: Flags) -> list[list[int]]:
    """The first frame and the end of each run of flags."""
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs
