"""A file's samples → the digest by which exact copies are known."""

import numpy as np
import xxhash

from samesound.audio import AudioFormat, Block


class SampleDigest:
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
