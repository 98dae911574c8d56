"""Samples → ranked spectral peaks, as a stream: the constellation map of Wang (2003)."""

import math

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.extraction.downmix import Downmix
from fingerprint.extraction.maxima import find_maxima
from fingerprint.extraction.outline import pack_outline
from fingerprint.extraction.packing import PEAK, PackedPeaks, Peaks, pack
from fingerprint.extraction.spectrum import FRAME_S, FRAME_SAMPLES, BandSpectrum
from fingerprint.parameters import (
    BLOCK_SAMPLES,
    MARGIN_FRAMES,
    OUTLINE_STEP_SAMPLES,
    RANK_RADIUS_OCTAVES,
    RANK_RADIUS_S,
    SAMPLE_RATE_HZ,
    STORED_RANKS,
    TILT_DB_PER_OCTAVE,
)

# Noise pushes a recording's peaks down the ranks, so a query keeps more of them than are stored.
QUERY_RANKS = 12

_MARGIN_SAMPLES = MARGIN_FRAMES * FRAME_SAMPLES
_HOP_SAMPLES = BLOCK_SAMPLES - 2 * _MARGIN_SAMPLES
_BLOCKS_RANKED_AT_ONCE = 8  # which share the cost of some forty calls of NumPy


class PeakExtractor:
    """Takes a recording block by block. Only the peaks are kept: 1 MB an hour at stored ranks."""

    def __init__(self, sample_rate_hz: float, channels: int, *, ranks: int = STORED_RANKS) -> None:
        self.outline = bytearray()
        self._ranks = ranks
        self.downmix = Downmix(sample_rate_hz, channels)
        self._spectrum = BandSpectrum()
        self._block = np.zeros(BLOCK_SAMPLES, np.float32)
        self._filled_samples = _MARGIN_SAMPLES
        self._analysed_samples = 0
        self._recent = [np.empty(0, PEAK)]
        self._ranked_until_s = -math.inf
        self._ranked: list[PackedPeaks] = []

    def push(self, block: NDArray[np.floating]) -> None:
        """Take the next samples, shaped (frames, channels), full scale ±1."""
        self._take(self.downmix.push(block))

    def finish(self) -> PackedPeaks:
        """Return the peaks of everything pushed, in order of time."""
        self._take(self.downmix.finish())
        end_sample = self._analysed_samples + self._filled_samples - _MARGIN_SAMPLES
        while self._analysed_samples < end_sample:
            self._block[self._filled_samples :] = 0
            self._analyse_block()
        del self.outline[math.ceil(end_sample / OUTLINE_STEP_SAMPLES) :]
        self._rank_until(end_sample / SAMPLE_RATE_HZ)
        return np.sort(np.concatenate(self._ranked))

    def _take(self, mono: NDArray[np.float32]) -> None:
        while len(mono):
            room_samples = BLOCK_SAMPLES - self._filled_samples
            part, mono = mono[:room_samples], mono[room_samples:]
            self._block[self._filled_samples : self._filled_samples + len(part)] = part
            self._filled_samples += len(part)
            if self._filled_samples == BLOCK_SAMPLES:
                self._analyse_block()
            if len(self._recent) > _BLOCKS_RANKED_AT_ONCE:
                self._rank_until(self._analysed_samples / SAMPLE_RATE_HZ - RANK_RADIUS_S - FRAME_S)

    def _analyse_block(self) -> None:
        start_s = (self._analysed_samples - _MARGIN_SAMPLES) / SAMPLE_RATE_HZ
        self._recent.append(find_maxima(self._spectrum.power(self._block), start_s))
        self.outline += pack_outline(self._block[_MARGIN_SAMPLES:-_MARGIN_SAMPLES])
        self._block[: 2 * _MARGIN_SAMPLES] = self._block[_HOP_SAMPLES:]
        self._filled_samples = 2 * _MARGIN_SAMPLES
        self._analysed_samples += _HOP_SAMPLES

    def _rank_until(self, until_s: float) -> None:
        """Rank the peaks whose neighbours are all known, and forget those no longer needed."""
        recent = np.concatenate(self._recent, dtype=PEAK)
        recent["rank"] = ranks = ranks_of(recent)
        times_s = recent["time_s"]
        due = (times_s >= self._ranked_until_s) & (times_s < until_s)
        self._ranked.append(pack(recent.compress(due & (ranks < self._ranks))))
        self._recent = [recent.compress(times_s >= until_s - RANK_RADIUS_S)]
        self._ranked_until_s = until_s


def ranks_of(peaks: Peaks) -> NDArray[np.int32]:
    """Return, for each peak, how many peaks near it in time and pitch are stronger.

    Peaks are kept by this rank and not by a threshold on their level. So a quiet passage gives as
    many as a loud one, and a copy with another gain or equalisation keeps mostly the same ones.
    """
    octaves = peaks["octave"].copy()
    strengths_db = peaks["level_db"] + np.float32(TILT_DB_PER_OCTAVE) * octaves
    ranks = np.empty(len(peaks), np.int32)
    _count_stronger(peaks["time_s"].copy(), octaves, strengths_db, ranks)
    return ranks


@kernel
def _count_stronger(
    times_s: NDArray[np.float64],
    octaves: NDArray[np.float32],
    strengths_db: NDArray[np.float32],
    ranks: NDArray[np.int32],
) -> None:
    first = last = 0
    for index in range(len(times_s)):
        while times_s[first] < times_s[index] - RANK_RADIUS_S:
            first += 1
        while last < len(times_s) and times_s[last] <= times_s[index] + RANK_RADIUS_S:
            last += 1
        stronger = 0
        for step in range(last - first):
            other = np.uint64(first + step)
            nearby = abs(octaves[other] - octaves[index]) <= np.float32(RANK_RADIUS_OCTAVES)
            stronger += nearby & (strengths_db[other] > strengths_db[index])
        ranks[index] = stronger
