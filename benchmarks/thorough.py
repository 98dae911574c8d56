"""The hardest conditions, with and without `--thorough`."""

import tempfile

from benchmarks.measuring import print_table, samesound
from benchmarks.query_set import MAIN
from benchmarks.scoring import score


def run() -> None:
    queries, columns = MAIN.queries(hard=True), {}
    with tempfile.TemporaryDirectory() as db:
        samesound("index", MAIN.folder() / "refs", "--db", db)
        for name, flags in ("usual", []), ("`--thorough`", ["--thorough"]):
            done = samesound("query", queries / "queries", *flags, "--db", db, "--format", "jsonl")
            figures = score(MAIN.folder(), queries, done.json_lines()).figures()
            columns[name] = figures | {"CPU (s)": f"{done.cpu_s:.1f}"}
    rows = [(row, *(column[row] for column in columns.values())) for row in columns["usual"]]
    print_table("The hardest conditions: right recording on top (%)", ["condition", *columns], rows)
