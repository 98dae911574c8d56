"""Runs the parts of this benchmark."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks.correlation import copies, live, lossy, masterings, rooms, seams, speed, streams

_SIMULATED = {
    "speed": speed.run,
    "seams": seams.run,
    "copies": copies.run,
    "streams": streams.run,
    "live": live.run,
}
_WITH_REAL_SETS = {"masterings": masterings.run, "rooms": rooms.run, "lossy": lossy.run}
PARTS = (*_SIMULATED, *_WITH_REAL_SETS)


def run(parts: Iterable[str] = PARTS, real_sets: Path | None = None) -> None:
    for name in parts:
        if name in _SIMULATED:
            _SIMULATED[name]()
        else:
            _WITH_REAL_SETS[name](real_sets)
