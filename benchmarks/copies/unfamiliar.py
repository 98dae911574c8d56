"""Copies made by codecs and filters that the model of derivation is never fitted on."""

from functools import partial

from benchmarks.copies import effects
from benchmarks.copies.material import Material
from benchmarks.copies.sounds import coded, decoded, filtered, through_sox
from benchmarks.copies.truth import Made, Relation, derived

_CODECS = {
    "WMA": "wma -c:a wmav2 -b:a 128k",
    "AC-3": "ac3 -b:a 192k",
    "Shine's MP3": "mp3 -c:a libshine -b:a 128k",
}
_FILTERS = {
    "speechnorm": "speechnorm=e=6",
    "asoftclip": "volume=2,asoftclip=atan",
    "firequalizer": "firequalizer=gain_entry='entry(100,-4);entry(2000,2);entry(9000,-6)'",
    "de-emphasis": "aemphasis=type=cd",
    "crystalizer": "volume=0.5,crystalizer=1",
    "vibrato": "vibrato=f=0.6:d=0.3",
}
_EFFECTS = {
    "SoX's speed": "speed 1.04",
    "SoX's quick resampler": "rate -q 32000",
    "SoX's contrast": "contrast 50",
    "SoX's loudness": "loudness -10",
}


def _coded(codec: str, m: Material) -> Made:
    return derived(m.master, coded(m.master, codec), "lossy_coding")


def _decoded(codec: str, m: Material) -> Made:
    return derived(m.master, decoded(coded(m.master, codec), m.master.bits), "lossy_coding")


def _filtered(graph: str, m: Material) -> Made:
    return derived(m.master, filtered(m.master, graph))


def _through_sox(effect: str, m: Material) -> Made:
    return derived(m.master, through_sox(m.master, effect, m.master.bits))


def _denoised(graph: str, m: Material) -> Made:
    """`LEVEL` in the graph stands for that of the noise."""
    level_dbfs = m.level_dbfs(m.rng.uniform(20, 30))
    raw = effects.with_hiss(m.master, level_dbfs, m.rng).rounded()
    graph = graph.replace("LEVEL", f"{effects.gain(level_dbfs):.6f}")
    return derived(raw, filtered(raw, graph), "denoised")


UNFAMILIAR: dict[str, Relation] = {
    **{name: partial(_coded, codec) for name, codec in _CODECS.items()},
    **{f"decoded {name}": partial(_decoded, codec) for name, codec in _CODECS.items()},
    **{name: partial(_filtered, graph) for name, graph in _FILTERS.items()},
    **{name: partial(_through_sox, effect) for name, effect in _EFFECTS.items()},
    "wavelet denoiser": partial(_denoised, "afwtdn=sigma=LEVEL"),
    "non-local means": partial(_denoised, "anlmdn=s=0.05"),
}
