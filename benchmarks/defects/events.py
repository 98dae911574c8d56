"""Short defects, several to a file, at random moments where there is sound.

Sizes in dB are relative to the RMS level of the 100 ms around the moment.
"""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.signal
import soundfile

from benchmarks.defects.carrier import dip, sink
from benchmarks.defects.cases import Case, Injection, Truth, gain
from benchmarks.defects.material import Excerpt, Stereo

_EVENTS_PER_SIZE = 3
_SLOT_S = 1.5
_ALONE_REACH_S = 0.7
_QUIETEST_DBFS = -40

Maker = Callable[[Stereo, int, int, float, np.random.Generator], int]
"""Changes the samples from a frame on, given the rate and a size. Returns the frames changed."""


def _level(samples: Stereo, frame: int, rate_hz: int, reach_s: float = 0.05) -> float:
    reach = round(reach_s * rate_hz)
    return float(samples[frame - reach : frame + reach, 0].std())


def _moments(
    excerpt: Excerpt, sizes: Sequence[float], rng: np.random.Generator
) -> Iterator[tuple[int, float]]:
    """One frame in each slot, where the sound is above the limit just before and around it."""
    rate_hz, slots = excerpt.rate_hz, np.arange(0.5, excerpt.seconds - _SLOT_S, _SLOT_S)
    for slot_s, size in zip(slots, rng.permutation(np.tile(sizes, _EVENTS_PER_SIZE)), strict=False):
        for frame in ((slot_s + rng.uniform(0, 0.6, 10)) * rate_hz).astype(int).tolist():
            just_before = _level(excerpt.samples, frame - rate_hz // 200, rate_hz, 0.005)
            if min(just_before, _level(excerpt.samples, frame, rate_hz)) > gain(_QUIETEST_DBFS):
                yield frame, float(size)
                break


def _in_place(
    maker: Maker, excerpt: Excerpt, sizes: Sequence[float], rng: np.random.Generator
) -> Iterator[Case]:
    samples, rate_hz, truths = excerpt.samples.copy(), excerpt.rate_hz, []
    for frame, size in _moments(excerpt, sizes, rng):
        channels = samples[:, : rng.integers(1, 3)]  # the left alone, or both
        length = maker(channels, frame, rate_hz, size, rng)
        truths.append(Truth(size, frame / rate_hz, (frame + length) / rate_hz))
    yield Case(samples, truths)


def _add(samples: Stereo, frame: int, rate_hz: int, size_db: float, shape: Stereo) -> int:
    added = shape * gain(size_db) * _level(samples, frame, rate_hz)
    samples[frame : frame + len(shape)] += added[:, None]
    return len(shape)


def _click(samples: Stereo, frame: int, rate_hz: int, size: float, rng: np.random.Generator) -> int:
    """From one sample to a millisecond of wrong ones."""
    shape = rng.standard_normal(max(1, round(rate_hz * 10 ** rng.uniform(-4.8, -3))))
    return _add(samples, frame, rate_hz, size, shape / np.abs(shape).max())


def _tick(samples: Stereo, frame: int, rate_hz: int, size: float, rng: np.random.Generator) -> int:
    """A click by way of an analogue chain, with nothing in the top half of the band."""
    cutoff_hz = rng.uniform(0.25, 0.45) * rate_hz / 2
    shape = scipy.signal.lfilter(*scipy.signal.butter(4, cutoff_hz, fs=rate_hz), np.eye(32)[0])
    return _add(samples, frame, rate_hz, size, rng.choice([-1, 1]) * shape / np.abs(shape).max())


def _pop(samples: Stereo, frame: int, rate_hz: int, size: float, rng: np.random.Generator) -> int:
    """A step that dies away, with a time constant of 0.3 to 2 ms."""
    decay_frames = rng.uniform(0.0003, 0.002) * rate_hz
    shape = rng.choice([-1, 1]) * np.exp(-np.arange(10 * decay_frames) / decay_frames)
    _add(samples, frame, rate_hz, size, shape)
    return round(2 * decay_frames)


def _burst(samples: Stereo, frame: int, rate_hz: int, size: float, rng: np.random.Generator) -> int:
    """White noise, 10 to 500 ms long."""
    length = round(rate_hz * 10 ** rng.uniform(-2, -0.3))
    return _add(samples, frame, rate_hz, size, rng.standard_normal(length))


def _zeros(samples: Stereo, frame: int, rate_hz: int, ms: float, rng: np.random.Generator) -> int:
    samples[frame : frame + (length := round(ms * rate_hz / 1000))] = 0
    return length


def _stuck(samples: Stereo, frame: int, rate_hz: int, ms: float, rng: np.random.Generator) -> int:
    samples[frame : frame + (length := round(ms * rate_hz / 1000))] = samples[frame - 1]
    return length


def _muted(samples: Stereo, frame: int, rate_hz: int, ms: float, rng: np.random.Generator) -> int:
    """A gap in which only dither is left."""
    part = samples[frame : frame + round(ms * rate_hz / 1000)]
    part[:] = rng.triangular(-1, 0, 1, part.shape) / 32768
    return len(part)


def _dropout(
    samples: Stereo, frame: int, rate_hz: int, depth_db: float, rng: np.random.Generator
) -> int:
    """10 to 100 ms at over half its depth, which is the loss at 3 kHz."""
    length = round(rate_hz * 10 ** rng.uniform(-2, -1))
    fall, rise = np.rint(length * rng.uniform(0.2, 0.8, 2)).astype(int).tolist()
    losses_db = depth_db * dip(length, fall, rise)
    sink(samples, frame - fall // 2, rate_hz, losses_db, rng.uniform(0.2, 0.9))
    return length


def _lose_samples(
    excerpt: Excerpt, sizes: Sequence[float], rng: np.random.Generator
) -> Iterator[Case]:
    """Cut out 2 to 50 ms, choosing a length that makes the left channel jump by the size."""
    samples, rate_hz = excerpt.samples, excerpt.rate_hz
    kept, truths = np.ones(len(samples), bool), []
    for frame, size in _moments(excerpt, sizes, rng):
        lengths = np.arange(rate_hz // 500, rate_hz // 20)
        jumps = np.abs(samples[frame + lengths, 0] - samples[frame, 0])
        jumps /= gain(size) * _level(samples, frame, rate_hz)
        if len(fitting := lengths[np.abs(jumps - 1) < 0.1]):
            at_s = np.count_nonzero(kept[:frame]) / rate_hz
            kept[frame : frame + rng.choice(fitting)] = False
            truths.append(Truth(size, at_s, at_s))
    yield Case(samples[kept], truths)


def _alone(
    make: Callable[[Excerpt, Sequence[float], np.random.Generator], Iterator[Case]],
    excerpt: Excerpt,
    sizes: Sequence[float],
    rng: np.random.Generator,
) -> Iterator[Case]:
    """Each defect in a file of its own, which holds too little to reach the next one."""
    for case in make(excerpt, sizes, rng):
        for truth in case.truths:
            first_s = max(0, truth.start_s - _ALONE_REACH_S)
            start, stop = (
                round(s * excerpt.rate_hz) for s in (first_s, first_s + 2 * _ALONE_REACH_S)
            )
            moved = Truth(truth.size, truth.start_s - first_s, truth.end_s - first_s)
            yield Case(case.samples[start:stop], [moved])


def _coded_clicks(
    excerpt: Excerpt, sizes: Sequence[float], rng: np.random.Generator
) -> Iterator[Case]:
    """Clicks that a lossy encoder has smeared."""
    for case in _in_place(_click, excerpt, sizes, rng):
        coded = io.BytesIO()
        with soundfile.SoundFile(coded, "w", excerpt.rate_hz, 2, format="OGG") as file:
            for part in np.array_split(case.samples, 100):
                file.write(part)
        coded.seek(0)
        yield Case(soundfile.read(coded)[0], case.truths)


_GAPS_MS = (2,), (5, 20, 100, 500)
_SEVERAL = (
    Injection("click", "click", "dB", (-12, -6, 0), (6, 12), partial(_in_place, _click)),
    Injection("dull click", "click", "dB", (-12, -6, 0), (6, 12), partial(_in_place, _tick)),
    Injection("pop", "click", "dB", (-12, -6, 0), (6, 12), partial(_in_place, _pop)),
    Injection("click, then Vorbis", "click", "dB", (6, 12), (), _coded_clicks),
    Injection("lost samples", "discontinuity", "dB", (-18, -12, -6), (0, 6), _lose_samples),
    Injection(
        "noise burst", "noise_burst", "dB", (-30, -20, -10), (0, 6), partial(_in_place, _burst)
    ),
    Injection("gap of zeros", "gap", "ms", *_GAPS_MS, partial(_in_place, _zeros)),
    Injection("stuck value", "gap", "ms", *_GAPS_MS, partial(_in_place, _stuck)),
    Injection("gap with dither", "gap", "ms", *_GAPS_MS, partial(_in_place, _muted)),
    Injection("dropout", "dropout", "dB", (6,), (12, 20), partial(_in_place, _dropout)),
)
# A doubtful defect is listed among sure ones, so one that comes alone is found less often.
INJECTIONS = (
    *_SEVERAL,
    *(
        replace(
            each,
            name=f"{each.name}, alone",
            other_sizes=each.audible,
            audible=(),
            make=partial(_alone, each.make),
        )
        for each in _SEVERAL
        if each.audible and each.kind != "noise_burst"
    ),
)
