"""What may be done to a sound, each in several ways and with random settings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.conditions import rms
from benchmarks.copies import effects, wildlife
from benchmarks.copies.sounds import Coded, Sound, coded, filtered, through_sox
from benchmarks.histories import masters, restoring
from benchmarks.histories.chance import between, one_of, weighted
from samesound.duplicates.proof.derivation import OVERLAID

Step = Callable[[Sound, Generator], Sound]


def _level_changed(sound: Sound, rng: Generator) -> Sound:
    peak = np.abs(sound.samples).max()
    gain = one_of(
        rng, [one_of(rng, [1, 0.99, 0.89, 0.7]) / peak, between(rng, 0.15, 1 / peak + 0.1)]
    )
    return sound.holding(sound.samples * min(gain, 1 / peak))


def _filtered(sound: Sound, rng: Generator) -> Sound:
    top_hz = sound.rate_hz / 2
    low_hz, high_hz = between(rng, 20, 300), rng.uniform(0.2, 0.85) * top_hz
    first_db, second_db = rng.uniform(2, 9, 2) * rng.choice([-1, 1], 2)
    if rng.random() < 0.2:
        return effects.equalised(sound, first_db, second_db)
    if rng.random() < 0.2:
        kind, hertz = one_of(rng, [("lowpass", high_hz), ("highpass", low_hz)])
        return effects.band_limited(sound, kind, hertz, one_of(rng, [2, 4, 8]))
    filters = (
        f"highpass {low_hz}",
        f"lowpass {high_hz}",
        f"sinc -{high_hz}",
        f"highpass {low_hz} lowpass {high_hz}",
        f"bass {first_db}",
        f"treble {first_db} {min(3000, top_hz / 2)}",
        f"equalizer {between(rng, 100, top_hz / 2)} {between(rng, 0.5, 3)}q {first_db}",
        f"highpass {low_hz} bass {first_db} treble {second_db} {min(3000, top_hz / 2)}",
        f"bandreject {one_of(rng, [50, 60])} {between(rng, 2, 10)}h",
    )
    quieter = through_sox(sound, "vol 0.25 " + one_of(rng, filters))
    return sound.holding(4 * quieter.samples)


def _limited(sound: Sound, rng: Generator) -> Sound:
    samples, level = sound.samples, rms(sound.samples)
    drive = effects.gain(rng.uniform(3, 12)) / np.abs(samples).max()
    ceiling = np.quantile(np.abs(samples), 1 - between(rng, 0.001, 0.05)) + 1e-6
    threshold, times_ms = (
        max(0.001, level * between(rng, 0.3, 1.5)),
        rng.uniform([1, 50], [30, 400]),
    )
    compressor = f"threshold={min(1, threshold):.4f}:ratio={between(rng, 2, 10):.1f}"
    knee_db, lift_db = rng.uniform(-70, -45), rng.uniform(8, 35)
    curve = f"6:{knee_db - 10:.0f},{knee_db:.0f},{knee_db + lift_db:.0f}"
    tools: dict[Callable[[], Sound], float] = {
        lambda: sound.holding(
            np.clip(samples / ceiling, -1, 1) * one_of(rng, [1, 0.9, ceiling])
        ): 2,
        lambda: sound.holding(np.tanh(samples * drive) * 0.95): 1,
        lambda: filtered(sound, f"alimiter=level_in={min(60, drive):.3f}:limit=0.95:level=0"): 2,
        lambda: filtered(
            sound, f"acompressor={compressor}:attack={times_ms[0]:.0f}:release={times_ms[1]:.0f}"
        ): 2,
        lambda: filtered(
            sound, f"dynaudnorm=f={between(rng, 80, 500):.0f}:g={one_of(rng, [7, 15, 31])}"
        ): 1.5,
        lambda: filtered(sound, f"loudnorm=I={one_of(rng, [-24, -23, -16, -14])}"): 1,
        lambda: through_sox(sound, f"compand 0.02,0.3 {curve} -8 -90 0.1 norm -2"): 1.5,
    }
    return weighted(rng, tools)()


def _noise_added(sound: Sound, rng: Generator) -> Sound:
    level = rms(sound.samples)
    if rng.random() < 0.1:
        return masters.with_hum(sound, rng)
    if has_clicks := rng.random() < 0.4:
        sound = effects.with_clicks(sound, between(rng, 1, 40), level * between(rng, 0.3, 3), rng)
    if has_clicks and rng.random() < 0.4:
        return sound
    return masters.with_noise(sound, level * effects.gain(rng.uniform(-42, -7)), rng)


def _rerecorded(sound: Sound, rng: Generator) -> Sound:
    if rng.random() < 0.15:
        delayed = np.pad(sound.samples, ((sound.frames(between(rng, 0.04, 0.5)), 0), (0, 0)))
        return sound.holding(sound.samples + rng.uniform(0.15, 0.6) * delayed[: len(sound.samples)])
    if rng.random() < 0.15:
        return through_sox(sound, f"vol 0.5 reverb {rng.uniform(20, 80):.0f}")
    heard = effects.in_a_room(effects.resampled(sound, max(sound.rate_hz, 24_000)), rng)
    heard = effects.resampled(effects.equalised(heard, *rng.uniform(-10, 5, 2)), sound.rate_hz)
    return masters.with_noise(heard, rms(heard.samples) * effects.gain(rng.uniform(-40, -5)), rng)


def _resampled(sound: Sound, rng: Generator) -> Sound:
    rates_hz = {44_100: 5.0, 48_000: 5, 22_050: 2, 96_000: 1.5, 32_000: 1, 16_000: 1, 8000: 0.5}
    rate_hz = weighted(rng, rates_hz | {sound.rate_hz: 0})
    tools: tuple[Callable[[], Sound], ...] = (
        lambda: effects.resampled(sound, rate_hz),
        lambda: filtered(sound, "anull", rate_hz),
        lambda: through_sox(sound, f"rate {rate_hz}"),
        lambda: Sound(signal.resample_poly(sound.samples, rate_hz, sound.rate_hz), rate_hz),
    )
    return one_of(rng, tools)()


def _speed_changed(sound: Sound, rng: Generator) -> Sound:
    speed = 1 + one_of(rng, [-1, 1]) * one_of(
        rng, [between(rng, 0.005, 0.12), between(rng, 3e-5, 0.03)]
    )
    if rng.random() < 0.3:
        return filtered(sound, f"asetrate={round(sound.rate_hz * speed)}")
    return effects.at_speed(sound, speed)


def _wow(sound: Sound, rng: Generator) -> Sound:
    depth, hertz = between(rng, 5e-4, 5e-3), between(rng, 0.3, 2)
    if rng.random() < 0.7:
        return effects.with_wow(sound, depth, hertz, rng)
    at, turn = np.arange(len(sound.samples)), 2 * np.pi * hertz / sound.rate_hz
    places = at + depth / turn * np.sin(turn * at)
    return sound.holding(np.column_stack([np.interp(places, at, row) for row in sound.samples.T]))


def _faded(sound: Sound, rng: Generator) -> Sound:
    lengths_s = (
        rng.uniform(0.04, 0.35, 2)
        * sound.seconds
        * np.array(one_of(rng, [(1, 1.0), (1, 1e-6), (1e-6, 1)]))
    )
    ramps = effects.faded(sound.holding(np.ones((len(sound.samples), 1))), *lengths_s).samples
    return sound.holding(sound.samples * ramps ** one_of(rng, [1, 1, 2, 0.6]))


def _some_span(sound: Sound, rng: Generator, longest_share: float = 0.12) -> tuple[int, int]:
    frames = round(len(sound.samples) * between(rng, 0.025, longest_share))
    return (start := int(rng.integers(len(sound.samples) - frames))), start + frames


def _cut(sound: Sound, rng: Generator) -> Sound:
    start, end = _some_span(sound, rng)
    length = len(sound.samples)
    span = one_of(rng, [(0, end - start), (start, end), (length - end + start, length)])
    return effects.spliced(sound, *span, np.zeros((0, 1)))


def _redacted(sound: Sound, rng: Generator) -> Sound:
    start, end = _some_span(sound, rng)
    bleep = effects.chord(sound, [1000], one_of(rng, [0, rms(sound.samples)]))[start:end]
    return effects.spliced(sound, start, end, bleep)


def _padded(sound: Sound, rng: Generator) -> Sound:
    before, after = map(sound.frames, rng.uniform(0, 0.25, 2) * sound.seconds)
    return sound.holding(np.pad(sound.samples, ((before, after), (0, 0))))


def _downmixed(sound: Sound, rng: Generator) -> Sound:
    mono = one_of(rng, [*[effects.downmixed(sound).samples] * 4, sound.samples[:, :1]])
    return sound.holding(np.repeat(mono, weighted(rng, {1: 5, 2: 1}), axis=1))


def _overlaid(sound: Sound, rng: Generator) -> Sound:
    """With a word, a commentary or calls, from 20 dB under the sound to as loud as it."""
    start, end = _some_span(sound, rng, 0.99)
    own = effects.resampled(masters.speech(rng, sound.seconds + 1), sound.rate_hz).samples[:, 0]
    if rng.random() < 0.2:
        lowest_hz = rng.uniform(0.05, 0.25) * sound.rate_hz
        own = wildlife.calls(len(own), sound.rate_hz, (lowest_hz, 1.5 * lowest_hz), 0.15, rng)
    own = np.resize(own, len(sound.samples))[:, None]
    own = max((np.roll(own, at)[start:end] for at in rng.integers(len(own), size=4)), key=rms)
    backing = sound.samples[start:end]
    level = max(rms(backing), rms(sound.samples) / 2) * effects.gain(rng.uniform(-20, 0))
    return effects.spliced(sound, start, end, backing + own * level / (rms(own) + 1e-9))


# Each change with how often it is drawn. The model takes those odds for what archives hold.
STEPS: dict[str, tuple[Step, float]] = {
    "level_changed": (_level_changed, 4),
    "filtered": (_filtered, 5),
    "limited": (_limited, 6),
    "denoised": (restoring.denoised, 7),
    "declicked": (restoring.declicked, 2),
    "noise_added": (_noise_added, 4),
    "rerecorded": (_rerecorded, 2),
    "resampled": (_resampled, 4),
    "speed_changed": (_speed_changed, 2.5),
    "wow": (_wow, 1.5),
    "faded": (_faded, 1.5),
    "cut": (_cut, 1),
    "redacted": (_redacted, 0.5),
    "padded": (_padded, 0.5),
    "downmixed": (_downmixed, 3),
    "upmixed": (lambda sound, _: sound.holding(np.repeat(sound.samples, 2, axis=1)), 0.5),
    OVERLAID: (_overlaid, 4),
}


def encoded(sound: Sound, rng: Generator) -> Coded:
    """FFmpeg resamples where a codec needs it."""
    rich = weighted(rng, {32: 2, 48: 1, 64: 2, 96: 2, 128: 5, 160: 1, 192: 3, 256: 2, 320: 3})
    kbits = min(rich, 160 * sound.channels, sound.rate_hz * sound.channels // 220)
    codecs = {
        f"mp3 -b:a {rich}k": 6,
        f"mp3 -q:a {rng.integers(8)}": 2,
        f"m4a -c:a aac -aac_coder {one_of(rng, ['fast', 'fast', 'twoloop'])} -b:a {kbits}k": 4,
        f"opus -c:a libopus -compression_level 5 -b:a {max(12, kbits // 2)}k": 2.5,
        f"ogg -c:a libvorbis -q:a {rng.integers(9)}": 2.5,
        f"mp2 -ar 48000 -b:a {one_of(rng, [128, 192, 256])}k": 0.7,
        "wav -c:a libgsm_ms -ar 8000 -ac 1": 0.4,
        "wav -c:a adpcm_ima_wav": 0.3,
    }
    return coded(sound, weighted(rng, codecs))


def requantised(sound: Sound, bits: int, rng: Generator) -> Sound:
    """As editors save it: rounded, dithered or, seldom, truncated or with shaped noise."""
    sound = replace(sound, bits=32).rounded()
    way = weighted(rng, {"round": 6, "dither": 4 if bits < 24 else 1, "cut": 0.7, "shape": 0.7})
    if way == "shape" and bits == 16 and sound.rate_hz in (44_100, 48_000):
        return through_sox(sound, "dither -s", bits)
    sound = replace(sound, bits=bits)
    if way == "cut":
        return sound.holding(np.trunc(sound.samples * 2 ** (bits - 1)) / 2 ** (bits - 1)).rounded()
    return (effects.dithered(sound, rng) if way == "dither" else sound).rounded()
