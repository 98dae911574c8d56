"""A source → its peaks as the library stores them, and worn excerpts whose places are known."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator

from benchmarks import acoustics
from benchmarks.conditions import mixed, pink, rms
from benchmarks.decision.material import Kind, Material, Source
from benchmarks.decision.wear import Noises, broadcast, worn
from benchmarks.histories.chance import between, one_of, weighted
from benchmarks.workspace import package_sounds
from fingerprint.extraction.packing import PackedPeaks
from fingerprint.extraction.peaks import QUERY_RANKS, PeakExtractor
from fingerprint.parameters import STORED_RANKS
from samesound.sample_archive.synthesis import RATE_HZ, Samples

# Of the library's recordings. In a report, two worn copies meet, or two versions of one backing.
_STATES = {"clean": 5, "worn": 2, "in a room": 1.5, "under a voice": 1.5}
_BACKINGS = ("music", "beats", "real", "demo")
# How many worn and how many clean excerpts are made of each kind. A clean one is easily found, but
# it is also the likeliest to be taken for another take.
_EXCERPTS: dict[Kind, tuple[int, int]] = {
    "music": (2500, 300),
    "speech": (320, 100),
    "beats": (1100, 600),
    "synthesised": (900, 1200),
    "real": (1000, 100),
    "live": (1800, 1500),
    "demo": (1000, 100),
    "microphone": (0, 700),
}
BROADCAST_SHARE = 0.3  # of the worn excerpts of music, added to them
HELD_OUT_SHARE = 0.4  # of those numbers
REREC_SLACK_S = 2.5  # a re-recording starts this close to the time in its name


class Query(NamedTuple):
    """`start_s` of the source sounds at time 0. It is None if the library lacks this audio."""

    peaks: PackedPeaks
    source: int
    start_s: float | None
    tempo: float = 1.0
    slack_s: float = 0.1  # of `start_s`


def peaks_of(samples: Samples, ranks: int = STORED_RANKS) -> PackedPeaks:
    extractor = PeakExtractor(RATE_HZ, 1, ranks=ranks)
    extractor.push(samples[:, None].astype(np.float32))
    return extractor.finish()


def clean_and_stored(number: int, source: Source) -> tuple[PackedPeaks, PackedPeaks]:
    samples, rng = acoustics.read_mono(source.path), np.random.default_rng([0, number])
    clean = peaks_of(samples)
    noises, state = _library_noises(), weighted(rng, _STATES)
    if source.kind in ("real", "live"):  # too few to be spoilt
        return clean, clean
    if source.kind == "microphone" or state == "in a room":
        samples = _heard_in_a_room(samples, rng)
    elif state == "worn":
        samples = worn(samples, noises, rng, keep_speed=True).samples
    elif state == "under a voice" and source.kind in _BACKINGS:
        voice = acoustics.stretch_of(noises.voice, len(samples), rng)
        samples = 0.3 * mixed(samples, voice, rng.uniform(-6, 3))
    else:
        return clean, clean
    return clean, peaks_of(samples)


def _heard_in_a_room(samples: Samples, rng: Generator) -> Samples:
    heard = acoustics.in_room(samples, acoustics.room_response(rng, rng.uniform(-3, 10)))
    return 0.5 * mixed(heard, pink(len(heard), rng), rng.uniform(10, 40))


@cache
def _library_noises() -> Noises:
    prompts = package_sounds("asterisk-core-sounds-it-wav")
    # Those of the voicemail are all speech. Every language has the same tones and jokes.
    spoken = [path for path in prompts if path.name.startswith("vm-")]
    return Noises(np.concatenate([acoustics.read_mono(path) for path in spoken]), ())


_query_noises = cache(Material.noises)


def queries_of(library: list[Source], material: Material, number: int) -> list[Query]:
    source, rng = library[number], np.random.default_rng([1, number])
    takes = [acoustics.read_mono(path) for path in (source.path, source.second_take) if path]
    if source.kind == "microphone":
        takes = [_heard_in_a_room(takes[0], rng)]
    alike = [each for each in library if each.kind == source.kind]
    share = _seconds(source.path) / sum(_seconds(each.path) for each in alike)
    share *= HELD_OUT_SHARE if material.held_out else 1
    worn_count, clean_count = rng.poisson(share * np.array(_EXCERPTS[source.kind]))
    queries = [
        _excerpt(takes, number, noises, rng)
        for noises in [_query_noises(material)] * worn_count + [None] * clean_count
    ]
    if source.kind in _BACKINGS:
        queries += _broadcasts(takes[0], number, round(BROADCAST_SHARE * worn_count), material)
    for path in material.rerecordings(source):
        queries += _rerecorded(path, number)
    return [query for query in queries if query]


@cache
def _seconds(path: Path) -> float:
    return float(soundfile.info(path).duration)


def _excerpt(
    takes: list[Samples], number: int, noises: Noises | None, rng: Generator
) -> Query | None:
    """It is clean if there are no `noises`. A pause gives None."""
    is_other = len(takes) > 1 and rng.random() < 0.8
    whole = takes[is_other]
    seconds = weighted(rng, {between(rng, 1.5, 4): 2, between(rng, 4, 12): 5, 20: 3})
    length = min(round(seconds * RATE_HZ), len(whole) - 1)
    start = int(rng.integers(len(whole) - length))
    samples, tempo = whole[start : start + length], 1.0
    if rms(samples) < 0.1 * rms(whole[::16]):
        return None
    if noises and 3 < seconds < 12 and rng.random() < 0.15:  # a jingle, amid other sound
        other = acoustics.stretch_of(
            one_of(rng, [noises.voice, *noises.recorded]), 20 * RATE_HZ, rng
        )
        lead = int(rng.integers(len(other) - length))
        other *= rms(samples) / rms(other)
        other[lead : lead + length] = samples
        samples, start = other, start - lead
    if noises:
        samples, tempo = worn(samples, noises, rng)
    # In a report, the query is a stored recording too.
    peaks = peaks_of(samples, STORED_RANKS if rng.random() < 0.3 else QUERY_RANKS)
    return Query(peaks, number, None if is_other else start / RATE_HZ, tempo)


def _broadcasts(whole: Samples, number: int, count: int, material: Material) -> Iterator[Query]:
    rng = np.random.default_rng([2, number])
    for _ in range(count):
        length = round(rng.uniform(12, 22) * RATE_HZ)
        start = int(rng.integers(len(whole) - length))
        samples = broadcast(whole[start : start + length], _query_noises(material), rng)
        yield Query(peaks_of(samples, QUERY_RANKS), number, start / RATE_HZ)


def _rerecorded(path: Path, number: int) -> Iterator[Query]:
    """The whole of a real re-recording, and each half."""
    samples, start_s = acoustics.read_mono(path), float(path.stem.split("-")[-1])
    for first, end in (0, 10), (0, 5), (5, 10):
        for ranks in QUERY_RANKS, STORED_RANKS:
            peaks = peaks_of(samples[first * RATE_HZ : end * RATE_HZ], ranks)
            yield Query(peaks, number, start_s + first, slack_s=REREC_SLACK_S)
