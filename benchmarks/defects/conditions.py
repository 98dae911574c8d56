"""Defects of a whole file or a long passage, one to a file.

Sizes in dB are relative to the excerpt's RMS level, but overloads to its peak.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft
import soundfile
import soxr

from benchmarks.defects.carrier import waver
from benchmarks.defects.cases import Case, Injection, Truth, gain
from benchmarks.defects.material import Excerpt, Stereo

Random = np.random.Generator
Maker = Callable[[Excerpt, float, Random], Case | Stereo | None]
"""Plain samples are a defect from end to end, and None says that the excerpt cannot have it."""

_FLAC_BLOCK_FRAMES = 4096


def _each_size(
    maker: Maker, excerpt: Excerpt, sizes: Sequence[float], rng: Random
) -> Iterator[Case]:
    for size in sizes:
        made = maker(excerpt, size, rng)
        if isinstance(made, np.ndarray):
            yield Case(made, [Truth(size, 0, len(made) / excerpt.rate_hz)])
        elif made:
            yield made


def _overload(ceiling: float, excerpt: Excerpt, over_db: float, rng: Random) -> Case:
    """A report must cover the highest crest, and start and end where samples were cut."""
    heights = np.abs(excerpt.samples).max(axis=1)
    scale = gain(over_db) / heights.max()
    crest_s = int(heights.argmax()) / excerpt.rate_hz
    # At full scale, a crest just short of the ceiling can pass it between two samples.
    cut_s = np.flatnonzero(heights * scale > (0.9 if ceiling == 1 else 0.999)) / excerpt.rate_hz
    samples = ceiling * np.clip(excerpt.samples * scale, -1, 1)
    return Case(samples, [Truth(over_db, crest_s, crest_s, cut_s.tolist())])


def _hum(excerpt: Excerpt, size_db: float, rng: Random) -> Stereo:
    """50 or 60 Hz, up to 0.1 Hz off and wandering by 0.02 Hz, with up to five more harmonics."""
    times_s = np.arange(len(excerpt.samples)) / excerpt.rate_hz
    wander_hz = 0.02 * np.sin(times_s * rng.uniform(0.05, 0.2) + rng.uniform(0, 7))
    cycles = np.cumsum(rng.choice([50, 60]) + rng.uniform(-0.1, 0.1) + wander_hz) / excerpt.rate_hz
    phases, hum = (2 * np.pi * (cycles % 1)).astype(np.float32), np.zeros(len(cycles))
    for harmonic in range(1, rng.integers(2, 8)):
        hum += rng.uniform(0.3, 1) / harmonic * np.sin(harmonic * phases + rng.uniform(0, 7))
    return excerpt.samples + hum[:, None] * gain(size_db) * excerpt.level / float(hum.std())


def _wavering(
    lowest_hz: float, highest_hz: float, excerpt: Excerpt, percent: float, rng: Random
) -> Stereo:
    hertz = np.exp(rng.uniform(np.log(lowest_hz), np.log(highest_hz)))
    return waver(excerpt.samples, excerpt.rate_hz, percent / 100, hertz, rng)


def _noise(slope: float, excerpt: Excerpt, snr_db: float, rng: Random) -> Stereo:
    noise = rng.standard_normal((2, len(excerpt.samples)), np.float32)
    if slope:
        hertz = scipy.fft.rfftfreq(noise.shape[1], 1 / excerpt.rate_hz).astype(np.float32)
        shape = (hertz >= 50) * np.maximum(hertz, 1) ** -slope
        noise = scipy.fft.irfft(scipy.fft.rfft(noise) * shape, noise.shape[1])
    return excerpt.samples + noise.T * gain(-snr_db) * excerpt.level / float(noise.std())


def _resampled(excerpt: Excerpt, share: float, rng: Random) -> Stereo:
    low_hz = share * excerpt.rate_hz
    narrow = soxr.resample(excerpt.samples, excerpt.rate_hz, low_hz)
    return np.asarray(soxr.resample(narrow, low_hz, excerpt.rate_hz))


def _offset(excerpt: Excerpt, percent: float, rng: Random) -> Stereo:
    offsets = np.array([rng.choice([-1, 1]) * percent / 100, 0])
    return np.asarray(excerpt.samples - excerpt.samples.mean(axis=0) + offsets)


def _dead(excerpt: Excerpt, below_db: float, rng: Random) -> Stereo:
    hiss = rng.standard_normal(len(excerpt.samples)) * excerpt.level * gain(-below_db)
    return np.stack([excerpt.samples[:, 0], hiss], axis=1)


def _dies(excerpt: Excerpt, seconds: float, rng: Random) -> Case:
    """The right channel goes at its first loud sample after 0:05."""
    samples, rate_hz = excerpt.samples.copy(), excerpt.rate_hz
    start = 5 * rate_hz + int(np.argmax(np.abs(samples[5 * rate_hz :, 1]) > excerpt.level))
    samples[start : (stop := min(len(samples), start + round(seconds * rate_hz))), 1] = 0
    return Case(samples, [Truth(seconds, start / rate_hz, stop / rate_hz)])


def _mono(excerpt: Excerpt, right_db: float, rng: Random) -> Stereo:
    mono = excerpt.samples.mean(axis=1, keepdims=True) * [1, gain(right_db)]
    return np.asarray(mono + rng.triangular(-1, 0, 1, mono.shape) / 32768)


def _inverted(excerpt: Excerpt, correlation: float, rng: Random) -> Stereo | None:
    """For the excerpts whose channels agree this much, to the nearest third."""
    own = np.corrcoef(excerpt.samples[::7].T).min()
    return excerpt.samples * [1, -1] if abs(own + correlation) < 1 / 6 else None


def _margin(excerpt: Excerpt, seconds: float, rng: Random) -> Case:
    """Dither before or after audio that starts and ends at a loud sample."""
    loud = np.flatnonzero(np.abs(excerpt.samples[:, 0]) > excerpt.level)
    sound = excerpt.samples[loud[0] : loud[len(loud) // 4]]
    quiet = rng.triangular(-1, 0, 1, (round(seconds * excerpt.rate_hz), 2)) / 32768
    if rng.random() < 0.5:
        return Case(np.concatenate([quiet, sound]), [Truth(seconds, 0, seconds)])
    end_s = len(sound) / excerpt.rate_hz
    return Case(np.concatenate([sound, quiet]), [Truth(seconds, end_s, end_s + seconds)])


def _at_level(excerpt: Excerpt, dbfs: float, rng: Random) -> Stereo:
    return excerpt.samples * gain(dbfs) / excerpt.level


def _damaged(excerpt: Excerpt, kept_share: float, rng: Random) -> Case:
    """A FLAC file that ends soon after one of its blocks."""
    rate_hz = excerpt.rate_hz
    frames = int(kept_share * len(excerpt.samples)) // _FLAC_BLOCK_FRAMES * _FLAC_BLOCK_FRAMES

    def cut_short(path: Path) -> None:
        whole, start = path.read_bytes(), soundfile.read(path, frames, dtype="int16")[0]
        soundfile.write(path, start, rate_hz)  # to learn how many bytes these blocks take
        path.write_bytes(whole[: path.stat().st_size + 8])

    return Case(excerpt.samples, [Truth(kept_share, frames / rate_hz, excerpt.seconds)], cut_short)


def _injection(
    name: str,
    kind: str,
    unit: str,
    sizes: tuple[tuple[float, ...], tuple[float, ...]],
    maker: Maker,
    profile: str = "archive",
) -> Injection:
    return Injection(name, kind, unit, *sizes, partial(_each_size, maker), profile)


INJECTIONS = (
    _injection("clipping", "clipping", "dB over", ((1,), (3, 6)), partial(_overload, 1)),
    _injection("saturation", "saturation", "dB over", ((1,), (3, 6)), partial(_overload, 0.5)),
    _injection("wow", "wow", "%", ((0.3,), (0.5, 1)), partial(_wavering, 0.5, 5.5)),
    _injection("flutter", "flutter", "%", ((), (0.3, 0.6)), partial(_wavering, 6.5, 30)),
    _injection("hum", "hum", "dB", ((-40, -30), (-20,)), _hum),
    _injection("white noise", "noise", "dB SNR", ((), (30, 20)), partial(_noise, 0)),
    _injection("pink noise", "noise", "dB SNR", ((30,), (20, 10)), partial(_noise, 0.5)),
    _injection("upsampled", "bandwidth", "of the rate", ((0.7,), (0.5, 0.25)), _resampled),
    _injection("DC offset", "dc_offset", "%", ((), (1,)), _offset),
    _injection("dead channel", "dead_channel", "dB down", ((), (50,)), _dead),
    _injection("channel dies", "dead_channel", "s", ((), (10,)), _dies),
    _injection("false stereo", "false_stereo", "dB apart", ((), (-3,)), _mono),
    _injection("one side inverted", "out_of_phase", "r", ((0,), (-0.33, -0.67, -1)), _inverted),
    _injection("long margin", "silence_excessive", "s", ((), (10,)), _margin),
    _injection("no margin", "silence_insufficient", "s", ((), (0,)), _margin, "distribution"),
    _injection("silent", "silent", "dBFS", ((), (-90,)), _at_level),
    _injection("too quiet", "loudness", "dBFS", ((), (-32,)), _at_level, "distribution"),
    _injection("cut short", "damaged_file", "kept", ((), (0.6,)), _damaged),
)
