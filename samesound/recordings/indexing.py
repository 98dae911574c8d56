"""Files → recordings in the store. Workers analyse; this process alone writes."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

from fingerprint.comparing.quiet_tracks import compare_tracks
from samesound.audio import open_audio
from samesound.catalogue.labels import Label, labelled, put_label
from samesound.errors import AudioError, SamesoundError
from samesound.execution.pool import Pool, run_in_batches, with_file_name
from samesound.execution.progress import OnProgress, ProgressCounter
from samesound.files.names import PathLike, absolute, default_id, escaped
from samesound.files.state import NO_FILE, FileState
from samesound.files.walk import Found
from samesound.models import Failure
from samesound.recordings.analysis import Analysis, analyse_recording, stored_tracks
from samesound.recordings.identity import continue_recording, recording_for
from samesound.recordings.models import IndexResult
from samesound.recordings.spool import analyse_into, spool_for, unspooled
from samesound.recordings.stored import indexed_track
from store.change import Change
from store.rows import RecordingRow
from store.snapshot import Snapshot
from store.store import Store

# Each commit waits for the disk and adds a run to merge, so slow commits gather more files.
MIN_BATCH_S, MAX_BATCH_S, BATCH_TO_COMMIT_RATIO = 2.0, 60.0, 10
SPOOLED_FILES_A_COMMIT = 256  # which bounds the memory when a cluster is ahead

Status = Literal["added", "unchanged", "replaced"]


@dataclass(frozen=True)
class IndexOptions:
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


def add_file(store: Store, path: PathLike, options: IndexOptions) -> IndexResult:
    with store.snapshot() as snapshot:
        known = _as_stored(snapshot, path, options)
    if known:
        return _keep(store, [known], options)[0]
    analysis = analyse_recording(path, options.stream)
    with store.change() as change:
        return _record(change, analysis, options)


def add_files(
    store: Store, found: Found, options: IndexOptions, pool: Pool, on_progress: OnProgress | None
) -> Iterator[IndexResult]:
    """Yield a result for each file, only once it is safely on disk."""
    with store.snapshot() as snapshot:
        known = {path: _as_stored(snapshot, path, options) for path in found.files}
    yield from (_failed(path, error) for path, error in found.failures)
    yield from _keep(store, [recording for recording in known.values() if recording], options)

    paths = [path for path, recording in known.items() if not recording]
    sizes = [file.size_bytes if (file := FileState.of(path)) else 0 for path in paths]
    counter = ProgressCounter(on_progress, "index", sizes, passed_over=found.passed_over)
    commit_s, in_order = 0.0, iter(paths)

    def batch_s() -> float:
        return min(max(MIN_BATCH_S, BATCH_TO_COMMIT_RATIO * commit_s), MAX_BATCH_S)

    for batch in _analysed(store, paths, options.stream, pool, batch_s, counter.advance):
        started = time.monotonic()
        # A merge can take minutes, in which the workers would run out of files.
        with store.change(merge_steps=1) as change:
            results = [
                _record(change, outcome, options)
                if isinstance(outcome, Analysis)
                else _failed(path, with_file_name(path, outcome))
                for outcome, path in zip(batch, in_order, strict=False)
            ]
        commit_s = time.monotonic() - started
        yield from results
    if paths:
        store.merge()


def _analysed(
    store: Store,
    paths: list[Path],
    stream: int | None,
    pool: Pool,
    batch_s: Callable[[], float],
    on_done: Callable[[], None],
) -> Iterator[list[Analysis | SamesoundError]]:
    with spool_for(store, pool) as spool:
        if spool is None:
            tasks = (partial(analyse_recording, path, stream) for path in paths)
            yield from run_in_batches(tasks, pool, batch_s, on_done)
            return
        into_spool = partial(analyse_into, spool, pool.shared_storage is not None)
        spooling = (partial(into_spool, path, stream) for path in paths)
        for names in run_in_batches(spooling, pool, batch_s, on_done):
            for first in range(0, len(names), SPOOLED_FILES_A_COMMIT):
                yield unspooled(spool, names[first : first + SPOOLED_FILES_A_COMMIT])


def _as_stored(snapshot: Snapshot, path: PathLike, options: IndexOptions) -> RecordingRow | None:
    """The file's recording, if there is no need to read the file again."""
    recording = recording_for(snapshot, path, options.recording_id, options.stream)
    if not recording or options.reread or recording.stream != options.stream:
        return None
    file = FileState.of(path)
    is_whole = snapshot.is_findable(recording.sound)
    if not (file and file.is_as_stored(recording) and is_whole):
        return None
    return None if _lacks_channels(snapshot, recording) else recording


