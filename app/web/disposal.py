"""What the pages show of the spare copies. This runs in a worker, which keeps their list."""

from pathlib import Path
from typing import Any

import samesound
from app.service.cache import LastValueCache
from app.service.tasks import archive_at
from app.web.paging import paged

_copies = LastValueCache[list[samesound.SpareCopy]]()


def spare(db: Path, page_number: int) -> dict[str, Any]:
    """Files change without a change of the archive, so only a list that is slow to make is kept."""
    archive = archive_at(db)
    copies = _copies.get(archive.revision, archive.spare_copies)
    ready = [copy for copy in copies if not copy.reason]
    held = archive.quarantined()
    return paged([*ready, *(copy for copy in copies if copy.reason)], page_number) | {
        "ready": _total(ready),
        "unconfirmed": _total([c for c in copies if c.proof and c.verdict != "confirmed"]),
        "unproven": _total([copy for copy in copies if not copy.proof]),
        "last_copies": count_last_copies(held),
        "quarantined": (len(held), sum(each.bytes for each in held)),
    }


def count_last_copies(held: list[samesound.QuarantinedFile]) -> int:
    return sum(not each.keeper_online for each in held)


def _total(copies: list[samesound.SpareCopy]) -> tuple[int, int]:
    return len(copies), sum(copy.bytes for copy in copies)
