"""What the pages show of the recordings. This runs in a worker, which keeps their table."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import samesound
from app.service.tasks import archive_at
from app.web.comparison import is_online
from app.web.disposal import count_last_copies
from app.web.paging import paged
from samesound.archive.browsing import table_of
from samesound.duplicates.models import is_copy
from samesound.duplicates.text_search import title_of
from samesound.inventory.inspections import Brief
from samesound.inventory.quality import quality_of
from samesound.inventory.table import Line, RecordingFilter, selected

HISTORY_SHOWN = 20
LINKS_SHOWN = 200


class Row(NamedTuple):
    recording: samesound.Recording
    title: str
    brief: Brief | None


@dataclass
class _Table:
    revision: int | None = None
    lines: list[Line] = field(default_factory=list)
    collections: list[str] = field(default_factory=list)


_table = _Table()


def recordings(db: Path, chosen: RecordingFilter, page_number: int) -> dict[str, Any]:
    table, rows = _read(db), []
    found = paged(list(selected(iter(table.lines), chosen)), page_number)
    for line in found["rows"]:
        with suppress(samesound.UnknownRecordingError):  # removed this very moment
            recording = archive_at(db).show(line.id)
            rows.append(Row(recording, title_of(recording), line.brief))
    return found | {"rows": rows, "collections": table.collections}


def quality(db: Path, collection: str | None) -> dict[str, Any]:
    table = _read(db)
    lines = [line for line in table.lines if collection in (None, line.collection)]
    return {"quality": quality_of(lines), "collections": table.collections}


def missing(db: Path, page_number: int) -> dict[str, Any]:
    archive = archive_at(db)
    last_copies = count_last_copies(archive.quarantined())
    return paged(archive.missing(), page_number) | {"last_copies": last_copies}


def recording(db: Path, recording_id: str) -> dict[str, Any]:
    archive = archive_at(db)
    shown = archive.show(recording_id)
    report = archive.duplicates(
        recording_id=recording_id, include_dismissed=True, search=False, measure=False
    )
    group = next((each for each in report.groups if recording_id in each.members), None)
    passages = [
        (link.b if link.a == recording_id else link.a, link)
        for link in report.links
        if recording_id in (link.a, link.b) and not is_copy(link)
    ]
    copies, passages = group.copies[:LINKS_SHOWN] if group else [], passages[:LINKS_SHOWN]
    others = [*(copy.recording_id for copy in copies), *(name for name, _ in passages)]
    return {
        "recording": shown,
        "title": title_of(shown),
        "online": is_online(archive, recording_id),
        "inspection": archive.inspection(recording_id),
        "group": group,
        "copies": copies,
        "passages": passages,
        "titles": {name: title_of(archive.show(name)) for name in others},
        "is_taken_out": any(each.taken_out == recording_id for each in archive.decisions()),
        "segmentation": archive.saved_segments(recording_id),
        "history": archive.history(recording_id)[:HISTORY_SHOWN],
    }


def _read(db: Path) -> _Table:
    archive = archive_at(db)
    if (revision := archive.revision) != _table.revision:
        _table.lines, _table.revision = table_of(archive, _table.lines), revision
        _table.collections = sorted({line.collection for line in _table.lines if line.collection})
    return _table
