"""Real music and speech as 48 kHz stereo WAV, and its lossy copies."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from benchmarks.workspace import MUSIC_PACKAGES, SPEECH_PACKAGE, made_once, package_sounds, run_tool
from samesound.audio import open_audio

RATE_HZ = 48_000
PROGRAMME_S = 60
_TRACKS_TO_A_PACKAGE, _TALKS = 8, 6
_SKIPPED_S = 10
_CODECS = {"mp3": "libmp3lame", "ogg": "libvorbis", "m4a": "aac"}
_KILOBITS = (48, 64, 96, 128, 192, 320)

Samples = NDArray[np.float32]


def programmes() -> list[Path]:
    """Thirty different minutes: 24 of music and 6 of speech."""
    return sorted(made_once("correlation-programmes", _make_programmes).iterdir())


def encodings() -> list[tuple[Path, Path]]:
    """Each programme with its MP3, Vorbis and AAC copies. The bit rates take turns."""

    def make(folder: Path) -> None:
        for number, programme in enumerate(programmes()):
            for turn, (suffix, codec) in enumerate(_CODECS.items()):
                kilobits = _KILOBITS[(number + 2 * turn) % len(_KILOBITS)]
                copy = folder / f"{programme.stem}.{kilobits}.{suffix}"
                ffmpeg(programme, copy, "-c:a", codec, "-b:a", f"{kilobits}k")

    by_name = {programme.stem: programme for programme in programmes()}
    copies = sorted(made_once("correlation-encodings", make).iterdir())
    return [(by_name[copy.name.partition(".")[0]], copy) for copy in copies]


def ffmpeg(source: Path, target: Path, *options: object) -> Path:
    run_tool("ffmpeg", "-v", "error", "-y", "-i", source, *options, target)
    return target


def read(path: Path) -> Samples:
    return np.asarray(soundfile.read(path, dtype="float32")[0])


def decoded(path: Path) -> tuple[Samples, int]:
    """Any format, shaped (frames, channels), and its sample rate."""
    with open_audio(path) as audio:
        return np.concatenate(list(audio.blocks()), dtype=np.float32), audio.format.sample_rate


def write(path: Path, samples: NDArray[np.floating], rate_hz: int = RATE_HZ) -> Path:
    soundfile.write(path, samples.clip(-1, 1), rate_hz, "PCM_16")
    return path


def _make_programmes(folder: Path) -> None:
    rng = np.random.default_rng(4)
    tracks = []
    for package in MUSIC_PACKAGES:
        long = [path for path in package_sounds(package) if soundfile.info(path).duration > 80]
        tracks += [long[index] for index in rng.permutation(len(long))[:_TRACKS_TO_A_PACKAGE]]
    for number, track in enumerate(tracks):
        cut = "-ss", _SKIPPED_S, "-t", PROGRAMME_S, "-af", "volume=0.8"
        ffmpeg(track, folder / f"music-{number:02}.wav", *cut, "-ar", RATE_HZ, "-ac", 2)
    prompts = [path for path in package_sounds(SPEECH_PACKAGE) if path.parent.name != "silence"]
    speech = np.concatenate([read(prompts[index]) for index in rng.permutation(len(prompts))])
    rate_hz = soundfile.info(prompts[0]).samplerate
    for number in range(_TALKS):
        talk = speech[number * PROGRAMME_S * rate_hz :][: PROGRAMME_S * rate_hz]
        stereo = 0.8 * soxr.resample(talk, rate_hz, RATE_HZ)[:, None].repeat(2, axis=1)
        write(folder / f"talk-{number}.wav", stereo)
