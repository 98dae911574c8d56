"""Inspections and checks of copies → the rows of a spreadsheet."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args

from samesound import wording
from samesound.correlation.models import VerifyResult
from samesound.defects.models import Inspection, Loudness, Problem, ProblemKind

Row = dict[str, Any]

VERIFY_COLUMNS = (
    *("original_path", "copy_path", "verdict", "offset_samples", "score", "identical"),
    *("kind", "start", "end", "channel", "detail", "warnings", "error"),
)
PROBLEM_COLUMNS = ("file", *Problem.model_fields)
_COUNT_COLUMNS = [f"{kind}_count" for kind in get_args(ProblemKind)]


def inspection_columns() -> list[str]:
    """There is one row for each file: its measures, then a count for each kind of problem."""
    names = list(Inspection.model_fields)
    names[(at := names.index("loudness")) : at + 1] = Loudness.model_fields
    at = names.index("problems")
    return [*names[:at], *_COUNT_COLUMNS, *names[at:]]


def inspection_rows(result: Inspection) -> list[Row]:
    row = result.model_dump(mode="json")
    if result.error:
        return [row]
    counts = dict.fromkeys(_COUNT_COLUMNS, 0)
    counts |= {f"{kind}_count": count for kind, count in problem_counts(result).items()}
    listed = [f"{each.kind} {wording.moment(each.start, each.end)}" for each in result.problems]
    return [row | row["loudness"] | counts | {"problems": listed}]


def problem_rows(result: Inspection) -> Iterator[Row]:
    return ({"file": result.file} | each.model_dump(mode="json") for each in result.problems)


def problem_counts(result: Inspection) -> Counter[str]:
    counts: Counter[str] = Counter()
    for problem in result.problems:
        counts[problem.kind] += problem.count
    return counts


def verify_rows(result: VerifyResult) -> list[Row]:
    """One for each problem, or one for a pair that has none."""
    row = result.model_dump(mode="json")
    return [row | problem for problem in row["problems"]] or [row]
