"""Find the same audio across a sound archive.

    with samesound.Archive("archive.db") as archive:
        archive.add("tape-1076.wav", id="1076")
        matches = archive.query("clip.mp3").matches
        report = archive.duplicates()

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from samesound.errors import ArchiveError, AudioError, SamesoundError, UnknownRecordingError

if TYPE_CHECKING:
    from samesound.archive import Archive
    from samesound.demo_archive import demo
    from samesound.models import (
        CheckReport,
        DuplicateReport,
        Failure,
        Fault,
        Group,
        IndexResult,
        Link,
        Match,
        Progress,
        QueryResult,
        Recording,
        Removal,
        Segment,
        Stats,
        Summary,
    )
    from samesound.qa.defects import (
        Inspection,
        InspectionProfile,
        InspectionSummary,
        Loudness,
        Problem,
        ProblemShare,
        inspect,
        inspect_all,
    )

__version__ = "0.1.0"

__all__ = [
    "Archive",
    "ArchiveError",
    "AudioError",
    "CheckReport",
    "DuplicateReport",
    "Failure",
    "Fault",
    "Group",
    "IndexResult",
    "Inspection",
    "InspectionProfile",
    "InspectionSummary",
    "Link",
    "Loudness",
    "Match",
    "Problem",
    "ProblemShare",
    "Progress",
    "QueryResult",
    "Recording",
    "Removal",
    "SamesoundError",
    "Segment",
    "Stats",
    "Summary",
    "UnknownRecordingError",
    "demo",
    "inspect",
    "inspect_all",
]

_MODULE_OF = {
    "Archive": "archive",
    "demo": "demo_archive",
    "inspect": "qa.defects",
    "inspect_all": "qa.defects",
    "Inspection": "qa.defects",
    "InspectionProfile": "qa.defects",
    "InspectionSummary": "qa.defects",
    "Loudness": "qa.defects",
    "Problem": "qa.defects",
    "ProblemShare": "qa.defects",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load each name at its first use, so that `samesound --help` answers at once."""
        if name not in __all__:
            raise AttributeError(f"module 'samesound' has no attribute {name!r}")
        return getattr(import_module(f"samesound.{_MODULE_OF.get(name, 'models')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
