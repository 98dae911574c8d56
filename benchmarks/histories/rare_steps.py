"""Less usual ways to make some of the changes, for the families that dwell on them."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.conditions import rms
from benchmarks.copies import effects
from benchmarks.copies.sounds import Sound
from benchmarks.histories import masters
from benchmarks.histories.chance import between, one_of
from benchmarks.histories.steps import Step
from samesound.duplicates.proof.derivation import OVERLAID


def master(programme: Sound, rng: Generator, clones: Path | None) -> Sound:
    """Half of them hum."""
    sound = masters.with_hum(programme, rng) if rng.random() < 0.5 else programme
    return masters.with_wear(sound, rng, clones)


def _dubbed(sound: Sound, rng: Generator) -> Sound:
    """Through a machine that hums, or onto a noisy carrier that runs on past the sound."""
    if rng.random() < 0.5:
        return masters.with_hum(sound, rng)
    level = rms(sound.samples)
    lead_in, run_out = map(sound.frames, rng.uniform(0, 3, 2) * rng.integers(2, size=2))
    sound = sound.holding(np.pad(sound.samples, ((lead_in, run_out), (0, 0))))
    if rng.random() < 0.7:
        sound = effects.with_clicks(sound, between(rng, 2, 40), level * between(rng, 0.5, 5), rng)
    return masters.with_noise(sound, level * effects.gain(rng.uniform(-30, -6)), rng)


def _dehummed(sound: Sound, rng: Generator) -> Sound:
    spectrum = np.abs(np.fft.rfft(sound.samples[:, 0]))
    mains_hz = max((50, 60), key=lambda hertz: spectrum[round(hertz * sound.seconds)])
    for hertz in mains_hz * np.arange(1, rng.integers(2, 6)):
        notch = signal.iirnotch(hertz, hertz / between(rng, 2, 10), sound.rate_hz)
        sound = sound.holding(signal.lfilter(*notch, sound.samples, axis=0))
    return sound


def _ridden(sound: Sound, rng: Generator) -> Sound:
    """By a hand on the fader."""
    turns = np.arange(len(sound.samples))[:, None] / sound.rate_hz * between(rng, 0.05, 0.5)
    gains_db = rng.uniform(1, 6) * np.sin(2 * np.pi * (turns + rng.random()))
    return sound.holding(sound.samples * 10 ** (gains_db / 20))


def _with_drone(sound: Sound, rng: Generator) -> Sound:
    notes_hz = between(rng, 90, 500) * np.array(one_of(rng, [[1, 1.5, 2], [1, 1.26, 1.5, 2, 3]]))
    level = rms(sound.samples) * effects.gain(rng.uniform(-18, -6))
    return sound.holding(sound.samples + effects.chord(sound, list(notes_hz), level))


WAYS: dict[str, Step] = {
    "noise_added": _dubbed,
    "filtered": _dehummed,
    "limited": _ridden,
    OVERLAID: _with_drone,
}
