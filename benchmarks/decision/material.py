"""The recordings to fit the decision on, and others of the same kinds that are held out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import soundfile

from benchmarks import acoustics
from benchmarks.beats import STYLES, beat_track
from benchmarks.decision.wear import Noises
from benchmarks.query_set import AMBIENT, ELECTRONIC, MAIN
from benchmarks.real_sets import RealSets
from benchmarks.takes import take
from benchmarks.workspace import made_once
from samesound.sample_archive.synthesis import RATE_HZ, music, talk

TRACKS_A_KIT, SYNTHESISED_S = 40, 40
# "live" audio was played by hand, so that a passage that comes again is another take.
# A "microphone" is a talk that is both stored and asked for as it was heard in a room.
Kind = Literal["music", "speech", "beats", "synthesised", "real", "live", "demo", "microphone"]


class Source(NamedTuple):
    path: Path
    kind: Kind
    second_take: Path | None = None


@dataclass(frozen=True)
class Material:
    real: RealSets
    held_out: bool = False

    @property
    def name(self) -> str:
        return "decision" + "-held-out" * self.held_out

    def sources(self) -> list[Source]:
        found = [
            Source(path, "speech" if path.name.startswith("speech") else "music")
            for collection in ([AMBIENT] if self.held_out else [MAIN, ELECTRONIC])
            for path in sorted(collection.folder().glob("*/*.flac"))
        ]
        made = made_once(f"{self.name}-synthesised", self._synthesise)
        found += [Source(path, "beats") for path in sorted(made.glob("beats-*"))]
        found += [
            Source(path, "synthesised", path.with_name(path.name.replace("first", "second")))
            for path in sorted(made.glob("first-*"))
        ]
        found += [
            Source(path, "live" if path.name.startswith("classical") else "real")
            for path in self.real.gtzan("database", held_out=self.held_out)
        ]
        found += [Source(path, "live") for path in self.real.violin(held_out=self.held_out)]
        made = made_once(f"{self.name}-demo", self._synthesise_demo)
        found += [Source(path, "demo") for path in sorted(made.iterdir())]
        made = made_once(f"{self.name}-talks", self._synthesise_talks)
        return found + [Source(path, "microphone") for path in sorted(made.iterdir())]

    def rerecordings(self, source: Source) -> list[Path]:
        paths = self.real.gtzan("query", held_out=self.held_out)
        return [path for path in paths if path.name.startswith(source.path.stem)]

    def noises(self) -> Noises:
        names = acoustics.HELD_OUT_NOISES if self.held_out else acoustics.NOISES_TO_FIT_ON
        crackle = map(acoustics.read_mono, self.real.surface_noises())
        voice = np.load((AMBIENT if self.held_out else MAIN).folder() / "voice.npy")
        return Noises(voice, [*map(acoustics.ambience, names), *crackle])

    def _synthesise(self, folder: Path) -> None:
        for kit in [4] if self.held_out else [1, 2, 3]:  # `recognition` has kit 0
            for seed in range(TRACKS_A_KIT):
                track = beat_track(seed, STYLES[seed % len(STYLES)], SYNTHESISED_S, kit_seed=kit)
                soundfile.write(folder / f"beats-{kit}-{seed:02}.flac", track, RATE_HZ)
        for piece in range(120, 160) if self.held_out else range(120):
            for number, name in enumerate(("first", "second")):
                samples = take(piece, number, SYNTHESISED_S)
                soundfile.write(folder / f"{name}-{piece:03}.flac", samples, RATE_HZ)

    def _synthesise_demo(self, folder: Path) -> None:
        """True tracks of pure synthesis, or the network would learn that such sound is false."""
        for seed in range(1040, 1052) if self.held_out else range(1000, 1040):
            samples = (music if seed % 4 else talk)(seed, SYNTHESISED_S)
            soundfile.write(folder / f"{seed}.flac", samples, RATE_HZ)

    def _synthesise_talks(self, folder: Path) -> None:
        for seed in range(2024, 2032) if self.held_out else range(2000, 2024):
            soundfile.write(folder / f"{seed}.flac", talk(seed, SYNTHESISED_S), RATE_HZ)
