"""Draws the first file of a family: any kind of sound, in any state that an archive may hold it."""

import io
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from benchmarks.conditions import rms
from benchmarks.copies import effects, material, wildlife
from benchmarks.copies.real import crackly_clips_to_fit_on
from benchmarks.copies.sets import MORE_TUNING, TUNING, spoken_prompts
from benchmarks.copies.sounds import Sound
from benchmarks.histories.chance import between, one_of, weighted
from benchmarks.real_sets import RECORDS
from benchmarks.workspace import package_sounds
from samesound.sample_archive import synthesis

_WORDS = (
    "the river mill was closed in winter and we walked over frozen fields to school where my "
    "teacher lent me every book about ships harbours songs machines weather and distant cities"
)
_RATES_HZ = {44_100: 9, 48_000: 4, 22_050: 4, 96_000: 1, 16_000: 1, 32_000: 0.5}
_SILENT = 1e-4


def draw_programme(rng: Generator, clones: Path | None) -> Sound:
    """The sound before any transfer. Most are some seconds long, and a few are single notes."""
    kinds = {_music: 9, _prompts: 2, _spoken: 2, _synthesised: 2, _sample: 2, _animals: 0.5}
    while True:
        seconds = between(rng, 5, 16)
        if (real := _real_recordings(clones)) and rng.random() < 0.3:
            sound = material.passage(one_of(rng, real), rng)
        else:
            sound = weighted(rng, kinds)(rng, seconds)
        sound = sound.holding(sound.samples[: sound.frames(seconds), :2])
        if rms(sound.samples) > _SILENT and sound.seconds > 0.25:
            break
    if rng.random() < 0.35:
        sound = effects.downmixed(sound)
    if rng.random() < 0.55:
        sound = material.as_programme(sound, weighted(rng, _RATES_HZ), 16, rng)
    peak = one_of(rng, [between(rng, 0.08, 0.9), rng.uniform(0.4, 0.9), rng.uniform(0.7, 1.15)])
    samples = sound.samples * peak / np.abs(sound.samples).max()
    return Sound(samples.clip(-1, 1), sound.rate_hz, weighted(rng, {16: 6, 24: 4}))


def with_wear(programme: Sound, rng: Generator, _: Path | None) -> Sound:
    """From no noise at all to that of a worn disc."""
    level, sound = rms(programme.samples), programme
    under_db = one_of(rng, [np.inf, rng.uniform(35, 70), rng.uniform(12, 40)])
    if rng.random() < 0.2:
        sound = effects.with_clicks(sound, between(rng, 1, 60), level * between(rng, 0.3, 3), rng)
    if rng.random() < 0.1:
        sound = with_hum(sound, rng)
    if np.isfinite(under_db):
        sound = with_noise(sound, level * effects.gain(-under_db), rng)
    return sound.rounded()


def as_old_disc(programme: Sound, rng: Generator, _: Path | None) -> Sound:
    """With the crackle or the hiss that would make someone restore it."""
    level, sound = rms(programme.samples), programme
    if rng.random() < 0.7:
        sound = effects.with_clicks(sound, between(rng, 2, 60), level * between(rng, 0.3, 3), rng)
    sound = with_hum(sound, rng) if rng.random() < 0.2 else sound
    under_db = one_of(rng, [rng.uniform(18, 40), rng.uniform(0, 60)])
    return with_noise(sound, level * effects.gain(-under_db), rng).rounded()


def as_crackly_disc(programme: Sound, rng: Generator, clones: Path | None) -> Sound:
    """Real crackle is denser and finer than single clicks, and most of it is faint."""
    clips = crackly_clips_to_fit_on(clones / RECORDS) if clones else []
    if clips and rng.random() < 0.3:
        sound = material.passage(one_of(rng, clips), rng)
        return sound.holding(sound.samples[: sound.frames(9)] * rng.uniform(0.3, 1)).rounded()
    level, shape = rms(programme.samples), programme.samples.shape
    is_tick = rng.random((shape[0], 1)) < between(rng, 20, 600) / programme.rate_hz
    ticks = programme.holding(is_tick * rng.standard_t(2, shape).clip(-30, 30))
    ticks = effects.band_limited(ticks, "lowpass", rng.uniform(0.08, 0.45) * ticks.rate_hz, 2)
    ticks = effects.band_limited(ticks, "highpass", between(rng, 100, 3000), 1)
    sound = programme.holding(programme.samples + ticks.samples * level * between(rng, 0.03, 0.5))
    return with_noise(sound, level * effects.gain(rng.uniform(-60, -25)), rng).rounded()


def as_studio_master(programme: Sound, rng: Generator, _: Path | None) -> Sound:
    """Often at a high rate, with little noise. Some are stems, which hold only the bass."""
    sound = effects.resampled(programme, weighted(rng, {44_100: 4, 48_000: 3, 96_000: 2}))
    sound = replace(sound, samples=sound.samples[: sound.frames(9)], bits=one_of(rng, [16, 24]))
    sound = with_noise(sound, effects.gain(rng.uniform(-95, -50)), rng)
    if rng.random() < 0.15:
        sound = effects.band_limited(sound, "lowpass", between(rng, 80, 1000))
    return sound.rounded()


