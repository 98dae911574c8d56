"""Reads samples at positions between them, as a time warp needs."""

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import summing_kernel

Samples = NDArray[np.float32]
Values = NDArray[np.float64]
Flags = NDArray[np.bool_]

TAPS = 32
_PHASE_BITS = 11
_PHASES = 2**_PHASE_BITS
_KAISER_BETA = 7.0  # images stay 70 dB down, below 0.86 of the Nyquist frequency


def _sinc_table() -> Samples:
    offsets = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (offsets / (TAPS / 2)) ** 2)))
    return np.asarray(np.sinc(offsets) * window / np.i0(_KAISER_BETA), np.float32)


_TABLE = _sinc_table()


def interpolate(samples: Samples, knots: Values, hop: int, count: int) -> Samples:
    """Return `count` samples of each channel, with zeros for those too near an end or beyond it.

    `samples` is (channels, frames). Output `n * hop` lies at the position `knots[n]`, and those
    between two knots lie on a straight line.
    """
    warped = np.zeros((len(samples), count), np.float32)
    for channel, row in zip(samples, warped, strict=True):
        _interpolate(np.ascontiguousarray(channel), knots, hop, _TABLE, row)
    return warped


@summing_kernel
def _interpolate(samples: Samples, knots: Values, hop: int, table: Samples, out: Samples) -> None:
    for knot in range(len(knots) - 1):
        step = (knots[knot + 1] - knots[knot]) / hop
        for offset in range(min(hop, len(out) - knot * hop)):
            position = int((knots[knot] + offset * step) * _PHASES + 0.5)
            first = (position >> _PHASE_BITS) - (TAPS // 2 - 1)
            if first >= 0 and first + TAPS <= len(samples):
                taps, near = table[np.uint64(position & (_PHASES - 1))], samples[first:]
                total = np.float32(0)
                for tap in range(len(taps)):  # a constant length is unrolled, and not vectorised
                    total += near[tap] * taps[tap]
                out[np.uint64(knot * hop + offset)] = total
