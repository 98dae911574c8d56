"""The tasks that run in the workers. Most return bytes, which the event loop only passes on."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import samesound
from app.service.cache import LastValueCache
from samesound.audio import limits
from samesound.exports.formats import ExportFormat, render
from samesound.recordings.stored import indexed_track

WARM_UP_CLIP_S = 8


@functools.cache
def archive_at(db: Path) -> samesound.Archive:
    return samesound.Archive(db, create=False)


def warm_up(db: Path) -> None:
    """Index and query a clip in a temporary archive, which loads the code that requests need."""
    import soundfile

    from samesound.sample_archive.synthesis import RATE_HZ, music

    archive_at(db)
    with (
        tempfile.TemporaryDirectory() as folder,
        samesound.Archive(Path(folder, "db")) as archive,
    ):
        soundfile.write(clip := Path(folder, "clip.flac"), music(0, WARM_UP_CLIP_S), RATE_HZ)
        archive.add(clip)
        archive.query(clip)


def call(
    db: Path | None,
    name: str,
    arguments: tuple[object, ...],
    options: dict[str, object],
    format: ExportFormat,
    longest_s: float,
) -> bytes:
    """Call a method of the archive, or with no `db` a function of the package."""
    limits.longest_s.set(longest_s)
    return render(getattr(archive_at(db) if db else samesound, name)(*arguments, **options), format)


def method(db: Path, name: str, options: dict[str, Any]) -> Any:
    """For a method of the archive that reads no file whole."""
    limits.longest_s.set(limits.MAX_DURATION_HOURS * 3600)
    return getattr(archive_at(db), name)(**options)


_report = LastValueCache[samesound.DuplicateReport]()


class ReportPage(samesound.DuplicateReport):
    """`groups` and `links` are paged side by side. `next` is null on the last page."""

    next: str | None


def report_page(
    db: Path, options: dict[str, Any], format: ExportFormat, rows: slice, next_url: str
) -> bytes:
    archive = archive_at(db)
    report = _report.get((archive.revision, options), lambda: archive.duplicates(jobs=1, **options))
    if format != "json":
        return render(report, format, archive.list() if format == "html" else ())
    has_more = max(len(report.groups), len(report.links)) > rows.stop
    shown = {"groups": report.groups[rows], "links": report.links[rows]}
    return render(ReportPage(**dict(report) | shown, next=next_url if has_more else None), format)


def decide_all(
    db: Path, filters: dict[str, Any], decision: dict[str, Any], expected_cases: int | None
) -> tuple[int, int]:
    """How many cases fit, and how many of them were decided."""
    archive = archive_at(db)
    cases = archive.review_queue(**filters)
    if expected_cases not in (None, len(cases)):
        message = f"Nothing was decided: {len(cases):,} cases fit by now, not {expected_cases:,}."
        raise samesound.SamesoundError("queue_changed", message)
    return len(cases), len(archive.decide_all(cases, **decision))


def audio_window(db: Path, recording: samesound.Recording, start_s: float, seconds: float) -> bytes:
    from samesound.audio.window import window_as_wav

    limits.longest_s.set(limits.MAX_DURATION_HOURS * 3600)
    path = archive_at(db).audio_path(recording.recording_id)
    return window_as_wav(path, indexed_track(recording), start_s, seconds)


def spectrogram(
    db: Path, recording: samesound.Recording, start_s: float, seconds: float, longest_s: float
) -> bytes:
    from samesound.audio.spectrogram import spectrogram_as_png

    limits.longest_s.set(longest_s)
    path = archive_at(db).audio_path(recording.recording_id)
    return spectrogram_as_png(path, indexed_track(recording), start_s, seconds)
