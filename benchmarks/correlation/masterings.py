"""Whether `overlap` measures and names a difference of speed."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soxr
from scipy import ndimage, signal

import samesound
from benchmarks.correlation.material import RATE_HZ, Samples, programmes, read, write
from benchmarks.measuring import print_table

_DRIFTS_PPM = (876, -1_500, 3_000, 10_000, -42_000, 88_400)
_END, _START = 35 * RATE_HZ, 27 * RATE_HZ
_SLACK_PPM = 20


def run(real_sets: Path | None = None) -> None:
    rows = []
    columns = "speed measured", "overlap", "speed named", "another cause"
    with tempfile.TemporaryDirectory() as scratch:
        a, b = Path(scratch, "a.wav"), Path(scratch, "b.wav")
        tallies: dict[tuple[int, str], Counter[str]] = {}
        for path in programmes()[1::2]:
            whole = read(path)
            write(a, whole[:_END])
            rest = whole[_START : _START + 20 * RATE_HZ]
            for title, sound in (("the same", rest), ("remastered", _remastered(rest))):
                for ppm in _DRIFTS_PPM:
                    write(b, soxr.resample(sound, RATE_HZ * (1 + ppm / 1e6), RATE_HZ))
                    result = samesound.overlap(a, b)
                    tally = tallies.setdefault((ppm, title), Counter())
                    tally[columns[0]] += abs((result.drift_ppm or 0) - ppm) <= _SLACK_PPM
                    is_named = "second plays" in result.detail
                    tally[columns[1 if result.verdict == "overlap" else 2 if is_named else 3]] += 1
    for (ppm, title), tally in tallies.items():
        rows.append((f"{ppm:+,} ppm, {title}", *(tally[each] for each in columns)))
    print_table("overlap at another speed", ("the second file", *columns), rows)
    if not real_sets:
        print("\nThe real masterings are skipped without --real-sets.")
        return
    folder = real_sets / "audio-fingerprinting/database_recordings"
    result = samesound.overlap(folder / "pop.00047.wav", folder / "pop.00051.wav")
    print(f"\nTwo real masterings, pop 47 and 51: {result.verdict}. {result.detail}")


def _remastered(samples: Samples) -> Samples:
    """With more treble, and compressed by 3 to 1."""
    treble = signal.butter(1, 1_000, "highpass", fs=RATE_HZ, output="sos")
    bright = samples + signal.sosfilt(treble, samples, axis=0)
    powers = ndimage.uniform_filter1d((bright**2).mean(axis=1), RATE_HZ // 50)
    compressed = bright * np.maximum(powers / powers.mean(), 0.1)[:, None] ** (-1 / 3)
    return np.asarray(0.9 * compressed / np.abs(compressed).max(), np.float32)
