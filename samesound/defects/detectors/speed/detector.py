"""Wow and flutter, read window by window and reported for the passages in which they last."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import soxr

from samesound.defects.chunks import Chunk, Samples
from samesound.defects.detectors.base import Detector
from samesound.defects.detectors.speed.cycle import RATE_HZ, Band, clearest_cycle
from samesound.defects.detectors.speed.straightening import straighten
from samesound.defects.detectors.speed.tone import Wavering, wavering_of_tone
from samesound.defects.findings import DefectType, Finding

WOW = DefectType(
    "wow",
    "%",
    one="The speed wavers by ±{value:.2f}%, about {hertz:.2g} times a second.",
    many="The speed wavers in {count:,} passages, by up to ±{value:.2f}%.",
    error_from=1,
)
FLUTTER = replace(WOW, kind="flutter")

_BANDS = {
    WOW: Band(lowest_hz=0.4, highest_hz=6, window_s=16, frame_samples=1536),
    FLUTTER: Band(lowest_hz=6, highest_hz=40, window_s=8, frame_samples=512),
}
# Check a change to these numbers with `python -m benchmarks.defects`.
_LEAST_SHARPENING_DB = 0.05
_SAME_RATE_SHARE = 0.06
# A synthesiser's vibrato can be as regular, but it seldom carries the whole sound for so long.
_SHORTEST_PASSAGE_S = 64
_LEAST_SHARE_OF_FILE = 0.5  # In a short file, it is enough for the cycle to fill this share.
_THROUGHOUT_SHARE = 0.7
_LONGEST_PAUSE_S = 32
_SHORTEST_TONE_S = 3
# A cycle lasts long, so until one shows, only one window in this many is searched.
_WINDOWS_PER_SEARCH = 4
_SEARCHED_START_S = 32  # Up to here every window is, for the sake of short files.


class WowAndFlutter(Detector):
    def start(self) -> None:
        self._resampler = soxr.ResampleStream(self.format.sample_rate, RATE_HZ, 1, quality="LQ")
        self._shares = np.full(self.format.channels, 1 / self.format.channels, np.float32)
        least_depth = self.profile.max_speed_deviation_percent / 100
        wanted = [defect for defect in _BANDS if defect.kind not in self.profile.ignore]
        self._followers = [_Follower(defect, least_depth) for defect in wanted]

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        fresh = self._resampler.resample_chunk(self._shares @ chunk.samples[:, chunk.core])
        for follower in self._followers:
            yield from follower.push(fresh)

    def finish(self, duration_s: float) -> Iterator[Finding]:
        for follower in self._followers:
            yield from follower.finish(duration_s)


@dataclass
class _Passage:
    """Windows that waver alike. `depth` is their mean, and `shown_s` their length in all."""

    start_s: float
    end_s: float
    hertz: float
    is_tone: bool
    depth: float = 0.0
    shown_s: float = 0.0

    def extend(self, end_s: float, length_s: float, wavering: Wavering) -> None:
        self.end_s, self.hertz = end_s, wavering.hertz
        self.shown_s += length_s
        self.depth += (wavering.depth - self.depth) * length_s / self.shown_s


class _Follower:
    """Follows one kind from window to window."""

    def __init__(self, defect: DefectType, least_depth: float) -> None:
        self._defect, self._band, self._least_depth = defect, _BANDS[defect], least_depth
        self._length = self._band.window_s * RATE_HZ
        self._last_window = self._waiting = np.empty(0, np.float32)
        self._windows = 0
        self._open: list[_Passage] = []

    def push(self, samples: Samples) -> Iterator[Finding]:
        self._waiting = np.concatenate([self._waiting, samples])
        while len(self._waiting) >= self._length:
            self._last_window, self._waiting = np.split(self._waiting, [self._length])
            start_s = self._windows * self._band.window_s
            self._read(self._last_window, start_s, start_s + self._band.window_s)
            self._windows += 1
            for passage in [p for p in self._open if p.end_s + _LONGEST_PAUSE_S <= start_s]:
                self._open.remove(passage)
                if passage.is_tone or passage.shown_s >= _SHORTEST_PASSAGE_S:
                    yield self._finding(passage)

    def finish(self, duration_s: float) -> Iterator[Finding]:
        """What is left over is read with the end of the last window, to make up a whole one."""
        if len(self._waiting) >= _SHORTEST_TONE_S * RATE_HZ:
            samples = np.concatenate([self._last_window, self._waiting])[-self._length :]
            self._read(samples, self._windows * self._band.window_s, duration_s)
        shortest_s = min(_SHORTEST_PASSAGE_S, _LEAST_SHARE_OF_FILE * duration_s)
        for passage in self._open:
            if passage.is_tone or passage.shown_s >= shortest_s:
                if passage.end_s - passage.start_s >= _THROUGHOUT_SHARE * duration_s:
                    passage.start_s, passage.end_s = 0, duration_s
                yield self._finding(passage)

    def _read(self, samples: Samples, start_s: float, end_s: float) -> None:
        is_due = start_s < _SEARCHED_START_S or not self._windows % _WINDOWS_PER_SEARCH
        wavering = tone = wavering_of_tone(samples, self._band)
        if not tone and len(samples) == self._length and (is_due or self._open):
            wavering = self._wavering_of_music(samples)
        if not wavering or wavering.depth <= self._least_depth:
            return
        for passage in self._open:
            is_same_rate = abs(wavering.hertz / passage.hertz - 1) < _SAME_RATE_SHARE
            if passage.is_tone == bool(tone) and (tone or is_same_rate):
                break
        else:
            self._open.append(passage := _Passage(start_s, end_s, wavering.hertz, bool(tone)))
        passage.extend(end_s, end_s - start_s, wavering)

    def _wavering_of_music(self, samples: Samples) -> Wavering | None:
        if not (cycle := clearest_cycle(samples, self._band)):
            return None
        depth, sharpening_db = straighten(samples, cycle)
        return Wavering(depth, cycle.hertz) if sharpening_db >= _LEAST_SHARPENING_DB else None

    def _finding(self, passage: _Passage) -> Finding:
        span_s, facts = (passage.start_s, passage.end_s), {"hertz": passage.hertz}
        return Finding(self._defect, *span_s, 100 * passage.depth, facts=facts)
