"""Files → recordings in the store. Workers analyse; this process alone writes."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from samesound.analysis import Analysis, analyse_recording
from samesound.discovery import Found
from samesound.errors import SamesoundError
from samesound.files import FileState
from samesound.models import Failure, IndexResult
from samesound.names import PathLike, absolute, default_id, escaped
from samesound.progress import OnProgress, Tally
from samesound.workers import naming, run_in_batches
from store.change import Change
from store.rows import RecordingRow
from store.snapshot import Snapshot
from store.store import Store

# Each commit waits for the disk and adds a run to merge, so slow commits gather more files.
MIN_BATCH_S, MAX_BATCH_S, BATCH_TO_COMMIT_RATIO = 2.0, 60.0, 10


@dataclass(frozen=True)
class Options:
    """None leaves a recording's collection or metadata as it is."""

    recording_id: str | None = None
    collection: str | None = None
    metadata: Mapping[str, str] | None = None
    stream: int | None = None
    reread: bool = False


def add_file(store: Store, path: PathLike, options: Options) -> IndexResult:
    with store.snapshot() as snapshot:
        known = _as_stored(snapshot, path, options)
    if known:
        return _keep(store, [known], options)[0]
    analysis = analyse_recording(path, options.stream)
    with store.change() as change:
        return _record(change, analysis, options)


def add_files(
    store: Store, found: Found, options: Options, jobs: int, on_progress: OnProgress | None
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

    for batch in run_in_batches(tasks, jobs, batch_s, tally.advance):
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


def _as_stored(snapshot: Snapshot, path: PathLike, options: Options) -> RecordingRow | None:
    """The file's recording, if there is no need to read the file again."""
    recording = snapshot.recording(options.recording_id or default_id(path))
    if not recording or options.reread or recording.stream != options.stream:
        return None
    file = FileState.of(path)
    is_whole = snapshot.is_findable(recording.sound)
    return recording if file and file.is_as_stored(recording) and is_whole else None


def _keep(store: Store, recordings: list[RecordingRow], options: Options) -> list[IndexResult]:
    """Report unchanged recordings, and give them any new collection or metadata."""
    if any(_labelled(recording, options) != recording for recording in recordings):
        with store.change() as change:
            for recording in filter(None, (change.recording(each.id) for each in recordings)):
                change.put_recording(_labelled(recording, options))
    return [_result(recording, "unchanged") for recording in recordings]


def _record(change: Change, analysis: Analysis, options: Options) -> IndexResult:
    file, audio_format = analysis.file, analysis.format
    number = change.add_sound(
        analysis.digest,
        analysis.peaks,
        analysis.hashes,
        frames=analysis.frames,
        sample_rate=audio_format.sample_rate,
        channels=audio_format.channels,
    )
    recording_id = options.recording_id or default_id(file.path)
    earlier, moved = change.recording(recording_id), None
    if not options.recording_id and not (earlier and earlier.sound == number):
        # Left as a second recording, the file would be reported as a copy of itself.
        twins = change.recordings_of(number)
        if same := next(filter(file.is_same_file, twins), None):
            if earlier:
                change.remove_recording(earlier)
            earlier, recording_id = same, same.id
            file = FileState.of(same.path) or file
        elif moved := next(filter(file.is_moved, twins), None):
            if moved.id != escaped(moved.path) and not earlier:  # the caller's own id stays
                recording_id = moved.id
            earlier = earlier or moved

    recording = RecordingRow(
        id=recording_id,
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
        earlier_paths=[*moved.earlier_paths, moved.path] if moved else _paths_of(earlier),
    )
    change.put_recording(_labelled(recording, options))
    if moved and moved.id == escaped(moved.path):
        change.remove_recording(moved)
    if not earlier:
        return _result(recording, "added")
    return _result(recording, "unchanged" if earlier.sound == number else "replaced", moved)


def _paths_of(recording: RecordingRow | None) -> list[str]:
    return recording.earlier_paths if recording else []


def _labelled(recording: RecordingRow, options: Options) -> RecordingRow:
    return replace(
        recording,
        collection=recording.collection if options.collection is None else options.collection,
        metadata=recording.metadata if options.metadata is None else dict(options.metadata),
    )


def _result(
    recording: RecordingRow,
    status: Literal["added", "unchanged", "replaced"],
    moved: RecordingRow | None = None,
) -> IndexResult:
    return IndexResult(
        recording_id=recording.id,
        path=recording.path,
        status=status,
        duration=recording.duration_s,
        warnings=recording.warnings,
        moved_from=moved.path if moved else None,
    )


def _failed(path: Path, error: SamesoundError) -> IndexResult:
    name = str(absolute(path))
    return IndexResult(recording_id=name, path=name, status="failed", error=Failure.of(error))
