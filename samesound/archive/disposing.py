"""The methods that act on curators' decisions."""

from collections.abc import Callable, Iterable
from contextlib import closing

from samesound.archive.arguments import as_list, collect
from samesound.archive.base import ArchiveBase
from samesound.disposal.listing import spare_copies
from samesound.disposal.models import Move, QuarantinedFile, SpareCopy
from samesound.disposal.protection import Protection
from samesound.duplicates.history import name_or_login
from samesound.duplicates.preferences import folder_names
from samesound.execution.pool import pool_of
from samesound.execution.progress import OnProgress
from samesound.files.names import PathLike
from samesound.recordings.stored import find_recording


class Disposing(ArchiveBase):
    def spare_copies(self, *, confirmed: bool = False, proven: bool = False) -> list[SpareCopy]:
        """The disposal list, from what `duplicates` has stored. No audio is read.

        It has the `unproven` copies too, unless `proven` is set. `confirmed` keeps only those that
        a curator has approved. With both, it has only those that may go, with no `reason` to stay.
        """
        with self._snapshot() as snapshot:
            return [
                copy
                for copy in spare_copies(snapshot, Protection())
                if (copy.verdict == "confirmed" or not confirmed)
                and (copy.spare == "proven" or not proven)
                and not (copy.reason and confirmed and proven)
            ]

    def quarantine(
        self,
        to: PathLike,
        ids: Iterable[str] | None = None,
        *,
        apply: bool = False,
        by: str | None = None,
        jobs: int | None = None,
        on_result: Callable[[Move], object] | None = None,
        on_progress: OnProgress | None = None,
    ) -> list[Move]:
        """Move the copies that are confirmed and proven into the folder `to`, or those of `ids`.

        Each copy and its keeper are read again first, and must have the samples that were indexed.
        Without `apply` they are read, but nothing is moved. `by` names who does it, as in `decide`.
        """
        from samesound.disposal.quarantine import Quarantine

        [folder], chosen = folder_names([to]), None
        if ids is not None:
            with self._snapshot() as snapshot:
                chosen = [find_recording(snapshot, name).id for name in as_list(ids)]
        with self._open() as store:
            run = Quarantine(store, folder, name_or_login(by), apply=apply)
            with closing(run.moves(chosen, pool_of(jobs), on_progress)) as moves:
                return collect(moves, on_result)

    def quarantined(self) -> list[QuarantinedFile]:
        """The files in quarantine, newest first."""
        from samesound.disposal.restoring import quarantined_files

        with self._snapshot() as snapshot:
            return quarantined_files(snapshot)

    def restore(
        self,
        ids: Iterable[str] | None = None,
        *,
        by: str | None = None,
        on_result: Callable[[Move], object] | None = None,
        on_progress: OnProgress | None = None,
    ) -> list[Move]:
        """Bring files back from quarantine, byte for byte: those of `ids`, or else all.

        A file is skipped if another has taken its place.
        """
        from samesound.disposal.restoring import restore

        names = None if ids is None else list(map(str, as_list(ids)))
        with (
            self._open() as store,
            closing(restore(store, names, name_or_login(by), on_progress)) as moves,
        ):
            return collect(moves, on_result)
