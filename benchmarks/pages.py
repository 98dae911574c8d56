"""How long the pages take in an archive of 100,000 made-up recordings, which have no audio."""

import random
import statistics
import tempfile
from pathlib import Path

import httpx
import numpy as np
import psutil  # type: ignore[import-untyped, unused-ignore]

import samesound
from benchmarks.measuring import print_table
from benchmarks.service import serving
from samesound.inventory.inspections import Brief
from samesound.recordings.connection import hash_peaks
from store.rows import RecordingRow

RECORDINGS, COPY_EVERY, REPEATS = 100_000, 10, 5
_WORDS = ("Valse", "d'été", "Harbour", "March", "Pieśń", "Tango", "Tides", "Salon", "Interview")
_PAGES = {
    "Recordings": "/recordings",
    "Recordings, searched": "/recordings?q=valse+ete+77",
    "Recordings, the last page by title": "/recordings?sort=title&page=2000",
    "Recordings with hum, noisiest first": "/recordings?problem=hum&sort=noise",
    "Quality": "/quality",
    "One recording": "/recording?id=R-050000",
    "Overview": "/",
    "Review": "/review",
    "Spare copies": "/spare",
}


def run() -> None:
    with tempfile.TemporaryDirectory() as db:
        _fill(Path(db))
        with serving(Path(db), "--workers", 1) as client:
            client.get("/v1/quality")  # until the workers have loaded
            client.get("/missing")
            rows = [_row(client, name, url) for name, url in _PAGES.items()]
    title = f"The pages with {RECORDINGS:,} recordings, in CPU seconds of the service"
    print_table(title, ("Page", "First visit", "Again", "After an edit"), rows)


def _row(client: httpx.Client, name: str, url: str) -> list[str]:
    times_s = [_cpu_s(client, url), statistics.mean(_cpu_s(client, url) for _ in range(REPEATS))]
    client.patch("/v1/recordings/R-000007", json={"metadata": {"note": name}}).raise_for_status()
    return [name, *(f"{each:.2f}" for each in (*times_s, _cpu_s(client, url)))]


def _cpu_s(client: httpx.Client, url: str) -> float:
    processes = psutil.Process().children(recursive=True)
    before_s = sum(sum(each.cpu_times()[:2]) for each in processes)
    client.get(url).raise_for_status()
    return float(sum(sum(each.cpu_times()[:2]) for each in processes) - before_s)


def _fill(db: Path) -> None:
    rng, no_peaks = random.Random(0), np.empty(0, np.uint64)
    no_hashes = hash_peaks(no_peaks)
    with samesound.Archive(db) as archive, archive._change() as change:
        for number in range(RECORDINGS):
            digest = f"{number - (number % COPY_EVERY == 1):032x}"
            sound = change.add_sound(
                digest, no_peaks, no_hashes, frames=180 * 44_100, sample_rate=44_100, channels=2
            )
            recording = _recording(number, sound, random.Random(sound))
            change.put_recording(recording)
            problems = {kind: 1.0 for kind in ("hum", "click") if rng.random() < 0.2}
            brief = Brief("pass", rng.gauss(-20, 5), rng.gauss(45, 12), problems)
            whole = samesound.Inspection(
                file="", profile="archive", verdict="pass", loudness=samesound.Loudness()
            )
            change.put_inspection(recording.id, brief._asdict(), whole.model_dump_json().encode())


def _recording(number: int, sound: int, rng: random.Random) -> RecordingRow:
    path = f"/shelved/discs/box {number // 100}/{number}.wav"
    return RecordingRow(
        id=f"R-{number:06}",
        sound=sound,
        duration_s=180,
        path=path,
        real_path=path,
        mount="/shelved",
        inode=number,
        size_bytes=rng.randrange(10**7, 10**8),
        modified_ns=0,
        stream=None,
        container="wav",
        codec="pcm_s16le",
        bit_depth=16,
        lossless=True,
        damaged=False,
        warnings=[],
        collection=f"collection {number % 7}",
        metadata={name: " ".join(rng.sample(_WORDS, 3)) for name in ("title", "performer")},
    )