def _lacks_channels(snapshot: Snapshot, recording: RecordingRow) -> bool:
    """Whether it is one mono track that nobody chose, of several that are now read as channels."""
    is_one_of_several = recording.stream is None and indexed_track(recording) is not None
    if not is_one_of_several or snapshot.sound(recording.sound).channels > 1:
        return False
    with suppress(AudioError), open_audio(recording.path) as audio:
        return len(audio.tracks_read) > 1
    return False


def _keep(store: Store, recordings: list[RecordingRow], options: IndexOptions) -> list[IndexResult]:
    """Report unchanged recordings, and give them any new id, collection or metadata."""
    if all(labelled(each, options.label_of(each.path)) == each for each in recordings):
        return [_result(recording, "unchanged") for recording in recordings]
    results = []
    with store.change() as change:
        for known in recordings:
            # Looked up again: a label may have taken its id for another file meanwhile.
            if recording := recording_for(change, known.path, options.recording_id, options.stream):
                results.append(
                    _labelled_result(change, recording, known.path, options, "unchanged")
                )
    return results


def _record(change: Change, analysis: Analysis, options: IndexOptions) -> IndexResult:
    """Store a file's sound and recording. One that it continues passes on its id and metadata."""
    file, audio_format = analysis.file, analysis.format
    number = change.add_sound(
        analysis.digest,
        analysis.tracks.mix,
        analysis.hashes,
        frames=analysis.frames,
        sample_rate=audio_format.sample_rate,
        channels=audio_format.channels,
        clarity_db=analysis.clarity_db,
        outline=analysis.outline,
        quiet_track=(analysis.tracks.quiet, analysis.tracks.is_apart),
    )
    earlier, file, moved_from = continue_recording(
        change, file, number, options.recording_id, options.stream
    )
    is_unchanged = earlier is not None and earlier.sound == number
    if earlier and is_unchanged and options.temporary:  # any path that it has still holds
        return _labelled_result(change, earlier, file.path, options, "unchanged")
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
        holds_more=analysis.holds_more,
        warnings=analysis.warnings,
        collection=earlier.collection if earlier else None,
        metadata=earlier.metadata if earlier else {},
        tags=analysis.tags,
        earlier_paths=[*earlier.earlier_paths, *filter(None, [moved_from])] if earlier else [],
        segments=earlier.segments if earlier and is_unchanged else None,
    )
    if not is_unchanged:
        is_same = earlier is not None and _is_same_audio(change, earlier.sound, analysis)
        change.note_new_audio(recording.id, analysis.digest, is_same=is_same)
    change.put_recording(recording)
    status: Status = "unchanged" if is_unchanged else "replaced" if earlier else "added"
    result = _labelled_result(change, recording, analysis.file.path, options, status)
    return result.model_copy(update={"moved_from": moved_from and escaped(moved_from)})


def _is_same_audio(change: Change, number: int, analysis: Analysis) -> bool:
    """Is a new file another copy of a stored sound, so that curators' decisions still hold?"""
    if not change.is_findable(number):
        return False
    found = compare_tracks(stored_tracks(change, number), analysis.tracks)
    return found is not None and found.same_throughout


def _labelled_result(
    change: Change, recording: RecordingRow, path: str, options: IndexOptions, status: Status
) -> IndexResult:
    label = options.label_of(path)
    result = _result(put_label(change, recording, label, options.catalogued), status)
    if label.recording_id in (None, result.recording_id):
        return result
    warning = f'Another recording has the id "{label.recording_id}".'
    return result.model_copy(update={"warnings": [*result.warnings, warning]})


def _result(recording: RecordingRow, status: Status) -> IndexResult:
    return IndexResult(
        recording_id=recording.id,
        path=recording.path or None,
        status=status,
        duration=recording.duration_s,
        warnings=recording.warnings,
    )


def _failed(path: Path, error: SamesoundError) -> IndexResult:
    name = str(absolute(path))
    return IndexResult(recording_id=name, path=name, status="failed", error=Failure.of(error))
