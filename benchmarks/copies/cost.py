"""What a proof costs beside the decoding of its two files, and whether its memory is flat."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.copies import effects, material
from benchmarks.measuring import measure, print_table
from benchmarks.query_set import SHORTEST_S
from benchmarks.workspace import MUSIC_PACKAGES, made_once, package_sounds, run_tool

MINUTES = 2, 20
_RATE_HZ, _WARM_UP_MINUTES, _TURNS_IN_A_PASSAGE = 44_100, 0.25, 21
_MASTER = "master.flac"
_COPIES = {"FLAC": "quieter.flac", "MP3": "coded.mp3", "FLAC with wow": "wow.flac"}


def measure_cost() -> None:
    print_table(
        "The cost of a proof",
        ["Copy", "Minutes", "Decoding (CPU s)", "Proof (CPU s)", "Ratio", "Peak (MB)", "Proven"],
        (_row(copy, minutes) for copy in _COPIES for minutes in MINUTES),
    )


def _row(copy: str, minutes: float) -> list[object]:
    files = [
        made_once(f"copies-cost-{length}", partial(_write, length)) / name
        for length in (_WARM_UP_MINUTES, minutes)
        for name in (_MASTER, _COPIES[copy])
    ]
    run = measure(sys.executable, "-m", "benchmarks.copies.cost_worker", *files)
    costs = run.json()
    return [
        *(copy, minutes, f"{costs['decoding_s']:.2f}", f"{costs['proof_s']:.2f}"),
        f"{costs['proof_s'] / costs['decoding_s']:.1f}",
        f"{run.peak_mb:.0f}",
        "yes" if costs["is_proven"] else "no",
    ]


def _write(minutes: float, folder: Path) -> None:
    """Passages end to end. Each has whole turns of the same wow, so the joins do not jump."""
    rng, infos = np.random.default_rng(1), map(soundfile.info, package_sounds(MUSIC_PACKAGES[0]))
    tracks = [Path(i.name) for i in infos if i.channels == 2 and i.duration >= SHORTEST_S]
    create = partial(soundfile.SoundFile, mode="w", samplerate=_RATE_HZ, channels=2)
    with (
        create(folder / _MASTER) as master,
        create(folder / _COPIES["FLAC"]) as quieter,
        create(folder / _COPIES["FLAC with wow"]) as wow,
    ):
        while (left := round(minutes * 60 * _RATE_HZ) - master.frames) > 0:
            sound = material.passage(tracks[rng.integers(len(tracks))], rng)
            sound = effects.with_hiss(material.as_programme(sound, _RATE_HZ, 16, rng), -70, rng)
            sound = sound.rounded()  # the copies are made from the master, as it is stored
            hertz = _TURNS_IN_A_PASSAGE / sound.seconds
            master.write(sound.samples[:left])
            quieter.write(0.7 * sound.samples[:left])
            wow.write(
                effects.with_wow(sound, 0.003, hertz, np.random.default_rng(1)).samples[:left]
            )
    run_tool("ffmpeg", "-nostdin", "-i", _MASTER, "-b:a", "128k", _COPIES["MP3"], cwd=folder)
