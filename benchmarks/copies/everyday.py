"""Copies made by common FFmpeg and SoX commands, which change several things at once."""

from dataclasses import replace

from benchmarks.copies import effects
from benchmarks.copies.material import Material
from benchmarks.copies.sounds import Sound, coded, filtered, through_sox
from benchmarks.copies.truth import Made, Relation, derived


def _at_48_khz(sound: Sound, graph: str) -> Sound:
    return replace(filtered(sound, graph, 48_000), bits=24)


def _noise_reduced(amount: float, m: Material) -> Made:
    noise = m.master.holding(effects.hiss(m.master, m.level_dbfs(m.rng.uniform(22, 38)), m.rng))
    raw = m.master.holding(m.master.samples + noise.samples).rounded()
    return derived(raw, through_sox(raw, f"noisered PROFILE {amount}", raw.bits, noise), "denoised")


def _restored(m: Material) -> Made:
    raw = effects.with_clicks(m.master, m.rng.uniform(5, 30), m.level, m.rng)
    raw = effects.with_hiss(raw, m.level_dbfs(m.rng.uniform(25, 35)), m.rng).rounded()
    return derived(raw, _at_48_khz(raw, "adeclick,afftdn,highpass=60,loudnorm"))


def _cd_copy(m: Material) -> Made:
    master = replace(effects.resampled(m.programme, 96_000), bits=24)
    master = effects.with_hiss(master, m.floor_dbfs, m.rng).rounded()
    return derived(master, through_sox(master, "rate 44100 dither -s", 16), "resampled")


def _dehummed(m: Material) -> Made:
    hum = effects.chord(m.master, [50, 150], m.level * effects.gain(-20))
    raw = m.master.holding(m.master.samples + hum).rounded()
    return derived(raw, through_sox(raw, "bandreject 50 4h bandreject 150 4h", raw.bits))


def _bass_stem(m: Material) -> Made | None:
    if m.is_speech:
        return None
    stem = replace(effects.band_limited(m.programme, "lowpass", 120), bits=24).rounded()
    return derived(stem, coded(stem, "MP3 128k"), "lossy_coding")


_COMPAND = "compand 0.02,0.3 6:-70,-60,-20 -5 -90 0.1 norm -3"

EVERYDAY: dict[str, Relation] = {
    "loudnorm": lambda m: derived(m.master, _at_48_khz(m.master, "loudnorm")),
    "dynaudnorm": lambda m: derived(m.master, filtered(m.master, "dynaudnorm=f=200:g=15")),
    "compand": lambda m: derived(m.master, through_sox(m.master, _COMPAND, m.master.bits)),
    "noisered": lambda m: _noise_reduced(0.21, m),
    "mild noisered": lambda m: _noise_reduced(0.05, m),
    "restored": _restored,
    "tone and level": lambda m: derived(
        m.master, through_sox(m.master, "gain -8 highpass 60 treble +5 norm -1", 24), "filtered"
    ),
    "CD copy": _cd_copy,
    "8 bits": lambda m: derived(m.master, replace(through_sox(m.master, "", 8), bits=16)),
    "hum removed": _dehummed,
    "MP3 of a bass stem": _bass_stem,
}
