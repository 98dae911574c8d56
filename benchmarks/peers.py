"""Runs an installed Olaf, Panako or fpcalc beside samesound, on the same files in the same run."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import soundfile

from benchmarks.measuring import Run, measure, print_table, samesound
from benchmarks.query_set import MAIN
from benchmarks.speed import ENCODINGS, encoded

EVERY_NTH_QUERY = 11
# Both take `store FILE...` and `query FILE...`, and keep their index in the home folder.
_OPTIONS = {"olaf": [], "panako": ["STRATEGY=PANAKO"]}
# What parts the fields of a result line, and which hold the query, the recording and the score.
_RESULT_LINES = {"olaf": (",", 2, 7, 4), "panako": (";", 2, 5, 9)}


def run(programs: Mapping[str, Path], fpcalc: Path | None = None) -> None:
    if not programs and not fpcalc:
        print("\nNo peer is timed: name its program with --olaf, --panako or --fpcalc.")
        return
    music = sorted(encoded(next(iter(ENCODINGS))).iterdir())
    clips = sorted((MAIN.queries() / "queries").iterdir())[::EVERY_NTH_QUERY]
    cpu_s = {}
    with tempfile.TemporaryDirectory() as db:
        cpu_s["samesound"] = [
            samesound(verb, *files, "--db", db, "--jobs", 1).cpu_s
            for verb, files in (("index", music), ("query", clips))
        ]
    for name, program in programs.items():
        cpu_s[name] = [each.cpu_s for each in _store_and_query(name, program, music, clips)]
    seconds = [sum(soundfile.info(path).duration for path in files) for files in (music, clips)]
    rows = [
        (
            name,
            *(f"{audio_s / took_s:.0f}" for audio_s, took_s in zip(seconds, times_s, strict=True)),
        )
        for name, times_s in cpu_s.items()
    ]
    if fpcalc:
        rows.append(("fpcalc", f"{seconds[0] / _fingerprint(fpcalc, music).cpu_s:.0f}", "–"))
    print_table("Multiples of real time a core", ["", "index 44.1 kHz stereo FLAC", "query"], rows)


def recognise(
    name: str, program: Path, recordings: Sequence[Path], queries: Sequence[Path]
) -> dict[Path, list[Path]]:
    """For each query, the recordings that a peer finds, best first."""
    separator, *columns = _RESULT_LINES[name]
    known = {path.name: path for path in (*recordings, *queries)}
    results = []
    for line in _store_and_query(name, program, recordings, queries)[1].stdout.splitlines():
        fields = [Path(field.strip()).name for field in line.split(separator)]
        if len(fields) > max(columns) and fields[columns[1]] in known:
            query, recording, score = (fields[column] for column in columns)
            results.append((-float(score), known[query], known[recording]))
    results.sort()
    return {query: [found for _, asked, found in results if asked == query] for query in queries}


def _store_and_query(
    name: str, program: Path, recordings: Sequence[Path], queries: Sequence[Path]
) -> list[Run]:
    with tempfile.TemporaryDirectory() as home:
        # Empty settings: Olaf then keeps to its defaults, and out of any index that it has.
        Path(home, ".olaf/db").mkdir(parents=True)
        Path(home, ".olaf/olaf_config.json").write_text("{}")
        return [
            measure(_full_path(program), verb, *_OPTIONS[name], *files, home=Path(home))
            for verb, files in (("store", recordings), ("query", queries))
        ]


def _fingerprint(fpcalc: Path, recordings: Sequence[Path]) -> Run:
    """Chromaprint builds no index, so it has no query. It stops at two minutes unless told."""
    # With FFmpeg 5, fpcalc 1.5.1 takes the end of a file for an error, and would skip the rest.
    done = measure(_full_path(fpcalc), "-length", 0, "-ignore-errors", *recordings)
    if done.stdout.count("FINGERPRINT=") != len(recordings):
        raise SystemExit("fpcalc did not fingerprint every file.")
    return done


def _full_path(program: Path) -> Path:
    return Path(shutil.which(program) or program).absolute()
