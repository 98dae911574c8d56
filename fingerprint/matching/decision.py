"""A window's measurements → its score. From 0 on, the window is a match.

The score is given by a small neural network, which `python -m benchmarks.decision` fits on true and
false tracks. It is the logarithm of the odds that the track is true, with a wrong match weighed
far more than a miss.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerprint.matching.masking import Values

MODEL_PATH = Path(__file__).with_name("decision.npz")
# Scores reach 20 and more. Divided by this, they still differ in a confidence's two decimals.
CONFIDENCE_SCALE = 3.0


class Model(NamedTuple):
    """One hidden layer of rectified units, over the logarithms of the measurements."""

    measurements: NDArray[np.str_]
    floors: Values  # added to each measurement, so that one near 0 does not count as extreme
    hidden_weights: Values  # (measurements, units)
    hidden_biases: Values
    weights: Values  # (units,)
    bias: Values

    def save(self, path: Path) -> None:
        np.savez_compressed(path, **self._asdict())

    def scores(self, measured: Mapping[str, Values]) -> Values:
        inputs = np.log(np.array([measured[name] for name in self.measurements]).T + self.floors)
        hidden = np.maximum(inputs @ self.hidden_weights + self.hidden_biases, 0)
        return np.asarray(hidden @ self.weights + self.bias)


@cache
def fitted_model() -> Model:
    with np.load(MODEL_PATH) as arrays:
        return Model(**arrays)


def confidence_of(score: float) -> float:
    """From 0.5 for the weakest match toward 1."""
    return float(1 / (1 + np.exp(-score / CONFIDENCE_SCALE)))
