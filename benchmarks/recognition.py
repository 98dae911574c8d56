"""How often a changed excerpt finds its recording, and how fast."""

import tempfile
from pathlib import Path

from benchmarks.measuring import print_table, samesound
from benchmarks.query_set import AMBIENT, BEATS, ELECTRONIC, MAIN, Collection
from benchmarks.scoring import score


def run() -> None:
    columns = {each.name: _figures(each) for each in (MAIN, ELECTRONIC, AMBIENT, BEATS)}
    rows = [(row, *(column[row] for column in columns.values())) for row in columns[MAIN.name]]
    print_table("Right recording on top (%)", ["condition", *columns], rows)


def _figures(collection: Collection) -> dict[str, str]:
    folder, queries = collection.folder(), collection.queries()
    with tempfile.TemporaryDirectory() as scratch:
        db = Path(scratch, "archive.db")
        samesound("index", folder / "refs", "--db", db)
        samesound("query", next((queries / "queries").iterdir()), "--db", db)  # compiles
        # One worker, since two on one physical core would each count the other's time.
        done = samesound("query", queries / "queries", "--db", db, "--format", "jsonl", "--jobs", 1)
    results = done.json_lines()
    speed = sum(result["duration"] for result in results) / done.cpu_s
    return score(folder, queries, results).figures() | {"query, × real time a core": f"{speed:.0f}"}
