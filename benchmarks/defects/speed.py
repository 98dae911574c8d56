"""The real command's CPU time and memory on 44.1 kHz stereo, start-up and decoding included."""

from pathlib import Path

import numpy as np
import soundfile

from benchmarks.defects.cases import Case
from benchmarks.defects.false_alarms import KINDS
from benchmarks.defects.material import read_stereo
from benchmarks.defects.peer import Peer
from benchmarks.measuring import print_table, samesound

_RATE_HZ = 44_100
_TRACKS = 8


def measure_speed(music: list[Path], peer: Peer, folder: Path) -> None:
    suitable = [p for p in music if p.suffix == ".ogg" and soundfile.info(p).samplerate == _RATE_HZ]
    tracks = suitable[:: max(1, len(suitable) // _TRACKS)][:_TRACKS]
    joined = {"WAV": folder / "joined.wav", "FLAC": folder / "joined.flac"}
    with (
        soundfile.SoundFile(joined["WAV"], "w", _RATE_HZ, 2) as wav,
        soundfile.SoundFile(joined["FLAC"], "w", _RATE_HZ, 2) as flac,
    ):
        for path in tracks:
            samples = np.clip(read_stereo(path)[0], -1, 1)
            wav.write(samples)
            flac.write(samples)
    minute = Case(read_stereo(tracks[0], 60)[0], []).write(folder, _RATE_HZ)
    samesound("inspect", minute, statuses=(0, 1))  # compiles the kernels, if that is still to do
    inputs = {f"{name}, one file": [path] for name, path in joined.items()}
    inputs |= {f"Ogg Vorbis, {len(tracks)} files": tracks, "WAV, one short file": [minute]}
    rows = []
    for name, paths in inputs.items():
        run = samesound("inspect", *paths, "--jobs", 1, "--format", "json", statuses=(0, 1))
        seconds = sum(result["duration"] for result in run.json())
        figures = seconds / 60, run.cpu_s, seconds / run.cpu_s, run.peak_mb
        rows.append([name, *map("{:.1f}".format, figures[:2]), *map(round, figures[2:])])
    if cpu_s := peer(minute, KINDS).cpu_s:
        seconds = soundfile.info(minute).duration
        name = "Essentia: one channel, no decoding or start-up"
        rows.append([name, f"{seconds / 60:.1f}", f"{cpu_s:.1f}", round(seconds / cpu_s), "–"])
    print_table("Speed", ("input", "minutes", "CPU s", "× real time", "peak MB"), rows)
