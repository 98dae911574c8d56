"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all of them."""

import argparse
from importlib import import_module

NAMES = (
    "recognition",
    "links",
    "broadcast",
    "speed",
    "tapes",
    "versions",
    "thorough",
    "service",
    "scale",
    "correlation",
    "defects",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
chosen = parser.parse_args().names or NAMES
if unknown := set(chosen) - set(NAMES):
    parser.error(f"there is no benchmark {min(unknown)}; choose from {', '.join(NAMES)}")
for name in chosen:
    import_module(f"benchmarks.{name}").run()
