"""The real recordings, whole and as excerpts, at their own rate and in stereo."""

import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mode

import numpy as np
import soundfile
from numpy.typing import NDArray

from benchmarks.real_sets import RealSets
from benchmarks.workspace import MUSIC_PACKAGES, SPEECH_PACKAGE, made_once, package_sounds
from samesound.audio import open_audio

Stereo = NDArray[np.float64]  # of shape (frames, 2)

MORE_MUSIC_PACKAGES = ("singularity-music", "hyperrogue-music", "ufoai-music", "nexuiz-music")
MORE_SPEECH_PACKAGE = "asterisk-core-sounds-es-wav"
HARD_MUSIC_PACKAGE = "supertux-data"
HARD_SPEECH_PACKAGE = "asterisk-core-sounds-ru-wav"
FITTED_SPEECH_PACKAGES = (
    "asterisk-core-sounds-fr-wav",
    "asterisk-core-sounds-it-wav",
    "fillets-ng-data-cs",
)
HELD_OUT_MUSIC_PACKAGES = (
    "hedgewars-data",
    "colobot-common-sounds",
    "xmoto-data",
    "extremetuxracer-data",
    "lincity-ng-data",
)
HELD_OUT_SPEECH_PACKAGES = ("asterisk-prompt-it-menardi-wav", "fillets-ng-data-nl")
EXCERPT_S = 30
_EXCERPT_PEAK = 0.5
_SHORTEST_TRACK_S = 50
_TALK_S = 120
_MOST_TALKS = 12  # Of one package.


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
    """Nothing was tuned or fitted on the held-out packages."""
    return {
        "music": _tracks(MUSIC_PACKAGES),
        "speech": _talks(SPEECH_PACKAGE) + _talks(MORE_SPEECH_PACKAGE),
        "more music": _tracks(MORE_MUSIC_PACKAGES),
        "hard": _tracks((HARD_MUSIC_PACKAGE,)) + _talks(HARD_SPEECH_PACKAGE),
        "held-out music": _tracks(HELD_OUT_MUSIC_PACKAGES),
        "held-out speech": [talk for each in HELD_OUT_SPEECH_PACKAGES for talk in _talks(each)],
    }


def tracks_for_fitting(real_sets: Path) -> list[Path]:
    groups = tracks_by_group()
    tracks = [path for name in groups if not name.startswith("held-out") for path in groups[name]]
    talks = [talk for package in FITTED_SPEECH_PACKAGES for talk in _talks(package)]
    violin = RealSets(real_sets).violin(held_out=False)
    return tracks + talks + gtzan_clips(real_sets, parity=0) + violin


def gtzan_clips(real_sets: Path, parity: int) -> list[Path]:
    """Those with even track numbers are for tuning, and those with odd ones are held out."""
    clips = sorted(real_sets.glob("audio-fingerprinting/database_recordings/*.wav"))
    return [clip for clip in clips if int(clip.stem[-1]) % 2 == parity]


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
    """From 0:15 to 0:45, or a shorter track's end, with room above its peak for what is added."""
    samples, rate_hz = read_stereo(path, 15 + EXCERPT_S)
    samples = samples[-EXCERPT_S * rate_hz :]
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
    talks = made_once(f"talks-of-{package}", partial(_join_prompts, package))
    return sorted(talks.iterdir())[:_MOST_TALKS]


def _join_prompts(package: str, folder: Path) -> None:
    """Whole spoken prompts, one after another, the same on both channels."""
    talk: list[NDArray[np.float64]] = []
    prompts = package_sounds(package)
    rate_hz = mode(soundfile.info(prompt).samplerate for prompt in prompts)
    for prompt in prompts:
        samples, own_hz = soundfile.read(prompt, always_2d=True)
        if prompt.parent.name != "silence" and own_hz == rate_hz and len(samples) > 2 * rate_hz:
            talk.append(samples[:, 0])
        if sum(map(len, talk)) >= _TALK_S * rate_hz:
            target = folder / f"talk-to-{prompt.stem}.wav"
            joined = np.concatenate(talk)
            # A lossy prompt can decode to more than full scale.
            whole = np.rint(joined * 32768 / max(1, np.abs(joined).max())).clip(max=32767)
            soundfile.write(target, whole.astype(np.int16)[:, None].repeat(2, axis=1), rate_hz)
            talk = []
