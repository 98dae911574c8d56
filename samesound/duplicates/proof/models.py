"""What the comparison of two files' audio found. It is stored with their link."""

from collections.abc import Mapping
from typing import Literal

from samesound.duplicates.models import Change, Difference, Segment
from samesound.models import Model, Ratio, Seconds

# Raise it when the comparison changes, so that stored proofs are made again.
PROOF_VERSION = 2


class Findings(Model):
    """What was found of one of the two files.

    `is_held` says that the other holds all of its programme, and is None if the audio cannot tell.
    `changes` were made to this one, and `missing_seconds` were cut or blanked out of it.
    `contrast_db` is how far its loud moments stand above its quiet ones, over the stretch that
    both share. `speed_error` is how far hum or tuning says that it is off speed, as a ratio to 1.
    """

    is_held: bool | None
    changes: list[Change] = []
    missing_seconds: Seconds = 0.0
    contrast_db: Ratio | None = None
    speed_error: Ratio | None = None


class Proof(Model):
    """`kind` is what the audio shows the link to be, or None if it cannot tell.

    In an `excerpt`, `inside` is the one that lacks a passage. `segments` and `differences` are as
    in a link. `source` is the one that the other was made from, and `source_probability` how sure
    that is. `residual_db` is the share of the derivative that the source does not predict.
    """

    version: int = PROOF_VERSION
    kind: Literal["near", "excerpt", "partial", "none"] | None
    inside: Literal["a", "b"] | None = None
    a: Findings
    b: Findings
    segments: list[Segment] = []
    differences: list[Difference] = []
    shared_seconds: Seconds = 0.0
    source: Literal["a", "b"] | None = None
    source_probability: Ratio = 0.0
    residual_db: Ratio = 0.0


Proofs = Mapping[tuple[int, int], Proof]  # by the numbers of their sounds `a` and `b`
