"""Faults to learn from. They vary more widely than those that the benchmark measures with."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.signal
import soxr

from benchmarks.defects.carrier import dip, sink
from benchmarks.defects.cases import gain
from benchmarks.defects.material import Stereo, read_stereo

Random = np.random.Generator
CLICK, CUT = 1, 2
_FAMILY_SHARES = 0.22, 0.04, 0.24, 0.34, 0.04, 0.12
_QUIETEST_DBFS = -46
_REAL_CLICKS, _REAL_CLICK_FRAMES, _REAL_LEAD_FRAMES = 60, 128, 24


class Fault(NamedTuple):
    start: int
    stop: int
    channels: list[int]
    label: int = 1


def real_clicks(path: Path) -> Stereo:
    """The largest clicks in a recording of crackle alone, one in each row."""
    samples = read_stereo(path)[0][:, 0]
    peaks = scipy.signal.find_peaks(np.abs(samples[:-_REAL_CLICK_FRAMES]), distance=1000)[0][1:]
    peaks = peaks[np.argsort(np.abs(samples[peaks]))[-_REAL_CLICKS:]]
    clicks = samples[peaks[:, None] - _REAL_LEAD_FRAMES + np.arange(_REAL_CLICK_FRAMES)]
    return np.asarray(clicks * scipy.signal.windows.tukey(_REAL_CLICK_FRAMES, 0.3))


def with_impulses(
    clean: Stereo, rate_hz: int, rng: Random, *, clicks: Stereo
) -> tuple[Stereo, list[Fault]]:
    samples, kept, faults, lost = clean.copy(), np.ones(len(clean), bool), [], 0
    for frame, level in moments(clean, rate_hz, 0.16, rng, quietest_dbfs=-90):
        is_pause = level < gain(_QUIETEST_DBFS)
        if rng.random() < 0.3 and not is_pause:
            length = round(rate_hz * 10 ** rng.uniform(-3.3, -1.3))
            jumps = np.abs(clean[frame + length] - clean[frame])
            if channels := np.flatnonzero(jumps > gain(-5) * level).tolist():
                kept[frame : frame + length] = False
                faults.append(Fault(frame - lost, frame - lost, channels, CUT))
                lost += length
            continue
        shape, least_db = _click(rate_hz, clicks, rng)
        channels = [[0], [1], [0, 1], [0, 1]][rng.integers(4)]
        size = level * gain(rng.uniform(least_db, 17))
        if is_pause or rng.random() < 0.1:
            size = max(size, gain(rng.uniform(-34, -6)))
        sizes = rng.choice([-1, 1]) * size * np.ones(2)
        if rng.random() < 0.5:  # The walls of a groove are seldom hit alike.
            sizes *= rng.choice([-1, 1], 2) * rng.uniform(0.8, 1.5, 2)
        shape = shape / np.abs(shape).max()
        samples[frame : frame + len(shape), channels] += np.outer(shape, sizes[channels])
        tall = frame - lost + np.flatnonzero(np.abs(shape) > 0.5)
        faults.append(Fault(tall[0], tall[-1], channels, CLICK))
    return samples[kept], faults


def with_dropouts(clean: Stereo, rate_hz: int, rng: Random) -> tuple[Stereo, list[Fault]]:
    """A worn tape also has a rough level between its dropouts, and small dips beside them."""
    samples, faults = clean.copy(), []
    if rng.random() < 0.4:
        knots_db = rng.exponential(rng.uniform(0.3, 1.5), 100 * len(clean) // rate_hz)
        places = np.linspace(0, len(knots_db), len(clean))
        samples *= 10 ** (-np.interp(places, np.arange(len(knots_db)), knots_db) / 20)[:, None]
    for frame, _ in moments(clean, rate_hz, 0.33, rng):
        length = round(rate_hz * np.exp(rng.uniform(np.log(0.006), np.log(0.13))))
        fall, rise = np.rint(length * rng.uniform(0.15, 1, 2)).astype(int).tolist()
        losses_db = dip(length, fall, rise) * np.exp(rng.uniform(np.log(8), np.log(30)))
        knots = 1 + rng.uniform(0, 0.25) * rng.uniform(-1, 1, 8)
        losses_db *= np.interp(np.linspace(0, 7, len(losses_db)), np.arange(8), knots)
        sink(samples, frame - fall // 2, rate_hz, losses_db, rng.uniform(0.1, 1))
        faults.append(Fault(frame, frame + length, [0, 1]))
    return samples, faults


def moments(
    samples: Stereo,
    rate_hz: int,
    apart_s: float,
    rng: Random,
    quietest_dbfs: float = _QUIETEST_DBFS,
) -> Iterator[tuple[int, float]]:
    """Frames where there is sound, with the RMS level around each."""
    for slot_s in np.arange(0.4, len(samples) / rate_hz - 0.8, apart_s):
        frame = round((slot_s + rng.uniform(0, apart_s / 3)) * rate_hz)
        level, close = (
            float(samples[frame - reach : frame + reach].std(axis=0).max())
            for reach in (rate_hz // 20, rate_hz // 100)
        )
        if min(level, close) > gain(quietest_dbfs):
            yield frame, level


def dull_pulse(rate_hz: int, rng: Random) -> Stereo:
    stretch = max(1, rate_hz / 48_000)
    band = scipy.signal.butter(rng.integers(2, 7), rng.uniform(0.2, 0.65) / stretch)
    shape = scipy.signal.lfilter(*band, np.eye(1, round(48 * stretch))[0])
    return np.asarray(shape / shape.max())


def _click(rate_hz: int, clicks: Stereo, rng: Random) -> tuple[Stereo, float]:
    """A shape, and the least size in decibels at which it can be told from music."""
    family = rng.choice(["wrong", "block", "pop", "dull", "round", "real"], p=_FAMILY_SHARES)
    length = max(1, round(rate_hz * 10 ** rng.uniform(-4.8, -2.65)))
    if family == "wrong":
        return rng.standard_normal(length), -6
    if family == "block":
        return np.ones(length), -6
    if family == "pop":
        decay = rate_hz * 10 ** rng.uniform(-4, -2.55)
        return np.exp(-np.arange(10 * decay) / decay), -5
    stretch = max(1, rate_hz / 48_000)
    if family == "round":
        return np.hanning(round(stretch * rng.uniform(5, 14))), 3
    if family == "dull":
        return dull_pulse(rate_hz, rng), 2
    return soxr.resample(rng.choice(clicks), 1, stretch), 2
