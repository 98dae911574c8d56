"""Queries, reports and size in archives of 143 and 1,430 hours."""

import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

import samesound
from benchmarks import measuring
from benchmarks.conditions import mixed, surface_noise, with_wow
from benchmarks.large_archive import (
    SIDE_S,
    Side,
    add_peaks,
    add_sides,
    make_sides,
    plan,
    planted_figures,
)
from benchmarks.measuring import print_table
from benchmarks.passages import PROGRAMME_S, programmes
from benchmarks.query_set import AMBIENT, ELECTRONIC, MAIN
from benchmarks.scoring import score
from benchmarks.service import serving
from benchmarks.workspace import made_once
from fingerprint.comparing.partners import LinkSettings
from fingerprint.hashing.hashes import Hashes, hash_peaks
from fingerprint.hashing.keys import PAIR_FLAG
from samesound.duplicates.joining import Join
from samesound.duplicates.link_search import Links, find_links
from samesound.duplicates.links import is_reported
from samesound.execution.pool import pool_of
from samesound.recordings.analysis import analyse_recording
from samesound.recordings.connection import open_store
from samesound.sample_archive.synthesis import RATE_HZ, at_speed

HOURS = (143, 1430)
NEW_PAIRS = 50
# By the first word of a condition's name.
PASSAGE_KINDS = {
    "shellac": "worn",
    "speed": "speed",
    "tempo": "tempo or pitch",
    "pitch": "tempo or pitch",
    "noise": "noise",
    "under": "under speech",
}


def run() -> None:
    _compare_keys()
    columns, added = {}, 0
    with tempfile.TemporaryDirectory() as scratch:
        growing, measured = Path(scratch, "growing.db"), Path(scratch, "measured.db")
        with samesound.Archive(growing) as archive:
            archive.index(MAIN.folder() / "refs")
            real_s = archive.stats().seconds
        for hours in HOURS:
            sides = plan(round((hours * 3600 - real_s) / SIDE_S))
            list(add_sides(growing, sides[added:]))
            added = len(sides)
            shutil.rmtree(measured, ignore_errors=True)
            (shutil.move if hours == HOURS[-1] else shutil.copytree)(growing, measured)
            figures = _queries(measured) | _reports(measured, sides)
            figures |= _pages(measured) | _size(measured)
            columns[f"{hours:,} hours"] = figures
            rows = [
                (name, *(each[name] for each in columns.values()))
                for name in columns[f"{hours:,} hours"]
            ]
            print_table(f"Up to {hours:,} hours, nearly all simulated", ["", *columns], rows)
        print_table("Passages in the largest archive", ["", ""], _passages(measured).items())


def _real_tracks() -> list[Path]:
    folders = (each.folder() / "refs" for each in (AMBIENT, ELECTRONIC))
    return [
        path for folder in folders for path in sorted(folder.iterdir()) if "speech" not in path.name
    ]


def _compare_keys() -> None:
    """How many of a million other recordings' postings share a key, on average."""
    real = [analyse_recording(path, None).hashes for path in sorted(MAIN.folder().glob("refs/*"))]
    other = [analyse_recording(path, None).hashes for path in _real_tracks()]
    simulated = [hashes for *_, hashes in make_sides([Side(n, n, False) for n in range(200)])]
    cases = {
        "real in real": (real, other),
        "real in simulated": (real, simulated),
        "simulated in simulated": (simulated[:100], simulated[100:]),
    }
    rows = [
        (name, *(_crowding(*sets, pairs) for pairs in (False, True)))
        for name, sets in cases.items()
    ]
    print_table("Postings met by a key, for each million", ["keys", "triplets", "pairs"], rows)


def _crowding(asked: Sequence[Hashes], stored: Sequence[Hashes], pairs: bool) -> str:
    ours, theirs = (
        np.sort(np.concatenate([each.keys for each in side])) for side in (asked, stored)
    )
    ours, theirs = (keys[(keys >= PAIR_FLAG) == pairs] for keys in (ours, theirs))
    met = np.searchsorted(theirs, ours, "right") - np.searchsorted(theirs, ours)
    return f"{1e6 * met.mean() / len(theirs):.1f}"


