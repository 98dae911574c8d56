"""Shortens the first report after an install, most of which goes on compiling kernels.

Indexing, searching, proving and measuring each have kernels of their own, and a process can
compile only one at a time. So while the files are indexed, other workers compile the later stages,
by running them on made-up input.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

from samesound.execution.pool import Pool, shared_workers


@contextmanager
def workers_for_report(pool: Pool) -> Iterator[None]:
    """Nothing waits for the work done ahead: its processes end with the body, done or not."""
    with tempfile.TemporaryDirectory() as scratch, shared_workers(pool) as workers:
        if workers and pool.jobs > 1:
            for _ in range(2):  # they load the signal code while this process does
                workers.submit(_load_signal_code)
            if _is_first_run():
                workers.submit(partial(_inspect_worn_tone, Path(scratch, "worn.wav")))
                # One worker is left for the files.
                for task in (_compare_random_peaks, _compare_noise)[: pool.jobs - 2]:
                    workers.submit(task)
        yield


def _load_signal_code() -> None:
    import_module("samesound.recordings.analysis")


def _is_first_run() -> bool:
    from fingerprint.compiled import awaits_compiling
    from fingerprint.matching.tracking import follow

    return awaits_compiling(follow)


def _compare_random_peaks() -> None:
    import numpy as np

    from fingerprint.comparing.cells import Fingerprint
    from fingerprint.comparing.comparison import compare
    from fingerprint.extraction.packing import PEAK, pack

    peaks, rng = np.zeros(400, PEAK), np.random.default_rng(0)
    peaks["time_s"], peaks["octave"] = rng.uniform(0, 20, len(peaks)), rng.uniform(1, 4, len(peaks))
    peaks["level_db"], peaks["contrast_db"] = -20, 30
    compare(Fingerprint(pack(peaks)), Fingerprint(pack(peaks[1:])))


def _compare_noise() -> None:
    import numpy as np

    from samesound.duplicates.proof.interpolation import interpolate
    from samesound.duplicates.proof.lags import REACH, follow
    from samesound.duplicates.proof.tiles import band_edges, tiles_of
    from samesound.duplicates.proof.timeline import Piece

    hop, noise = 256, np.random.default_rng(0).normal(size=(1, 2048)).astype(np.float32)
    interpolate(noise, np.array([0.0, hop]), hop, hop)
    follow(noise[0], np.pad(noise[0], REACH))
    tiles_of(Piece((noise, None), np.zeros((2, 8)), np.zeros(7)), band_edges(hop), 1.0)


def _inspect_worn_tone(path: Path) -> None:
    import numpy as np
    import soundfile

    from samesound.defects.inspection import inspect

    rate_hz = 22_050
    times_s = np.arange(3 * rate_hz) / rate_hz
    worn = 0.1 * np.sin(2 * np.pi * 440 * times_s) * np.sin(np.pi * times_s) ** 2
    worn += np.random.default_rng(0).normal(0, 0.001, len(worn))
    worn[rate_hz // 3 :: rate_hz // 2] += 0.5  # clicks, which have kernels of their own
    soundfile.write(path, np.column_stack([worn, worn]), rate_hz)
    inspect(path)
