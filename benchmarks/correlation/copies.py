"""How often `verify` is right: the paper's experiment, good copies, and each kind of fault."""

import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import ArrayLike

import samesound
from benchmarks.correlation import material
from benchmarks.correlation.material import RATE_HZ, Samples, ffmpeg, programmes, read, write
from benchmarks.measuring import print_table, samesound as command
from benchmarks.workspace import made_once, run_tool

_PAIRS, _ALL_NOISE, _SOME_NOISE = 70, 3, 5
_PAIR_S = 20
_FAULT_FRAMES = 10 * RATE_HZ


def run() -> None:
    _paper()
    with tempfile.TemporaryDirectory() as scratch:
        _good_copies(Path(scratch))
        _faults(Path(scratch))


def _paper() -> None:
    """MP3 migrated to WAV by FFmpeg, and checked against mpg123 in libsndfile."""
    folder = made_once("correlation-migration", _make_migration)
    arguments = folder / "mp3", folder / "wav", "--independent-decoder", "--jobs", 1
    done = command("verify", *arguments, "--format", "json", statuses=(0, 1))
    flagged = {int(Path(each["copy_path"]).stem) for each in done.json() if each["problems"]}
    spoiled = set(_spoiled())
    row = len(done.json()), len(spoiled), len(flagged & spoiled), len(flagged - spoiled)
    print_table(
        "The paper's migration", ("pairs", "spoiled", "of them flagged", "others flagged"), [row]
    )


def _spoiled() -> list[int]:
    chosen: list[int] = np.random.default_rng(2).permutation(_PAIRS).tolist()
    return chosen[: _ALL_NOISE + _SOME_NOISE]


def _make_migration(folder: Path) -> None:
    rng, files, spoiled = np.random.default_rng(3), programmes(), _spoiled()
    for name in ("mp3", "wav"):
        (folder / name).mkdir()
    for number in range(_PAIRS):
        cut = "-ss", number // len(files) * _PAIR_S, "-t", _PAIR_S, "-b:a", "128k"
        mp3 = ffmpeg(files[number % len(files)], folder / "mp3" / f"{number:02}.mp3", *cut)
        wav = ffmpeg(mp3, folder / "wav" / f"{number:02}.wav")
        if number in spoiled:
            samples = read(wav)
            noise = rng.uniform(-1, 1, samples.shape)
            if number in spoiled[:_ALL_NOISE]:
                samples[:] = noise
            for start in rng.integers(0, len(samples) - 2 * RATE_HZ, 2):
                samples[start : start + 2 * RATE_HZ] = noise[: 2 * RATE_HZ]
            write(wav, samples)


def _good_copies(folder: Path) -> None:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    cpu_s: dict[str, float] = defaultdict(float)

    def check(title: str, original: Path, copy: Path) -> None:
        started = time.process_time()
        tallies[title][samesound.verify(original, copy).verdict] += 1
        cpu_s[title] += time.process_time() - started

    for path in programmes():
        check("FLAC, 24 bits", path, ffmpeg(path, folder / "c.flac", "-sample_fmt", "s32"))
        check("44.1 kHz by FFmpeg", path, ffmpeg(path, folder / "c.wav", "-ar", 44_100))
        run_tool("sox", "-R", path, folder / "c.wav", "pad", 0.023, 0.5, "dither", "-a", "-s")
        check("lead-in, padding and dither by SoX", path, folder / "c.wav")
    for original, copy in material.encodings():
        is_low = int(copy.suffixes[0][1:]) < 96
        name = {".mp3": "MP3", ".ogg": "Vorbis", ".m4a": "AAC"}[copy.suffix]
        check(f"{name}, {'48–64' if is_low else '96–320'} kbit/s", original, copy)
    rows = [
        (title, tally["pass"], tally["fail"], f"{cpu_s[title] / tally.total():.2f}")
        for title, tally in sorted(tallies.items())
    ]
    print_table("verify, good copies", ("copy", "pass", "false alarm", "CPU s a minute"), rows)


def _faults(folder: Path) -> None:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    rng, files = np.random.default_rng(5), programmes()
    for number, path in enumerate(files):
        samples, other = (read(each)[:_FAULT_FRAMES] for each in (path, files[number - 1]))
        original = write(folder / "original.wav", samples)
        for title, kind, faulty, rate_hz in _spoil(samples, other, rng):
            copies = {"WAV": write(folder / "c.wav", faulty, rate_hz)}
            if not number % 3:
                copies["MP3"] = ffmpeg(copies["WAV"], folder / "c.mp3", "-b:a", "128k")
            for form, copy in copies.items():
                kinds = {problem.kind for problem in samesound.verify(original, copy).problems}
                tally = tallies[title]
                tally.update(
                    {form: 1, f"{form} failed": bool(kinds), f"{form} named": kind in kinds}
                )
    columns = [f"{form} {what}" for form in ("WAV", "MP3") for what in ("failed", "named")]
    rows = [
        (title, *(f"{tally[column]}/{tally[column[:3]]}" for column in columns))
        for title, tally in tallies.items()
    ]
    print_table("verify, faulty copies", ("fault", *columns), rows)


def _spoil(
    samples: Samples, other: Samples, rng: np.random.Generator
) -> Iterator[tuple[str, str, Samples, int]]:
    """Short faults go where there is sound: a dropout in a pause is no fault."""
    cells = samples[2 * RATE_HZ : 7 * RATE_HZ].reshape(-1, 960, 2).std(axis=(1, 2))
    at = 2 * RATE_HZ + 960 * int(rng.choice(np.flatnonzero(cells >= np.median(cells))))

    def replaced(frames: int, values: ArrayLike) -> Samples:
        result = samples.copy()
        result[at : at + frames] = values
        return result

    def by_channel(*gains: float) -> Samples:
        return samples * np.array(gains, np.float32)

    narrow = soxr.resample(soxr.resample(samples, RATE_HZ, 4_000), 4_000, RATE_HZ)
    faults = [
        ("a dropout of 20 ms", "dropout", replaced(960, 0)),
        ("2 s of noise", "noise", replaced(2 * RATE_HZ, rng.normal(0, 0.05, (2 * RATE_HZ, 2)))),
        ("a click of one sample", "click", replaced(1, samples[at] + 0.5)),
        ("400 samples lost", "lost_samples", np.delete(samples, slice(at, at + 400), axis=0)),
        ("1 sample added", "added_samples", np.insert(samples, at, samples[at], axis=0)),
        ("half missing", "truncation", samples[: len(samples) // 2]),
        ("a dead channel", "dead_channel", by_channel(1, 0)),
        ("an inverted channel", "inverted_channel", by_channel(1, -1)),
        ("3 dB quieter", "gain", by_channel(0.708, 0.708)),
        ("nothing above 2 kHz", "lost_bandwidth", narrow),
        ("50 ppm of drift", "drift", soxr.resample(samples, RATE_HZ * 1.000_05, RATE_HZ)),
        ("2 s of another programme", "other_content", replaced(2 * RATE_HZ, other[-2 * RATE_HZ :])),
    ]
    if np.asarray(np.corrcoef(samples.T))[0, 1] < 0.99:
        faults.append(("swapped channels", "swapped_channels", samples[:, ::-1]))
    yield from ((*fault, RATE_HZ) for fault in faults)
    yield "labelled 44.1 kHz", "wrong_rate", samples, 44_100
