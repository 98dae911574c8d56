"""An aligned block of both files → a score for each channel, and what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from samesound.correlation import stationarity
from samesound.correlation.signals import TINY, Floats, decibels, power
from samesound.correlation.verification import bass, mixing, pauses, waveform
from samesound.correlation.verification.bands import BandComparison
from samesound.correlation.verification.causes import Cause, Excerpt, is_hum, name_cause
from samesound.correlation.verification.findings import Finding
from samesound.correlation.verification.tiles import WAVEFORM_HZ
from samesound.correlation.verification.tolerance import Tolerance

# Check a change to these numbers with `python -m benchmarks.correlation copies`.
_FAINTEST_GAIN = 1e-3
_SAME_WAVEFORM_SCORE = 0.8
_DEAD_SHARE = 1e-4
_ALIKE_SCORE = 0.99
# Another channel is the source if its score is this many times closer to 1.
_BETTER_SOURCE_RATIO = 3
_UPMIX_GAIN_DB = 3.1  # Mono may be shared between two channels at equal power.
_FEWEST_FRAMES_TO_NAME = 64
_MOST_SPANS_TO_NAME = 24


@dataclass(frozen=True)
class Judgement:
    """A score is None where both files are silent."""

    scores: list[float | None]
    findings: list[Finding]
    is_identical: bool = False

    def widened(self, frames: int, before: int, after: int) -> "Judgement":
        """For a block that has more around the `frames` that were judged."""
        findings = [
            replace(
                each,
                start=each.start + before if each.start else 0,
                stop=each.stop + before + (after if each.stop == frames else 0),
            )
            for each in self.findings
        ]
        return replace(self, findings=findings)


def judge(
    original: Floats, copy: Floats, inside: slice, rate_hz: int, tolerance: Tolerance
) -> Judgement:
    """Only the frames `inside` are judged. Those around them are a codec's context."""
    if np.array_equal(original[:, inside], copy[:, inside]):
        is_heard = power(original[:, inside]) > stationarity.SILENCE_POWER
        return Judgement([1.0 if each else None for each in is_heard], [], is_identical=True)
    findings: list[Finding] = []
    if len(original) == 1 < len(copy):
        original = original.repeat(len(copy), axis=0)
        tolerance = replace(tolerance, gain_db=tolerance.gain_db + _UPMIX_GAIN_DB)
    elif len(original) != len(copy):
        findings += mixing.losses(original[:, inside], copy[:, inside], tolerance)
        original = mixing.mixed_like(original, copy)
    if tolerance.comfort_power:
        copy = pauses.without_comfort_noise(original, copy, rate_hz, tolerance.comfort_power)
    block = _Block(original, copy, inside, rate_hz, tolerance)
    scores = []
    for channel in range(len(copy)):
        score, found = block.judge(channel)
        both = original[channel, inside], copy[channel, inside]
        if found and (hz := bass.lost_below_hz(*both, rate_hz)):
            found = [Finding("lost_bandwidth", 0, len(both[0]), channel, -hz)]
        scores.append(score)
        findings += found
    return Judgement(scores, findings)


