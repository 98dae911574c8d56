"""`Archive`: the way in to an index of recordings.

The modules that need the signal code are imported where they are used. Loading it takes a good
part of a second, which listing and counting can do without.
"""

import builtins
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Self, TypeVar

from samesound import report
from samesound.connection import archive_errors, hash_peaks, open_store
from samesound.errors import ArchiveError, SamesoundError, UnknownRecordingError
from samesound.models import (
    CheckReport,
    DuplicateReport,
    Fault,
    IndexResult,
    Link,
    QueryResult,
    Recording,
    Removal,
    Stats,
)
from samesound.names import PathLike, absolute, escaped, spellings
from samesound.progress import OnProgress
from samesound.workers import core_count
from store.audit import find_faults
from store.folder import FORMAT_VERSION
from store.rows import RecordingRow
from store.snapshot import Snapshot
from store.store import Store

Paths = PathLike | Iterable[PathLike]
Result = TypeVar("Result")

DEFAULT_MIN_SECONDS = 10.0


class Archive:
    """An index of recordings, kept in the folder `path`, which is made if `create` allows.

    Several threads and processes may use one archive at once. Audio files are only ever read.
    """

    def __init__(self, path: PathLike, *, create: bool = True) -> None:
        self.path: Path = absolute(path)
        self._store: Store | None = open_store(self.path, create=create)

    def close(self) -> None:
        store, self._store = self._store, None
        if store:
            store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def add(
        self,
        path: PathLike,
        id: str | None = None,
        *,
        collection: str | None = None,
        metadata: Mapping[str, str] | None = None,
        stream: int | None = None,
        reread: bool = False,
    ) -> IndexResult:
        """Index one file as `id` (by default its absolute path), or raise `AudioError`.

        A file with the size and modification time on record is not read, unless `reread` is set.
        `stream` picks an audio track, counted from 0.
        """
        from samesound.indexing import Options, add_file

        if id is not None and (not isinstance(id, str) or not id):
            raise SamesoundError("invalid_argument", f"An id must be some text, not {id!r}.")
        if metadata is not None:
            metadata = {escaped(str(key)): escaped(str(value)) for key, value in metadata.items()}
        options = Options(id and escaped(id), _label(collection), metadata, stream, reread)
        with self._open() as store:
            return add_file(store, path, options)

    def index(
        self,
        paths: Paths,
        *,
        collection: str | None = None,
        stream: int | None = None,
        reread: bool = False,
        jobs: int | None = None,
        on_result: Callable[[IndexResult], object] | None = None,
        on_progress: OnProgress | None = None,
    ) -> builtins.list[IndexResult]:
        """Index files and folders on `jobs` cores (default: all), going on past bad files.

        `on_result` hears of each file as soon as its recording is safely on disk.
        """
        from samesound.discovery import find_audio
        from samesound.indexing import Options, add_files

        options = Options(collection=_label(collection), stream=stream, reread=reread)
        with self._open() as store:
            found = find_audio(_each(paths))
            return _collect(add_files(store, found, options, _jobs(jobs), on_progress), on_result)

    def query(self, path: PathLike, *, stream: int | None = None) -> QueryResult:
        """Find every occurrence of every recording in one file, or raise `AudioError`."""
        from samesound.querying import query_file

        with self._open() as store:
            return query_file(store, path, stream)

    def query_all(
        self,
        paths: Paths,
        *,
        stream: int | None = None,
        jobs: int | None = None,
        on_result: Callable[[QueryResult], object] | None = None,
        on_progress: OnProgress | None = None,
    ) -> builtins.list[QueryResult]:
        """Query files and folders on `jobs` cores (default: all), going on past bad files."""
        from samesound.discovery import find_audio
        from samesound.querying import query_files

        with self._open() as store:
            found = find_audio(_each(paths))
            return _collect(query_files(store, found, stream, _jobs(jobs), on_progress), on_result)

    def duplicates(
        self,
        paths: Paths = (),
        *,
        min_seconds: float = DEFAULT_MIN_SECONDS,
        jobs: int | None = None,
        on_progress: OnProgress | None = None,
    ) -> DuplicateReport:
        """Index `paths`, then report on the whole archive from its stored peaks.

        Links are stored, so only what is new since the last report is searched.
        """
        from samesound.linking import link_new_sounds

        if not 0 <= min_seconds < math.inf:
            raise SamesoundError("invalid_argument", f"{min_seconds} is not a number of seconds.")
        paths = _each(paths)
        indexed = self.index(paths, jobs=jobs, on_progress=on_progress) if paths else []
        with self._open() as store:
            link_new_sounds(store, float(min_seconds), _jobs(jobs), on_progress)
            with store.snapshot() as snapshot:
                found = report.build_report(snapshot, min_seconds)
        return found.model_copy(update={"failed": [each for each in indexed if each.error]})

    def list(self, *, collection: str | None = None) -> builtins.list[Recording]:
        """The recordings, in order of id."""
        with self._snapshot() as snapshot:
            return [
                _describe(snapshot, recording)
                for recording in snapshot.recordings()
                if collection in (None, recording.collection)
            ]

    def show(self, id: str) -> Recording:
        """One recording, or `UnknownRecordingError`."""
        with self._snapshot() as snapshot:
            return _describe(snapshot, self._find(snapshot, id))

    def links(self, id: str, *, min_seconds: float = DEFAULT_MIN_SECONDS) -> builtins.list[Link]:
        """One recording's exact copies, and the links that `duplicates` has found for it."""
        with self._snapshot() as snapshot:
            return report.links_of(snapshot, self._find(snapshot, id), min_seconds)

    def remove(self, id: str) -> Removal:
        """Forget a recording, with its postings and links. Its file is left alone."""
        with self._open() as store, store.change() as change:
            recording = self._find(change, id)
            change.remove_recording(recording)
        return Removal(recording_id=recording.id, status="removed")

    def stats(self) -> Stats:
        with self._open() as store, store.snapshot() as snapshot:
            sizes = [(each.duration_s, each.size_bytes) for each in snapshot.recordings()]
            return Stats(
                recordings=len(sizes),
                seconds=sum(seconds for seconds, _ in sizes),
                bytes=store.size_bytes,
                audio_bytes=sum(size_bytes for _, size_bytes in sizes),
                postings=snapshot.live_postings(),
                format_version=FORMAT_VERSION,
            )

    def __len__(self) -> int:
        with self._snapshot() as snapshot:
            return snapshot.count("recordings")

    def __bool__(self) -> bool:
        return True  # an empty archive is still an archive

    def check(self, *, repair: bool = False) -> CheckReport:
        """Verify the store against its peaks. `repair` first rebuilds all that is derived."""
        faults = before = self._faults()
        if repair:
            with self._open() as store, store.change() as change:
                change.rebuild()
            faults = self._faults()
        return CheckReport(
            verdict="fail" if faults else "pass",
            recordings=len(self),
            faults=faults,
            repaired=[fault for fault in before if fault not in faults],
        )

    def backup(self, path: PathLike) -> Stats:
        """Copy the archive to a new or empty folder. Others may go on using it meanwhile."""
        with self._open() as store:
            store.backup(absolute(path))
        with Archive(path, create=False) as copy:
            return copy.stats()

    def compact(self) -> Stats:
        """Give unused space back. Raises `ArchiveError` while another process has it open."""
        with self._open() as store:
            store.compact()
        return self.stats()

    @contextmanager
    def _open(self) -> Iterator[Store]:
        if self._store is None:
            raise ArchiveError("archive_closed", f"The archive {self.path} has been closed.")
        with archive_errors():
            yield self._store

    @contextmanager
    def _snapshot(self) -> Iterator[Snapshot]:
        with self._open() as store, store.snapshot() as snapshot:
            yield snapshot

    def _find(self, snapshot: Snapshot, recording_id: PathLike) -> RecordingRow:
        for spelling in spellings(os.fspath(recording_id)):
            if recording := snapshot.recording(spelling):
                return recording
        message = f'{self.path} has no recording with the id "{recording_id}".'
        raise UnknownRecordingError("unknown_recording", escaped(message))

    def _faults(self) -> builtins.list[Fault]:
        with self._snapshot() as snapshot:
            return [Fault(**fault._asdict()) for fault in find_faults(snapshot, hash_peaks)]


def _each(paths: Paths) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _label(text: str | None) -> str | None:
    return text and escaped(text)


def _jobs(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise SamesoundError("invalid_argument", f"jobs must be 1 or more, not {jobs}.")
    return jobs or core_count()


def _collect(
    results: Iterator[Result], on_result: Callable[[Result], object] | None
) -> list[Result]:
    collected = []
    for result in results:
        collected.append(result)
        if on_result:
            on_result(result)
    return collected


def _describe(snapshot: Snapshot, recording: RecordingRow) -> Recording:
    sound = snapshot.sound(recording.sound)
    return Recording(
        recording_id=recording.id,
        path=recording.path,
        duration=recording.duration_s,
        sample_rate=sound.sample_rate,
        channels=sound.channels,
        bit_depth=recording.bit_depth,
        container=recording.container,
        codec=recording.codec,
        lossless=recording.lossless,
        damaged=recording.damaged,
        bytes=recording.size_bytes,
        stream=recording.stream,
        digest=sound.digest,
        collection=recording.collection,
        metadata=recording.metadata,
        warnings=recording.warnings,
        earlier_paths=recording.earlier_paths,
    )
