"""Files → recordings in the store. Workers analyse; this process alone writes."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

from samesound.analysis import Analysis, analyse_recording
from samesound.catalogue.labels import Label, labelled, put_label
from samesound.discovery import Found
from samesound.errors import SamesoundError
from samesound.files import NO_FILE, FileState
from samesound.models import Failure, IndexResult
from samesound.names import PathLike, absolute, default_id, escaped
from samesound.progress import OnProgress, Tally
from samesound.workers import Pool, naming, run_in_batches
from store.change import Change
from store.rows import RecordingRow
from store.snapshot import Snapshot
from store.store import Store

# Each commit waits for the disk and adds a run to merge, so slow commits gather more files.
MIN_BATCH_S, MAX_BATCH_S, BATCH_TO_COMMIT_RATIO = 2.0, 60.0, 10


@dataclass(frozen=True)
class Options:
    """`recording_id` is stored in place of any recording that has it. `catalogued` is by path."""

    recording_id: str | None = None
    label: Label = field(default_factory=Label)
    catalogued: Mapping[str, Label] = field(default_factory=dict)
    stream: int | None = None
    reread: bool = False
    temporary: bool = False

    def label_of(self, path: PathLike) -> Label:
        row = self.catalogued.get(str(absolute(path)))
        return (
            replace(row, collection=self.label.collection or row.collection) if row else self.label
        )


def add_file(store: Store, path: PathLike, options: Options) -> IndexResult:
    with store.snapshot() as snapshot:
        known = _as_stored(snapshot, path, options)
    if known:
        return _keep(store, [known], options)[0]
    analysis = analyse_recording(path, options.stream)
    with store.change() as change:
        return _record(change, analysis, options)


def add_files(
    store: Store, found: Found, options: Options, pool: Pool, on_progress: OnProgress | None
) -> Iterator[IndexResult]:
    """Yield a result for each file, only once it is safely on disk."""
    with store.snapshot() as snapshot:
        known = {path: _as_stored(snapshot, path, options) for path in found.files}
    yield from (_failed(path, error) for path, error in found.failures)
    yield from _keep(store, [recording for recording in known.values() if recording], options)

    paths = [path for path, recording in known.items() if not recording]
    sizes = [file.size_bytes if (file := FileState.of(path)) else 0 for path in paths]
    tally = Tally(on_progress, "index", sizes, passed_over=found.passed_over)
    tasks = (partial(analyse_recording, path, options.stream) for path in paths)
    commit_s, in_order = 0.0, iter(paths)

    def batch_s() -> float:
        return min(max(MIN_BATCH_S, BATCH_TO_COMMIT_RATIO * commit_s), MAX_BATCH_S)

    for batch in run_in_batches(tasks, pool, batch_s, tally.advance):
        started = time.monotonic()
        with store.change() as change:
            results = [
                _record(change, outcome, options)
                if isinstance(outcome, Analysis)
                else _failed(path, naming(path, outcome))
                for outcome, path in zip(batch, in_order, strict=False)
            ]
        commit_s = time.monotonic() - started
        yield from results


def _earlier(snapshot: Snapshot, path: PathLike, options: Options) -> RecordingRow | None:
    """The recording that indexing this file would renew."""
    if options.recording_id:
        return snapshot.recording(options.recording_id)
    at_path = snapshot.recordings_at(str(absolute(path)))
    same_track = [recording for recording in at_path if recording.stream == options.stream]
    return same_track[0] if same_track else snapshot.recording(default_id(path))


def _as_stored(snapshot: Snapshot, path: PathLike, options: Options) -> RecordingRow | None:
    """The file's recording, if there is no need to read the file again."""
    recording = _earlier(snapshot, path, options)
    if not recording or options.reread or recording.stream != options.stream:
        return None
    file = FileState.of(path)
    is_whole = snapshot.is_findable(recording.sound)
    return recording if file and file.is_as_stored(recording) and is_whole else None


