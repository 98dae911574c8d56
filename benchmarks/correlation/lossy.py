"""`verify` on many lossy codecs: good copies must pass, and brief faults must still show."""

import functools
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import soxr

import samesound
from benchmarks.correlation.material import Samples, decoded, ffmpeg, programmes, write
from benchmarks.measuring import print_table
from benchmarks.workspace import made_once, package_sounds, run_tool

_SECONDS = 15
_MUSIC_RATE_HZ, _CALL_RATE_HZ = 48_000, 8_000
# Each copy's name, and FFmpeg's options. SoX writes AMR.
_MUSIC_CODECS = {
    "MP3 64.mp3": "-b:a 64k",
    "MP3 128.mp3": "-b:a 128k",
    "Vorbis 48.ogg": "-c:a libvorbis -q:a -1",
    "Vorbis 112.ogg": "-c:a libvorbis -q:a 3",
    "AAC 48.m4a": "-b:a 48k",
    "AAC 128.m4a": "-b:a 128k",
    "Opus 32.opus": "-b:a 32k",
    "Opus 96.opus": "-b:a 96k",
    "MP2 192.mp2": "-b:a 192k",
    "AC-3 192.ac3": "-b:a 192k",
}
_CALL_CODECS = {
    "GSM.wav": "-c:a libgsm_ms",
    "AMR 12.amr-nb": "",
    "Speex 15.spx": "-c:a libspeex",
    "Opus 12.opus": "-b:a 12k -application voip",
    "G726 32.wav": "-c:a g726 -b:a 32k",
    "G723 6.wav": "-c:a g723_1",
    "IMA ADPCM.wav": "-c:a adpcm_ima_wav",
    "A-law.wav": "-c:a pcm_alaw",
    "MP3 16.mp3": "-b:a 16k",
}
FAULTS = (
    *("click 0.5", "click 0.15", "dropout 20 ms", "noise 5 ms", "noise 0.2 s", "other 0.3 s"),
    "dropout 10 ms",
)
_FAULT_EVERY_S, _SLACK_S = 2, 0.1
_HELD_OUT_MUSIC = "singularity-music", "hyperrogue-music"
_SPEECH = [f"asterisk-core-sounds-{language}-wav" for language in ("es", "fr", "it", "ru")]


def run(real_sets: Path | None = None) -> None:
    if not real_sets:
        print("\nThe real recordings are skipped without --real-sets.")
    for name, sources in sets(real_sets).items():
        measure(name, folders(name, sources))


def measure(title: str, sources: list[Path]) -> None:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for source in sources:
        places_s = np.loadtxt(source / "faults.txt")
        for copy in sorted(source.glob("good/*")):
            good, faulty = (
                samesound.verify(source / "original.wav", source / kind / copy.name).problems
                for kind in ("good", "faulty")
            )
            found = [
                fault
                for fault, (start_s, end_s) in zip(FAULTS, places_s, strict=True)
                if any(p.start - _SLACK_S < end_s and start_s < p.end + _SLACK_S for p in faulty)
            ]
            for name in (copy.stem, "all"):
                tallies[name].update(["copies", *["false alarms"] * bool(good), *found])
    columns = "copies", "false alarms", *FAULTS
    rows = [(name, *(tally[each] for each in columns)) for name, tally in sorted(tallies.items())]
    print_table(f"verify, lossy copies: {title}", ("codec, kbit/s", *columns), rows)


def folders(name: str, sources: list[list[Path]]) -> list[Path]:
    """One for each source, with its original, its good copies and its faulty ones."""
    make = functools.partial(_make, sources=sources, is_call="calls" in name)
    return sorted(made_once(f"correlation-{name}", make).iterdir())


