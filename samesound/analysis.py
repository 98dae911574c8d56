"""A file → its peaks, and a digest of its samples, in one streaming pass."""

from dataclasses import dataclass

import numpy as np
import xxhash

from fingerprint.content import is_enough_to_tell
from fingerprint.hashes import Hashes, hash_peaks
from fingerprint.packing import PackedPeaks, unpack
from fingerprint.peaks import QUERY_RANKS, PeakExtractor
from samesound.audio import AudioFormat, Block, open_audio
from samesound.audio.source import file_error
from samesound.files import FileState
from samesound.names import PathLike


@dataclass(frozen=True)
class Analysis:
    file: FileState
    format: AudioFormat
    frames: int
    digest: str
    peaks: PackedPeaks
    hashes: Hashes
    warnings: list[str]
    damaged: bool


@dataclass(frozen=True)
class QueryAudio:
    peaks: PackedPeaks
    duration_s: float
    warnings: list[str]


def analyse_recording(path: PathLike, stream: int | None) -> Analysis:
    file = FileState.of(path)
    with open_audio(path, stream) as audio:
        extractor = PeakExtractor(audio.format.sample_rate, audio.format.channels)
        digest, frames = _SampleDigest(audio.format), 0
        for block in audio.blocks():
            extractor.push(block)
            digest.push(block)
            frames += len(block)
        peaks, warnings = extractor.finish(), audio.warnings
    if file is None or file != FileState.of(path):
        raise file_error(path, "file_changed", "it changed or moved while it was being read")
    if not is_enough_to_tell(unpack(peaks)):
        warnings.append("Too short or too quiet to fingerprint: only exact copies will be found.")
    hashes, damaged = hash_peaks(peaks), bool(audio.damage)
    return Analysis(file, audio.format, frames, digest.text(), peaks, hashes, warnings, damaged)


def analyse_query(path: PathLike, stream: int | None) -> QueryAudio:
    with open_audio(path, stream) as audio:
        rate_hz, frames = audio.format.sample_rate, 0
        extractor = PeakExtractor(rate_hz, audio.format.channels, ranks=QUERY_RANKS)
        for block in audio.blocks():
            extractor.push(block)
            frames += len(block)
        return QueryAudio(extractor.finish(), frames / rate_hz, audio.warnings)


class _SampleDigest:
    """Equal for equal sample values, rate and channels, whatever the container or bit depth."""

    def __init__(self, audio_format: AudioFormat) -> None:
        self._coarse = xxhash.xxh3_128(
            f"{audio_format.sample_rate} {audio_format.channels}".encode()
        )
        self._fine = xxhash.xxh3_128()
        self._samples = 0

    def push(self, block: Block) -> None:
        coarse = block.astype("<f4", copy=False)
        self._coarse.update(coarse.data)
        if block.dtype == np.float64:  # what single precision loses is digested apart
            lost = (block - coarse).reshape(-1)
            where = np.flatnonzero(lost)
            self._fine.update(np.column_stack([where + self._samples, lost[where]]).tobytes())
        self._samples += block.size

    def text(self) -> str:
        return xxhash.xxh3_128_hexdigest(self._coarse.digest() + self._fine.digest())
