"""A loudspeaker, a room and the noise in it: what a re-recording goes through."""

from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy import signal

from benchmarks.workspace import package_sounds
from samesound.sample_archive.synthesis import RATE_HZ, Samples

# Streets, weather, water and voices, from the ambience of ufoai-sound.
NOISES_TO_FIT_ON = ("arcticwind", "city_abnd_ufoai_atm", "minepump03", "thunder2", "waterfontain")
HELD_OUT_NOISES = ("sand-city", "ufo_night_atm", "tv_newswav", "thunder1")
_DECAY_IN_A_REVERBERATION_TIME = np.log(1000)  # 60 dB


def read_mono(path: Path) -> Samples:
    channels, rate_hz = soundfile.read(path, always_2d=True)
    return np.asarray(soxr.resample(channels.mean(axis=1), rate_hz, RATE_HZ))


@cache
def ambience(name: str) -> Samples:
    return read_mono(next(path for path in package_sounds("ufoai-sound") if path.stem == name))


def stretch_of(noise: Samples, length: int, rng: Generator) -> Samples:
    """From a random place, and from the start again if the noise runs out."""
    return noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")


def through_loudspeaker(samples: Samples, rng: Generator) -> Samples:
    """A small one has no bass, rings at a few pitches, and distorts when it is loud."""
    sections = [signal.butter(2, rng.uniform(150, 700), "highpass", fs=RATE_HZ, output="sos")]
    sound = signal.sosfilt(np.concatenate(sections * rng.integers(1, 3)), samples)
    for hertz in rng.uniform(500, 3500, 2):
        sound += rng.uniform(0, 3) * signal.lfilter(*signal.iirpeak(hertz, 3, RATE_HZ), sound)
    limit = np.abs(sound).max() / rng.uniform(0.3, 2.5) + 1e-9
    return np.asarray(limit * np.tanh(sound / limit))


def room_response(rng: Generator, direct_db: float) -> Samples:
    """The direct sound, `direct_db` above a reverberation that lasts 0.2 to 1 s."""
    reverberation_s = rng.uniform(0.2, 1.0)
    times_s = np.arange(round(reverberation_s * RATE_HZ)) / RATE_HZ
    response = rng.standard_normal(len(times_s))
    response *= np.exp(-_DECAY_IN_A_REVERBERATION_TIME * times_s / reverberation_s)
    response *= 10 ** (-direct_db / 20) / np.linalg.norm(response)
    response[0] = 1
    return np.asarray(response)


def in_room(samples: Samples, response: Samples) -> Samples:
    return np.asarray(signal.oaconvolve(samples, response)[: len(samples)])
