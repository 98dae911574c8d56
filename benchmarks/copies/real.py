"""Pairs from public sets of real recordings, which the user has cloned into one folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.copies import material
from benchmarks.copies.material import FLOORS_DBFS
from benchmarks.copies.sets import TUNING, spoken_prompts, with_voice, write_pairs
from benchmarks.copies.sounds import coded, read, write
from benchmarks.copies.truth import Pair, read_manifest, write_manifest
from benchmarks.real_sets import RECORDS, track_number
from benchmarks.workspace import made_once
from samesound.duplicates.models import Change

# Shorter ones leave no room for two redactions or a voice-over.
_SHORTEST_S = 10
_MP3S = "MP3 128k", "MP3 320k"
_LIBROSA_SPEECH = ("5703-47212", "3436-172162", "198-209")


def _copy(relation: str, source: Path, a: Path, b: Path, *changes: Change) -> Pair:
    return Pair(
        relation=relation,
        source=source.stem,
        a=a,
        b=b,
        are_copies=True,
        best="source",
        changes=list(changes),
    )


def _made(name: str, make: Callable[[Path], list[Pair]]) -> list[Pair]:
    """`make` writes into the folder that it is given, and names those files without it."""
    return read_manifest(made_once(name, lambda folder: write_manifest(make(folder), folder)))


def crackly_clips_to_fit_on(clone: Path) -> list[Path]:
    """Every other one. The rest are held out from the model of derivation."""
    return list(_declicked_clips(clone))[::2]


def _declicked_clips(clone: Path) -> dict[Path, Path]:
    results = {path.name.removeprefix("res_"): path for path in clone.glob("*/Test_Results/*.wav")}
    clips = sorted(clone.glob("*/Test_Samples/*.wav"))
    return {clip: results[clip.name] for clip in clips if clip.name in results}


def crackly_clips(clone: Path, sources: int | None, *, held_out: bool = False) -> list[Pair]:
    results, fitted = _declicked_clips(clone), crackly_clips_to_fit_on(clone)
    clips = [clip for clip in results if (clip not in fitted) == held_out]

    def code(clip: Path, folder: Path) -> list[Pair]:
        return [
            _copy(f"crackly clip, {codec}", clip, clip, Path(path.name), "lossy_coding")
            for codec in _MP3S
            for path in [write(coded(read(clip), codec), folder)]
        ]

    return [
        pair.model_copy(update={"a": clip})  # the clone may have moved since
        for clip in clips[:sources]
        for pair in (
            _copy("crackly clip, declicked", clip, clip, results[clip], "declicked"),
            *_made(f"copies-crackly-{clip.stem}", partial(code, clip)),
        )
    ]


def rerecordings(parity: str, clone: Path, sources: int | None) -> list[Pair]:
    """`pop.00074-snippet-10-20.wav` is 10 s of `pop.00074.wav`, from its 20th second."""
    queries = [
        path
        for path in sorted(clone.glob("query_recordings/*-snippet-*.wav"))
        if track_number(path) % 2 == (parity == "odd")
    ]

    def cut(folder: Path) -> None:
        for query in queries:
            clip, _, seconds, start_s = query.stem.split("-")
            samples, rate_hz = soundfile.read(clone / f"database_recordings/{clip}.wav")
            same = samples[int(start_s) * rate_hz :][: int(seconds) * rate_hz]
            soundfile.write(folder / query.name, same, rate_hz)

    if not queries:
        return []
    cuts = made_once(f"copies-rerecorded-{parity}", cut)
    return [
        _copy(f"re-recorded {query.name.split('.')[0]}", query, cuts / query.name, query)
        for query in queries[:sources]
    ]


def _cylinder(clone: Path, sources: int | None) -> list[Pair]:
    raw = clone / "brahms_16kHz.wav"
    return [
        _copy("cylinder, restored", restored, raw, restored, "denoised")
        for restored in sorted(clone.rglob("restore_*.wav"))[:sources]
    ]


def _through_the_relations(clone: Path, sources: int | None) -> list[Pair]:
    def relate(path: Path, number: int, folder: Path) -> None:
        rng = np.random.default_rng(number)
        sound = material.passage(path, rng)
        m = with_voice(
            material.as_programme(sound, 44_100, 16, rng),
            rng.uniform(*FLOORS_DBFS),
            spoken_prompts(TUNING.speech_package),
            rng,
            is_speech=path.name.startswith(_LIBROSA_SPEECH),
        )
        write_pairs(path.name, m, folder)

    paths = sorted(path for path in clone.glob("audio/*.hq.ogg") if not path.is_symlink())
    long_enough = [path for path in paths if soundfile.info(path).duration >= _SHORTEST_S]
    return [
        pair
        for number, path in enumerate(long_enough[:sources])
        for pair in read_manifest(made_once(f"copies-{path.stem}", partial(relate, path, number)))
    ]


REAL_RELATIONS = (
    *(f"crackly clip, {copy}" for copy in ("declicked", *_MP3S)),
    *("re-recorded classical", "re-recorded pop", "cylinder, restored"),
)
HELD_OUT_REAL = "Crackly clips, held out", "GTZAN re-recordings, odd numbers"
# The repository of each set, and what finds its pairs in a clone, for some sources or all.
REAL_SETS: dict[str, tuple[str, Callable[[Path, int | None], list[Pair]]]] = {
    "Crackly clips, fitted on": (f"d-dawg78/{RECORDS}", crackly_clips),
    HELD_OUT_REAL[0]: (f"d-dawg78/{RECORDS}", partial(crackly_clips, held_out=True)),
    "GTZAN re-recordings, even numbers": (
        "davyker/audio-fingerprinting",
        partial(rerecordings, "even"),
    ),
    HELD_OUT_REAL[1]: ("davyker/audio-fingerprinting", partial(rerecordings, "odd")),
    "The Brahms cylinder": ("QColeman97/BrahmsRestoreML", _cylinder),
    "librosa's recordings": ("librosa/data", _through_the_relations),
}
