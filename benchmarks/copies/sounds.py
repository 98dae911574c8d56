"""Audio in memory, and the files that it is coded and written as."""

import hashlib
import io
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.workspace import run_tool
from samesound.sample_archive.synthesis import Samples

# A file's ending, and then FFmpeg's options.
CODECS = {
    "MP3 32k": "mp3 -b:a 32k",
    "MP3 128k": "mp3 -b:a 128k",
    "MP3 320k": "mp3 -b:a 320k",
    "AAC": "m4a -c:a aac -aac_coder fast -b:a 128k",
    "Opus": "opus -c:a libopus -compression_level 5 -b:a 64k",
    "Vorbis": "ogg -c:a libvorbis -q:a 4",
    "GSM": "wav -c:a libgsm_ms -ar 8000 -ac 1",
}


@dataclass(frozen=True)
class Sound:
    """`samples` has a column for each channel. They are rounded to `bits` when written."""

    samples: Samples
    rate_hz: int
    bits: int = 16

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    def frames(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def holding(self, samples: Samples) -> "Sound":
        return replace(self, samples=samples)

    def rounded(self) -> "Sound":
        """As its file holds it. What would clip is turned down first."""
        steps = 2 ** (self.bits - 1)
        peak = np.abs(self.samples).max()
        gain = 0.98 / peak if peak > 1 else 1.0
        whole = np.clip(np.rint(self.samples * (gain * steps)), -steps, steps - 1)
        return self.holding(whole / steps)


@dataclass(frozen=True)
class Coded:
    """A file as a lossy encoder wrote it."""

    suffix: str
    data: bytes


def coded(sound: Sound, codec: str) -> Coded:
    """`codec` is a name in CODECS, or has the form of their values."""
    suffix, *options = CODECS.get(codec, codec).split()
    return Coded(suffix, _through_ffmpeg(sound, suffix, *options))


def decoded(file: Coded, bits: int = 16) -> Sound:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"in.{file.suffix}")
        path.write_bytes(file.data)
        return read(path, bits)


def read(path: Path, bits: int = 16) -> Sound:
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, "out.wav")
        run_tool("ffmpeg", "-nostdin", "-i", path, "-c:a", "pcm_f32le", plain)
        samples, rate_hz = soundfile.read(plain, always_2d=True)
    return Sound(samples, rate_hz, bits)


def filtered(sound: Sound, graph: str, rate_hz: int | None = None) -> Sound:
    """After FFmpeg's filters, and then its resampler if that is needed."""
    rate_hz = rate_hz or sound.rate_hz
    data = _through_ffmpeg(sound, "wav", "-af", graph, "-ar", str(rate_hz), "-c:a", "pcm_f32le")
    return Sound(soundfile.read(io.BytesIO(data), always_2d=True)[0], rate_hz, sound.bits)


def through_sox(sound: Sound, effect: str, bits: int = 32, noise: Sound | None = None) -> Sound:
    """SoX dithers what it rounds to 16 `bits` or fewer. `PROFILE` stands for that of `noise`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if noise:
            run_tool("sox", write(noise, folder, "wav"), "-n", "noiseprof", "PROFILE", cwd=folder)
        options = "-b", str(bits), "out.wav", *effect.split()
        run_tool("sox", "-R", write(sound, folder, "wav"), *options, cwd=folder)
        samples, rate_hz = soundfile.read(folder / "out.wav", always_2d=True)
    return Sound(samples, rate_hz, bits)


def write(file: Sound | Coded, folder: Path, suffix: str = "") -> Path:
    """Name it by a digest, which tells nothing and lets many pairs share one master."""
    if isinstance(file, Coded):
        path = folder / f"{hashlib.sha1(file.data).hexdigest()[:10]}.{file.suffix}"
        path.write_bytes(file.data)
        return path
    whole = (file.rounded().samples * 2**31).astype(np.int32, order="C")
    digest = hashlib.sha1(whole.tobytes() + f"{file.rate_hz} {file.bits}".encode()).hexdigest()
    path = folder / f"{digest[:10]}.{suffix or ('wav' if digest[-1] in '012' else 'flac')}"
    if not path.exists():
        soundfile.write(path, whole, file.rate_hz, f"PCM_{file.bits}")
    return path


def _through_ffmpeg(sound: Sound, suffix: str, *options: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        before, after = Path(scratch, "in.wav"), Path(scratch, f"out.{suffix}")
        soundfile.write(before, sound.rounded().samples, sound.rate_hz, "FLOAT")
        run_tool("ffmpeg", "-nostdin", "-i", before, *options, "-fflags", "+bitexact", after)
        return after.read_bytes()
