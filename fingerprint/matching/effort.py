"""How hard a search tries, which trades its time against the faintest matches."""

from typing import NamedTuple

from fingerprint.hashing.keys import QUERY, Density
from fingerprint.matching.tracking import PEAK_COST


# Check a change to these tuned numbers with `python -m benchmarks recognition scale`.
class Effort(NamedTuple):
    """The counts are for one window of the query."""

    density: Density = QUERY
    triplet_postings: int = 400_000  # the most to read
    pair_postings: int = 2_000_000
    failures_in_a_row: int = 30  # of seeds, after which the rest are not verified
    failures_once_explained: int = 10  # the same, where a match already covers the window
    recordings: int = 100  # the most to find
    windows_a_lookup: int = 1
    only_middle: bool = False  # look up one window, and trust its tracks to lead through the rest
    tracks_only: bool = False  # give one track for each place, unjudged, with its points as a score
    min_points: float = 2.5  # that a track needs from `tracking.best_run` to be judged at all
    peak_cost: float = PEAK_COST  # what each stored peak takes from those points
    faint_points_a_peak: float = 0.0  # a long track with fewer must pass a spot check first


USUAL = Effort()
