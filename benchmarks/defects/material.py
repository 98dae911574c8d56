"""The real recordings, whole and as excerpts, at their own rate and in stereo."""

import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from benchmarks.workspace import MUSIC_PACKAGES, SPEECH_PACKAGE, made_once, package_sounds
from samesound.audio import open_audio

Stereo = NDArray[np.float64]  # of shape (frames, 2)

MORE_MUSIC_PACKAGES = ("singularity-music", "hyperrogue-music", "ufoai-music", "nexuiz-music")
MORE_SPEECH_PACKAGE = "asterisk-core-sounds-es-wav"
HELD_OUT_MUSIC_PACKAGE = "supertux-data"
HELD_OUT_SPEECH_PACKAGE = "asterisk-core-sounds-ru-wav"
EXCERPT_S = 30
_EXCERPT_PEAK = 0.5
_SHORTEST_TRACK_S = 50
_TALK_S = 120


@dataclass(frozen=True)
class Excerpt:
    name: str
    samples: Stereo
    rate_hz: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def level(self) -> float:
        return float(self.samples.std())

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(f"{self.name} {purpose}".encode()))


def tracks_by_group() -> dict[str, list[Path]]:
    """No threshold was set on the held-out packages."""
    return {
        "music": _tracks(MUSIC_PACKAGES),
        "speech": _talks(SPEECH_PACKAGE) + _talks(MORE_SPEECH_PACKAGE),
        "more music": _tracks(MORE_MUSIC_PACKAGES),
        "held out": _tracks((HELD_OUT_MUSIC_PACKAGE,)) + _talks(HELD_OUT_SPEECH_PACKAGE),
    }


def read_stereo(path: Path, most_s: float = np.inf) -> tuple[Stereo, int]:
    blocks = []
    with open_audio(path) as audio:
        rate_hz = audio.format.sample_rate
        for block in audio.blocks():
            blocks.append(block[:, [0, -1]])
            if len(blocks) * audio.format.block_frames >= most_s * rate_hz:
                return np.concatenate(blocks, dtype=np.float64)[: round(most_s * rate_hz)], rate_hz
    return np.concatenate(blocks, dtype=np.float64), rate_hz


def excerpt_of(path: Path) -> Excerpt:
    """From 0:15 to 0:45, with room above its peak for what is added."""
    samples, rate_hz = read_stereo(path, 15 + EXCERPT_S)
    samples = samples[15 * rate_hz :]
    return Excerpt(path.stem, samples * _EXCERPT_PEAK / np.abs(samples).max(), rate_hz)


def _tracks(packages: tuple[str, ...]) -> list[Path]:
    paths = [path for package in packages for path in package_sounds(package)]
    return [path for path in paths if _seconds(path) >= _SHORTEST_TRACK_S]


def _seconds(path: Path) -> float:
    try:
        return float(soundfile.info(path).duration)
    except soundfile.LibsndfileError:
        samples, rate_hz = read_stereo(path, _SHORTEST_TRACK_S)
        return len(samples) / rate_hz


def _talks(package: str) -> list[Path]:
    return sorted(made_once(f"talks-of-{package}", partial(_join_prompts, package)).iterdir())


def _join_prompts(package: str, folder: Path) -> None:
    """Whole spoken prompts, one after another, the same on both channels."""
    talk: list[NDArray[np.int16]] = []
    for prompt in package_sounds(package):
        samples, rate_hz = soundfile.read(prompt, dtype="int16")
        if prompt.parent.name != "silence" and len(samples) > 2 * rate_hz:
            talk.append(samples)
        if sum(map(len, talk)) >= _TALK_S * rate_hz:
            target = folder / f"talk-to-{prompt.stem}.wav"
            soundfile.write(target, np.concatenate(talk)[:, None].repeat(2, axis=1), rate_hz)
            talk = []
