"""Random choices that keep the type of what is chosen."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

Option = TypeVar("Option")


def one_of(rng: Generator, options: Sequence[Option]) -> Option:
    return options[int(rng.integers(len(options)))]


def weighted(rng: Generator, weights: Mapping[Option, float]) -> Option:
    shares = np.array([*weights.values()], np.float64)
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def between(rng: Generator, least: float, most: float) -> float:
    """Even on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))
