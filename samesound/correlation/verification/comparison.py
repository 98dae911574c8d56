"""Compares both files block by block, follows the copy's offset, and keeps what it finds."""

import math
import sys
from contextlib import ExitStack

import numpy as np

from samesound.correlation import stationarity
from samesound.correlation.line import Line
from samesound.correlation.models import CopyProblem, VerifiedBlock
from samesound.correlation.signals import Floats, cell_powers
from samesound.correlation.verification.alignment import Alignment
from samesound.correlation.verification.findings import Spans
from samesound.correlation.verification.judging import Judgement, judge
from samesound.correlation.verification.pair import Pair, slight_lag
from samesound.correlation.verification.timing import Timing
from samesound.correlation.verification.tolerance import Tolerance

# Check a change to these numbers with `python -m benchmarks.correlation copies`.
_SUSPECT_LAG_FRAMES = 0.2
_TIGHT_ERROR_SHARE = 1e-5  # Within a looser tolerance a small lag could pass, so it is measured.
_LOST_SCORE = 0.9
_FILTER_RING_FRAMES = 128
_LEAST_MARGIN_FRAMES = 64
_BLUR_DIVISOR = 4  # At most a quarter of a block is skipped at an edge.
_SOUND_CELL_S = 0.01
_SOUND_POWER = 100 * stationarity.SILENCE_POWER
_OVERS_THRESHOLD = 0.99  # For a block whose samples beyond full scale were clipped at another rate.
_ROUNDING_FRAMES = 1e-6
# These faults are no sign that the copy has moved.
_IN_LINE_KINDS = frozenset({"gain", "inverted_channel", "swapped_channels", "channels"})


class UnlikeError(Exception):
    """A trial ends with this at its first fault."""


