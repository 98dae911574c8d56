"""A long list → one page of it."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Query

PAGE_ROWS = 50
MAX_SEARCH_LETTERS = 500

PageNumber = Annotated[int, Query(alias="page", ge=1)]


def place_of(total: int, page_number: int) -> tuple[slice, dict[str, Any]]:
    """The page's rows, and what the template needs to lead to the other pages."""
    pages = max(1, math.ceil(total / PAGE_ROWS))
    number = min(page_number, pages)
    rows = slice((number - 1) * PAGE_ROWS, number * PAGE_ROWS)
    return rows, {"total": total, "page": number, "pages": pages}


def paged(chosen: Sequence[object], page_number: int) -> dict[str, Any]:
    rows, place = place_of(len(chosen), page_number)
    return place | {"rows": chosen[rows]}
