"""A small made-up archive with every kind of duplicate in it."""

from pathlib import Path

import numpy as np
import soundfile

from samesound.archive import Archive
from samesound.errors import SamesoundError
from samesound.models import DuplicateReport
from samesound.names import PathLike, absolute
from samesound.progress import OnProgress
from samesound.synthesis import RATE_HZ, Samples, at_speed, music, talk, with_surface_noise


def demo(
    folder: PathLike, *, db: PathLike | None = None, on_progress: OnProgress | None = None
) -> DuplicateReport:
    """Synthesise a small archive in `folder`, index it and return its duplicates.

    The folder gets `audio/`, a `clip.wav` to query, and, unless `db` says where, `archive.db`.
    No file that is already there is overwritten.
    """
    folder = absolute(folder)
    try:
        for name, samples in _sounds().items():
            _write_if_absent(folder / name, samples)
    except OSError as error:
        message = f"Cannot write the demo to {folder}: {error.strerror}."
        raise SamesoundError("unwritable", message) from error
    with Archive(db or folder / "archive.db") as archive:
        return archive.duplicates(folder / "audio", on_progress=on_progress)


def _sounds() -> dict[str, Samples]:
    waltz, march, tango, jingle = music(1, 45), music(2, 40), music(3, 40), music(4, 12)
    line_up = 0.125 * np.sin(2 * np.pi * 1000 * np.arange(15 * RATE_HZ) / RATE_HZ)
    return {
        "audio/discs/waltz.flac": waltz,
        "audio/discs/waltz-worn.wav": with_surface_noise(at_speed(waltz, 1.025), 1, 8, lead_s=3),
        "audio/discs/march.flac": march,
        "audio/discs/march-at-45rpm.flac": at_speed(march, 1.35),
        "audio/discs/tango.flac": tango,
        "audio/backup/tango.wav": tango,
        "audio/access/tango-excerpt.mp3": tango[10 * RATE_HZ : 28 * RATE_HZ],
        "audio/radio/news-monday.flac": np.concatenate([jingle, talk(1, 40)]),
        "audio/radio/news-tuesday.flac": np.concatenate([jingle, talk(2, 40)]),
        "audio/tapes/interview.flac": np.concatenate([line_up, talk(3, 30)]),
        "audio/tapes/sonata.flac": np.concatenate([line_up, music(5, 30)]),
        "clip.wav": with_surface_noise(at_speed(tango[30 * RATE_HZ : 38 * RATE_HZ], 0.92), 2, 10),
    }


def _write_if_absent(path: Path, samples: Samples) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # Rounded here, since the encoders round differently and exact copies must stay exact.
        whole_numbers = np.round(np.clip(samples, -1, 1) * 32767).astype(np.int16)
        with path.open("xb") as file:
            soundfile.write(file, whole_numbers, RATE_HZ, format=path.suffix[1:])
