"""Fills an archive with simulated disc sides, their copies, a jingle and one much-copied disc."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xxhash

from benchmarks import simulated
from benchmarks.measuring import percent
from fingerprint.extraction.packing import PackedPeaks
from fingerprint.hashing.hashes import Hashes, hash_peaks
from fingerprint.parameters import OUTLINE_STEP_SAMPLES, SAMPLE_RATE_HZ
from samesound.errors import SamesoundError
from samesound.execution.pool import pool_of, run_in_batches
from samesound.recordings.connection import open_store
from store.change import Change
from store.rows import RecordingRow

SIDES, SIDE_S = 30_661, 168.0
COPY_SHARE = 0.2  # so that, as in the paper's archive, nearly 40% have a duplicate
JINGLES, JINGLE_S, JINGLE_SEED = 5000, 12.0, 10**6
COPIES_OF_THE_HIT = 500
FILES_A_COMMIT = 16  # what two cores index in the two seconds between commits


class Side(NamedTuple):
    """`work` is the number of the first side with this music."""

    number: int
    work: int
    has_jingle: bool

    @property
    def id(self) -> str:
        return f"simulated/{self.number}"


def plan(count: int) -> list[Side]:
    """A smaller archive is the start of a larger one."""
    rng, sides = np.random.default_rng(10), [Side(0, 0, False)]
    originals: list[Side] = []
    for number in range(1, count):
        draw, pick, jingle = rng.random(3)
        if draw < COPIES_OF_THE_HIT / SIDES:
            sides.append(sides[0]._replace(number=number))
        elif draw < COPY_SHARE and originals:
            sides.append(originals[int(pick * len(originals))]._replace(number=number))
        else:
            sides.append(Side(number, number, bool(jingle < JINGLES / SIDES)))
            originals.append(sides[-1])
    return sides


def make_sides(sides: list[Side]) -> list[tuple[Side, float, PackedPeaks, Hashes]]:
    made = []
    for side in sides:
        peaks, seconds = simulated.music(side.work, SIDE_S), SIDE_S
        if side.has_jingle:
            peaks = simulated.with_opening(simulated.music(JINGLE_SEED, JINGLE_S), peaks)
        if side.number != side.work:
            peaks, seconds = simulated.worn_copy(peaks, side.number, SIDE_S)
        packed = simulated.stored(peaks)
        made.append((side, seconds, packed, hash_peaks(packed)))
    return made


def add_sides(
    db: Path, sides: list[Side], files_a_commit: int = FILES_A_COMMIT
) -> Iterator[tuple[int, float]]:
    """Store them as indexing does. Yield how many each commit held, and the CPU time it took.

    The merges that are left at the end come last, as a commit of none.
    """
    starts = range(0, len(sides), files_a_commit)
    tasks = (partial(make_sides, sides[start : start + files_a_commit]) for start in starts)
    with open_store(db, create=True) as store:
        for [made] in run_in_batches(tasks, pool_of(None), lambda: 0, lambda: None, tasks_ahead=2):
            if isinstance(made, SamesoundError):
                raise made
            started = time.thread_time()
            with store.change(merge_steps=1) as change:
                for side, seconds, packed, hashes in made:
                    add_peaks(change, side.id, seconds, packed, hashes)
            yield len(made), time.thread_time() - started
        started = time.thread_time()
        store.merge()
        yield 0, time.thread_time() - started


def planted_figures(report: dict[str, Any], planted: list[Side]) -> dict[str, str]:
    sides = {side.id: side for side in planted}
    group_of = {name: group["best"] for group in report["groups"] for name in group["members"]}
    grouped = [
        group_of.get(side.id, 1) == group_of.get(side._replace(number=side.work).id, 2)
        for side in sides.values()
        if side.number != side.work
    ]
    tied, false = set(), 0
    for link in report["links"]:
        a, b = sides.get(link["a"]), sides.get(link["b"])
        if (
            a
            and b
            and a.work != b.work
            and a.has_jingle
            and b.has_jingle
            and link["kind"] == "partial"
        ):
            tied |= {a.work, b.work}
        elif a or b:
            false += not (a and b and a.work == b.work)
    return {
        "planted copies; in their group (%)": f"{len(grouped):,}; {percent(grouped)}",
        "works with the jingle, linked by it (%)": percent(
            [s.work in tied for s in sides.values() if s.has_jingle and s.number == s.work]
        ),
        "links; false ones": f"{len(report['links']):,}; {false}",
    }


def add_peaks(
    change: Change, recording_id: str, seconds: float, peaks: PackedPeaks, hashes: Hashes
) -> None:
    """Store a recording whose file is offline."""
    frames = round(seconds * SAMPLE_RATE_HZ)
    number = change.add_sound(
        xxhash.xxh3_128_hexdigest(recording_id.encode()),
        peaks,
        hashes,
        frames=frames,
        sample_rate=SAMPLE_RATE_HZ,
        channels=1,
        outline=bytes([128]) * (frames // OUTLINE_STEP_SAMPLES),
    )
    path = f"/offline/{recording_id}.wav"
    file = path, path, "/offline", 0, 10**8, 0, None, "wav", "pcm", 24, True, False
    change.put_recording(RecordingRow(recording_id, number, seconds, *file, []))
