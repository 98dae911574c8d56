"""What indexing costs beside decoding, its memory on a long file, and the time to an answer."""

import sys
import tempfile
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import median

import soundfile

from benchmarks.measuring import Run, measure, print_table, samesound
from benchmarks.query_set import MAIN
from benchmarks.workspace import MUSIC_PACKAGES, made_once, package_sounds, run_tool

ROUNDS = 3
LONG_FILE_S = 6 * 3600
# The file's ending, the encoder's options, and the hours of music to encode.
ENCODINGS = {
    "44.1 kHz stereo FLAC": ("flac", "-ar 44100 -ac 2 -sample_fmt s16", 2.0),
}
_DECODE = """
import pathlib, sys, soundfile
for path in pathlib.Path(sys.argv[1]).iterdir():
    with soundfile.SoundFile(path) as file:
        while len(file.read(65536, dtype="float32")):
            pass
"""


def run() -> None:
    header = ["format", "decoding, × real time", "indexing, × real time", "CPU over decoding"]
    print_table("Indexing", header, [(name, *_indexing(name)) for name in ENCODINGS])
    print_table("Memory and start-up", ["", "result"], [*_memory(), *_start_up()])


def encoded(name: str) -> Path:
    ending, options, hours = ENCODINGS[name]
    return made_once(f"music-{ending}", partial(_encode, ending, options, hours))


def _encode(ending: str, options: str, hours: float, folder: Path) -> None:
    left_s = hours * 3600
    for source in package_sounds(MUSIC_PACKAGES[0]):
        if left_s > 0:
            run_tool("ffmpeg", "-i", source, *options.split(), folder / f"{source.stem}.{ending}")
            left_s -= soundfile.info(source).duration


def _index(path: Path, *options: object) -> Run:
    with tempfile.TemporaryDirectory() as db:
        return samesound("index", path, "--db", db, *options)


def _indexing(name: str) -> tuple[str, ...]:
    """Start-up counts on both sides. The two take turns, so that a busy machine slows both."""
    folder = encoded(name)
    seconds = sum(soundfile.info(path).duration for path in folder.iterdir())
    _index(next(folder.iterdir()))  # compiles
    rounds = [
        (measure(sys.executable, "-c", _DECODE, folder).cpu_s, _index(folder, "--jobs", 1).cpu_s)
        for _ in range(ROUNDS)
    ]
    speeds = (f"{seconds / median(column):.0f}" for column in zip(*rounds, strict=True))
    return *speeds, f"{median(index_s / decode_s for decode_s, index_s in rounds):.2f}"


def _memory() -> list[tuple[str, str]]:
    long_file = made_once("six-hours", _write_long_file) / "tape.flac"
    short_file = min(encoded(next(iter(ENCODINGS))).iterdir())
    return [
        ("indexing one track (MB)", f"{_index(short_file).peak_mb:.0f}"),
        ("indexing a 6-hour file (MB)", f"{_index(long_file).peak_mb:.0f}"),
    ]


def _write_long_file(folder: Path) -> None:
    tracks = cycle(sorted(encoded(next(iter(ENCODINGS))).iterdir()))
    with soundfile.SoundFile(folder / "tape.flac", "w", 44100, 2, compression_level=0) as file:
        while file.frames < LONG_FILE_S * file.samplerate:
            file.write(soundfile.read(next(tracks), dtype="int16")[0])


def _start_up() -> list[tuple[str, str]]:
    clip = min((MAIN.queries() / "queries").iterdir())
    with tempfile.TemporaryDirectory() as db:
        samesound("index", MAIN.folder() / "refs", "--db", db)
        commands = {"first answer": ("query", clip, "--db", db), "`--help`": ("--help",)}
        return [
            (f"{name} (s)", f"{median(samesound(*words).wall_s for _ in range(5)):.2f}")
            for name, words in commands.items()
        ]
