"""The HTTP service under load, on loopback: one client, many, and many during a bulk job."""

import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np

from benchmarks.measuring import print_table, samesound
from benchmarks.query_set import ELECTRONIC, MAIN

CLIPS, REQUESTS, CROWD = 240, 960, 32
# In a process of its own, or its times would include waiting for the clients' threads.
_WATCH_HEALTH = """
import httpx, select, sys
with httpx.Client(trust_env=False) as client:
    print(flush=True)
    while not select.select([sys.stdin], [], [], 0.1)[0]:
        print(client.get(sys.argv[1]).raise_for_status().elapsed.total_seconds())
"""


@contextmanager
def serving(db: Path, *flags: object) -> Iterator[httpx.Client]:
    command = [
        Path(sys.executable).with_name("samesound"),
        "serve",
        "--db",
        db,
        "--port",
        0,
        *flags,
    ]
    with (
        tempfile.NamedTemporaryFile("w") as log,
        subprocess.Popen(list(map(str, command)), stderr=log) as server,
    ):
        try:
            while not (url := re.search(r"http://[\d.:]+", Path(log.name).read_text())):
                if server.poll() is not None:
                    raise SystemExit(Path(log.name).read_text())
                time.sleep(0.1)
            with httpx.Client(base_url=url[0], timeout=600, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def run() -> None:
    paths = sorted((MAIN.queries() / "queries").iterdir())[: 27 * 60]  # without the short ones
    clips = [path.read_bytes() for path in paths[:: len(paths) // CLIPS][:CLIPS]]
    bulk = ELECTRONIC.folder()
    with tempfile.TemporaryDirectory() as db:
        samesound("index", MAIN.folder() / "refs", "--db", db)
        with serving(Path(db), "--allow-folder", bulk, "--max-waiting", 16) as client:
            _ask(client, clips[:8], 2)  # until the workers have loaded
            rows = [_row(client, "1 client", clips, 1), _row(client, "4 clients", clips * 2, 4)]
            job = client.post("/v1/jobs", json={"kind": "index", "paths": [str(bulk)]}).headers[
                "Location"
            ]
            rows.append(
                _row(
                    client, f"{CROWD} clients during a bulk job", clips * (REQUESTS // CLIPS), CROWD
                )
            )
            status_then = client.get(job).json()["status"]
            while not (done := client.get(job).json())["finished_at"]:
                time.sleep(1)
        verdict = samesound("check", "--db", db, "--format", "json").json()["verdict"]
    header = [
        "load",
        "answers by status",
        "queries a second",
        "p50 (ms)",
        "p95 (ms)",
        "slowest /healthz (ms)",
    ]
    print_table("The service", header, rows)
    files = len(list(bulk.glob("*/*.flac")))
    print(f"\nThe job was {status_then} when the load ended. Of {files} files: {done['counts']}.")
    print(f"The archive's check: {verdict}.")


def _ask(client: httpx.Client, clips: list[bytes], clients: int) -> list[tuple[int, float]]:
    def ask(clip: bytes) -> tuple[int, float]:
        started = time.monotonic()
        answer = client.post("/v1/query", files={"file": ("clip.wav", clip)})
        took_s = time.monotonic() - started
        time.sleep(float(answer.headers.get("Retry-After", 0)))
        return answer.status_code, took_s

    with ThreadPoolExecutor(clients) as threads:
        return list(threads.map(ask, clips))


def _row(client: httpx.Client, name: str, clips: list[bytes], clients: int) -> list[object]:
    command = sys.executable, "-c", _WATCH_HEALTH, str(client.base_url.join("/healthz"))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as watcher:
        assert watcher.stdout
        watcher.stdout.readline()
        started = time.monotonic()
        answers = _ask(client, clips, clients)
        elapsed_s = time.monotonic() - started
        health_s = list(map(float, watcher.communicate()[0].split()))
    if watcher.returncode:
        raise SystemExit("/healthz failed.")
    times_s = [took_s for status, took_s in answers if status == 200]
    centiles_ms = (
        f"{1000 * value:.0f}" for value in (*np.percentile(times_s, [50, 95]), max(health_s))
    )
    return [
        name,
        dict(Counter(status for status, _ in answers)),
        f"{len(times_s) / elapsed_s:.0f}",
        *centiles_ms,
    ]
