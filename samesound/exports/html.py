"""A result as one page that can be mailed and printed. It loads nothing."""

import datetime
from collections.abc import Iterable, Sequence

import jinja2
from pydantic import BaseModel

from samesound import wording
from samesound.correlation.models import VerifyResult
from samesound.defects.models import Inspection, InspectionSummary
from samesound.disposal.models import SpareCopy
from samesound.duplicates.models import DuplicateReport
from samesound.recordings.models import Recording

TEMPLATES: dict[type, str] = {
    DuplicateReport: "duplicates.html",
    Inspection: "inspections.html",
    InspectionSummary: "inspections.html",
    VerifyResult: "migration.html",
    SpareCopy: "spare.html",
}


def as_html(kind: type, items: Sequence[BaseModel], recordings: Iterable[Recording]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("samesound.exports"), autoescape=True, trim_blocks=True
    )
    name = next((name for each, name in TEMPLATES.items() if issubclass(kind, each)), "base.html")
    inspections = [each for each in items if isinstance(each, Inspection)]
    return templates.get_template(name).render(
        items=items,
        inspections=inspections,
        totals=items[0] if kind is InspectionSummary else InspectionSummary.of(inspections),
        recordings={recording.recording_id: recording for recording in recordings},
        today=datetime.date.today(),
        wording=wording,
    )
