"""The methods that count, check, copy and compact an archive's store."""

import sys
from collections import Counter

from samesound.archive.browsing import Browsing
from samesound.archive.models import CheckReport, Fault, Stats
from samesound.execution.progress import OnProgress, Progress
from samesound.files.names import PathLike, absolute
from samesound.recordings.connection import (
    hash_peaks,
    open_store,
)
from store.audit import find_faults
from store.repair import repair_store
from store.store import Store


class Upkeep(Browsing):
    def stats(self) -> Stats:
        """Count the recordings, their length, and the room that they and the index take."""
        with self._open() as store:
            return _stats_of(store)

    def check(self, *, repair: bool = False) -> CheckReport:
        """Verify the store against its peaks. `repair` first rebuilds all that is derived."""
        faults = before = self._faults()
        if repair:
            with self._open() as store:
                repair_store(store, hash_peaks)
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
            with open_store(absolute(path), create=False) as copy:
                return _stats_of(copy)

    def compact(self, *, on_progress: OnProgress | None = None) -> Stats:
        """Give unused space back. Raises `ArchiveError` while another process has it open.

        It also packs the index of an archive that an earlier release has written.
        """
        with self._snapshot() as snapshot:
            total = snapshot.live_postings()

        def report(share: float) -> None:
            if on_progress:
                done = round(share * total)
                counts = {"done": done, "total": total, "items_done": done, "items_total": total}
                on_progress(Progress.model_validate({"stage": "compact", **counts}))

        report(0)
        with self._open() as store:
            store.compact(report)
        return self.stats()

    def _faults(self) -> list[Fault]:
        with self._snapshot() as snapshot:
            return [Fault(**fault._asdict()) for fault in find_faults(snapshot, hash_peaks)]


def _stats_of(store: Store) -> Stats:
    with store.snapshot() as snapshot:
        rows = list(snapshot.recordings())
        return Stats(
            recordings=len(rows),
            seconds=sum(row.duration_s for row in rows),
            bytes=store.size_bytes,
            audio_bytes=sum(row.size_bytes for row in rows),
            postings=snapshot.live_postings(),
            format_version=store.format_version,
            unsearched=len(snapshot.unsearched(sys.float_info.max, thorough=False)),
            collections=Counter(sorted(row.collection for row in rows if row.collection)),
        )
