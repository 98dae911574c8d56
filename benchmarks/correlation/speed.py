"""CPU time and memory of each command on long files."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.correlation.material import RATE_HZ, programmes, read, write
from benchmarks.measuring import Run, print_table, samesound

_MINUTE = 60 * RATE_HZ
_OVERLAP_FRAMES = 2 * _MINUTE + 123
_CLIP_START = 17 * _MINUTE + 654_321
_ROUNDS = 3


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _make_files(folder)
        rows = [
            _row(folder, "verify 30 minutes, the same samples", "verify", "whole", "same"),
            _row(folder, "verify 30 minutes, with new dither", "verify", "whole", "dithered"),
            _row(folder, "overlap of 2 × 6 minutes", "overlap", "a", "b"),
            _row(folder, "locate 10 s in 30 minutes", "locate", "clip", "whole"),
        ]
    header = "work", "CPU s without start-up", "start-up s", "peak MB"
    print_table(f"Speed on 48 kHz stereo WAV (median of {_ROUNDS})", header, rows)


def _make_files(folder: Path) -> None:
    rng = np.random.default_rng(0)
    with (
        soundfile.SoundFile(folder / "whole.wav", "w", RATE_HZ, 2, "PCM_16") as whole,
        soundfile.SoundFile(folder / "same.wav", "w", RATE_HZ, 2, "PCM_24") as same,
        soundfile.SoundFile(folder / "dithered.wav", "w", RATE_HZ, 2, "PCM_16") as dithered,
    ):
        for programme in programmes():
            steps = soundfile.read(programme, dtype="int16")[0]
            whole.write(steps)
            same.write(steps)
            dithered.write(steps.clip(-32_767, 32_766) + rng.integers(-1, 2, steps.shape, np.int16))
    cuts = {
        "a": (0, 6 * _MINUTE),
        "b": (6 * _MINUTE - _OVERLAP_FRAMES, 6 * _MINUTE),
        "clip": (_CLIP_START, 10 * RATE_HZ),
    }
    for name, (start, frames) in cuts.items():
        steps = soundfile.read(folder / "whole.wav", frames, start, dtype="int16")[0]
        soundfile.write(folder / f"{name}.wav", steps, RATE_HZ)
    write(folder / "tiny.wav", read(programmes()[0])[:RATE_HZ])


def _row(folder: Path, title: str, command: str, *names: str) -> tuple[object, ...]:
    def median(*names: str, statuses: tuple[int, ...] = (0,)) -> Run:
        arguments = command, *(folder / f"{name}.wav" for name in names), "--format", "json"
        runs = [samesound(*arguments, statuses=statuses) for _ in range(_ROUNDS)]
        return sorted(runs, key=lambda each: each.cpu_s)[_ROUNDS // 2]

    start_up, whole = median("tiny", "tiny", statuses=(0, 1)), median(*names)
    result = whole.json()
    if command == "overlap" and result["offset_samples"] != 6 * _MINUTE - _OVERLAP_FRAMES:
        raise SystemExit(f"The overlap is misplaced: {result}")
    if command == "locate" and _CLIP_START not in [
        o["start_sample"] for o in result["occurrences"]
    ]:
        raise SystemExit(f"The clip is misplaced: {result}")
    figures = f"{whole.cpu_s - start_up.cpu_s:.2f}", f"{start_up.cpu_s:.2f}", round(whole.peak_mb)
    return title, *figures