def _keep(store: Store, recordings: list[RecordingRow], options: Options) -> list[IndexResult]:
    """Report unchanged recordings, and give them any new id, collection or metadata."""
    if all(labelled(each, options.label_of(each.path)) == each for each in recordings):
        return [_result(recording, "unchanged") for recording in recordings]
    results = []
    with store.change() as change:
        for known in recordings:
            # Looked up again: a label may have taken its id for another file meanwhile.
            if recording := _earlier(change, known.path, options):
                recording = put_label(change, recording, options.label_of(known.path))
                results.append(_result(recording, "unchanged"))
    return results


def _record(change: Change, analysis: Analysis, options: Options) -> IndexResult:
    file, audio_format = analysis.file, analysis.format
    number = change.add_sound(
        analysis.digest,
        analysis.peaks,
        analysis.hashes,
        frames=analysis.frames,
        sample_rate=audio_format.sample_rate,
        channels=audio_format.channels,
        clarity_db=analysis.clarity_db,
        outline=analysis.outline,
    )
    earlier, file, moved_from = _identify(change, file, number, options)
    if options.temporary:
        file = replace(NO_FILE, size_bytes=file.size_bytes)
    recording = RecordingRow(
        id=earlier.id if earlier else options.recording_id or default_id(file.path),
        sound=number,
        duration_s=analysis.frames / audio_format.sample_rate,
        **vars(file),
        stream=options.stream,
        container=audio_format.container,
        codec=audio_format.codec,
        bit_depth=audio_format.bit_depth,
        lossless=audio_format.lossless,
        damaged=analysis.damaged,
        warnings=analysis.warnings,
        collection=earlier.collection if earlier else None,
        metadata=earlier.metadata if earlier else {},
        tags=analysis.tags,
        earlier_paths=[*earlier.earlier_paths, *filter(None, [moved_from])] if earlier else [],
        segments=earlier.segments if earlier else None,
    )
    change.put_recording(recording)
    recording = put_label(change, recording, options.label_of(analysis.file.path))
    if not earlier:
        return _result(recording, "added")
    return _result(recording, "unchanged" if earlier.sound == number else "replaced", moved_from)


def _identify(
    change: Change, file: FileState, number: int, options: Options
) -> tuple[RecordingRow | None, FileState, str | None]:
    """The recording that a file with this sound continues, its file, and where it moved from.

    Left as a second recording, a file would be reported as a copy of itself.
    """
    earlier = _earlier(change, file.path, options)
    if earlier and earlier.sound == number:
        return earlier, file, None
    twins = change.recordings_of(number)
    if options.recording_id:
        unnamed = [twin for twin in twins if twin.id == escaped(file.path)]
        if unnamed and not earlier:
            earlier = change.rename(unnamed[0], options.recording_id)
        return earlier, file, None
    if same := next(filter(file.is_same_file, twins), None):
        if earlier:
            change.remove_recording(earlier)
        return same, FileState.of(same.path) or file, None
    if not (moved := next(filter(file.is_moved, twins), None)):
        return earlier, file, None
    if earlier:
        change.remove_recording(earlier)
    has_own_id = moved.id != escaped(moved.path)
    new_id = moved.id if has_own_id else earlier.id if earlier else default_id(file.path)
    return change.rename(moved, new_id), file, moved.path


def _result(
    recording: RecordingRow,
    status: Literal["added", "unchanged", "replaced"],
    moved_from: str | None = None,
) -> IndexResult:
    return IndexResult(
        recording_id=recording.id,
        path=recording.path or None,
        status=status,
        duration=recording.duration_s,
        warnings=recording.warnings,
        moved_from=moved_from,
    )


def _failed(path: Path, error: SamesoundError) -> IndexResult:
    name = str(absolute(path))
    return IndexResult(recording_id=name, path=name, status="failed", error=Failure.of(error))
