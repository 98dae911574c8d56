"""What a stream of samples looks like."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = NDArray[np.floating[Any]]
"""Samples of shape (frames, channels), with full scale at ±1."""


@dataclass(frozen=True)
class AudioFormat:
    """The properties of a file's audio."""

    sample_rate: int
    channels: int
    container: str
    codec: str
    bit_depth: int | None
    lossless: bool
