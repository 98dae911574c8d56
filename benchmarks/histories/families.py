"""Grows a family tree of files from one programme, and lists pairs of them with their truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import BaseModel, TypeAdapter

from benchmarks.conditions import rms
from benchmarks.copies.sounds import Sound, read, write
from benchmarks.copies.truth import MANIFEST
from benchmarks.histories import masters, rare_steps
from benchmarks.histories.chance import one_of, weighted
from benchmarks.histories.steps import STEPS, Step, encoded, requantised
from benchmarks.workspace import made_once
from samesound.duplicates.diffing import link_by_fingerprints, read_version
from samesound.duplicates.links import segments_of
from samesound.duplicates.models import Segment
from samesound.duplicates.proof.derivation import OVERLAID

COPIES = 8
TWO_TRANSFERS_SHARE = 0.25
_FAINTEST = 1e-4


class _Theme(NamedTuple):
    """How a family's master is made, and the steps that are likelier in it than elsewhere."""

    families: int
    master: Callable[[Sound, Generator, Path | None], Sound]
    favoured: dict[str, float]
    other_ways: dict[str, Step] = {}
    sibling_pairs: int = 2


# All but the first dwell on what is hardest to tell from its opposite.
_THEMES = (
    _Theme(1000, masters.with_wear, {}),
    _Theme(300, masters.as_old_disc, {"declicked": 14, "denoised": 3, "noise_added": 2}),
    _Theme(300, masters.as_studio_master, {"resampled": 5, "level_changed": 4, "filtered": 3}),
    _Theme(200, masters.as_crackly_disc, {"declicked": 30, "level_changed": 4}),
    _Theme(
        200,
        rare_steps.master,
        {"noise_added": 3, "downmixed": 2, OVERLAID: 1.5},
        rare_steps.WAYS,
        6,
    ),
)
_THEME_OF = [theme for theme in _THEMES for _ in range(theme.families)]
FAMILIES = len(_THEME_OF)


class Kin(BaseModel):
    """Two files, and what was done to each since their last common ancestor."""

    files: tuple[Path, Path]
    segments: list[Segment]
    changes: tuple[list[str], list[str]]
    source: int | None
    are_two_transfers: bool


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    sound: Sound
    is_coded: bool = False
    parent: "_File | None" = None
    changes: tuple[str, ...] = ()

    @property
    def line(self) -> list["_File"]:
        """Itself and its ancestors."""
        return [self, *(self.parent.line if self.parent else [])]


_KIN = TypeAdapter(list[Kin])


def family(number: int, clones: Path | None) -> list[Kin]:
    def grow(folder: Path) -> None:
        rng = np.random.default_rng([14, number])
        files = _grow(theme := _THEME_OF[number], rng, clones, folder)
        (folder / MANIFEST).write_bytes(_KIN.dump_json(_pairs(files, theme.sibling_pairs, rng)))

    folder = made_once(f"histories-{number:04}", grow)
    return [
        kin.model_copy(update={"files": tuple(folder / name for name in kin.files)})
        for kin in _KIN.validate_json((folder / MANIFEST).read_bytes())
    ]


def _grow(theme: _Theme, rng: Generator, clones: Path | None, folder: Path) -> list[_File]:
    programme = masters.draw_programme(rng, clones)
    if programme.seconds > 3 and rng.random() < TWO_TRANSFERS_SHARE:
        firsts = [masters.transferred(programme, rng) for _ in range(3)]
    else:
        firsts = [theme.master(programme, rng, clones)]
    files = [_File(write(sound, folder, "wav"), sound) for sound in firsts]
    while len(files) <= COPIES:
        parent = one_of(rng, files if rng.random() < 0.45 else files[: len(firsts)])
        copy = _copy_of(parent, theme, rng, folder)
        is_new = all(copy.path != each.path for each in files)
        files += [copy] if is_new and rms(copy.sound.samples) > _FAINTEST else []
    return files


def _copy_of(parent: _File, theme: _Theme, rng: Generator, folder: Path) -> _File:
    """Up to three steps, and then coding or rounding. A coded file is often coded again."""
    sound, changes = replace(parent.sound, bits=32), list[str]()
    for _ in range(weighted(rng, {0: 8 if parent.is_coded else 2, 1: 6, 2: 1.5, 3: 0.5})):
        odds = {
            name: weight * theme.favoured.get(name, 1)
            for name, (_, weight) in STEPS.items()
            if name not in changes
        }
        odds["upmixed" if sound.channels > 1 else "downmixed"] = 0
        changes.append(name := weighted(rng, odds))
        sound = replace(theme.other_ways.get(name, STEPS[name][0])(sound, rng), bits=32)
    if rng.random() < (0.2 if changes else 0.6 if parent.is_coded else 0.9):
        path = write(encoded(sound, rng), folder)
        sound, changes = read(path, 32), [*changes, "lossy_coding"]
        if rng.random() < 0.65:
            return _File(path, sound, True, parent, tuple(changes))
        sound = sound.holding(sound.samples.clip(-1, 1))
    usual = {16: 3, 24: 2, 32: 0.5, 8: 0.1}
    bits = weighted(rng, usual if parent.is_coded else usual | {parent.sound.bits: 8})
    sound = replace(requantised(sound, bits, rng), bits=max(16, bits))
    return _File(write(sound, folder, "wav"), sound, False, parent, tuple(changes))


def _pairs(files: list[_File], sibling_pairs: int, rng: Generator) -> list[Kin]:
    """Each file with its ancestors, a few siblings, and the first files with each other."""
    versions = {each: read_version(each.path, None) for each in files}
    direct = [(above, each) for each in files for above in each.line[1:]]
    others = [pair for pair in combinations(files, 2) if pair not in direct]
    firsts = [pair for pair in others if not pair[1].parent]
    siblings = [others[row] for row in rng.permutation(len(others))[:sibling_pairs]]
    return [
        _kin(a, b, segments_of(link_by_fingerprints(versions[a], versions[b])))
        for a, b in dict.fromkeys(direct + firsts + siblings)
        if versions[a].digest != versions[b].digest
    ]


def _kin(a: _File, b: _File, segments: list[Segment]) -> Kin:
    first, second = (
        sorted({name for each in ours.line if each not in theirs.line for name in each.changes})
        for ours, theirs in ((a, b), (b, a))
    )
    return Kin(
        files=(Path(a.path.name), Path(b.path.name)),
        segments=segments,
        changes=(first, second),
        source=0 if a in b.line else None,
        are_two_transfers=a.line[-1] is not b.line[-1],
    )
