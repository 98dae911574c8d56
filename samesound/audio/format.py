"""What a stream of samples looks like."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = NDArray[np.floating[Any]]
"""Samples of shape (frames, channels), with full scale at ±1."""

FloatType: TypeAlias = type[np.float32] | type[np.float64]

NO_SPEAKER = "NONE"
_SPEAKER_OF_BIT = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
_BLOCK_FRAMES = 65_536
_BLOCK_SAMPLES = 8 * _BLOCK_FRAMES


@dataclass(frozen=True)
class AudioFormat:
    """The properties of a file's audio. `bit_depth` is None where a codec has none."""

    sample_rate: int
    channels: int
    container: str
    codec: str
    bit_depth: int | None
    lossless: bool
    speakers: tuple[str, ...] = ()
    """Where each channel is to be played, by FFmpeg's names. Empty if the file does not say."""

    @property
    def block_frames(self) -> int:
        """The length of every block but the last."""
        return min(_BLOCK_FRAMES, _BLOCK_SAMPLES // self.channels)


def speakers_of_mask(mask: int, channels: int) -> tuple[str, ...]:
    """From WAV's channel mask. Surplus bits do not count, and surplus channels have no speaker."""
    named = [name for bit, name in enumerate(_SPEAKER_OF_BIT) if mask >> bit & 1]
    return tuple((named + channels * [NO_SPEAKER])[:channels]) if named else ()


def exact_float_type(bit_depth: int | None, *, is_float: bool) -> FloatType:
    """The smaller float type that holds such samples without rounding."""
    return np.float64 if (bit_depth or 0) > (32 if is_float else 24) else np.float32


def to_full_scale(samples: NDArray[Any], float_type: FloatType) -> Block:
    """Scale left-justified samples to ±1.

    Every decoder ends here. The factor is a power of two, so the same samples give the same
    floats whatever their width in the file.
    """
    if samples.dtype == float_type:
        return samples
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):  # the reader reports such samples
            return samples.astype(float_type)
    half_range = 2.0 ** (8 * samples.itemsize - 1)
    scaled: Block = samples.astype(float_type)
    if samples.dtype.kind == "u":
        scaled -= half_range
    scaled *= 1 / half_range
    return scaled
