"""The methods that find the duplicates in an archive."""

import logging
import math
from collections.abc import Iterable
from contextlib import ExitStack

from samesound.archive.adding import Adding
from samesound.archive.arguments import Paths, as_list
from samesound.archive.first_run import workers_for_report
from samesound.duplicates import report
from samesound.duplicates.models import DuplicateReport, Link
from samesound.duplicates.report import DEFAULT_MIN_SECONDS
from samesound.errors import SamesoundError
from samesound.execution.pool import pool_of, shared_workers
from samesound.execution.progress import OnProgress
from samesound.files.names import PathLike
from samesound.recordings.stored import find_recording
from store.folder import FORMAT_VERSION
from store.store import Store


class Reporting(Adding):
    def duplicates(
        self,
        paths: Paths = (),
        *,
        exclude: Iterable[str] = (),
        min_seconds: float = DEFAULT_MIN_SECONDS,
        within: str | None = None,
        between: tuple[str, str] | None = None,
        recording_id: str | None = None,
        include_dismissed: bool = False,
        search: bool = True,
        measure: bool = True,
        thorough: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        shared_storage: PathLike | None = None,
        on_progress: OnProgress | None = None,
    ) -> DuplicateReport:
        """Index `paths`, then report on the archive, on collections, or on one recording.

        Links come from stored peaks and are stored, so only what is new is searched; without
        `search`, nothing is. `measure` reads the audio of likely copies, to prove which are spare
        and to rank them. What it finds is stored too.

        `min_seconds` is the shortest passage that makes a link. One of `within` (a collection),
        `between` (two collections) and `recording_id` narrows the report. `scheduler` is the
        address of a Dask cluster to work on. `shared_storage` is a folder or an `s3://` address for
        the workers' temporary files, and `exclude` is as in `index`.
        """
        if not 0 <= min_seconds < math.inf:
            raise SamesoundError("invalid_argument", f"{min_seconds} is not a number of seconds.")
        collections = _collections(within, between, recording_id)
        paths, pool = as_list(paths), pool_of(jobs, scheduler, shared_storage)
        with self._open() as store, ExitStack() as workers:
            if paths and search and measure:
                workers.enter_context(workers_for_report(pool))
            elif measure:
                workers.enter_context(shared_workers(pool))
            indexed = (
                self.index(
                    paths,
                    exclude=exclude,
                    jobs=jobs,
                    scheduler=scheduler,
                    shared_storage=shared_storage,
                    on_progress=on_progress,
                )
                if paths
                else []
            )
            with self._snapshot() as snapshot:
                recording = None if recording_id is None else find_recording(snapshot, recording_id)
                report.check_collections(snapshot, collections)
            scope = report.Scope(float(min_seconds), collections, recording, include_dismissed)
            if (search or measure) and _must_stay_as_stored(store):
                search = measure = False
            if search:
                from samesound.duplicates.linking import link_new_sounds

                link_new_sounds(store, scope, thorough, pool, on_progress)
            if search and measure:
                from samesound.duplicates.candidates import propose_candidates

                propose_candidates(store, scope, pool, on_progress)
            if measure:
                from samesound.duplicates.measuring import measure_copies
                from samesound.duplicates.proving import prove_links

                prove_links(store, scope, pool, on_progress)  # first, since it finds more copies
                measure_copies(store, scope, pool, on_progress)
        with self._snapshot() as snapshot:
            found = report.build_report(snapshot, scope)
        return found.model_copy(update={"failed": [each for each in indexed if each.error]})

    def links(self, id: str, *, min_seconds: float = DEFAULT_MIN_SECONDS) -> list[Link]:
        """One recording's exact copies, and the links that `duplicates` has found for it."""
        with self._snapshot() as snapshot:
            recording = find_recording(snapshot, id)
            found = report.build_report(snapshot, report.Scope(min_seconds, (), recording, True))
        return [link for link in found.links if recording.id in (link.a, link.b)]


def _must_stay_as_stored(store: Store) -> bool:
    """An older archive that cannot be written still reports, if it was searched to its end."""
    if store.format_version == FORMAT_VERSION:
        return False
    with store.snapshot() as snapshot:
        if snapshot.count("searched") < snapshot.count("sounds"):
            return False
    logging.getLogger("samesound").warning(
        "The archive %s has an older format and cannot be written, so this report shows its "
        "stored links, and no near copy is proven.",
        store.folder,
    )
    return True


def _collections(
    within: str | None, between: tuple[str, str] | None, recording_id: str | None
) -> tuple[str, ...]:
    if sum(scope is not None for scope in (within, between, recording_id)) > 1:
        message = "A report is within a collection, between two, or on one recording: choose one."
        raise SamesoundError("invalid_argument", message)
    if between is not None and (isinstance(between, str) or len(set(between)) != 2):
        raise SamesoundError("invalid_argument", "Name two different collections to compare.")
    return tuple(between or ([] if within is None else [within]))
