"""What is done to an excerpt before it is looked up, and the code that does it."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import fft

from benchmarks.workspace import run_tool
from samesound.sample_archive.synthesis import RATE_HZ, Samples

FM_RADIO = (
    "gain -15 sinc -b 29 -n 100 -8000 compand 0.005,0.1 -47,-40,-34,-34,-17,-33 gain 15 highpass 22"
)


@dataclass(frozen=True)
class Condition:
    name: str
    sox: str = ""
    seconds: int = 20
    tempo: float = 1.0
    pitch: float = 1.0
    noise: str = ""
    snr_db: float = 0.0
    codec: tuple[str, ...] = ()


def _cents(factor: float) -> int:
    return round(1200 * math.log2(factor))


_FACTORS = (0.84, 0.92, 1.08, 1.16)
USUAL = [
    Condition("clean"),
    Condition("mp3-32k", codec=("mp3", "-b:a", "32k")),
    Condition("gsm", codec=("gsm", "-ar", "8000")),
    Condition("bandpass", "band 2000"),
    Condition("chorus", "chorus 0.7 0.9 55 0.4 0.25 2 -t"),
    Condition("echo", "echo 0.8 0.9 500 0.3"),
    Condition("flanger", "flanger"),
    Condition("tremolo", "tremolo 8"),
    Condition("fm-radio", FM_RADIO),
    *(Condition(f"speed-{f}", f"speed {f}", tempo=f, pitch=f) for f in (*_FACTORS, 0.74, 1.35)),
    *(Condition(f"tempo-{f}", f"tempo {f}", tempo=f) for f in _FACTORS),
    *(Condition(f"pitch-{f}", f"pitch {_cents(f)}", pitch=f) for f in _FACTORS),
    Condition("pitch-and-tempo", f"pitch {_cents(1.04)} tempo 0.92", tempo=0.92, pitch=1.04),
    Condition("shellac", "speed 1.025 sinc 200-4500", 20, 1.025, 1.025, "surface", 6),
    Condition("noise-0dB", noise="pink", snr_db=0),
    Condition("under-speech-10dB", noise="speech", snr_db=-10),
    Condition("short-5s", seconds=5),
    Condition("short-5s-noise-5dB", seconds=5, noise="pink", snr_db=5),
]
HARD = [
    *(Condition(f"tape-speed-{f}", f"speed {f}", tempo=f, pitch=f) for f in (0.5, 2.0)),
    Condition("tape-backwards", "reverse", tempo=-1),
    *(Condition(f"tempo-{f}", f"tempo {f}", tempo=f) for f in (0.6, 1.6)),
    Condition("shellac-worn", "speed 1.08 sinc 200-4500", 20, 1.08, 1.08, "surface", -3),
    Condition("noise-minus-5dB", noise="pink", snr_db=-5),
    Condition("under-speech-sped-up", "speed 1.04", 20, 1.04, 1.04, "speech", -10),
    Condition("room-5s", "reverb 70 50 100 highpass 200", 5, noise="pink", snr_db=5),
    Condition("short-2s", seconds=2),
]
NAMED = {condition.name: condition for condition in USUAL + HARD}


def apply(
    condition: Condition, samples: Samples, voice: Samples, rng: np.random.Generator
) -> Samples:
    """Return the changed samples, peaking at 0.7. `voice` is speech for a voice-over."""
    samples = processed(samples, condition.sox, condition.codec)
    if condition.noise == "speech":
        start = rng.integers(len(voice) - len(samples))
        samples = mixed(samples, voice[start : start + len(samples)], condition.snr_db)
    elif condition.noise == "surface":
        samples = mixed(with_wow(samples), surface_noise(len(samples), rng), condition.snr_db)
    elif condition.noise:
        samples = mixed(samples, pink(len(samples), rng), condition.snr_db)
    return np.asarray(0.7 * samples / np.abs(samples).max())


def processed(samples: Samples, sox: str, codec: tuple[str, ...]) -> Samples:
    """Through SoX's effects, and then a codec, which is given as a suffix and FFmpeg's options."""
    with tempfile.TemporaryDirectory() as scratch:
        cut, changed = Path(scratch, "cut.wav"), Path(scratch, "changed.wav")
        soundfile.write(cut, 0.5 * samples, RATE_HZ, "FLOAT")
        run_tool("sox", "-R", cut, changed, *sox.split())
        if codec:
            coded = Path(scratch, f"coded.{codec[0]}")
            run_tool("ffmpeg", "-i", changed, *codec[1:], coded)
            run_tool("ffmpeg", "-y", "-i", coded, "-ar", RATE_HZ, changed)
        return np.asarray(soundfile.read(changed)[0])


def rms(samples: Samples) -> float:
    return float(np.sqrt(np.mean(np.square(samples))))


def mixed(samples: Samples, noise: Samples, snr_db: float) -> Samples:
    return np.asarray(samples + noise * rms(samples) / rms(noise) * 10 ** (-snr_db / 20))


def pink(length: int, rng: np.random.Generator) -> Samples:
    # Minutes at an awkward length take seconds to transform.
    size = length if length < 60 * RATE_HZ else fft.next_fast_len(length, real=True)
    hertz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    shape = np.where(hertz < 50, 0, 1 / np.sqrt(np.maximum(hertz, 1)))
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * shape, size)[:length]


def surface_noise(length: int, rng: np.random.Generator) -> Samples:
    """Hiss, and 60 clicks a second with the same power."""
    hiss = pink(length, rng)
    clicks = rng.laplace(size=length) * (rng.random(length) < 60 / RATE_HZ)
    clicks = np.convolve(clicks, [1, -0.8, 0.5, -0.2], "same")
    return hiss / rms(hiss) + clicks / rms(clicks)


def with_wow(samples: Samples, depth: float = 0.005, hertz: float = 1.3) -> Samples:
    """By default as a 78 rpm disc that is off centre: 0.5% once a turn."""
    at, turn = np.arange(len(samples)), 2 * np.pi * hertz / RATE_HZ
    return np.asarray(np.interp(at + depth / turn * np.sin(turn * at), at, samples))
