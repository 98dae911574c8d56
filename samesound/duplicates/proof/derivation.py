"""The evidence on two copies → which was made from which, and what was done to each.

Processing looks like its opposite from the other side: hiss in one file is a denoiser in the other.
No single sign settles that, so a model weighs them all. What the formats and the alignment state
outright needs no model.
"""

from functools import cache
from pathlib import Path

import numpy as np

from samesound.duplicates.models import Change
from samesound.duplicates.proof.comparison import MIN_SPEED_CHANGE
from samesound.duplicates.proof.evidence import Evidence
from samesound.duplicates.proof.trees import Trees

MODEL_PATH = Path(__file__).with_name("derivation.npz")

# What the model is asked of each file. `LATER` is asked as if one was surely made from the other,
# and `DIRECT` whether that is so. The traces count from the two files' last common ancestor.
LATER, DIRECT, TWO_TRANSFERS, OVERLAID = "later", "direct", "two transfers", "overlaid"
TRACES: tuple[Change, ...] = (
    *("lossy_coding", "resampled", "filtered", "denoised", "declicked", "limited"),
    *("downmixed", "noise_added", "rerecorded", "faded"),
)

MIN_GAIN_DB, MIN_TILT_DB, MIN_END_S = 0.1, 1.5, 0.1


class History:
    """Its methods take a file's side, which is 0 or 1."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        answers = _model().answers(evidence.signs)
        odds = np.sqrt(answers[LATER] / (1 - answers[LATER]))
        self.later = odds / odds.sum()
        """For each file, the probability that it is the copy, if either is one of the other."""
        self.direct, self.two_transfers = (
            float(answers[q].mean()) for q in (DIRECT, TWO_TRANSFERS)
        )
        self.derived = self.direct * self.later
        """For each file, the probability that it was made from the other."""
        self.overlaid = answers[OVERLAID]
        """For each file, the probability that a sound of its own was laid over it."""
        self.traces = [{name for name in TRACES if answers[name][side] > 1 / 2} for side in (0, 1)]

    def changes(self, side: int, source: int | None) -> set[Change]:
        """Of two files with no source between them, only losses and traces can be named."""
        if side == source:
            return set()
        changes = self.traces[side] | self._edits(side)
        if not self._evidence.formats[side].lossless:
            changes.add("lossy_coding")
        if source is None:
            return changes
        changes |= self._conversions(side) | self._timing(side)
        if changes <= {"padded_bits", "reduced_bits", "upmixed", "padded", "cut"}:
            changes |= self._plain_processing()
        return changes

    def _plain_processing(self) -> set[Change]:
        """Any other change also moves the level and the tone, so these are named only alone."""
        bands = self._evidence.bands
        if bands.tilt_db > MIN_TILT_DB:
            return {"filtered"}
        return {"level_changed"} if abs(bands.gain_db) > MIN_GAIN_DB else set()

    def _edits(self, side: int) -> set[Change]:
        return {
            "redacted" if passage.is_in_both else "cut"
            for passage in self._evidence.compared.passages.found
            if passage.is_missing_from(side) and not passage.is_missing_from(1 - side)
            if not self._evidence.is_blurred
        }

    def _conversions(self, side: int) -> set[Change]:
        """A lossless file that was decoded from a lossy one has all its losses."""
        ours, theirs = self._evidence.formats[side], self._evidence.formats[1 - side]
        our_bits, their_bits = self._evidence.signs["bits"][[side, 1 - side]]
        are_lossless = ours.lossless and theirs.lossless
        has_more_bits = are_lossless and (ours.bit_depth or 0) > (theirs.bit_depth or 0)
        applies: dict[Change, bool] = {
            "lossy_coding": not theirs.lossless,
            "resampled": ours.sample_rate != theirs.sample_rate,
            "reduced_bits": are_lossless and our_bits < their_bits,
            "padded_bits": has_more_bits and not self.traces[side],
            "downmixed": ours.channels < theirs.channels,
            "upmixed": ours.channels > theirs.channels,
        }
        return {name for name, is_so in applies.items() if is_so}

    def _timing(self, side: int) -> set[Change]:
        compared = self._evidence.compared
        applies: dict[Change, bool] = {
            "speed_changed": abs(compared.speed - 1) > MIN_SPEED_CHANGE,
            "wow": compared.has_wow,
            "padded": compared.silent_alone_s[side] > MIN_END_S,
            "cut": compared.alone_s[1 - side] - compared.silent_alone_s[1 - side] > MIN_END_S,
        }
        return {name for name, is_so in applies.items() if is_so}


@cache
def _model() -> Trees:
    return Trees.load(MODEL_PATH)