def sets(real_sets: Path | None) -> dict[str, list[list[Path]]]:
    """The files of each source."""
    music = [path for package in _HELD_OUT_MUSIC for path in package_sounds(package)[:5]]
    found = {
        "tuning-music": [[path] for path in programmes()[::2]],
        "tuning-calls": [[path] for path in programmes() if path.stem.startswith("talk")],
        "held-out-music": [[path] for path in music],
        "held-out-calls": [],
    }
    for package in _SPEECH:
        for name, starts, count in (
            ("tuning-calls", "vm-", 3),
            ("tuning-calls", ("agent", "demo", "dict", "dir", "priv", "queue", "spy"), 6),
            ("held-out-calls", "conf", 6),
        ):
            prompts = [path for path in package_sounds(package) if path.stem.startswith(starts)]
            found[name] += [prompts[turn::count] for turn in range(count)]
    if real_sets:
        tracks = sorted(real_sets.glob("audio-fingerprinting/database_recordings/*.wav"))
        varied = sorted(real_sets.glob("data/audio/[!0-9]*.hq.ogg"))
        varied += sorted(real_sets.glob("MUMT501-Final-Project/*/Test_Samples/[aco]*.wav"))
        for turn, half in enumerate(("tuning", "held-out")):
            found[f"{half}-real-music"] = [[path] for path in tracks[turn::50] + varied[turn::2]]
        found["tuning-real-calls"] = [
            *([path] for path in sorted(real_sets.glob("data/audio/*-0000.hq.ogg"))),
            sorted(real_sets.glob("nara_wpe/data/*.wav"))[::4],
            [real_sets / "xcorrsound-test-files/original.mp3"],
            [real_sets / "essentia-audio/recorded/long_voice.flac"],
        ]
    return found


def _make(folder: Path, sources: list[list[Path]], *, is_call: bool) -> None:
    rng = np.random.default_rng(9)
    for number, paths in enumerate(sources):
        rate_hz = _CALL_RATE_HZ if is_call else _MUSIC_RATE_HZ
        samples = _excerpt(paths, rate_hz, 1 if is_call else 2)
        faulty, places = _spoiled(samples, rate_hz, rng)
        own = folder / f"{number:02}-{paths[0].stem[:20]}"
        for kind, name, sound in (("good", "original", samples), ("faulty", "spoiled", faulty)):
            (own / kind).mkdir(parents=True)
            source = write(own / f"{name}.wav", sound, rate_hz)
            for copy, options in (_CALL_CODECS if is_call else _MUSIC_CODECS).items():
                if options:
                    ffmpeg(source, own / kind / copy, *options.split())
                else:
                    run_tool("sox", source, "-C", 7, own / kind / copy)
        np.savetxt(own / "faults.txt", np.array(places) / rate_hz)


def _excerpt(paths: list[Path], rate_hz: int, channels: int) -> Samples:
    """The files one after another, again if they are too short, with peaks at −3 dBFS."""
    parts = [soxr.resample(*decoded(path), rate_hz) for path in paths]
    whole = np.concatenate(parts)
    whole = whole if whole.shape[1] == channels else whole.mean(axis=1)[:, None].repeat(channels, 1)
    samples = np.resize(whole, (_SECONDS * rate_hz, channels))
    return np.asarray(0.7 * samples / np.abs(samples).max())


def _spoiled(
    samples: Samples, rate_hz: int, rng: np.random.Generator
) -> tuple[Samples, list[tuple[int, int]]]:
    """Each of `FAULTS` in a second of its own, at a place that is at least as loud as usual."""
    faulty, places, cell = samples.copy(), [], rate_hz // 50
    for number, seconds in enumerate((0, 0, 0.02, 0.005, 0.2, 0.3, 0.01)):
        first = (1 + _FAULT_EVERY_S * number) * rate_hz
        levels = samples[first:][:rate_hz].reshape(50, -1).std(axis=1)
        start = first + cell * int(rng.choice(np.flatnonzero(levels >= np.median(levels))))
        span = slice(start, start + max(1, round(seconds * rate_hz)))
        own = samples[span]
        faulty[span] = (
            own + 0.5,
            own + 0.15,
            0 * own,
            own + rng.normal(0, 0.1, own.shape),
            rng.normal(0, samples.std(), own.shape),
            samples[rate_hz // 2 :][: len(own)][::-1],
            0 * own,
        )[number]
        places.append((span.start, span.stop))
    return faulty, places
