"""Tracks → the signs of what they hold by nature, and of the faults that are added to them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soxr
from numpy.typing import NDArray

from benchmarks.defects.cases import gain
from benchmarks.defects.fitting.faults import Fault, Random
from benchmarks.defects.fitting.mimics import with_mimics
from benchmarks.defects.material import Stereo, read_stereo
from samesound.audio import AudioFormat
from samesound.defects.chunks import Chunk, Floats, Indices, cell_frames, cut_into_chunks
from samesound.defects.detectors.dropouts.dips import STEP_CELLS, find_dips, levels_of
from samesound.defects.detectors.dropouts.signs import dip_signs
from samesound.defects.detectors.impulses.prediction import error_peaks
from samesound.defects.detectors.impulses.signs import weigh_suspect
from samesound.defects.detectors.impulses.suspects import screened, suspects
from samesound.defects.profiles import InspectionProfile

_SPOILED_S = 12
_OTHER_RATES_HZ = (8000, 11_025, 16_000, 22_050, 32_000, 96_000, 96_000, 192_000)
_SHARE_AT_OTHER_RATES, _SHARE_WITH_HISS, _SHARE_WITH_MIMICS = 0.25, 0.3, 0.4
_SAME_PLACE_CELLS = 2
_LEAST_LOG_ODDS = -3.5  # The judge also learns from suspects that the screen only just clears.
_LEAST_ERROR = gain(InspectionProfile().min_click_dbfs) / 2

Spoiler = Callable[[Stereo, int, Random], tuple[Stereo, list[Fault]]]


class Places(NamedTuple):
    """What a detector would judge on one channel: frames, and a row of signs for each."""

    channel: int
    frames: Indices
    signs: Floats


Finder = Callable[[Stereo, int], Iterator[Places]]


class Examples(NamedTuple):
    """A label is 0 for the track's own sound. `tracks` numbers the source of each row."""

    signs: NDArray[np.float32]
    labels: Indices
    tracks: Indices


def examples(paths: Sequence[Path], find: Finder, spoil: Spoiler, clean_s: int) -> Examples:
    """Each track serves as it is, and a passage of it serves clean and spoiled in another guise."""
    parts = []
    for number, path in enumerate(paths):
        rng = np.random.default_rng(number)
        whole, rate_hz = read_stereo(path, clean_s)
        rows = [(each.signs, 0) for each in find(whole, rate_hz)]
        # Speech is the hardest case and the shortest part of the material.
        for _ in range(7 if path.stem.startswith("talk") else 2):
            clean, own_hz = _passage(whole, rate_hz, rng)
            harmless = (
                with_mimics(clean, own_hz, rng) if rng.random() < _SHARE_WITH_MIMICS else clean
            )
            rows += [(each.signs, 0) for each in find(_in_16_bits(harmless), own_hz)]
            spoiled, faults = spoil(clean, own_hz, rng)
            reach = _SAME_PLACE_CELLS * cell_frames(own_hz)
            for channel, frames, signs in find(_in_16_bits(spoiled), own_hz):
                for start, stop, channels, label in faults:
                    if channel in channels and len(frames):
                        is_there = (frames >= start - reach) & (frames <= stop + reach)
                        rows.append((signs[is_there], label))
        rows = [(signs, label) for signs, label in rows if len(signs)]
        parts += [(s.astype(np.float32), *np.full((len(s), 2), (n, number)).T) for s, n in rows]
    return joined(*parts)


def joined(*parts: Sequence[NDArray[Any]]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def dips(samples: Stereo, rate_hz: int) -> Iterator[Places]:
    step = STEP_CELLS * cell_frames(rate_hz)
    for chunk in _chunks(samples, rate_hz):
        for channel in _distinct_channels(chunk):
            levels = levels_of(chunk.samples[channel], rate_hz)
            if len(levels.treble_db) and len((found := find_dips(levels.treble_db)).middles):
                signs = dip_signs(chunk.samples[channel], rate_hz, levels, found)
                yield Places(channel, chunk.offset + (found.middles + 1) * step, signs)


def impulses(samples: Stereo, rate_hz: int, *, past_screen: bool) -> Iterator[Places]:
    for chunk in _chunks(samples, rate_hz):
        for channel in _distinct_channels(chunk):
            errors = error_peaks(chunk.samples[channel], chunk.cell_frames)
            found = suspects(chunk, channel, errors, _LEAST_ERROR)
            cells, levels, signs = screened(found, _LEAST_LOG_ODDS) if past_screen else found
            if past_screen and len(cells):
                weighed = map(partial(weigh_suspect, chunk, channel), cells, levels)
                signs = np.hstack([signs, [each.signs for each in weighed]])
            yield Places(channel, chunk.offset + cells * chunk.cell_frames, signs)


def _chunks(samples: Stereo, rate_hz: int) -> Iterator[Chunk]:
    audio_format = AudioFormat(rate_hz, 2, "wav", "pcm_s16le", 16, lossless=True)
    blocks = np.array_split(
        samples.astype(np.float32), 1 + len(samples) // audio_format.block_frames
    )
    return cut_into_chunks(blocks, audio_format)


def _distinct_channels(chunk: Chunk) -> range:
    return range(1 if np.array_equal(*chunk.samples) else 2)


def _passage(whole: Stereo, rate_hz: int, rng: Random) -> tuple[Stereo, int]:
    """At a random place, speed and level, and sometimes at another rate or with hiss."""
    start = rng.integers(max(1, len(whole) - _SPOILED_S * rate_hz))
    samples = whole[start : start + _SPOILED_S * rate_hz] * rng.choice([-1, 1])
    if rng.random() < _SHARE_AT_OTHER_RATES:
        new_hz = int(rng.choice(_OTHER_RATES_HZ))
        samples, rate_hz = soxr.resample(samples, rate_hz * rng.uniform(0.8, 1.2), new_hz), new_hz
    samples = samples * rng.uniform(0.2, 0.6) / max(np.abs(samples).max(), gain(-60))
    if rng.random() < _SHARE_WITH_HISS:
        samples += rng.standard_normal(samples.shape) * samples.std() * gain(-rng.uniform(20, 60))
    return samples, rate_hz


def _in_16_bits(samples: Stereo) -> Stereo:
    return np.rint(samples * 32768) / 32768
