"""Essentia, installed from PyPI in an environment of its own and asked over a pipe."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.defects.cases import Span
from benchmarks.workspace import made_once, run_tool

REQUIREMENT = "essentia==2.1b6.dev1389"


class Answer(NamedTuple):
    """`spans` lacks the kinds for which Essentia has no algorithm."""

    spans: dict[str, list[Span]]
    cpu_s: float


Peer = Callable[[Path, Sequence[str]], Answer]
"""Looks for these kinds of problem in a 16-bit stereo WAV file."""


@contextmanager
def essentia(*, wanted: bool) -> Iterator[Peer]:
    if not wanted:
        yield lambda path, kinds: Answer({}, 0)
        return
    python = made_once("essentia-environment", _install) / "bin" / "python"
    command = [python, "-I", Path(__file__).with_name("essentia_worker.py")]
    with subprocess.Popen(
        [*map(str, command)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as worker:

        def ask(path: Path, kinds: Sequence[str]) -> Answer:
            assert worker.stdout
            print(json.dumps([str(path), kinds]), file=worker.stdin, flush=True)
            if not (line := worker.stdout.readline()):
                raise SystemExit(f"Essentia failed on {kinds}.")
            return Answer(**json.loads(line))

        yield ask


def _install(folder: Path) -> None:
    run_tool(sys.executable, "-m", "venv", folder)
    run_tool(folder / "bin" / "python", "-m", "pip", "install", REQUIREMENT)
