"""Runs the parts of this benchmark."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.defects.copies import measure_copies
from benchmarks.defects.false_alarms import measure_false_alarms
from benchmarks.defects.material import gtzan_clips, tracks_by_group
from benchmarks.defects.peer import essentia
from benchmarks.defects.real import measure_real
from benchmarks.defects.recall import measure_recall
from benchmarks.defects.speed import measure_speed

PARTS = ("recall", "false-alarms", "real", "copies", "speed")
_ONE_EXCERPT_IN = {
    "music": 7,
    "speech": 2,
    "more music": 15,
    "hard": 6,
    "held-out music": 4,
    "held-out speech": 3,
}
_ONE_CLIP_IN = 9


def run(
    parts: Sequence[str] = PARTS,
    *,
    every: int = 1,
    with_essentia: bool = True,
    real_sets: Path | None = None,
) -> None:
    """Print the tables as Markdown. `every` thins out the tracks, for a quick look."""
    groups = {group: paths[::every] for group, paths in tracks_by_group().items()}
    sampled = {group: paths[:: _ONE_EXCERPT_IN[group]] for group, paths in groups.items()}
    with tempfile.TemporaryDirectory() as scratch, essentia(wanted=with_essentia) as peer:
        if "recall" in parts:
            clips = gtzan_clips(real_sets, 1)[:: every * _ONE_CLIP_IN] if real_sets else []
            measure_recall(sampled | {"GTZAN, odd": clips}, peer, Path(scratch))
        if "false-alarms" in parts:
            peer_paths = [path for paths in sampled.values() for path in paths]
            measure_false_alarms(groups, peer_paths, peer, Path(scratch))
        if "real" in parts:
            measure_real(real_sets)
        if "copies" in parts:
            measure_copies(sampled["music"], real_sets, Path(scratch))
        if "speed" in parts:
            measure_speed(groups["music"], peer, Path(scratch))
