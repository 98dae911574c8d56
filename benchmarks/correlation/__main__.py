import argparse
from pathlib import Path

from benchmarks import correlation
from benchmarks.correlation.parts import PARTS, run

parser = argparse.ArgumentParser(
    "python -m benchmarks.correlation", description=correlation.__doc__
)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parser.add_argument("--real-sets", type=Path, metavar="FOLDER", help="clones of real recordings")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
run(arguments.parts or PARTS, arguments.real_sets)
