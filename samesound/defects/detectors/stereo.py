"""False stereo and opposite phase, from Pearson's correlation of the first two channels."""

import math
from collections.abc import Iterator

import numpy as np

from fingerprint.compiled import summing_kernel
from samesound.defects.chunks import Chunk, Samples
from samesound.defects.decibels import amplitude_of
from samesound.defects.detectors.base import Detector
from samesound.defects.findings import DefectType, Finding

FALSE_STEREO = DefectType(
    "false_stereo",
    "correlation",
    one="Left and right carry the same sound (correlation {value:.4f}): mono, stored as stereo.",
)
OUT_OF_PHASE = DefectType(
    "out_of_phase",
    "correlation",
    one="Left and right are out of phase (correlation {value:.2f}), so sound is lost in mono.",
    explains=("out_of_phase",),
)
PASSAGE_OUT_OF_PHASE = DefectType(
    "out_of_phase",
    "correlation",
    one="Left and right are out of phase in this passage (correlation {value:.2f}).",
    many="Left and right are out of phase in {count:,} passages.",
)

# Check a change to these numbers with `python -m benchmarks defects`.
_STEP_CELLS = 256  # About 0.2 s.
# Reverberation and wide pads wander below zero for a while, so a passage must go much further.
_PASSAGE_CORRELATION = -0.5
_SHORTEST_PASSAGE_S = 5.0


class Stereo(Detector):
    def start(self) -> None:
        # Both hold the three sums of `_moments`.
        self._totals = np.zeros(3)
        self._passage = np.zeros(3)
        self._passage_start_s = self._passage_end_s = 0.0

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        """A passage starts at a clearly negative correlation, and lasts until it reaches zero."""
        if self.format.channels < 2:
            return
        step = _STEP_CELLS * chunk.cell_frames
        least = amplitude_of(self.profile.silence_dbfs) ** 2
        for start in range(chunk.core.start, chunk.core.stop, step):
            stop = min(start + step, chunk.core.stop)
            moments = _moments(chunk.samples[0, start:stop], chunk.samples[1, start:stop])
            self._totals += moments
            if min(moments[:2]) < (stop - start) * least:
                continue
            is_open = self._passage[0] > 0
            if _correlation(*moments) < (0 if is_open else _PASSAGE_CORRELATION):
                if not is_open:
                    self._passage_start_s = chunk.seconds(start)
                self._passage += moments
                self._passage_end_s = chunk.seconds(stop)
            elif is_open:
                yield from self._end_passage()

    def finish(self, duration_s: float) -> Iterator[Finding]:
        yield from self._end_passage()
        if self._totals[:2].min() <= 0:
            return
        correlation = self.measures["stereo_correlation"] = _correlation(*self._totals)
        if correlation >= self.profile.false_stereo_correlation and self.format.channels == 2:
            yield Finding(FALSE_STEREO, 0, duration_s, correlation)
        elif correlation < self.profile.out_of_phase_correlation:
            yield Finding(OUT_OF_PHASE, 0, duration_s, correlation)

    def _end_passage(self) -> Iterator[Finding]:
        span_s = self._passage_start_s, self._passage_end_s
        if self._passage.any() and span_s[1] - span_s[0] >= _SHORTEST_PASSAGE_S:
            correlation = _correlation(*self._passage)
            if correlation < min(_PASSAGE_CORRELATION, self.profile.out_of_phase_correlation):
                yield Finding(PASSAGE_OUT_OF_PHASE, *span_s, correlation)
        self._passage[:] = 0


def _correlation(left: float, right: float, together: float) -> float:
    return float(min(1, max(-1, together / math.sqrt(left * right))))


@summing_kernel
def _moments(left: Samples, right: Samples) -> tuple[float, float, float]:
    """The sums of squares of each side about its mean, and of their products."""
    sum_left = sum_right = squares_left = squares_right = products = 0.0
    for frame in range(len(left)):
        # The first sample is subtracted, so that a constant signal gives exactly zero.
        a, b = np.float64(left[frame] - left[0]), np.float64(right[frame] - right[0])
        sum_left, sum_right = sum_left + a, sum_right + b
        squares_left, squares_right = squares_left + a * a, squares_right + b * b
        products += a * b
    return (
        squares_left - sum_left**2 / len(left),
        squares_right - sum_right**2 / len(left),
        products - sum_left * sum_right / len(left),
    )
