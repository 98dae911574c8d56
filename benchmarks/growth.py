"""How the cost of a full report grows with the archive, and what a cluster adds to it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks import measuring
from benchmarks.large_archive import SIDE_S, Side, add_sides, plan, planted_figures
from benchmarks.measuring import Run, print_table
from samesound.execution.storage import WORK_FOLDER
from samesound.recordings.connection import open_store
from samesound.recordings.indexing import SPOOLED_FILES_A_COMMIT

HOURS = (500, 5000)
CLUSTER_WORKERS = 4
_IN_CGROUP = 'echo $$ > "$0/cgroup.procs" && exec "$@"'
_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def run(cgroup: Path | None) -> None:
    """The local reports run in `cgroup`, whose limit on memory also counts the page cache."""
    columns = {}
    for hours in HOURS:
        with tempfile.TemporaryDirectory() as scratch:
            db, sides = Path(scratch, "archive.db"), plan(round(hours * 3600 / SIDE_S))
            commits_s = [each for _, each in add_sides(db, sides, SPOOLED_FILES_A_COMMIT)]
            twin = shutil.copytree(db, Path(scratch, "twin.db")) if hours == HOURS[0] else None
            local, figures = _report(db, sides, hours, cgroup)
            figures["the writer's CPU for an hour: indexing; merging after it (ms)"] = (
                f"{1000 * sum(commits_s[:-1]) / hours:.1f}; {1000 * commits_s[-1] / hours:.1f}"
            )
            columns[f"{hours:,} hours"] = figures
            rows = [(name, *(each[name] for each in columns.values())) for name in figures]
            print_table("A full report on simulated sides", ["", *columns], rows)
            if twin:
                _print_cluster(twin, local)


def _command(db: Path) -> tuple[object, ...]:
    return "duplicates", "--no-measure", "--db", db, "--format", "json"


def _report(
    db: Path, sides: list[Side], hours: int, cgroup: Path | None
) -> tuple[Run, dict[str, str]]:
    with (db / "data.mdb").open("rb") as data:  # or its pages would count for this process
        os.posix_fadvise(data.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    limited = ("/bin/sh", "-c", _IN_CGROUP, cgroup) if cgroup else ()
    with _largest_size_of(db / WORK_FOLDER) as work_bytes:
        program = Path(sys.executable).with_name("samesound")
        done = measuring.measure(*limited, program, *_command(db))
    return done, {
        "CPU; elapsed (minutes)": f"{done.cpu_s / 60:.1f}; {done.wall_s / 60:.1f}",
        "CPU for an hour (s)": f"{done.cpu_s / hours:.3f}",
        "own memory, all processes (MB)": f"{done.own_mb:.0f}",
        "temporary files, MB an hour": f"{max(work_bytes) / 1e6 / hours:.1f}",
        "archive, MB an hour": f"{(db / 'data.mdb').stat().st_size / 1e6 / hours:.2f}",
        **planted_figures(done.json(), sides),
    }


@contextmanager
def _largest_size_of(folder: Path) -> Iterator[list[int]]:
    sizes, ended = [0], threading.Event()

    def watch() -> None:
        while not ended.wait(2):
            with suppress(OSError):  # a file has just gone
                sizes.append(sum(path.stat().st_size for path in folder.rglob("*")))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield sizes
    finally:
        ended.set()


def _print_cluster(db: Path, local: Run) -> None:
    """All traffic on loopback counts, so other programs can only make the figure worse."""
    with open_store(db, create=False) as store, store.snapshot() as snapshot:
        peak_bytes = sum(snapshot.peaks(sound.number).nbytes for sound in snapshot.sounds())
    with _cluster(db.parent) as (address, scheduler):
        before = _loopback_bytes(), sum(scheduler.cpu_times()[:2])
        storage = db.parent / "shared"
        done = measuring.samesound(
            *_command(db), "--scheduler", address, "--shared-storage", storage
        )
        sent, scheduler_s = (
            _loopback_bytes() - before[0],
            sum(scheduler.cpu_times()[:2]) - before[1],
        )
    rows = [
        ("the same report as the local one", done.json() == local.json()),
        ("elapsed (minutes)", f"{done.wall_s / 60:.1f}"),
        ("bytes between all processes (MB)", f"{sent / 1e6:.1f}"),
        ("the same, as a share of the peaks (%)", f"{100 * sent / peak_bytes:.2f}"),
        ("CPU of the command; of the scheduler (s)", f"{done.cpu_s:.1f}; {scheduler_s:.1f}"),
    ]
    print_table(f"The same on Dask, with {CLUSTER_WORKERS} worker processes", ["", ""], rows)


@contextmanager
def _cluster(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    dask, file = Path(sys.executable).with_name("dask"), folder / "scheduler.json"
    worker = "worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)
    processes = [
        subprocess.Popen(
            [dask, *command, *_ON_LOOPBACK, "--scheduler-file", file], stderr=subprocess.DEVNULL
        )
        for command in [("scheduler", "--port", "0"), *[worker] * CLUSTER_WORKERS]
    ]
    try:
        while not (file.exists() and file.read_text().endswith("}")):
            if processes[0].poll() is not None:
                raise SystemExit("Dask's scheduler did not start.")
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], psutil.Process(processes[0].pid)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _loopback_bytes() -> int:
    return int(psutil.net_io_counters(pernic=True)["lo"].bytes_sent)
