"""Writes sets of pairs: every relation, made from each of some sources."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.copies import effects, material
from benchmarks.copies.dangers import DANGERS
from benchmarks.copies.derivatives import DERIVATIVES
from benchmarks.copies.everyday import EVERYDAY
from benchmarks.copies.material import FLOORS_DBFS, PASSAGE_S, Material
from benchmarks.copies.sounds import Sound, write
from benchmarks.copies.truth import Pair, Relation, read_manifest, write_manifest
from benchmarks.copies.unfamiliar import UNFAMILIAR
from benchmarks.query_set import AMBIENT, MAIN, SHORTEST_S
from benchmarks.workspace import made_once, package_sounds

RELATIONS = DERIVATIVES | EVERYDAY | DANGERS
VOICE_S = 60
# What the sources are, in turn: the kind, the sample rate and the bits.
_FORMS = (
    ("stereo", 44_100, 16),
    ("stereo", 44_100, 24),
    ("speech", 44_100, 16),
    ("stereo", 44_100, 16),
    ("mono", 48_000, 24),
    ("stereo", 44_100, 24),
    ("stereo", 44_100, 16),
    ("speech", 48_000, 24),
    ("stereo", 48_000, 24),
    ("stereo", 44_100, 16),
)


@dataclass(frozen=True)
class PairSet:
    name: str
    music_packages: tuple[str, ...]
    speech_package: str
    sources: int
    seed: int
    relations: Mapping[str, Relation] = field(default_factory=lambda: RELATIONS)

    def pairs(self, sources: int | None = None) -> list[Pair]:
        """Those of the first sources. Each source is written once, into a folder of its own."""
        return [
            pair
            for number in range(sources or self.sources)
            for pair in read_manifest(
                made_once(f"copies-{self.name}-{number:02}", partial(self._write, number))
            )
        ]

    def material(self, number: int) -> tuple[str, Material]:
        rng = np.random.default_rng([self.seed, number])
        kind, rate_hz, bits = _FORMS[number % len(_FORMS)]
        prompts = spoken_prompts(self.speech_package)
        if kind == "speech":
            name, sound = "speech", material.talk(prompts[1::2], PASSAGE_S, rng)
        else:
            track = self._track(number)
            name, sound = track.stem, material.passage(track, rng)
        sound = effects.downmixed(sound) if kind == "mono" else sound
        programme = material.as_programme(sound, rate_hz, bits, rng)
        # Steps of the golden ratio spread even a few sources over the whole range.
        floor_dbfs = float(np.interp((0.3 + 0.618 * number) % 1, (0, 1), FLOORS_DBFS))
        label = f"{name}, {kind} {rate_hz}/{bits}, floor {floor_dbfs:.0f} dBFS"
        return label, with_voice(programme, floor_dbfs, prompts, rng, is_speech=kind == "speech")

    def _track(self, number: int) -> Path:
        turn, row = divmod(number, len(self.music_packages))
        paths = package_sounds(self.music_packages[row])
        order = np.random.default_rng(self.seed).permutation(len(paths))
        tracks: list[Path] = [paths[row] for row in order if _is_long_stereo(paths[row])]
        return tracks[turn % len(tracks)]

    def _write(self, number: int, folder: Path) -> None:
        write_pairs(*self.material(number), folder, self.relations)


TUNING = PairSet(
    "tuning",
    ("wesnoth-1.16-music", "singularity-music", *MAIN.music_packages[1:], "hyperrogue-music"),
    MAIN.speech_package,
    sources=5,
    seed=1,
)
MORE_TUNING = PairSet(
    "more-tuning", AMBIENT.music_packages, AMBIENT.speech_package, sources=27, seed=2
)
HELD_OUT = PairSet(
    "held-out", ("supertux-data", "nexuiz-music"), "asterisk-core-sounds-ru-wav", sources=22, seed=3
)
OTHER_TOOLS = replace(HELD_OUT, name="other-tools", sources=12, seed=4, relations=UNFAMILIAR)
SETS = {chosen.name: chosen for chosen in (TUNING, MORE_TUNING, HELD_OUT, OTHER_TOOLS)}


def spoken_prompts(package: str) -> list[Path]:
    """By their size, since the short ones include beeps."""
    paths = package_sounds(package)
    return [p for p in paths if p.parent.name != "silence" and p.stat().st_size > 32_000]


def with_voice(
    programme: Sound,
    floor_dbfs: float,
    prompts: list[Path],
    rng: np.random.Generator,
    *,
    is_speech: bool,
) -> Material:
    """The voice takes the even prompts, which leaves the odd ones for a spoken programme."""
    voice = effects.resampled(material.talk(prompts[::2], VOICE_S, rng), programme.rate_hz)
    return Material(programme, floor_dbfs, is_speech, voice.samples, rng)


def write_pairs(
    source: str, m: Material, folder: Path, relations: Mapping[str, Relation] = RELATIONS
) -> None:
    pairs = []
    for name, relation in relations.items():
        # A seed for each, so that a new relation changes no other.
        m.rng = np.random.default_rng(zlib.crc32(f"{source} {name}".encode()))
        if made := relation(m):
            a, b = (Path(write(file, folder).name) for file in (made.a, made.b))
            pairs.append(Pair(relation=name, source=source, a=a, b=b, **made.truth.model_dump()))
    write_manifest(pairs, folder)


def _is_long_stereo(path: Path) -> bool:
    info = soundfile.info(path)
    return bool(info.duration >= SHORTEST_S and info.channels == 2)
