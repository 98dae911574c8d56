"""A file → every occurrence in it of every recording."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from fingerprint.alignments import Alignment
from fingerprint.content import is_enough_to_tell
from fingerprint.packing import unpack
from fingerprint.rivals import join_on_line
from fingerprint.search import search
from samesound.analysis import QueryAudio, analyse_query
from samesound.connection import worker_snapshot
from samesound.discovery import Found
from samesound.errors import ArchiveError, AudioError, SamesoundError
from samesound.files import FileState
from samesound.models import Failure, Match, QueryResult
from samesound.names import PathLike
from samesound.progress import OnProgress, Tally
from samesound.workers import naming, run_in_batches
from store.rows import RecordingRow
from store.snapshot import Snapshot
from store.store import Store


def query_file(store: Store, path: PathLike, stream: int | None) -> QueryResult:
    audio = analyse_query(path, stream)
    with store.snapshot() as snapshot:
        return _identify(snapshot, path, audio)


def query_files(
    store: Store, found: Found, stream: int | None, jobs: int, on_progress: OnProgress | None
) -> Iterator[QueryResult]:
    yield from (_failed(path, error) for path, error in found.failures)
    sizes = [file.size_bytes if (file := FileState.of(path)) else 0 for path in found.files]
    tally = Tally(on_progress, "query", sizes, passed_over=found.passed_over)
    if len(found.files) == 1:  # starting a worker would double the time to the answer
        try:
            yield query_file(store, found.files[0], stream)
        except AudioError as error:
            yield _failed(found.files[0], error)
        tally.advance()
        return
    tasks = (partial(_query_in_worker, store.folder, path, stream) for path in found.files)
    outcomes = chain.from_iterable(run_in_batches(tasks, jobs, lambda: 0, tally.advance))
    for outcome, path in zip(outcomes, found.files, strict=True):
        if isinstance(outcome, ArchiveError):
            raise outcome
        yield outcome if isinstance(outcome, QueryResult) else _failed(path, naming(path, outcome))


def _query_in_worker(folder: Path, path: Path, stream: int | None) -> QueryResult:
    audio = analyse_query(path, stream)
    with worker_snapshot(folder) as snapshot:
        return _identify(snapshot, path, audio)


def _identify(snapshot: Snapshot, path: PathLike, audio: QueryAudio) -> QueryResult:
    peaks = unpack(audio.peaks)
    found = [
        (alignment.score, _match(alignment, recording, audio.duration_s))
        for alignments in search(peaks, snapshot)
        for alignment in join_on_line(alignments)
        for recording in snapshot.recordings_of(alignment.number)
    ]
    found.sort(key=lambda each: (-each[0], each[1].query_start, each[1].recording_id))
    return QueryResult(
        query=str(path),
        status="match"
        if found
        else "no_match"
        if is_enough_to_tell(peaks)
        else "insufficient_audio",
        matches=[match for _, match in found],
        duration=audio.duration_s,
        warnings=audio.warnings,
    )


def _match(alignment: Alignment, recording: RecordingRow, query_duration_s: float) -> Match:
    query_start_s, query_end_s = alignment.query_span_s
    recording_start_s, recording_end_s = alignment.recording_span_s
    return Match(
        recording_id=recording.id,
        query_start=max(0.0, query_start_s),
        query_end=min(query_duration_s, query_end_s),
        recording_start=recording_start_s,
        recording_end=recording_end_s,
        tempo=alignment.tempo,
        pitch=alignment.pitch,
        confidence=alignment.confidence,
        metadata=recording.metadata,
    )


def _failed(path: Path, error: SamesoundError) -> QueryResult:
    return QueryResult(query=str(path), status="failed", error=Failure.of(error))
