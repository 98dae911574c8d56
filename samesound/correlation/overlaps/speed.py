"""Compares the ends again with the second file's speed corrected.

A difference of speed smears every correlation, and then looks like any other difference.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import soxr

from samesound.correlation import sliding
from samesound.correlation.conversion import SEARCH_RATE_HZ
from samesound.correlation.overlaps.choice import VERDICTS, Choice, choose
from samesound.correlation.overlaps.ends import Edge, Ends
from samesound.correlation.signals import Floats

# Check a change to these numbers with `python -m benchmarks.correlation seams masterings`.
CLOCK_DRIFT = 5e-4
"""Two recorders' clocks may differ by this much, which needs no correction."""
_RATE_HZ = SEARCH_RATE_HZ // 2
_PROBE_FRAMES = _RATE_HZ // 2
_SPEEDS = np.exp(0.004 * np.arange(-25, 26))  # A probe bears half a step. They reach 10%.
_SLOTS_S = (0, 1, 2, 4, 8)  # Each gives a probe of the head.
_REACH_S = 300
_ROUNDS = 2


def at_best_speed(ends: Ends, plain: Choice | None) -> Choice | None:
    """The better of the `plain` choice and those at other speeds."""
    best = plain
    for speed in _likely_speeds(ends, plain):
        if (found := _choose_at(ends, speed)) and (not best or _rank(found) < _rank(best)):
            best = found
        if best and best.verdict == "overlap":
            break
    return best


def _likely_speeds(ends: Ends, plain: Choice | None) -> Iterator[float]:
    if plain and plain.verdict == "overlap":
        return
    if plain and abs(plain.stretch.step() - 1) > CLOCK_DRIFT:
        yield plain.stretch.step()
    elif plain and plain.verdict == "uncertain":
        return
    if (speed := _searched_speed(ends.tail, ends.head)) != 1:
        yield speed


def _choose_at(ends: Ends, speed: float) -> Choice | None:
    """Each round corrects the speed by the drift that the last one left."""
    found = None
    for _ in range(_ROUNDS):
        head = soxr.resample(ends.head, SEARCH_RATE_HZ, SEARCH_RATE_HZ * speed)
        if not (choice := choose(replace(ends, head=head, head_edge=Edge(head)))):
            break
        stretch = replace(choice.stretch, head_frames=choice.stretch.head_frames / speed)
        found, speed = replace(choice, stretch=stretch), stretch.step()
        if abs(choice.stretch.step() - 1) <= CLOCK_DRIFT / 2:
            break
    return found


def _searched_speed(tail: Floats, head: Floats) -> float:
    """The speed at which probes from the start of the head fit the tail best."""
    tail, head = (
        sliding.band_passed(soxr.resample(each, SEARCH_RATE_HZ, _RATE_HZ))
        for each in (tail[-_REACH_S * SEARCH_RATE_HZ :], head[: 2 * _SLOTS_S[-1] * SEARCH_RATE_HZ])
    )
    correlator, length = sliding.Correlator(tail, _PROBE_FRAMES), 2 * _PROBE_FRAMES
    scores = np.zeros(len(_SPEEDS))
    for slot in pairwise(seconds * _RATE_HZ for seconds in _SLOTS_S):
        if (at := sliding.loudest_start(head, *slot, length)) is None:
            break
        for index, speed in enumerate(_SPEEDS):
            probe = soxr.resample(head[at : at + length], _RATE_HZ, _RATE_HZ * speed, "LQ")
            # The fourth power lets one probe that fits outweigh those beyond a short overlap.
            scores[index] += correlator.best_score(probe[:_PROBE_FRAMES]) ** 4
    return float(_SPEEDS[scores.argmax()]) if scores.any() else 1.0


def _rank(choice: Choice) -> tuple[int, float]:
    return VERDICTS.index(choice.verdict), -choice.stretch.quality