class _Block:
    def __init__(
        self, original: Floats, copy: Floats, inside: slice, rate_hz: int, tolerance: Tolerance
    ) -> None:
        self._original, self._copy = original[:, inside], copy[:, inside]
        self._frames = inside.stop - inside.start
        self._rate_hz, self._tolerance = rate_hz, tolerance
        self._bands = (
            BandComparison(original, copy, inside, rate_hz, tolerance) if tolerance.lossy else None
        )

    def judge(self, channel: int) -> tuple[float | None, list[Finding]]:
        """The score and the findings of one channel of the copy.

        Another gain, polarity or source channel is sought first, and accepted if it halves the bad
        spans. It is then reported once and taken out, so that it hides no other fault.
        """
        if (
            max(power(self._original[channel]), power(self._copy[channel]))
            <= stationarity.SILENCE_POWER
        ):
            _, spans = self._differences(channel, channel, 1.0)
            return None, self._named(spans, channel, channel, 1.0)
        source, gain = channel, 1.0
        score, spans = self._differences(source, channel, gain)
        if not spans and score >= self._tolerance.threshold and not self._bands:
            return score, []
        is_heard = spans or power(self._original[channel]) > self._tolerance.silent_power
        if self._bands and is_heard and self._is_dead(channel):
            return score, [Finding("dropout", 0, self._frames, channel)]
        own_score, own_spans = score, spans
        others = [self._likeliest_source(channel)] if spans or score < _ALIKE_SCORE else []
        for other in dict.fromkeys([channel, *others]):
            other_gain = self._usual_gain(other, channel)
            if abs(other_gain) < _FAINTEST_GAIN or (
                other == channel and self._is_unity(other_gain)
            ):
                continue
            other_score, other_spans = self._differences(other, channel, other_gain)
            is_fit = other_score >= min(_SAME_WAVEFORM_SCORE, self._tolerance.threshold)
            is_better = _length(other_spans) <= _length(spans) / 2
            if (
                is_fit
                and is_better
                and (other == channel or 1 - other_score < (1 - score) / _BETTER_SOURCE_RATIO)
            ):
                source, gain, score, spans = other, other_gain, other_score, other_spans

        start, stop = 0, self._frames
        if own_spans and not self._bands:  # The change may begin or end within the block.
            start, stop = own_spans[0][0], own_spans[-1][1]
            spans = [(max(a, start), min(b, stop)) for a, b in spans if a < stop and b > start]
        causes = self._lasting_causes(source, channel, gain, score)
        findings = [Finding(kind, start, stop, channel, amount) for kind, amount in causes]
        if any(f.kind == "lost_bandwidth" and f.amount < WAVEFORM_HZ for f in findings):
            spans = []  # They only show the same loss again.
        if not spans and not findings and score < self._tolerance.threshold:
            spans = [(start, stop)]
        return own_score, findings + self._named(spans, source, channel, gain)

    def _lasting_causes(
        self, source: int, channel: int, gain: float, score: float
    ) -> Iterator[Cause]:
        if source != channel:
            yield "swapped_channels", source
        if gain < 0:
            yield "inverted_channel", 0.0
        # A codec leaves out what it cannot code, so its level may sink as far as its score.
        left_out_db = decibels(score**2) if self._bands else 0.0
        if (
            not left_out_db - self._tolerance.gain_db
            <= decibels(gain**2)
            <= self._tolerance.gain_db
        ):
            yield "gain", decibels(gain**2)
        if not self._bands or not (hz := self._bands.lost_above_hz(source, channel, gain)):
            return
        if score >= self._tolerance.threshold or self._bands.keeps_its_bass(source, channel):
            yield "lost_bandwidth", hz

    def _named(
        self, spans: list[tuple[int, int]], source: int, channel: int, gain: float
    ) -> list[Finding]:
        """A finding for each span, unless one cause explains the whole block."""
        if not spans:
            return []
        scaled = self._original * np.float32(gain)
        error = self._copy[channel] - scaled[source]
        # With the original gone, the error would be the original's own tone.
        is_added = power(self._copy[channel]) > power(scaled[source])
        if self._bands and is_added and is_hum(error, self._rate_hz):
            return [Finding("noise", 0, self._frames, channel, decibels(float(power(error))))]

        def named(start: int, stop: int) -> Finding:
            copy = self._copy[channel, start:stop]
            lossy, kept_hz = self._tolerance.lossy, self._tolerance.bandwidth_hz or self._rate_hz
            original = scaled[:, start:stop]
            excerpt = Excerpt(original, source, copy, self._rate_hz, lossy, kept_hz)
            kind, amount = name_cause(excerpt)
            return Finding(kind, start, stop, channel, amount)

        # A lasting fault near the tolerance shows in fragments, each of which looks like a click.
        if len(spans) > 1 or spans[0][1] - spans[0][0] < _FEWEST_FRAMES_TO_NAME:
            whole = named(0, self._frames)
            if whole.kind == "lost_bandwidth" or len(spans) > _MOST_SPANS_TO_NAME:
                return [replace(whole, start=spans[0][0], stop=spans[-1][1])]
        return [named(*span) for span in spans]

    def _differences(
        self, source: int, channel: int, gain: float
    ) -> tuple[float, list[tuple[int, int]]]:
        if self._bands:
            return self._bands.differences(source, channel, gain)
        original = (
            self._original[source] if gain == 1 else self._original[source] * np.float32(gain)
        )
        return waveform.differences(original, self._copy[channel], self._rate_hz, self._tolerance)

    def _usual_gain(self, source: int, channel: int) -> float:
        if self._bands:
            return self._bands.usual_gain(source, channel)
        return waveform.usual_gain(self._original[source], self._copy[channel], self._rate_hz)

    def _is_dead(self, channel: int) -> bool:
        """Bands show only the loud parts of a channel as missing, and none of a quiet one."""
        return bool(power(self._copy[channel]) < _DEAD_SHARE * power(self._original[channel]))

    def _is_unity(self, gain: float) -> bool:
        """Whether the gain is not worth taking out."""
        limit_db = self._tolerance.gain_db if self._bands else 0.0
        return gain > 0 and abs(decibels(gain**2)) <= limit_db

    def _likeliest_source(self, channel: int) -> int:
        products = np.vecdot(self._original, self._copy[channel]).astype(np.float64)
        return int((products**2 / (power(self._original) + TINY)).argmax())


def _length(spans: list[tuple[int, int]]) -> int:
    return sum(stop - start for start, stop in spans)
