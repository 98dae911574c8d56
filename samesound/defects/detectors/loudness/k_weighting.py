"""The K-weighting filter of ITU-R BS.1770, at any sample rate.

The standard gives coefficients for 48 kHz alone, and asks for the same response elsewhere. The
bilinear transform bends that response at low rates, so here the poles keep their frequencies and
the zeros are placed to give the standard's gain at three points.
"""

import numpy as np

from fingerprint.compiled import kernel
from samesound.defects.chunks import Floats, Indices, Samples

_STANDARD_RATE_HZ = 48_000
# Tables 1 and 2, as numerator and denominator.
SHELF = (
    (1.53512485958697, -2.69169618940638, 1.19839281085285),
    (1.0, -1.69065929318241, 0.73248077421585),
)
HIGH_PASS = (1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621)
_MATCHED_HZ = 1000  # The gain is the standard's here, at 0 Hz and at half the rate.
_NUDGE = 1e-25


class KWeighting:
    """Filters a stream and adds up its energy."""

    def __init__(self, rate_hz: int, channels: int) -> None:
        self._coefficients = design(rate_hz)
        self._states = np.zeros((channels, 6))

    def energies(self, channel: int, samples: Samples, stops: Indices) -> Floats:
        """The sum of squares up to each of `stops`, from the one before."""
        sums = np.empty(len(stops))
        _filter_and_sum(samples, self._coefficients, self._states[channel], stops, sums)
        return sums


def design(rate_hz: int) -> Floats:
    """Both stages, of shape (stage, numerator or denominator, 3)."""
    shelf_poles, high_pass_poles = (
        np.poly(np.roots(stage[1]) ** (_STANDARD_RATE_HZ / rate_hz)).real.astype(np.float64)
        for stage in (SHELF, HIGH_PASS)
    )
    middle_hz = min(_MATCHED_HZ, rate_hz / 4)

    def numerator_gain(stage: tuple[tuple[float, ...], ...], poles: Floats, hertz: float) -> float:
        top, bottom = (_gain(each, min(0.5, hertz / _STANDARD_RATE_HZ)) for each in stage)
        return top / bottom * _gain(poles, hertz / rate_hz)

    # |b0 + b1 z + b2 z²|² = low² (1 - s) + high² s - 16 b0 b2 s (1 - s), where s = sin²(ω / 2).
    low, middle, high = (numerator_gain(SHELF, shelf_poles, f) for f in (0, middle_hz, rate_hz / 2))
    s = np.sin(np.pi * middle_hz / rate_hz) ** 2
    product = (low**2 * (1 - s) + high**2 * s - middle**2) / (16 * s * (1 - s))
    outer = (low + high) / 2
    first = (outer + np.sqrt(max(0, outer**2 - 4 * product))) / 2
    scale = numerator_gain(HIGH_PASS, high_pass_poles, middle_hz) / (4 * s)
    return np.array(
        [
            [(first, (low - high) / 2, outer - first), shelf_poles],
            [scale * np.array(HIGH_PASS[0]), high_pass_poles],
        ]
    )


def _gain(polynomial: Floats | tuple[float, ...], cycles_per_sample: float) -> float:
    return float(abs(np.polyval(polynomial, np.exp(2j * np.pi * cycles_per_sample))))


@kernel
def _filter_and_sum(
    samples: Samples, stages: Floats, state: Floats, stops: Indices, sums: Floats
) -> None:
    """In the direct form, each output waits for only one product of the output before."""
    b0, b1, b2 = stages[0, 0, 0], stages[0, 0, 1], stages[0, 0, 2]
    a1, a2 = stages[0, 1, 1], stages[0, 1, 2]
    scale, c1, c2 = stages[1, 0, 0], stages[1, 1, 1], stages[1, 1, 2]
    in1, in2, shelf1, shelf2 = state[0], state[1], state[2], state[3]
    pass1, pass2 = state[4], state[5]
    # The nudge keeps silence from decaying into subnormal numbers, which are slow.
    start, nudge = 0, _NUDGE
    for part in range(len(stops)):
        total = 0.0
        for frame in range(start, stops[part]):
            sample = samples[frame] + nudge
            shelved = b0 * sample + b1 * in1 + b2 * in2 - a2 * shelf2 - a1 * shelf1
            passed = shelved - shelf1 - shelf1 + shelf2 - c2 * pass2 - c1 * pass1
            in1, in2, shelf1, shelf2, pass1, pass2 = sample, in1, shelved, shelf1, passed, pass1
            total += passed * passed
        sums[part], start, nudge = total * scale * scale, stops[part], -nudge
    state[0], state[1], state[2], state[3] = in1, in2, shelf1, shelf2
    state[4], state[5] = pass1, pass2
