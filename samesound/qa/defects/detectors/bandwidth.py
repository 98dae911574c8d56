"""A spectrum that ends far below what the sample rate allows: a lossy or upsampled source."""

from collections.abc import Iterator

import numpy as np

from samesound.qa.defects.chunks import Chunk, Floats
from samesound.qa.defects.detectors.base import Detector
from samesound.qa.defects.findings import Defect, Finding
from samesound.qa.defects.spectrum_edge import find_edge

NARROW = Defect(
    "bandwidth",
    "Hz",
    one="The spectrum is cut off at {value:,.0f} Hz, where the sample rate allows {room:,.0f} Hz: "
    "the source was probably lossy or had a lower rate.",
)

_LEAST_TILES = 5
_WIDEST_CONVERTER_HZ = 48_000  # little is recorded above it, whatever the rate
_LOSSY_SHARE = 0.5  # every lossy codec cuts the top, and such a file poses as nothing


class Bandwidth(Detector):
    def start(self) -> None:
        self._sum: Floats = np.zeros(())
        self._tiles = 0

    def push(self, chunk: Chunk) -> list[Finding]:
        self._sum = self._sum + chunk.tiles.sum(axis=0)
        self._tiles += len(chunk.tiles)
        return []

    def finish(self, duration_s: float) -> Iterator[Finding]:
        if not self._tiles:
            return
        edge = find_edge(self._sum / self._tiles, self.format.sample_rate)
        hertz = self.measures["bandwidth_hz"] = int(round(edge.hertz, -1))
        room_hz, share = self.format.sample_rate / 2, self.profile.min_bandwidth_share
        if not self.format.lossless:
            share = min(share, _LOSSY_SHARE)
        is_cut = edge.drop_db and self._tiles >= _LEAST_TILES
        if is_cut and hertz < share * min(room_hz, _WIDEST_CONVERTER_HZ):
            yield Finding(NARROW, 0, duration_s, hertz, facts={"room": room_hz})
