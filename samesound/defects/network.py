"""A small neural network that weighs measured signs, as `benchmarks.defects.fitting` stores it."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from samesound.defects.chunks import Floats, Samples


class Network(NamedTuple):
    """Each layer is a matrix whose last row is the bias. All but the last are rectified."""

    layers: tuple[Samples, ...]

    def log_odds(self, signs: Floats) -> Floats:
        """For each row of signs, the natural log odds of each kind of fault against none."""
        values: Floats = signs @ self.layers[0][:-1] + self.layers[0][-1]
        for layer in self.layers[1:]:
            values = np.maximum(values, 0) @ layer[:-1] + layer[-1]
        return values

    def save(self, path: Path) -> None:
        np.savez_compressed(path, *self.layers)


@cache
def load_network(path: Path) -> Network:
    with np.load(path) as arrays:
        return Network(tuple(arrays[name] for name in arrays))
