"""Whether `locate` finds a clip that was recorded in a room, and nothing that is only like it."""

import itertools
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import fft, signal

import samesound
from benchmarks import acoustics, beats
from benchmarks.correlation.material import decoded, programmes, write
from benchmarks.measuring import print_table

RATE_HZ = beats.RATE_HZ
_PLAIN_RATE_HZ, _PLAIN_SIGMAS = 8_000, 30
_SAME_CLIPS = ({15, 22}, {45, 46}, {47, 80}, {54, 60}, {56, 59})  # Of the pop tracks.
_NAMED_SLACK_S = 2.5  # The recordings start up to 2 s from the second in their names.
_ECHO_S = 0.01
_DRUM_TRACKS, _DRUM_KIT = 8, 1

Mono = NDArray[np.floating]


@dataclass(frozen=True)
class Trial:
    """`start_s` is None if the file does not hold the clip."""

    title: str
    clip: Mono | Path
    file: Mono | Path
    start_s: float | None = None
    slack_s: float = _ECHO_S


def run(real_sets: Path | None = None) -> None:
    measure("simulated rooms", itertools.chain(simulated(), drum_machine(), other_voices()))
    if not real_sets:
        print("\nThe real rooms and the violinists are skipped without --real-sets.")
        return
    trials = rerecordings(real_sets), microphones(real_sets), second_playings(real_sets)
    measure("real recordings", itertools.chain(*trials))


def measure(title: str, trials: Iterable[Trial]) -> None:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as scratch:
        for trial in trials:
            clip, file = (
                each if isinstance(each, Path) else _written(Path(scratch, name), each)
                for name, each in (("clip.wav", trial.clip), ("file.wav", trial.file))
            )
            is_right = [
                trial.start_s is not None and abs(each.start - trial.start_s) <= trial.slack_s
                for each in samesound.locate(clip, file).occurrences
            ]
            tallies[trial.title].update(trials=1, found=any(is_right), elsewhere=not all(is_right))
    columns = "trials", "found", "elsewhere"
    rows = [(name, *(tally[each] for each in columns)) for name, tally in sorted(tallies.items())]
    print_table(f"locate, {title}", ("clip", *columns), rows)


def simulated() -> Iterator[Trial]:
    rng, files = np.random.default_rng(6), programmes()
    for number, path in enumerate(files):
        whole, other = (_mono(each) for each in (path, files[number - 1]))
        start = int(rng.integers(45 * RATE_HZ))
        for seconds in (3, 10):
            clip = whole[start:][: seconds * RATE_HZ]
            heard = in_a_room(clip, rng, 0)
            yield Trial(f"{seconds} s from a room", heard, whole, start / RATE_HZ)
            yield Trial(f"{seconds} s from a room, in another programme", heard, other)
        yield Trial("10 s in a file from a room", clip, in_a_room(whole, rng, 0), start / RATE_HZ)


def drum_machine() -> Iterator[Trial]:
    """Every track has the same tempo, so that all their strokes lie on one grid."""
    rng = np.random.default_rng(7)
    seeds = [
        seed
        for seed in range(100)
        if np.random.default_rng([seed, _DRUM_KIT]).choice(beats.TEMPOS_BPM) == beats.TEMPOS_BPM[0]
    ][:_DRUM_TRACKS]
    for style in beats.STYLES:
        tracks = [beats.beat_track(seed, style, 30, kit_seed=_DRUM_KIT) for seed in seeds]
        for (number, track), seconds in itertools.product(enumerate(tracks), (3, 10)):
            clip, other = track[5 * RATE_HZ :][: seconds * RATE_HZ], tracks[number - 1]
            title = f"{seconds} s in other music from its drum machine"
            yield Trial(title, clip, other)
            for snr_db in (10, -5):
                yield Trial(f"{title}, from a room", in_a_room(clip, rng, snr_db), other)


