"""How many untouched tracks are flagged.

A flag is excused only where a plain calculation on the samples, which shares no code with the
detectors, confirms it. Clicks, gaps, bursts, hum and noise are never excused.
"""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import get_args

import numpy as np
import scipy.signal

import samesound
from benchmarks.defects.cases import Case, gain
from benchmarks.defects.material import Stereo, read_stereo
from benchmarks.defects.peer import Peer
from benchmarks.measuring import print_table

KINDS: tuple[str, ...] = get_args(samesound.Problem.model_fields["kind"].annotation)
# The archive profile sets no limit for these, and a true peak is a measurement, not a guess.
_NOT_ASKED_OF_ESSENTIA = ("loudness", "silence_insufficient", "clipping")
_PEER_S = 60
_BEYOND_SPAN_S = 0.002


def _reaches_full_scale(part: Stereo, rate_hz: int, value: float) -> bool:
    start = part[: 5 * rate_hz]
    return bool(np.abs(scipy.signal.resample_poly(start, 4, 1)).max() >= 0.998)


def _is_empty_above(part: Stereo, rate_hz: int, edge_hz: float) -> bool:
    hertz, power = scipy.signal.welch(part[:, 0], rate_hz, "blackmanharris", 4096)
    below = power[(hertz > 0.8 * edge_hz) & (hertz < 0.9 * edge_hz)]
    return bool(np.median(power[hertz > 1.1 * edge_hz]) < np.median(below) * gain(-20) ** 2)


_PROOFS: dict[str, Callable[[Stereo, int, float], object]] = {
    "clipping": _reaches_full_scale,
    "bandwidth": _is_empty_above,
    "false_stereo": lambda part, *_: np.corrcoef(part.T)[0, 1] >= 0.9995,
    "out_of_phase": lambda part, *_: np.corrcoef(part.T)[0, 1] < -0.15,
    "dc_offset": lambda part, *_: np.abs(part.mean(axis=0)).max() > 0.005,
    "silence_excessive": lambda part, *_: part.std(axis=0).max() < gain(-60),
}


def measure_false_alarms(
    groups: dict[str, list[Path]], peer_paths: list[Path], peer: Peer, folder: Path
) -> None:
    flagged: Counter[tuple[str, str]] = Counter()
    confirmed: Counter[str] = Counter()
    unexcused, hours = [], 0.0
    for group, paths in groups.items():
        for path in paths:
            result = samesound.inspect(path)
            hours += (result.duration or 0) / 3600
            for kind, first in {p.kind: p for p in reversed(result.problems)}.items():
                if _is_confirmed(path, first):
                    confirmed[kind] += 1
                else:
                    flagged[kind, group] += 1
                    times = sum(p.count for p in result.problems if p.kind == kind)
                    unexcused.append((kind, group, path.stem, times, first.start, first.detail))

    theirs: dict[str, int] = {}
    for path in peer_paths:
        samples, rate_hz = read_stereo(path, _PEER_S)
        # Halved, so that writing it in 16 bits clips nothing.
        scaled = samples / 2 if np.abs(samples).max() >= 1 else samples
        asked = [kind for kind in KINDS if kind not in _NOT_ASKED_OF_ESSENTIA]
        for name, spans in peer(Case(scaled, []).write(folder, rate_hz), asked).spans.items():
            theirs[name] = theirs.get(name, 0) + bool(spans)

    tracks = sum(map(len, groups.values()))
    rows = [
        (
            kind,
            confirmed[kind],
            *(flagged[kind, group] for group in groups),
            f"{sum(flagged[kind, group] for group in groups) / tracks:.1%}",
            f"{theirs[kind] / len(peer_paths):.0%}" if kind in theirs else "–",
        )
        for kind in KINDS
    ]
    sizes = (f"{group} ({len(paths)})" for group, paths in groups.items())
    header = "kind", "really there", *sizes, "false alarms", f"Essentia ({len(peer_paths)})"
    print_table(f"Untouched tracks flagged, of {tracks} ({hours:.1f} hours)", header, rows)
    header = "kind", "group", "track", "times", "first at, s", "detail"
    print_table("The flags counted as false", header, sorted(unexcused))


def _is_confirmed(path: Path, problem: samesound.Problem) -> bool:
    if problem.kind not in _PROOFS:
        return False
    samples, rate_hz = read_stereo(path, problem.end + _BEYOND_SPAN_S)
    part = samples[max(0, round((problem.start - _BEYOND_SPAN_S) * rate_hz)) :]
    return bool(_PROOFS[problem.kind](part, rate_hz, problem.value or 0))
