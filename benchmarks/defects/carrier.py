"""What a tape or a disc does to sound: dropouts, wow and flutter."""

import numpy as np
import scipy.fft
import soxr

from benchmarks.defects.material import Stereo

_LOSS_HZ = 3000  # A dropout's depth is its loss here.
_LOSS_STEPS = 12
_PAD_FRAMES = 512
_OVERSAMPLING = 4


def sink(samples: Stereo, frame: int, rate_hz: int, losses_db: Stereo, flat_share: float) -> None:
    """Apply a loss for each frame from `frame` on.

    The loss from a gap between tape and head grows in step with frequency (Wallace's spacing
    loss). Missing oxide costs `flat_share` of the loss at all frequencies alike.
    """
    length = len(losses_db)
    part = samples[frame - _PAD_FRAMES : frame + length + _PAD_FRAMES]
    size = scipy.fft.next_fast_len(len(part), real=True)
    slope = flat_share + (1 - flat_share) * scipy.fft.rfftfreq(size, 1 / rate_hz) / _LOSS_HZ
    spectrum, sunk = scipy.fft.rfft(part, size, axis=0), np.zeros((length, part.shape[1]))
    steps = np.sqrt(losses_db / losses_db.max()) * _LOSS_STEPS
    for step in range(_LOSS_STEPS + 1):
        gains = 10 ** (-slope * losses_db.max() * (step / _LOSS_STEPS) ** 2 / 20)
        filtered = scipy.fft.irfft(spectrum * gains[:, None], size, axis=0)[_PAD_FRAMES:][:length]
        sunk += filtered * np.maximum(0, 1 - np.abs(steps - step))[:, None]
    samples[frame : frame + length] = sunk


def dip(length: int, fall: int, rise: int) -> Stereo:
    """From 0 to 1 and back. It is over a half for `length` frames, from frame `fall / 2` on."""
    frames = np.arange(length + (fall + rise) // 2)
    ramps = np.minimum((frames + 1) / fall, (len(frames) - frames) / rise).clip(0, 1)
    return np.asarray(np.sin(np.pi / 2 * ramps) ** 2)


def waver(
    samples: Stereo, rate_hz: int, depth: float, hertz: float, rng: np.random.Generator
) -> Stereo:
    """A cycle whose rate drifts by 0.5% and its depth by 20%, with a second harmonic."""
    times_s = np.arange(len(samples)) / rate_hz

    def drift() -> Stereo:
        return np.sin(times_s * rng.uniform(0.1, 0.5) + rng.uniform(0, 7))

    phases = 2 * np.pi * hertz * np.cumsum(1 + 0.005 * drift()) / rate_hz + rng.uniform(0, 7)
    cycle = np.sin(phases) + rng.uniform(0, 0.3) * np.sin(2 * phases + rng.uniform(0, 7))
    places = _OVERSAMPLING * np.cumsum(1 + depth * (1 + 0.2 * drift()) * cycle)
    fine = soxr.resample(samples, 1, _OVERSAMPLING)
    return np.stack([np.interp(places, np.arange(len(fine)), each) for each in fine.T], axis=1)