def other_voices() -> Iterator[Trial]:
    """Two announcements over one bed of music."""
    rng = np.random.default_rng(8)
    talks = [_mono(path)[: 10 * RATE_HZ] for path in programmes() if path.stem.startswith("talk")]
    for number, path in enumerate(path for path in programmes() if path.stem.startswith("music")):
        bed = _mono(path)[: 10 * RATE_HZ]
        voices = [talks[(number + turn) % len(talks)] for turn in (0, 1)]
        for level_db in (6, -6):
            clip, file = (
                bed / bed.std() + 10 ** (level_db / 20) * voice / voice.std() for voice in voices
            )
            title = f"other words at {level_db:+} dB over the same music"
            yield Trial(title, clip, file)
            yield Trial(f"{title}, from a room", in_a_room(clip, rng, 10), file)


def rerecordings(real_sets: Path) -> Iterator[Trial]:
    """Only the even tracks were used for tuning."""
    folder = real_sets / "audio-fingerprinting"
    sources = sorted((folder / "database_recordings").glob("*.wav"))
    for query in sorted((folder / "query_recordings").glob("*.wav")):
        name, *_, second = query.stem.split("-")
        source, number = folder / "database_recordings" / f"{name}.wav", int(name[-5:])
        half = "odd" if number % 2 else "even"
        sigmas, start_s = _plain_correlation(query, source)
        if sigmas > _PLAIN_SIGMAS:
            yield Trial(f"{half} tracks, over {_PLAIN_SIGMAS} sigma", query, source, start_s)
        else:
            yield Trial(f"{half} tracks, the rest", query, source, int(second), _NAMED_SLACK_S)
        for other in (sources[sources.index(source) - back] for back in (1, 2, 3)):
            if {number, int(other.stem[-5:])} not in _SAME_CLIPS:
                yield Trial(f"{half} tracks, in another track", query, other)


def microphones(real_sets: Path) -> Iterator[Trial]:
    for first, second in itertools.permutations(sorted(real_sets.glob("nara_wpe/data/*.wav")), 2):
        clip = _mono(first)[2 * RATE_HZ : 6 * RATE_HZ]
        yield Trial("4 s of one microphone in another", clip, second, 2)


def second_playings(real_sets: Path) -> Iterator[Trial]:
    """Each clip is sought in the rest of its movement, most of which is played twice."""
    audio = real_sets / "bach-violin-dataset/bach-violin/audio"
    for path in sorted([*audio.glob("*/*.mp3"), *audio.glob("*/*.opus")]):
        whole = _mono(path)
        for start in range(RATE_HZ, len(whole) - 15 * RATE_HZ, 15 * RATE_HZ):
            for seconds in (3, 10):
                cut = slice(start, start + seconds * RATE_HZ)
                title = f"{seconds} s of a violinist, in the rest of the movement"
                yield Trial(title, whole[cut], np.delete(whole, cut))


def in_a_room(sound: Mono, rng: np.random.Generator, snr_db: float) -> Mono:
    """Through a small loudspeaker, with echoes about as strong as the direct sound, and noise."""
    played = acoustics.through_loudspeaker(sound.astype(np.float64), rng)
    heard = acoustics.in_room(played, acoustics.room_response(rng, rng.uniform(-6, 6)))
    noise = signal.lfilter([1], [1, -0.96], rng.standard_normal(len(sound)))
    return np.asarray(heard / heard.std() + noise / noise.std() * 10 ** (-snr_db / 20))


def _plain_correlation(clip: Path, file: Path) -> tuple[float, float]:
    """The peak of one whitened correlation of the whole files, in sigmas, and its second."""
    own, other = (_mono(each, _PLAIN_RATE_HZ) for each in (clip, file))
    size = fft.next_fast_len(len(own) + len(other), real=True)
    cross = fft.rfft(other, size) * fft.rfft(own, size).conj()
    curve = np.roll(fft.irfft(np.exp(1j * np.angle(cross)), size), len(own))
    top = int(np.abs(curve).argmax())
    return abs(curve[top]) / curve.std(), (top - len(own)) / _PLAIN_RATE_HZ


def _mono(path: Path, rate_hz: int = RATE_HZ) -> Mono:
    samples, own_rate_hz = decoded(path)
    return np.asarray(soxr.resample(samples.mean(axis=1), own_rate_hz, rate_hz))


def _written(path: Path, sound: Mono) -> Path:
    return write(path, 0.9 * sound / np.abs(sound).max(), RATE_HZ)
