"""Clicks, pops and discontinuities: moments that linear prediction fails to predict.

The method follows Vaseghi and Mühlbauer. But the error also peaks at a drum hit, a consonant and
each pulse of a voice, so a peak must be shown to be a fault: subtract a cut, a click or a pop, and
ordinary sound must be left. A fitted network weighs that for each impulse, and one that it
finds only likely is doubtful. Crackle, and clicks that a codec has smeared, are told by their
numbers instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np

from samesound.defects.chunks import Chunk, Indices, Marks, Samples
from samesound.defects.decibels import amplitude_db, amplitude_of
from samesound.defects.detectors.base import Detector, clusters_of
from samesound.defects.detectors.impulses.candidates import REACH_CELLS, candidates
from samesound.defects.detectors.impulses.classification import (
    CLICK,
    DENSE_CRACKLE,
    Impulse,
    classify,
)
from samesound.defects.detectors.impulses.crackle import brief_error_cells, is_dense_crackle
from samesound.defects.detectors.impulses.explained import explained
from samesound.defects.detectors.impulses.judging import Verdict, judge, name
from samesound.defects.detectors.impulses.prediction import error_peaks
from samesound.defects.detectors.impulses.smeared import SmearedClicks
from samesound.defects.detectors.impulses.suspects import screened, suspects
from samesound.defects.findings import Finding, as_run

# Check a change to these numbers with `python -m benchmarks.defects`.
_LEAST_CRACKLE_PER_S = 3.0
_SHORTEST_CRACKLE_S = 2
_SAME_EVENT_CELLS = 2  # Impulses this close on several channels are one event.
_SAME_IMPULSE_CELLS = 5  # A candidate this close to a finding is that finding.
# Rain, fire and sampled records crackle too, but only for a passage of the music.
_SHORTEST_DENSE_S = 90.0
_LEAST_DENSE_SHARE = 0.6  # In a short file, it is enough for crackle to fill this share.
_LONGEST_DENSE_PAUSE_S = 7.0

_Found = TypeVar("_Found", Impulse, Verdict)
_Proposals = dict[int, list[tuple[int, float]]]


class Impulses(Detector):
    def start(self) -> None:
        self._dense: dict[int, Finding] = {}
        self._smeared = SmearedClicks(self.profile)
        self._has_searched = False
        self._least_error = amplitude_of(self.profile.min_click_dbfs) / 2

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        """Report the impulses that are clear enough alone, and fainter ones if they are many."""
        self._has_searched |= chunk.samples.shape[1] // chunk.cell_frames > 2 * REACH_CELLS
        errors: list[Samples] = []
        proposals: _Proposals = {}
        most_brief = 0
        for channel, samples in enumerate(chunk.samples):
            # A channel that repeats the one before it shares its results.
            if not channel or not np.array_equal(samples, chunk.samples[channel - 1]):
                own = error_peaks(samples, chunk.cell_frames)
                brief = brief_error_cells(own[0, chunk.core_cells], self._least_error)
                most_brief = max(most_brief, len(brief))
                crackle = _dense_crackle(chunk, channel, own[0], brief)
                proposed = list(candidates(chunk, channel, own, self._least_error))
            errors.append(own)
            proposals[channel] = proposed
            if crackle:
                yield from self._extend_dense(channel, replace(crackle, channel=channel))
        named = list(self._in_crackle(chunk, proposals))
        named += list(self._alone(chunk, errors, named))
        yield from named
        named = [each for each in named if not each.is_doubtful]
        coded = [] if self.format.lossless else named
        intact_s = sorted({each.start_s for each in coded if each.defect is CLICK})
        self._smeared.push(chunk, _unexplained(chunk, proposals, named), most_brief, intact_s)

    def finish(self, duration_s: float) -> list[Finding]:
        shortest_s = min(_SHORTEST_DENSE_S, _LEAST_DENSE_SHARE * duration_s)
        dense = [run for run in self._dense.values() if run.end_s - run.start_s >= shortest_s]
        return dense + self._smeared.clicks()

    def measures_of(self, events: list[Finding], duration_s: float) -> dict[str, float]:
        """A codec hides faint and dense clicks, so its count must agree with the signs of them.

        Doubtful clicks are not counted, or a lossy copy would seem cleaner than its source.
        """
        clicks = sum(e.count for e in events if e.defect.kind == "click" and not e.is_doubtful)
        if not self._has_searched or (
            not self.format.lossless and clicks < self._smeared.fewest_credible(duration_s)
        ):
            return {}
        return {"clicks_per_minute": 60 * clicks / duration_s}

    def _extend_dense(self, channel: int, crackle: Finding) -> Iterator[Finding]:
        if run := self._dense.get(channel):
            if crackle.start_s - run.end_s <= _LONGEST_DENSE_PAUSE_S:
                crackle = as_run([run, crackle])
            elif run.end_s - run.start_s >= _SHORTEST_DENSE_S:
                yield run
        self._dense[channel] = crackle

    def _in_crackle(self, chunk: Chunk, proposals: _Proposals) -> Iterator[Finding]:
        """Faint impulses are common in sampled instruments, so they count only if they are many."""
        fewest = _fewest_in_crackle(chunk)
        found: list[Impulse] = []
        for channel, proposed in proposals.items():
            if len(proposed) * len(proposals) >= fewest:
                if proposed is not proposals.get(channel - 1):
                    own = list(explained(chunk, channel, proposed, self.profile))
                found += [impulse._replace(channel=channel) for impulse in own]
        events = _events(chunk, found, [impulse.start for impulse in found])
        if len(events) >= fewest:
            for event in events:
                yield from classify(chunk, event)

    def _alone(
        self, chunk: Chunk, errors: list[Samples], named: list[Finding]
    ) -> Iterator[Finding]:
        """The impulses that are likely faults by themselves, and are not `named` yet."""
        verdicts: list[Verdict] = []
        for channel, own_errors in enumerate(errors):
            if not channel or own_errors is not errors[channel - 1]:
                found = screened(suspects(chunk, channel, own_errors, self._least_error))
                rest = found.only(_are_new(chunk, found.cells * chunk.cell_frames, named))
                own = list(judge(chunk, channel, rest, self.profile))
            verdicts += [verdict._replace(channel=channel) for verdict in own]
        for event in _events(chunk, verdicts, [verdict.centre for verdict in verdicts]):
            is_faint = max(each.prominence_db for each in event) < self.profile.click_prominence_db
            yield from (replace(each, is_doubtful=is_faint) for each in name(chunk, event))


def _events(chunk: Chunk, found: list[_Found], frames: list[int]) -> list[list[_Found]]:
    """Group what the channels show at one moment."""
    order = np.argsort(frames, kind="stable")
    clusters = clusters_of(np.array(frames, np.intp)[order], _SAME_EVENT_CELLS * chunk.cell_frames)
    return [[found[each] for each in order[cluster]] for cluster in clusters]


def _are_new(chunk: Chunk, frames: Indices, findings: list[Finding]) -> Marks:
    starts = np.array([finding.start_s for finding in findings]) * chunk.rate_hz - chunk.offset
    is_new: Marks = np.all(
        np.abs(frames[:, None] - starts) > _SAME_IMPULSE_CELLS * chunk.cell_frames, axis=1
    )
    return is_new


def _dense_crackle(chunk: Chunk, channel: int, errors: Samples, brief: Indices) -> Finding | None:
    core = chunk.core_cells
    if not is_dense_crackle(brief, len(errors[core]), chunk.rate_hz / chunk.cell_frames):
        return None
    cells = brief + core.start
    swings = chunk.cells.high[channel, cells] - chunk.cells.low[channel, cells]
    size = min(np.minimum(errors[cells], swings).max(), chunk.peaks[channel, cells].max())
    span_s = chunk.seconds(chunk.core.start), chunk.seconds(chunk.core.stop)
    return Finding(DENSE_CRACKLE, *span_s, amplitude_db(size), channel, len(cells))


def _unexplained(chunk: Chunk, proposals: _Proposals, findings: list[Finding]) -> _Proposals:
    """Each channel's candidates that are none of the findings."""
    return {
        channel: [*compress(own, _are_new(chunk, np.array([at for at, _ in own]), findings))]
        for channel, own in proposals.items()
    }


def _fewest_in_crackle(chunk: Chunk) -> float:
    length_s = chunk.seconds(chunk.core.stop) - chunk.seconds(chunk.core.start)
    return _LEAST_CRACKLE_PER_S * max(_SHORTEST_CRACKLE_S, length_s)
