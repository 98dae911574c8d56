"""The base class of every detector."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from samesound.audio import AudioFormat
from samesound.defects.chunks import Chunk, Indices
from samesound.defects.findings import Finding
from samesound.defects.profiles import InspectionProfile


class Detector(ABC):
    """Reads every chunk of one file in order, in memory that does not grow with the file.

    A new instance is made for each file. It puts its figures for the whole file into `measures`,
    under their field names in `Inspection` or `Loudness`.
    """

    def __init__(self, audio_format: AudioFormat, profile: InspectionProfile) -> None:
        self.format = audio_format
        self.profile = profile
        self.measures: dict[str, float] = {}
        self.start()

    def start(self) -> None:  # noqa: B027 (a detector without state needs none)
        """Set up what is kept from chunk to chunk."""

    @abstractmethod
    def push(self, chunk: Chunk) -> Iterable[Finding]:
        """Read a chunk, and give the findings that are complete with it."""

    def finish(self, duration_s: float) -> Iterable[Finding]:
        """Give the findings that needed the whole file."""
        return ()

    def measures_of(self, events: list[Finding], duration_s: float) -> dict[str, float]:
        """The final measures, given the findings of all detectors that no other one explains."""
        return self.measures


def clusters_of(positions: Indices, reach: float) -> list[slice]:
    """Split ascending positions wherever the next is more than `reach` away."""
    if not len(positions):
        return []
    cuts = [0, *(np.flatnonzero(np.diff(positions) > reach) + 1).tolist(), len(positions)]
    return [slice(*pair) for pair in pairwise(cuts)]
