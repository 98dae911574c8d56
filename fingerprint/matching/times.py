"""Times in order → the rows at which other times fall among them."""

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import kernel

Rows = NDArray[np.int64]
Values = NDArray[np.float64]


def rows_from(times_s: Values, wanted_s: Values) -> Rows:
    """`np.searchsorted` for wanted times that are in order too, which is several times faster."""
    rows = np.empty(len(wanted_s), np.int64)
    _merge(np.ascontiguousarray(times_s), np.ascontiguousarray(wanted_s), rows)
    return rows


def rows_around(times_s: Values, radius_s: float) -> tuple[Rows, Rows]:
    """For each time, the first row within the radius and the one after the last."""
    times_s = np.ascontiguousarray(times_s)
    return rows_from(times_s, times_s - radius_s), rows_from(times_s, times_s + radius_s)


@kernel
def _merge(times_s: Values, wanted_s: Values, rows: Rows) -> None:
    row = wanted = 0
    while row < len(times_s) and wanted < len(wanted_s):
        # Without a branch, which the processor would guess wrong half the time.
        is_earlier = times_s[np.uint64(row)] < wanted_s[np.uint64(wanted)]
        rows[wanted] = row
        row, wanted = row + is_earlier, wanted + 1 - is_earlier
    for rest in range(wanted, len(wanted_s)):
        rows[rest] = row
