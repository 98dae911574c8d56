"""Stored inspections → the share of each defect, and the spread of loudness and noise."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import get_args

from samesound.defects.models import InspectionSummary, ProblemKind, ProblemShare
from samesound.inventory.models import Bin, Quality
from samesound.inventory.table import Line

LOUDNESS_EDGES_LUFS = range(-39, -5, 3)
SNR_EDGES_DB = range(10, 90, 10)


def quality_of(lines: Sequence[Line]) -> Quality:
    lines = [line for line in lines if not line.is_absent]
    briefs = [line.brief for line in lines if line.brief]
    verdicts = Counter(brief.verdict for brief in briefs)
    kinds = Counter(kind for brief in briefs for kind in brief.problems)
    summary = InspectionSummary(
        files=len(briefs),
        passed=verdicts["pass"],
        failed=verdicts["fail"],
        unreadable=0,
        problems=[
            ProblemShare(kind=kind, files=kinds[kind], share=kinds[kind] / max(1, len(briefs)))
            for kind in get_args(ProblemKind)
        ],
    )
    return Quality(
        recordings=len(lines),
        summary=summary,
        loudness_lufs=_histogram((each.loudness_lufs for each in briefs), LOUDNESS_EDGES_LUFS),
        snr_db=_histogram((each.snr_db for each in briefs), SNR_EDGES_DB),
    )


def _histogram(values: Iterable[float | None], edges: Sequence[float]) -> list[Bin]:
    counts = Counter(bisect_right(edges, value) for value in values if value is not None)
    return [
        Bin(low=low, high=high, files=counts[place])
        for place, (low, high) in enumerate(pairwise([None, *edges, None]))
    ]
