"""A sound → the same after a random chain of what befalls recordings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from benchmarks import acoustics
from benchmarks.conditions import FM_RADIO, mixed, pink, processed, surface_noise, with_wow
from benchmarks.copies.sounds import Sound
from benchmarks.histories.chance import between, one_of, weighted
from benchmarks.histories.restoring import spectral_gain
from samesound.sample_archive.synthesis import RATE_HZ, Samples

# A few seconds that software has stretched cannot be told from another take, so none are taught.
_STRETCHED_FROM_S = 8
_CODECS = (("mp3", "-b:a", "24k"), ("gsm", "-ar", "8000"), ("opus", "-b:a", "10k"))
_EFFECTS: tuple[Callable[[Generator], str], ...] = (
    lambda rng: f"band {between(rng, 500, 2500):.0f}",
    lambda rng: f"chorus 0.7 0.9 {rng.uniform(30, 60):.0f} 0.4 0.25 2 -t",
    lambda rng: f"echo 0.8 0.9 {between(rng, 60, 600):.0f} {rng.uniform(0.2, 0.6):.2f}",
    lambda rng: f"flanger 0 {rng.uniform(1, 4):.1f}",
    lambda rng: f"tremolo {rng.uniform(3, 10):.1f}",
    lambda rng: f"overdrive {rng.uniform(5, 30):.0f}",
    lambda rng: FM_RADIO,
)

# Chorus and flanging blur the pitches, much as another take does.
_EFFECT_WEIGHTS = dict(zip(_EFFECTS, (1, 5, 1, 3, 1, 1, 1), strict=True))


class Noises(NamedTuple):
    """What can be mixed in. Two sides must draw on different ones, or they would share those."""

    voice: Samples
    recorded: Sequence[Samples]


class Worn(NamedTuple):
    samples: Samples
    tempo: float


def worn(samples: Samples, noises: Noises, rng: Generator, *, keep_speed: bool = False) -> Worn:
    changes = {"none": 6, "disc": 1.2, "speed": 1, "tempo": 1, "pitch": 1, "both": 0.4}
    if len(samples) < _STRETCHED_FROM_S * RATE_HZ:
        changes |= {"tempo": 0, "pitch": 0, "both": 0}
    change = "none" if keep_speed else weighted(rng, changes)
    tempo, pitch = between(rng, 0.8, 1.25), between(rng, 0.8, 1.25)
    tempo = {"none": 1, "pitch": 1, "disc": between(rng, 0.95, 1.05)}.get(change, tempo)
    if change == "speed" and rng.random() < 0.3:
        tempo = between(rng, 0.72, 1.38)
    if change in ("tempo", "both") and rng.random() < 0.3:
        tempo = between(rng, 0.95, 1.05)  # as broadcasters fit a programme to its slot
    effects = [f"speed {tempo}"] * (change in ("disc", "speed"))
    effects += [f"pitch {1200 * np.log2(pitch):.0f}"] * (change in ("pitch", "both"))
    effects += [f"tempo {tempo}"] * (change in ("tempo", "both"))
    effects += [one_of(rng, _EFFECTS)(rng)] if rng.random() < 0.15 else []
    codec = one_of(rng, _CODECS) if rng.random() < 0.04 else ()
    samples = processed(samples, " ".join(effects), codec) if effects or codec else samples

    # Whoever stretches a sound by software seldom buries it as well.
    untouched = 12 if change in ("tempo", "pitch", "both") else 2
    path = weighted(rng, {"none": untouched, "noise": 3, "room": 3, "voice": 1.2, "disc": 0.5})
    if "disc" in (change, path):
        samples = _from_a_disc(samples, noises, rng)
    elif path == "room":
        samples = rerecorded(samples, _noise_of_a_room(len(samples), noises, rng), rng)
    elif path == "noise":
        samples = mixed(samples, _noise(len(samples), noises, rng), rng.uniform(-8, 15))
    elif path == "voice":
        voice = acoustics.stretch_of(noises.voice, len(samples), rng)
        samples = mixed(samples, voice, rng.uniform(-14, 6))
    if path != "none" and rng.random() < 0.12:
        samples = spectral_gain(Sound(samples[:, None], RATE_HZ), rng).samples[:, 0]
    return Worn(0.7 * samples / (np.abs(samples).max() + 1e-9), tempo)


def broadcast(samples: Samples, noises: Noises, rng: Generator) -> Samples:
    """Under an announcer or through a studio's effect, both of which `worn` gives too seldom."""
    if rng.random() < 0.5:
        return processed(samples, weighted(rng, _EFFECT_WEIGHTS)(rng), ())
    voice = acoustics.stretch_of(noises.voice, len(samples), rng)
    return 0.1 * mixed(samples, voice, rng.uniform(-15, 2))


def rerecorded(samples: Samples, noise: Samples, rng: Generator) -> Samples:
    played = acoustics.through_loudspeaker(samples, rng) if rng.random() < 0.7 else samples
    heard = acoustics.in_room(played, acoustics.room_response(rng, rng.uniform(-8, 12)))
    return mixed(heard, noise, rng.uniform(-8, 20))


def _noise(length: int, noises: Noises, rng: Generator) -> Samples:
    if not noises.recorded or rng.random() < 0.4:
        return pink(fft.next_fast_len(length, real=True), rng)[:length]
    return acoustics.stretch_of(one_of(rng, noises.recorded), length, rng)


def _noise_of_a_room(length: int, noises: Noises, rng: Generator) -> Samples:
    """People talk in half of the rooms."""
    noise = _noise(length, noises, rng)
    if rng.random() < 0.5:
        return noise
    voices = [acoustics.stretch_of(noises.voice, length, rng) for _ in range(rng.integers(1, 5))]
    talk = acoustics.in_room(np.sum(voices, axis=0), acoustics.room_response(rng, 0))
    return mixed(talk, noise, rng.uniform(-5, 10))


def _from_a_disc(samples: Samples, noises: Noises, rng: Generator) -> Samples:
    edges_hz = rng.uniform(80, 300), rng.uniform(2000, 6000)
    band = signal.butter(4, edges_hz, "bandpass", fs=RATE_HZ, output="sos")
    samples = with_wow(signal.sosfilt(band, samples), rng.uniform(0, 0.006), rng.uniform(0.5, 1.4))
    # A spring motor or a full reel lets the speed wander over many seconds.
    samples = with_wow(samples, rng.uniform(0, 0.001), between(rng, 0.02, 0.1))
    length = fft.next_fast_len(len(samples), real=True)
    noise = surface_noise(length, rng) if rng.random() < 0.6 else _noise(length, noises, rng)
    return mixed(samples, noise[: len(samples)], rng.uniform(-5, 25))
