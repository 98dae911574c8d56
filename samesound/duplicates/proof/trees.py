"""Boosted decision trees over named signs, as `benchmarks.histories` fits and stores them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from samesound.duplicates.proof.interpolation import Flags, Samples, Values
from samesound.duplicates.proof.signs.excerpt import Signs

Places = NDArray[np.int32]


class Trees(NamedTuple):
    """Each question has its own trees, whose leaves add up to the log odds of a yes.

    The last five are by node. A node sends inputs up to its threshold to its first child. A leaf
    is its own child, and has its value in place of a threshold.
    """

    signs: NDArray[np.str_]
    questions: NDArray[np.str_]
    prior_log_odds: Values
    roots: Places
    question_of_root: Places
    inputs: Places
    thresholds: Samples
    sends_unknown_first: Flags
    first_children: Places
    second_children: Places

    @classmethod
    def load(cls, path: Path) -> "Trees":
        with np.load(path) as arrays:
            return cls(**arrays)

    def save(self, path: Path) -> None:
        np.savez_compressed(path, **self._asdict())

    def answers(self, signs: Signs) -> dict[str, Values]:
        """For each question, the probability of a yes for each of the two files."""
        rows = inputs_of(signs, self.signs.tolist())
        nodes = np.array([self.roots, self.roots])
        while (self.first_children[nodes] != nodes).any():
            values = np.take_along_axis(rows, self.inputs[nodes], 1)
            is_first = np.where(
                np.isnan(values), self.sends_unknown_first[nodes], values <= self.thresholds[nodes]
            )
            nodes = np.where(is_first, self.first_children[nodes], self.second_children[nodes])
        sums = [np.bincount(self.question_of_root, leaves) for leaves in self.thresholds[nodes]]
        return dict(
            zip(self.questions.tolist(), special.expit(sums + self.prior_log_odds).T, strict=True)
        )


def inputs_of(signs: Signs, names: Sequence[str]) -> Samples:
    """A row for each file: its own signs, the other's, and the differences.

    The same trees judge both rows, so the order of the two files cannot matter.
    """
    ours = np.array([signs.get(name, [np.nan, np.nan]) for name in names], np.float64).T
    return np.hstack([ours, ours[::-1], ours - ours[::-1]], dtype=np.float32)
