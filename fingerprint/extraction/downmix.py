"""Any channels at any rate → one channel at the analysis rate."""

import math

import numpy as np
import soxr
from numpy.typing import NDArray

from fingerprint.compiled import kernel
from fingerprint.parameters import SAMPLE_RATE_HZ

POLARITY_MEMORY_S = 8.0
# A channel is inverted when that makes its sum with the others this much more powerful.
POLARITY_GAIN = 3.0
POLARITY_STRIDE_FRAMES = 13  # the covariance is estimated from one frame in so many
POLARITY_FADE_S = 0.05


class Downmix:
    """Mixes and resamples a stream, inverting any channel that would cancel the others."""

    def __init__(self, sample_rate_hz: float, channels: int) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._recent = np.zeros((channels, channels))
        self.covariance = np.zeros((channels, channels))
        """Of the channels so far, in the lower triangle."""
        self._weights = np.full(channels, 1 / channels, np.float32)
        self._resampler = soxr.ResampleStream(sample_rate_hz, SAMPLE_RATE_HZ, 1, quality="LQ")

    def push(self, block: NDArray[np.floating]) -> NDArray[np.float32]:
        """Take samples shaped (frames, channels) and return the mono samples that are ready."""
        samples = np.ascontiguousarray(block, np.float32)
        return self._resample(samples[:, 0] if samples.shape[1] == 1 else self._mix(samples))

    def finish(self) -> NDArray[np.float32]:
        return self._resample(np.empty(0, np.float32), last=True)

    def _resample(self, mono: NDArray[np.float32], *, last: bool = False) -> NDArray[np.float32]:
        return np.asarray(self._resampler.resample_chunk(mono, last=last))

    def _mix(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        kept = math.exp(-len(samples) / self._sample_rate_hz / POLARITY_MEMORY_S)
        _add_covariance(samples, self.covariance, self._recent, kept)
        earlier, self._weights = self._weights, np.empty_like(self._weights)
        has_changed = _choose_weights(self._recent, earlier, self._weights)
        mono = _weighted_sum(samples, self._weights)
        if has_changed:  # a sudden inversion would click
            head = samples[: round(POLARITY_FADE_S * self._sample_rate_hz)]
            fade = np.linspace(1, 0, len(head), dtype=np.float32)
            mono[: len(head)] += fade * _weighted_sum(head, earlier - self._weights)
        return mono


def _weighted_sum(
    samples: NDArray[np.float32], weights: NDArray[np.float32]
) -> NDArray[np.float32]:
    mono = np.empty(len(samples), np.float32)
    _fill_sum(samples.ravel(), weights, mono)
    return mono


@kernel
def _add_covariance(
    samples: NDArray[np.float32],
    whole: NDArray[np.float64],
    recent: NDArray[np.float64],
    kept: float,
) -> None:
    """Add a block's covariance to `whole`, and to the share of `recent` that is `kept`."""
    channels, count = samples.shape[1], -(-len(samples) // POLARITY_STRIDE_FRAMES)
    for channel in range(channels):
        for other in range(channel + 1):
            total = own_sum = other_sum = 0.0
            for step in range(count):
                frame = step * POLARITY_STRIDE_FRAMES
                total += np.float64(samples[frame, channel]) * samples[frame, other]
                own_sum += samples[frame, channel]
                other_sum += samples[frame, other]
            covariance = total - own_sum * other_sum / count if count else 0.0
            whole[channel, other] += covariance
            recent[channel, other] = kept * recent[channel, other] + covariance


@kernel
def _choose_weights(
    covariance: NDArray[np.float64], earlier: NDArray[np.float32], weights: NDArray[np.float32]
) -> bool:
    """Decide each channel's sign in the mix, adding them one by one. Tell whether any changed.

    A channel is inverted only for a clear gain in power. Its earlier sign counts for nothing, or
    two copies that differed for a moment would be mixed differently from then on.
    """
    power, has_changed = 0.0, False
    for channel in range(len(weights)):
        shared = 0.0
        for other in range(channel):
            shared += 2 * covariance[channel, other] * (1 if weights[other] > 0 else -1)
        power += covariance[channel, channel]
        sign = -1 if power - shared > POLARITY_GAIN * (power + shared) else 1
        weights[channel] = sign / len(weights)
        power += sign * shared
        has_changed |= weights[channel] != earlier[channel]
    return has_changed


@kernel
def _fill_sum(
    interleaved: NDArray[np.float32], weights: NDArray[np.float32], mono: NDArray[np.float32]
) -> None:
    if len(weights) == 2:  # a fixed stride lets the compiler vectorise the usual case
        left, right = weights[0], weights[1]
        for frame in range(len(mono)):
            mono[frame] = left * interleaved[2 * frame] + right * interleaved[2 * frame + 1]
        return
    for frame in range(len(mono)):
        total = np.float32(0)
        for channel in range(len(weights)):
            total += weights[channel] * interleaved[frame * len(weights) + channel]
        mono[frame] = total
