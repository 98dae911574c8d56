"""What an injected defect is, and when it counts as found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.defects.material import Excerpt, Stereo

TOLERANCE_S = 0.01

Span = tuple[float, float]


@dataclass(frozen=True)
class Truth:
    """One defect. `edges_s` lists the times at which a report of it may start and end, if many."""

    size: float
    start_s: float
    end_s: float
    edges_s: Sequence[float] = ()

    def is_noticed(self, spans: Sequence[Span]) -> bool:
        return bool(self._touching(spans))

    def is_placed(self, spans: Sequence[Span]) -> bool:
        if not len(self.edges_s):
            errors_s = [max(abs(a - self.start_s), abs(b - self.end_s)) for a, b in spans]
        else:
            errors_s = [
                np.abs(np.subtract.outer(span, self.edges_s)).min(axis=1).max()
                for span in self._touching(spans)
            ]
        return bool(min(errors_s, default=np.inf) <= TOLERANCE_S)

    def _touching(self, spans: Sequence[Span]) -> list[Span]:
        first_s, last_s = self.start_s - TOLERANCE_S, self.end_s + TOLERANCE_S
        return [(a, b) for a, b in spans if a <= last_s and b >= first_s]


@dataclass(frozen=True)
class Case:
    """One file's audio and its defects. `spoil` damages the file once it is written."""

    samples: Stereo
    truths: Sequence[Truth]
    spoil: Callable[[Path], None] | None = None

    def write(self, folder: Path, rate_hz: int) -> Path:
        path = folder / ("case.flac" if self.spoil else "case.wav")
        whole_numbers = np.clip(np.rint(self.samples * 32768), -32768, 32767).astype(np.int16)
        soundfile.write(path, whole_numbers, rate_hz)
        if self.spoil:
            self.spoil(path)
        return path


@dataclass(frozen=True)
class Injection:
    """A way to cause one `kind` of problem. Recall is required at the `audible` sizes alone."""

    name: str
    kind: str
    unit: str
    other_sizes: tuple[float, ...]
    audible: tuple[float, ...]
    make: Callable[[Excerpt, Sequence[float], np.random.Generator], Iterator[Case]]
    profile: str = "archive"

    def cases(self, excerpt: Excerpt) -> Iterator[Case]:
        return self.make(excerpt, self.other_sizes + self.audible, excerpt.random(self.name))


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))