class BlockComparison:
    """After `run`, the public attributes hold the outcome."""

    def __init__(
        self, pair: Pair, tolerance: Tolerance, *, keeps_blocks: bool, is_trial: bool
    ) -> None:
        self._pair, self._tolerance, self._is_trial = pair, tolerance, is_trial
        self._spans = Spans(pair.copy.channels)
        self._sound_s = 0.0
        self._is_resampled = pair.sample_lengths != [1, 1]
        # A lossy original decodes beyond full scale, which integers cannot hold.
        copy = pair.copy.format
        self._clips_overs = (
            not pair.original.format.lossless and copy.lossless and "pcm_f" not in copy.codec
        )
        self.blocks: list[VerifiedBlock] | None = [] if keeps_blocks else None
        self.offset_samples: int | None = None
        self.score: float | None = None
        self.is_identical = not self._is_resampled
        self.problems: list[CopyProblem] = []
        self.warnings: list[str] = []

    def run(self, block_seconds: float, allowed_samples: int) -> None:
        pair = self._pair
        with ExitStack() as stack:
            alignment = Alignment(pair, stack)
            first = alignment.first_line()
            line = first or Line(0.0)
            jitter_samples = round(self._tolerance.jitter_s * pair.original.format.sample_rate)
            timing = Timing(pair, line, max(allowed_samples, jitter_samples))
            start = max(0, math.ceil(line.back(0) - _ROUNDING_FRAMES))
            timing.check_edge(pair.original, 0, start, "start")
            timing.check_edge(pair.copy, 0, round(line.offset), "start")
            line, end = self._follow(alignment, timing, line, start, block_seconds)
        timing.check_edge(pair.original, end, sys.maxsize, "end")
        timing.check_edge(pair.copy, round(line.at(end)), sys.maxsize, "end")
        lengths = pair.original.read_to_end(), pair.copy.read_to_end()
        self.problems = [*timing.problems(line, end), *self._spans.problems()]
        self.is_identical &= not self.problems and line == Line(0.0) and lengths[0] == lengths[1]
        if first or not self.problems:
            self.offset_samples = timing.samples(first.offset if first else 0)
        self.warnings = timing.warnings
        if self.score is None and not self.problems:
            self.warnings.append("Both files are silent.")
        if self._spans.is_full:
            self.warnings.append("There are too many bad spans to list, so the last are merged.")

    def _follow(
        self, alignment: Alignment, timing: Timing, line: Line, start: int, block_seconds: float
    ) -> tuple[Line, int]:
        """Judge block after block. Return the last line, and the frame where the shared part ends.

        Where the line changes within a block, the part before is judged on the old line and the
        rest on the new one, so that a jump is not also reported as wrong audio.
        """
        pair = self._pair
        block = max(1, round(block_seconds * pair.rate_hz))
        begins, is_refitted = start, False
        while True:
            pair.move_to(line, start)
            stop = (start + block // 2) // block * block + block
            end = pair.end(line, stop + block // 2)
            if end <= start:
                return line, start
            is_last = end < stop + block // 2
            stop = end if is_last else stop
            original, judgement, is_suspect = self._judge(
                line, start, stop, start == begins, is_last
            )
            change = None
            if is_suspect and not is_refitted:
                is_lost = self._is_lost(judgement)
                change = alignment.change_within(line, start, stop, is_lost=is_lost)
            if change and change.at <= stop:
                if (
                    change.at
                    > start + self._tolerance.lossy * self._tolerance.smear_s * pair.rate_hz
                ):
                    original, judgement, _ = self._judge(
                        line, start, change.at, start == begins, True
                    )
                    self._keep(original, judgement, start, timing.samples(line.at(start) - start))
                timing.add(change)
                is_refitted = change.resumes == start
                line, start = change.line, change.resumes
                begins = start if change.is_jump else begins
            else:
                self._keep(original, judgement, start, timing.samples(line.at(start) - start))
                start, is_refitted = stop, False

    def _judge(
        self, line: Line, start: int, stop: int, is_first: bool, is_last: bool
    ) -> tuple[Floats, Judgement, bool]:
        """The original's block, its judgement, and whether the copy may be out of line."""
        pair, tolerance = self._pair, self._tolerance
        is_between = line.offset != round(line.offset)
        if line.step != 1:
            tolerance = tolerance.at_another_speed()
        elif is_between:
            tolerance = tolerance.for_interpolated()
        margin = (
            max(_LEAST_MARGIN_FRAMES, round(tolerance.smear_s * pair.rate_hz))
            if tolerance.lossy
            else 0
        )
        original, copy = pair.read(line, start - margin, stop + margin)
        own = original[:, margin : margin + stop - start]
        if self._clips_overs and max(original.max(), -original.min()) > 1:
            if self._is_resampled:  # The same clipping cannot be made at this rate.
                tolerance = tolerance.with_threshold(min(tolerance.threshold, _OVERS_THRESHOLD))
            else:
                original = original.clip(-1, 1)

        # Filters and codecs blur an edge of the shared part with what lies beyond it.
        blur = _FILTER_RING_FRAMES if self._is_resampled or is_between else 0
        if tolerance.lossy or not pair.original.format.lossless:
            blur = round(tolerance.smear_s / 2 * pair.rate_hz)
        blur = min(blur, (stop - start) // _BLUR_DIVISOR)
        skipped = blur * is_first
        inside = slice(margin + skipped, margin + stop - start - blur * is_last)
        judgement = judge(original, copy, inside, pair.rate_hz, tolerance)
        judgement = judgement.widened(inside.stop - inside.start, skipped, blur * is_last)
        is_suspect = any(each.kind not in _IN_LINE_KINDS for each in judgement.findings)
        if tolerance.error_share > _TIGHT_ERROR_SHARE or tolerance.lossy:
            is_suspect = is_suspect or abs(slight_lag(original, copy)) > _SUSPECT_LAG_FRAMES
        return own, judgement, is_suspect

    def _is_lost(self, judgement: Judgement) -> bool:
        """Whether some of the block is so unlike the original that the copy may be far away."""
        kinds = {finding.kind for finding in judgement.findings}
        worst = min((score for score in judgement.scores if score is not None), default=1.0)
        return bool(kinds & {"other_content", "dropout", "noise"}) or worst < _LOST_SCORE

    def _keep(
        self, original: Floats, judgement: Judgement, start: int, offset_samples: int
    ) -> None:
        if self._is_trial and judgement.findings:
            raise UnlikeError
        rate_hz, frames = self._pair.rate_hz, original.shape[1]
        cell = max(1, round(_SOUND_CELL_S * rate_hz))
        has_sound = cell_powers(original, cell).max(axis=0) > _SOUND_POWER
        sound_s = self._sound_s + np.cumsum(np.append(0, has_sound)) * cell / rate_hz
        for finding in judgement.findings:
            span_s = (start + finding.start) / rate_hz, (start + finding.stop) / rate_hz
            edges_s = sound_s[finding.start // cell], sound_s[-(-finding.stop // cell)]
            self._spans.add(finding, span_s, edges_s)
        self._sound_s = float(sound_s[-1])
        self.is_identical &= judgement.is_identical
        scores = [each for each in (self.score, *judgement.scores) if each is not None]
        self.score = min(scores, default=None)
        if self.blocks is not None:
            self.blocks.append(
                VerifiedBlock(
                    start=start / rate_hz,
                    end=(start + frames) / rate_hz,
                    offset_samples=offset_samples,
                    scores=judgement.scores,
                )
            )
