"""Beat-driven music made to provoke false matches: one kit, one key and one grid for all tracks.

The tracks share every sample and differ only in their patterns, which follow the same conventions
(kick on the one, snare on two and four). No two of them are the same recording.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

RATE_HZ = 22050
TEMPOS_BPM = (120, 120, 120, 128, 128, 100, 140)
SCALE_SEMITONES = np.array([0, 3, 5, 7, 10, 12])
STYLES = ("drum-loop", "drums", "loop", "song")

Samples = NDArray[np.float64]


def _decay(seconds: float, half_life_s: float) -> tuple[Samples, Samples]:
    times_s = np.arange(int(seconds * RATE_HZ)) / RATE_HZ
    return times_s, 0.5 ** (times_s / half_life_s) * np.minimum(1, (seconds - times_s) / 0.01)


def _drum(hertz: float, half_life_s: float, bend: float) -> Samples:
    times_s, envelope = _decay(8 * half_life_s, half_life_s)
    cycles = np.cumsum(hertz * (1 + bend * np.exp(-times_s / 0.03))) / RATE_HZ
    return np.asarray(np.sin(2 * np.pi * cycles) * envelope)


def _rattle(rng: np.random.Generator, low_hz: float, high_hz: float, half_life_s: float) -> Samples:
    _, envelope = _decay(8 * half_life_s, half_life_s)
    band = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfilt(band, rng.standard_normal(len(envelope))) * envelope)


def _note(hertz: float, seconds: float, harmonics: int) -> Samples:
    times_s, envelope = _decay(seconds, seconds / 2)
    partials = np.arange(1, harmonics + 1)[:, None]
    saw = (np.sin(2 * np.pi * hertz * partials * times_s) / partials).sum(axis=0)
    return np.asarray(saw * envelope * np.minimum(1, times_s / 0.005))


def _kit(seed: int) -> list[tuple[Samples, Samples]]:
    """Each drum's sound, and its chance of being struck on each sixteenth of a bar."""
    rng = np.random.default_rng(seed)
    sixteenths = np.arange(16)
    snare = 0.5 * _rattle(rng, 300, 6000, 0.04) + 0.4 * _drum(rng.uniform(170, 220), 0.04, 0.3)
    bell = sum(_drum(hertz, 0.04, 0) for hertz in rng.uniform(500, 1700, 3))
    return [
        (_drum(rng.uniform(48, 62), 0.07, 2.5), np.where(sixteenths % 4 == 0, 0.8, 0.15)),
        (snare, np.where(sixteenths % 8 == 4, 0.9, 0.1)),
        (0.2 * _rattle(rng, 3000, 10000, 0.012), np.where(sixteenths % 2 == 0, 0.85, 0.3)),
        (0.2 * _rattle(rng, 2500, 10000, 0.06), np.where(sixteenths % 4 == 2, 0.3, 0.03)),
        (0.5 * _rattle(rng, 800, 2500, 0.025), np.where(sixteenths % 8 == 4, 0.4, 0.06)),
        (0.4 * _drum(rng.uniform(110, 150), 0.08, 0.5), np.full(16, 0.08)),
        (0.12 * np.asarray(bell), np.full(16, 0.1)),
    ]


def beat_track(seed: int, style: str, seconds: float, *, kit_seed: int = 0) -> Samples:
    """Return mono samples. The two loop styles repeat two bars; the others keep changing."""
    rng = np.random.default_rng([seed, kit_seed])
    step_s = 15 / rng.choice(TEMPOS_BPM)
    voices = [([sound], chances) for sound, chances in _kit(kit_seed)]
    if not style.startswith("drum"):
        ratios = 2 ** (SCALE_SEMITONES / 12)
        voices.append(([0.3 * _note(55 * ratio, 0.22, 12) for ratio in ratios], np.full(16, 0.4)))
        voices.append(([0.1 * _note(440 * ratio, 0.2, 6) for ratio in ratios], np.full(16, 0.3)))
    steps = int(seconds / step_s)
    period = 32 if style.endswith("loop") else steps
    track = np.zeros(int((seconds + 1) * RATE_HZ))
    for sounds, chances in voices:
        struck = np.resize(rng.random(period) < np.resize(chances, period), steps)
        chosen = np.resize(rng.integers(len(sounds), size=period), steps)
        for step in np.flatnonzero(struck):
            sound, start = sounds[chosen[step]], round(step * step_s * RATE_HZ)
            track[start : start + len(sound)] += sound
    return np.asarray(0.7 * track[: int(seconds * RATE_HZ)] / np.abs(track).max())
