import argparse
from pathlib import Path

from benchmarks import copies
from benchmarks.copies.parts import PARTS, run
from benchmarks.copies.real import REAL_RELATIONS
from benchmarks.copies.sets import HELD_OUT, RELATIONS, SETS
from benchmarks.copies.unfamiliar import UNFAMILIAR

parser = argparse.ArgumentParser("python -m benchmarks.copies", description=copies.__doc__)
parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument("--set", choices=SETS, default=HELD_OUT.name)
parser.add_argument("--sources", type=int, metavar="N", help="take the first N of each set")
parser.add_argument(
    "--only",
    nargs="+",
    choices=[*RELATIONS, *UNFAMILIAR, *REAL_RELATIONS],
    default=(),
    metavar="RELATION",
)
parser.add_argument("--real-sets", type=Path, metavar="FOLDER", help="clones of real recordings")
parser.add_argument("--failures", action="store_true", help="list each wrong pair and its files")
parser.add_argument("--without-renaming", action="store_true", help="try each pair only once")
parser.add_argument("--jobs", type=int, metavar="N", help="by default, one for each core")
arguments = parser.parse_args()
run(
    arguments.parts,
    chosen=SETS[arguments.set],
    sources=arguments.sources,
    only=arguments.only,
    clones=arguments.real_sets,
    renaming=not arguments.without_renaming,
    failures=arguments.failures,
    jobs=arguments.jobs,
)