def _queries(db: Path) -> dict[str, str]:
    results, times_s = [], []
    with samesound.Archive(db) as archive:
        for path in sorted((MAIN.queries() / "queries").iterdir()):
            started = time.process_time()
            results.append(archive.query(path).model_dump())
            times_s += [time.process_time() - started] * (results[-1]["duration"] > 10)
    counted = score(MAIN.folder(), MAIN.queries(), results)
    figures = counted.figures()
    worst = min(counted.right, key=lambda condition: sum(counted.right[condition]))
    return {
        "right recording, mean (%)": figures["**mean**"],
        "worst condition (%)": f"{figures[worst]}, {worst}",
        "wrong on top; unindexed matched": f"{counted.wrong}; {counted.unindexed_matched}",
        "20 s query, p50; p95 (CPU ms)": "{:.0f}; {:.0f}".format(
            *1000 * np.percentile(times_s, [50, 95])
        ),
    }


def _reports(db: Path, sides: list[Side]) -> dict[str, str]:
    command = "duplicates", "--no-measure", "--db", db, "--format", "json"
    full = measuring.samesound(*command)
    figures = {
        "full report, CPU; elapsed (minutes)": f"{full.cpu_s / 60:.1f}; {full.wall_s / 60:.1f}",
        "its own memory, all processes (MB)": f"{full.own_mb:.0f}",
        **planted_figures(full.json(), sides),
    }
    new = made_once("worn-pairs", _write_worn_pairs)
    measuring.samesound("index", new, "--db", db)
    again = measuring.samesound(*command)
    kind_of = {(link["a"], link["b"]): link["kind"] for link in again.json()["links"]}
    pairs = [(str(path), str(path.with_name("worn.flac"))) for path in new.glob("*/master.flac")]
    kinds = [kind_of.get(pair) or kind_of.get(pair[::-1]) for pair in pairs]
    linked, near = len(kinds) - kinds.count(None), kinds.count("near")
    return figures | {
        "report after 100 real files, CPU; elapsed (s)": f"{again.cpu_s:.1f}; {again.wall_s:.1f}",
        "their 50 worn pairs: linked; as near": f"{linked}; {near}",
    }


def _passages(db: Path) -> dict[str, str]:
    """The programmes are searched together by a join, and then each is looked up alone."""
    made = list(programmes(MAIN))
    with open_store(db, create=False) as store, store.change() as change:
        for each in made:
            add_peaks(change, each.id, PROGRAMME_S, each.peaks, hash_peaks(each.peaks))
    found = {}
    with open_store(db, create=False) as store, store.snapshot() as snapshot:
        settings = LinkSettings(min_seconds=10, thorough=False, is_large=True)
        number_of = {each.id: each.sound for each in snapshot.recordings()}
        new = [snapshot.sound(number_of[each.id]) for each in made]
        joined: Links = {}
        Join(store, list(snapshot.sounds()), settings, pool_of(None)).run(new, None, joined.update)
        looked_up = {s.number: find_links(snapshot, s, settings, s.number) for s in new}
    for name, links in ("a join", joined), ("lookups", looked_up):
        linked = defaultdict(list)
        for each in made:
            source, rows = number_of[str(each.source)], links[number_of[each.id]]
            is_linked = any(source in (row.a, row.b) and is_reported(row, 10) for row in rows)
            linked[PASSAGE_KINDS.get(each.condition.split("-")[0], "others")].append(is_linked)
        counts = (f"{kind} {sum(each)} of {len(each)}" for kind, each in sorted(linked.items()))
        found[f"real passages of 12 s linked by {name}"] = "; ".join(counts)
    return found


def _write_worn_pairs(folder: Path) -> None:
    rng = np.random.default_rng(11)
    for number, path in enumerate(_real_tracks()[:NEW_PAIRS]):
        master = soundfile.read(path, round(SIDE_S * RATE_HZ))[0]
        disc = with_wow(at_speed(master, rng.uniform(0.97, 1.03)), 0.002)
        worn = mixed(disc, surface_noise(len(disc), rng), rng.uniform(10, 25))
        (folder / str(number)).mkdir()
        for name, samples in ("master", master), ("worn", worn):
            soundfile.write(folder / f"{number}/{name}.flac", np.clip(samples, -1, 1), RATE_HZ)


def _pages(db: Path) -> dict[str, str]:
    with serving(db, "--workers", 1) as client:
        urls = "/review", "/review?q=simulated+7&sort=title", "/compare?id=simulated/0"
        times_s = [client.get(url).raise_for_status().elapsed.total_seconds() for url in urls]
    return {
        "review queue: first; searched; largest group (s)": "; ".join(
            f"{each:.2f}" for each in times_s
        )
    }


def _size(db: Path) -> dict[str, str]:
    with samesound.Archive(db) as archive:
        sizes = (
            stats.bytes / 1e6 / (stats.seconds / 3600)
            for stats in (archive.stats(), archive.compact())
        )
        return {"MB an hour: as written; after `compact`": "{:.2f}; {:.2f}".format(*sizes)}
