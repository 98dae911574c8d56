"""False stereo and opposite phase, from Pearson's correlation of the first two channels."""

from collections.abc import Iterator

import numpy as np

from samesound.qa.defects.chunks import Chunk, Floats, grouped
from samesound.qa.defects.decibels import amplitude_of
from samesound.qa.defects.detectors.base import Detector
from samesound.qa.defects.findings import Defect, Finding

FALSE_STEREO = Defect(
    "false_stereo",
    "correlation",
    one="Left and right carry the same sound (correlation {value:.4f}): mono, stored as stereo.",
)
OUT_OF_PHASE = Defect(
    "out_of_phase",
    "correlation",
    one="Left and right are out of phase (correlation {value:.2f}), so sound is lost in mono.",
    explains=("out_of_phase",),
)
PASSAGE_OUT_OF_PHASE = Defect(
    "out_of_phase",
    "correlation",
    one="Left and right are out of phase in this passage (correlation {value:.2f}).",
    many="Left and right are out of phase in {count:,} passages.",
)

_STEP_CELLS = 256
# Reverberation and wide pads wander below zero for a while, so a passage must go much further.
_PASSAGE_CORRELATION = -0.5
_SHORTEST_PASSAGE_S = 5.0


class Stereo(Detector):
    def start(self) -> None:
        self._totals = np.zeros(3)  # of the left's variance, the right's and their covariance
        self._passage = np.zeros(3)
        self._passage_start_s = self._passage_end_s = 0.0

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        if self.format.channels < 2:
            return
        step = _STEP_CELLS * chunk.cell_frames
        means = grouped(chunk.cells.mean[:2, chunk.core_cells], _STEP_CELLS).astype(np.float32)
        for number, start in enumerate(range(chunk.core.start, chunk.core.stop, step)):
            left, right = chunk.samples[:2, start : start + step] - means[:, number, None]
            moments = np.array([left @ left, right @ right, left @ right], np.float64)
            self._totals += moments
            if moments[:2].min() < len(left) * amplitude_of(self.profile.silence_dbfs) ** 2:
                continue
            if _correlation(moments) < (0 if self._passage.any() else _PASSAGE_CORRELATION):
                if not self._passage.any():
                    self._passage_start_s = chunk.seconds(start)
                self._passage += moments
                self._passage_end_s = chunk.seconds(start + len(left))
            else:
                yield from self._end_passage()

    def finish(self, duration_s: float) -> Iterator[Finding]:
        yield from self._end_passage()
        if not self._totals[:2].all():
            return
        correlation = self.measures["stereo_correlation"] = _correlation(self._totals)
        if correlation >= self.profile.false_stereo_correlation and self.format.channels == 2:
            yield Finding(FALSE_STEREO, 0, duration_s, correlation)
        elif correlation < self.profile.out_of_phase_correlation:
            yield Finding(OUT_OF_PHASE, 0, duration_s, correlation)

    def _end_passage(self) -> Iterator[Finding]:
        span_s = self._passage_start_s, self._passage_end_s
        if self._passage.any() and span_s[1] - span_s[0] >= _SHORTEST_PASSAGE_S:
            correlation = _correlation(self._passage)
            if correlation < min(_PASSAGE_CORRELATION, self.profile.out_of_phase_correlation):
                yield Finding(PASSAGE_OUT_OF_PHASE, *span_s, correlation)
        self._passage[:] = 0


def _correlation(moments: Floats) -> float:
    return float(np.clip(moments[2] / np.sqrt(moments[0] * moments[1]), -1, 1))
