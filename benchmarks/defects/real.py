"""What `inspect` says of real recordings: some with faults, and many that should have none."""

from pathlib import Path

import samesound
from benchmarks.defects.material import gtzan_clips
from benchmarks.measuring import print_table
from benchmarks.real_sets import RealSets

_KINDS = ("gap", "dropout", "click", "discontinuity", "wow", "flutter", "hum")
_SOUND_SETS = {
    "Solo violin, the rest": "bach-violin-dataset/**/*.*",
    "librosa's examples": "data/audio/*.hq.ogg",
    "Essentia's recordings": "essentia-audio/recorded/*.*",
    "Speech in a room": "nara_wpe/**/*.wav",
}
_SUFFIXES = (".wav", ".flac", ".mp3", ".ogg", ".opus")
_FAULTY = "pyaudiorestoration/samples"
# Model-labelled from the spectrogram, before the detector was written: the dips across all bands.
_DROPOUTS_S = (2.055, 2.632, 2.958, 3.89, 3.927, 5.16, 5.663, 6.146, 6.24)
_REACH_S = 0.01


def measure_real(real_sets: Path | None) -> None:
    if not real_sets:
        print("The real recordings are skipped without --real-sets.\n")
        return
    sets = {"GTZAN, even": gtzan_clips(real_sets, 0), "GTZAN, odd": gtzan_clips(real_sets, 1)}
    sets["Solo violin, fitted on"] = fitted = RealSets(real_sets).violin(held_out=False)
    for name, pattern in _SOUND_SETS.items():
        paths = sorted(real_sets.glob(pattern))
        sets[name] = [path for path in paths if path.suffix in _SUFFIXES and path not in fitted]
    rows, flags = [], []
    for name, paths in sets.items():
        own = [
            (kind, path.name, sum(p.count for p in found), found[0].start, found[0].detail)
            for path, result in zip(paths, map(samesound.inspect, paths), strict=True)
            for kind in _KINDS
            if (found := [problem for problem in result.problems if problem.kind == kind])
        ]
        rows.append([name, len(paths), *(sum(f[0] == kind for f in own) for kind in _KINDS)])
        flags += own
    print_table("Real recordings flagged", ("set", "files", *_KINDS), rows)
    print_table("Their flags", ("kind", "file", "times", "first at, s", "detail"), sorted(flags))
    _measure_faulty(real_sets / _FAULTY)


def _measure_faulty(folder: Path) -> None:
    if not folder.is_dir():
        print(f"The real faults are skipped without {_FAULTY}.\n")
        return
    rows = []
    for name in ("dropouts_sample.flac", "flutter.flac", "flutter_192.flac"):
        for p in samesound.inspect(folder / name).problems:
            is_labelled = any(p.start - _REACH_S <= at <= p.end + _REACH_S for at in _DROPOUTS_S)
            if p.kind in _KINDS:
                labelled = ("yes" if is_labelled else "no") if p.kind == "dropout" else "–"
                rows.append([name, p.kind, p.start, labelled, p.detail])
    header = "file", "kind", "at, s", f"one of {len(_DROPOUTS_S)} labelled", "detail"
    print_table("Real faults", header, rows)
