"""Pages of the review queue. This runs in a worker process, which keeps the queue between pages."""

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

import samesound
from app.service.cache import MAX_AGE_IN_BUILD_TIMES, LastValueCache
from app.service.tasks import archive_at
from app.web.disposal import count_last_copies
from app.web.paging import MAX_SEARCH_LETTERS, paged
from samesound.archive.curating import build_review_queue
from samesound.duplicates.models import LinkKind
from samesound.duplicates.review import (
    ReviewOrder,
    ReviewQueue,
    ReviewState,
    Selection,
)

# Each decision changes the archive, and a curator going from case to case must not wait for that.
MAX_AGE_IN_BUILD_TIMES_WHILE_DECIDING = 200


class Filters(BaseModel):
    """The search form, as it stands in a page's address."""

    q: str = Field("", max_length=MAX_SEARCH_LETTERS)
    kind: LinkKind | Literal[""] = ""
    collection: str = ""
    state: ReviewState = "undecided"
    conflict: bool = False
    sort: ReviewOrder = "space"

    def selection(self) -> Selection:
        return Selection(
            search=self.q,
            kind=self.kind or None,
            collection=self.collection or None,
            state=self.state,
            metadata_conflict=self.conflict,
            sort=self.sort,
        )


class _Contents(NamedTuple):
    queue: ReviewQueue
    stats: samesound.Stats


_contents = LastValueCache[_Contents]()


def page_parameters(case: samesound.ReviewCase) -> dict[str, str]:
    return {"id": case.members[0]} | ({} if case.is_group else {"other": case.members[1]})


def overview(db: Path) -> dict[str, object]:
    queue, stats = _read(db)
    return {
        "summary": queue.summary,
        "stats": stats,
        "undecided": len(queue.cases(Selection())),
        "last_copies": count_last_copies(archive_at(db).quarantined()),
    }


def review(db: Path, filters: Filters, page_number: int) -> dict[str, object]:
    queue, stats = _read(db)
    return paged(queue.cases(filters.selection()), page_number) | {"stats": stats}


def next_case(db: Path, filters: Filters, ids: list[str]) -> dict[str, str] | None:
    """The parameters of the page after that of a group (one id) or of a link (two)."""
    queue = _read(db, MAX_AGE_IN_BUILD_TIMES_WHILE_DECIDING).queue
    case = queue.case_after(ids, filters.selection(), is_group=len(ids) == 1)
    return page_parameters(case) if case else None


def _read(db: Path, max_age_in_build_times: float = MAX_AGE_IN_BUILD_TIMES) -> _Contents:
    archive = archive_at(db)

    def build() -> _Contents:
        return _Contents(build_review_queue(archive), archive.stats())

    return _contents.get(None, build, archive.revision, max_age_in_build_times)
