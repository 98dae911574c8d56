"""Runs the real command, measures it, and prints the results as Markdown."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak memory starts at its parent's size, so the parent has to be a small process.
_WATCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
os.write(int(sys.argv[1]), b"%f %d" % (usage.ru_utime + usage.ru_stime, usage.ru_maxrss))
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    """`cpu_s` includes the workers, and `peak_mb` is that of the largest single process.

    `own_mb` is the most that all the processes held at once, without the files that they map.
    """

    stdout: str
    cpu_s: float
    wall_s: float
    peak_mb: float
    own_mb: float

    def json(self) -> Any:
        return json.loads(self.stdout)

    def json_lines(self) -> list[Any]:
        return [json.loads(line) for line in self.stdout.splitlines()]


def measure(*command: object, statuses: Sequence[int] = (0,), home: Path | None = None) -> Run:
    """Run a program, given by its full path, and stop unless it ends with one of `statuses`."""
    elsewhere = {"HOME": str(home), "JAVA_TOOL_OPTIONS": f"-Duser.home={home}"}
    with tempfile.TemporaryFile() as figures:
        started = time.monotonic()
        process = subprocess.Popen(
            [sys.executable, "-Sc", _WATCHER, str(figures.fileno()), *map(str, command)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | (elsewhere if home else {}),
            pass_fds=[figures.fileno()],
        )
        own_kb = 0
        while True:
            try:
                stdout, stderr = process.communicate(timeout=0.25)
                break
            except subprocess.TimeoutExpired:
                own_kb = max(own_kb, _own_kb(process.pid))
        wall_s = time.monotonic() - started
        if process.returncode not in statuses:
            verb = " ".join(map(str, command[:2]))
            raise SystemExit(f"`{verb}` ended with {process.returncode}:\n{stderr}")
        cpu_s, peak_kb = map(float, os.pread(figures.fileno(), 100, 0).split())
    return Run(stdout, cpu_s, wall_s, peak_kb * 1024 / 1e6, own_kb * 1024 / 1e6)


def _own_kb(pid: int) -> int:
    try:
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [int(child) for listed in lists for child in listed.read_text().split()]
        own = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:  # it has just ended
        return 0
    return (int(own[1]) if own else 0) + sum(map(_own_kb, children))


def samesound(*arguments: object, statuses: Sequence[int] = (0,)) -> Run:
    return measure(Path(sys.executable).with_name("samesound"), *arguments, statuses=statuses)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def percent(outcomes: Collection[object]) -> str:
    return f"{100 * sum(map(bool, outcomes)) / len(outcomes):.1f}"
