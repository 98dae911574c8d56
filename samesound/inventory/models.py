"""What the stored inspections say of a collection."""

from samesound.defects.models import InspectionSummary
from samesound.models import Model


class Bin(Model):
    """How many `files` have a value from `low` up to, but not including, `high`.

    The first bin of a histogram has no `low`, and the last no `high`.
    """

    low: float | None
    high: float | None
    files: int


class Quality(Model):
    """`summary` covers those of the `recordings` that have been inspected. Files that are gone or
    in quarantine do not count.

    `loudness_lufs` and `snr_db` are histograms of their integrated loudness and of their ratio of
    signal to noise. A file that is too short or silent for a measure is in no bin.
    """

    recordings: int
    summary: InspectionSummary
    loudness_lufs: list[Bin]
    snr_db: list[Bin]