def transferred(programme: Sound, rng: Generator) -> Sound:
    """Played from a disc or a tape, by a machine with a tone, a speed and noise of its own."""
    level, sound = rms(programme.samples), programme
    if rng.random() < 0.7:
        sound = effects.equalised(sound, *rng.uniform(-4, 4, 2))
    if rng.random() < 0.7:
        sound = effects.at_speed(sound, 1 + one_of(rng, [3e-4, 0.03]) * rng.uniform(-1, 1))
    if rng.random() < 0.5:
        sound = effects.with_wow(sound, between(rng, 3e-4, 4e-3), rng.uniform(0.5, 1.4), rng)
    if rng.random() < 0.6:
        lead_in, run_out = map(sound.frames, rng.uniform(0, 1.5, 2))
        sound = sound.holding(np.pad(sound.samples, ((lead_in, run_out), (0, 0))))
    if rng.random() < 0.6:
        sound = effects.with_clicks(sound, between(rng, 1, 40), level * between(rng, 0.3, 2), rng)
    sound = with_noise(sound, level * effects.gain(rng.uniform(-45, -12)), rng)
    sound = sound.holding(sound.samples * rng.uniform(0.5, 1))
    return replace(sound, bits=one_of(rng, [16, 24])).rounded()


def with_noise(sound: Sound, level: float, rng: Generator) -> Sound:
    """White, dull or in between, and at times the same in all channels."""
    columns = 1 if rng.random() < 0.2 else sound.channels
    white = sound.holding(rng.standard_normal((len(sound.samples), columns)))
    dull = effects.band_limited(white, "lowpass", between(rng, 0.003, 0.3) * sound.rate_hz, 1)
    noise = white.samples + one_of(rng, [0, 1, 10]) * dull.samples / rms(dull.samples)
    return sound.holding(sound.samples + noise * level / rms(noise))


def with_hum(sound: Sound, rng: Generator) -> Sound:
    notes_hz = one_of(rng, [50.0, 60.0]) * np.arange(1, rng.integers(2, 6))
    level = rms(sound.samples) * effects.gain(rng.uniform(-35, -12))
    return sound.holding(sound.samples + effects.chord(sound, list(notes_hz), level))


def speech(rng: Generator, seconds: float) -> Sound:
    return one_of(rng, [_prompts, _spoken])(rng, seconds)


def _music(rng: Generator, _: float) -> Sound:
    package = one_of(rng, [*TUNING.music_packages, *MORE_TUNING.music_packages])
    return material.passage(one_of(rng, _sounds(package)), rng)


def _prompts(rng: Generator, seconds: float) -> Sound:
    return material.talk(
        _prompts_of(one_of(rng, [TUNING, MORE_TUNING]).speech_package), seconds, rng
    )


def _spoken(rng: Generator, seconds: float) -> Sound:
    """Its pauses are digital silence."""
    words = rng.choice(_WORDS.split(), round(4 * seconds) + 1)
    text = "".join(word + weighted(rng, {" ": 8, ", ": 1, ". ": 1}) for word in words)
    voice = "en+" + one_of(rng, ["m1", "m3", "m7", "f2", "f4"])
    wave = subprocess.check_output(["espeak-ng", "-v", voice, "--stdout", text])
    return Sound(*soundfile.read(io.BytesIO(wave), always_2d=True))


def _synthesised(rng: Generator, seconds: float) -> Sound:
    """Nothing lies between its notes or above them, as in much electronic music."""
    make = one_of(rng, [synthesis.music, synthesis.music, synthesis.talk])
    samples = make(int(rng.integers(1000, 10**6)), seconds)
    if rng.random() < 0.5:
        decays = np.exp(-12 * (np.arange(len(samples)) / synthesis.RATE_HZ % rng.uniform(0.3, 0.6)))
        samples = samples + between(rng, 0.005, 0.05) * decays * rng.standard_normal(len(samples))
    return Sound(samples[:, None], synthesis.RATE_HZ)


def _sample(rng: Generator, _: float) -> Sound:
    return material.passage(one_of(rng, _sounds("sonic-pi-samples", (".flac",))), rng)


def _animals(rng: Generator, seconds: float) -> Sound:
    rate_hz, lowest_hz = 48_000, between(rng, 800, 9000)
    frames = round(seconds * rate_hz)
    calls = wildlife.calls(frames, rate_hz, (lowest_hz, 2 * lowest_hz), 0.2, rng)
    return Sound((calls + wildlife.wind(frames, rate_hz, rng))[:, None], rate_hz)


_sounds, _prompts_of = cache(package_sounds), cache(spoken_prompts)


@cache
def _real_recordings(clones: Path | None) -> list[Path]:
    """GTZAN's clips with odd numbers are held out."""
    if not clones:
        return []
    clips = clones.glob("audio-fingerprinting/database_recordings/*[02468].wav")
    return sorted(p for p in (*clips, *clones.glob("data/audio/*.ogg")) if not p.is_symlink())
