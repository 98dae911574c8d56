"""Sounds that resemble faults but are none, for the networks to learn from."""

from pathlib import Path

import numpy as np
import soundfile
import soxr

from benchmarks.defects.cases import gain
from benchmarks.defects.fitting.faults import CLICK, Fault, Random, dull_pulse, moments
from benchmarks.defects.material import Stereo
from benchmarks.workspace import made_once
from samesound.sample_archive import synthesis

_RATES_HZ = (8000, 22_050, 44_100)
_SYNTHESISED_TRACKS, _SYNTHESISED_S, _FIRST_SEED = 18, 60, 1000


def synthesised_tracks() -> list[Path]:
    """Bare oscillators and dry drums, which recorded music lacks. No test uses these seeds."""

    def write(folder: Path) -> None:
        for number in range(_SYNTHESISED_TRACKS):
            seed, rate_hz = _FIRST_SEED + 2 * number, _RATES_HZ[number % len(_RATES_HZ)]
            voices = np.column_stack([synthesis.music(seed + n, _SYNTHESISED_S) for n in (0, 1)])
            mixed = voices @ np.random.default_rng(seed).uniform(0, 0.6, (2, 2))
            samples = soxr.resample(mixed, synthesis.RATE_HZ, rate_hz)[:: 1 if number % 4 else -1]
            soundfile.write(folder / f"synthesised-{seed}.wav", samples, rate_hz)

    return sorted(made_once("defects-synthesised", write).iterdir())


def with_mimics(clean: Stereo, rate_hz: int, rng: Random) -> Stereo:
    samples = clean.copy()
    for frame, level in moments(clean, rate_hz, 0.7, rng):
        part = samples[frame : frame + rate_hz // 2]
        (_buzz, _drum, _plosive, _hiss)[rng.integers(4)](part, rate_hz, level, rng)
    return samples


def with_clicks_in_plosives(clean: Stereo, rate_hz: int, rng: Random) -> tuple[Stereo, list[Fault]]:
    """Without these, a network would learn that nothing in a short burst is ever a click."""
    samples, faults = clean.copy(), []
    for frame, level in moments(clean, rate_hz, 0.7, rng):
        at = frame + _plosive(samples[frame : frame + rate_hz // 2], rate_hz, level, rng, (20, 32))
        faults.append(Fault(at, at + rate_hz // 2000, [0, 1], CLICK))
    return samples / max(1, np.abs(samples).max()), faults


def _buzz(part: Stereo, rate_hz: int, level: float, rng: Random) -> None:
    """A pulse once a period, as in a low voice or a brass instrument."""
    pulse, period = dull_pulse(rate_hz, rng), round(rate_hz / rng.uniform(55, 200))
    pulse *= level * gain(rng.uniform(0, 14))
    for start in range(0, round(rng.uniform(0.2, 0.9) * len(part)), period):
        part[start : start + len(pulse)] += pulse[:, None]


def _drum(part: Stereo, rate_hz: int, level: float, rng: Random) -> None:
    """A stick's pulse, and a skin and a snare that ring on."""
    times_s, pulse = np.arange(len(part)) / rate_hz, dull_pulse(rate_hz, rng)
    drum = np.sin(2 * np.pi * rng.uniform(60, 400) * times_s)
    drum += rng.standard_normal(len(part)) * gain(rng.uniform(-26, -8))
    drum *= np.exp(-times_s / rng.uniform(0.012, 0.08))
    drum[: len(pulse)] += pulse * rng.uniform(0, 1.2)
    part += drum[:, None] * level * gain(rng.uniform(4, 14))


def _plosive(
    part: Stereo, rate_hz: int, level: float, rng: Random, sizes_db: tuple[float, float] = (6, 17)
) -> int:
    """A closure, and then a short burst with a pulse in it, whose frame is returned."""
    start, length = len(part) // 2, round(rate_hz * rng.uniform(0.015, 0.045))
    burst, pulse = part[start : start + length].copy(), dull_pulse(rate_hz, rng)
    part *= gain(-rng.uniform(20, 36)) ** np.minimum(1, 2 * np.hanning(len(part)))[:, None]
    part[start : start + length] = burst
    at = start + rng.integers(length * 2 // 3)
    part[at : at + len(pulse)] += pulse[:, None] * burst.std() * gain(rng.uniform(*sizes_db))
    return int(at)


def _hiss(part: Stereo, rate_hz: int, level: float, rng: Random) -> None:
    """A burst of noise is a fault of another kind."""
    length = round(len(part) * 10 ** rng.uniform(-1.6, 0))
    part[:length] += rng.standard_normal((length, 2)) * level * gain(rng.uniform(-10, 10))
