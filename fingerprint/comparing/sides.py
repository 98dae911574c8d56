"""One recording of an aligned pair: what of it is matched, and whether the rest could go.

A curator may delete a recording that lies inside another. So time that is not matched counts
against it, unless it is shown to be silence or steady noise.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fingerprint.comparing.cells import (
    CELL_S,
    LOCAL_CELLS,
    PAUSE_CELLS,
    Cells,
    Fingerprint,
    Marks,
    Values,
    moving_sum,
    runs_of,
    seconds_of,
    with_pauses,
)
from fingerprint.comparing.voice_overs import find_voice_overs
from fingerprint.matching.alignments import Alignment

# Check a change to these tuned numbers with `python -m benchmarks links versions`.
MIN_MATCHED_PEAKS = 2  # with fewer around it, a cell within an alignment shares nothing
# The edge of a match is no sharper than this, nor than this share of what is matched.
EDGE_S, EDGE_SHARE = 2.0, 0.1
EDGES_SHARE = 0.01  # of what is matched, for all further edges together
# The longest lead-in, run-out or pause, and the most that it may be of what is matched.
LEAD_S, LEAD_SHARE = 15.0, 0.5
NOISE_LIKE_DISTINCT_SHARE = 0.6  # of the matched cells; with fewer, noise is the subject
LOUD_NOISE_MARGIN_DB = 4.0  # below the usual level of what is matched


class Side(Cells):
    def __init__(
        self,
        fingerprint: Fingerprint,
        alignments: list[Alignment],
        role: Literal["recording", "query"],
    ) -> None:
        super().__init__(fingerprint)

        def joined(column: str) -> NDArray[Any]:  # whole rows would take much longer to join
            return np.concatenate([alignment.evidence[column] for alignment in alignments])

        cells = self.at(joined(f"{role}_s"))

        def total(column: str) -> Values:
            return self.sum(cells, joined(column))

        aligned, aligned_s = np.zeros(self.count, np.bool_), 0.0
        for alignment in alignments:
            ends_s = alignment.evidence[f"{role}_s"][[0, -1]]
            first, last = self.at(ends_s)
            aligned_s += np.ptp(ends_s) * np.mean(~aligned[first : last + 1])
            aligned[first : last + 1] = True
        is_dull = moving_sum(total("salient"), PAUSE_CELLS + 1) < MIN_MATCHED_PEAKS
        self.shared_s = max(0.0, float(aligned_s - seconds_of(aligned & is_dull)))

        matches = total("matched")
        has_matches = moving_sum(matches, LOCAL_CELLS) >= MIN_MATCHED_PEAKS
        self._matched = aligned & with_pauses(has_matches)
        ours = total(f"{role}_only_events")
        theirs = total("query_only_events" if role == "recording" else "recording_only_events")
        exact_share = joined("exact").sum() / np.float32(max(1, matches.sum()))
        self._voiced_over = find_voice_overs(ours, theirs, exact_share)

        usual_db = np.median(self.level_db[aligned])
        is_loud = np.isfinite(self.level_db) & (self.level_db > usual_db - LOUD_NOISE_MARGIN_DB)
        is_sound = with_pauses(self.has_event) | self.swells(~self._matched)
        if self.has_distinct_peak[aligned].mean() < NOISE_LIKE_DISTINCT_SHARE:  # rain, surf
            is_sound |= is_loud
        self._own = is_sound & (~self._matched | self._voiced_over)
        self._loud_noise = is_loud & ~self.has_event & ~self._matched

    def lies_inside(self) -> bool:
        """Could this recording go without loss, because the other holds all of it?

        It may have no unmatched sound, beyond the blur at the edges of a match. Nor may it be quiet
        for longer than a lead-in, since peaks show nothing of a bird that sings above their band.
        """
        return not self._has_own_sound() and not self._is_long_unmatched()

    def _has_own_sound(self) -> bool:
        edge_s = min(EDGE_S, EDGE_SHARE * self.shared_s)
        is_at_edge = moving_sum(self._matched, 2 * round(EDGE_S / CELL_S) + 1) > 0
        return bool(
            (self._own & ~is_at_edge).any()
            or _longest_s(self._own) >= edge_s
            or seconds_of(self._own) > edge_s + EDGES_SHARE * self.shared_s
        )

    def _is_long_unmatched(self) -> bool:
        """Digital silence and a line-up tone may outlast a lead-in, but not what is matched."""
        lead_s = min(LEAD_S, LEAD_SHARE * self.shared_s)
        is_long_lead = (
            _longest_s(~self._matched) > lead_s  # which spares most the search for blanks
            and _longest_s(~self._matched & ~self.blanks()) > lead_s
        )
        matched_cells = len(np.trim_zeros(self._matched))  # from the first to the last
        return is_long_lead or self.count - matched_cells > matched_cells

    def own_s(self, start_s: float, end_s: float) -> float:
        """How much of a span holds sound that the other side lacks."""
        return self._seconds(self._own, start_s, end_s)

    def loud_noise_s(self, start_s: float, end_s: float) -> float:
        """How much of a span holds only noise, loud enough to hide the other side's sound."""
        return self._seconds(self._loud_noise, start_s, end_s)

    def is_voiced_over(self, times_s: Values) -> Marks:
        return np.asarray(self._voiced_over[self.at(times_s)])

    def _seconds(self, marked: Marks, start_s: float, end_s: float) -> float:
        first, last = self.at(np.array([start_s, end_s]))
        return seconds_of(marked[first : last + 1])


def _longest_s(marked: Marks) -> float:
    return CELL_S * int(np.diff(runs_of(marked)).max(initial=0))
