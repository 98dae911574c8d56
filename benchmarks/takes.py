"""Synthesised performances, made to provoke false matches: one score, played more than once.

The takes of a piece share the notes, the instrument and the room. They differ as a musician's do:
in tempo, rubato, the timing and weight of each note, and on some instruments its intonation.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from benchmarks.acoustics import in_room, room_response
from samesound.sample_archive.synthesis import RATE_HZ, Samples

_SCALE_SEMITONES = np.array([0, 2, 4, 5, 7, 9, 11])
_HIGHEST_PARTIAL_HZ, _PARTIALS = 3800, 9
_SEED = 7  # of its own, or a take would share its noise with a sound that is worn elsewhere
_CURVE_HZ = 50  # the rate at which slow changes are drawn


def take(piece: int, number: int, seconds: float) -> Samples:
    """Even pieces are for an instrument of fixed pitch, such as a piano, and odd ones for a bow."""
    score, player = (np.random.default_rng([_SEED, piece, each]) for each in (0, number + 1))
    is_bowed = bool(piece % 2)
    beat_s, tonic_hz = score.uniform(0.3, 0.8), 110 * 2 ** (score.integers(12) / 12)
    timbre = score.uniform(0.3, 1, _PARTIALS) / np.arange(1, _PARTIALS + 1) ** score.uniform(0.5, 2)
    ring_s, jitter_s = score.uniform(0.15, 0.8), score.uniform(0.01, 0.03)
    room = room_response(score, score.uniform(-3, 12))
    # A quarter of the pieces are played to a click, and keep their tempo exactly.
    freedom = score.uniform(0.01, 0.05) * (score.random() > 0.25)
    pace = 1 + freedom * (0.5 * player.normal() + _wander(player, seconds + 1, 0.7))
    played_at_s = np.cumsum(pace) / _CURVE_HZ

    samples = np.zeros(round(2 * (seconds + 4) * RATE_HZ), np.float32)
    for voice in range(score.integers(1, 3 if is_bowed else 5)):
        written_s, degree = 0.1, 7 * (2 - voice % 3)
        lengths_beats = score.choice([0.25, 0.5, 1, 2], 2) * (1 + (voice > 0))
        while written_s < seconds:
            length_s = beat_s * score.choice(lengths_beats)
            degree = int(np.clip(degree + score.integers(-3, 4), 0, 24))
            hertz = tonic_hz * 2 ** (degree // 7 + _SCALE_SEMITONES[degree % 7] / 12)
            held_s = length_s * player.uniform(0.85, 1.1)
            note = _note(player, hertz, held_s, timbre, None if is_bowed else ring_s)
            start_s = played_at_s[round(written_s * _CURVE_HZ)] + jitter_s * player.normal()
            start = max(0, round(start_s * RATE_HZ))
            weight_db = score.normal(0, 3) + player.normal(0, 2)
            samples[start : start + len(note)] += note * 10 ** (weight_db / 20)
            written_s += length_s
    sound = in_room(samples[: round(seconds * RATE_HZ)].astype(np.float64), room)
    return np.asarray(0.7 * sound / np.abs(sound).max() + player.normal(0, 3e-4, len(sound)))


def _wander(rng: Generator, seconds: float, smoothing_s: float) -> Samples:
    """A smooth random curve with a deviation of about 1."""
    width = smoothing_s * _CURVE_HZ
    noise = rng.standard_normal(round(seconds * _CURVE_HZ) + 2)
    smooth = ndimage.gaussian_filter1d(noise, width)
    return np.asarray(smooth * np.sqrt(2 * np.sqrt(np.pi) * width))


def _note(
    rng: Generator, hertz: float, held_s: float, timbre: Samples, ring_s: float | None
) -> Samples:
    """A struck note dies away by half in `ring_s`. A bowed one swells, and has vibrato."""
    times_s = np.arange(round((held_s + 0.1) * RATE_HZ)) / RATE_HZ
    envelope = np.clip((held_s + 0.1 - times_s) / 0.1, 0, 1)
    cents = np.zeros(len(times_s))
    if ring_s:
        envelope *= np.minimum(1, times_s / 0.004) * 0.5 ** (times_s / ring_s)
    else:
        swell = _wander(rng, held_s + 0.1, 0.08)
        envelope *= np.minimum(1, times_s / rng.uniform(0.02, 0.06))
        envelope *= 1.25 ** np.interp(times_s * _CURVE_HZ, np.arange(len(swell)), swell)
        vibrato = np.sin(2 * np.pi * (rng.uniform(5, 7) * times_s + rng.random()))
        cents = rng.normal(0, 5) + rng.uniform(0, 12) * vibrato
    phase = (2 * np.pi * np.cumsum(hertz * 2 ** (cents / 1200)) / RATE_HZ).astype(np.float32)
    partials = np.arange(1, min(_PARTIALS, _HIGHEST_PARTIAL_HZ // hertz) + 1, dtype=np.float32)
    strengths = timbre[: len(partials)] * 10 ** (rng.normal(0, 1, len(partials)) / 20)
    return np.asarray(envelope * (strengths.astype(np.float32) @ np.sin(np.outer(partials, phase))))
