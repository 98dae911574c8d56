"""Tracks with known answers → the model that the product ships."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from fingerprint.matching.decision import Model
from fingerprint.matching.masking import Values

NETWORKS, UNITS = 6, 16  # several small ones, averaged, err less far from their examples than one
WEIGHT_DECAY = 0.3
LEARNING_RATES = (0.01, 0.01, 0.005, 0.002, 0.001)  # one for each round
BAR = 0.5  # the log odds, among the weighted tracks, that get a score of 0
FLOOR_SHARE = 0.1  # of a measurement's median
EASY_BELOW = -9.0  # false windows that score less are not added to the examples


class Track(NamedTuple):
    measured: dict[str, Values]
    is_true: bool
    weight: float


def fit(tracks: Sequence[Track]) -> Model:
    names = list(tracks[0].measured)
    values = np.column_stack([np.concatenate([each.measured[n] for each in tracks]) for n in names])
    floors = np.array([FLOOR_SHARE * np.median(column[column > 1e-9]) for column in values.T])
    inputs = np.log(values + floors).astype(np.float32)
    means, deviations = inputs.mean(0, np.float64), inputs.std(0, np.float64)
    inputs = ((inputs - means) / deviations).astype(np.float32)
    first_guess = values[:, names.index("surprise")]
    networks = [_fit_network(tracks, inputs, first_guess, seed) for seed in range(NETWORKS)]
    hidden_weights = np.hstack([each.coefs_[0] for each in networks]) / deviations[:, None]
    return Model(
        np.array(names),
        floors,
        hidden_weights,
        np.concatenate([each.intercepts_[0] for each in networks]) - means @ hidden_weights,
        np.concatenate([each.coefs_[1][:, 0] for each in networks]).astype(np.float64) / NETWORKS,
        np.mean([each.intercepts_[1] for each in networks], dtype=np.float64) - BAR,
    )


def _fit_network(
    tracks: Sequence[Track], inputs: NDArray[np.float32], scores: Values, seed: int
) -> MLPClassifier:
    """A track is judged by its best window, and which that is depends on the network.

    So each round fits on the best window of every true track, and on every window of a false track
    that has been its best so far.
    """
    sizes = [len(each.measured["seconds"]) for each in tracks]
    firsts, owners = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(tracks)), sizes)
    is_true = np.array([each.is_true for each in tracks])
    weights = np.array([each.weight for each in tracks])
    network = MLPClassifier(
        (UNITS,),
        alpha=WEIGHT_DECAY,
        batch_size=512,
        max_iter=15,
        warm_start=True,
        random_state=seed,
    )
    network.set_params(n_iter_no_change=1000)
    false_rows = np.empty(0, np.int64)
    for rate in LEARNING_RATES:
        is_best = scores == np.maximum.reduceat(scores, firsts)[owners]
        best = np.maximum.reduceat(np.where(is_best, np.arange(len(scores)), 0), firsts)
        false_rows = np.union1d(false_rows, best[~is_true & (scores[best] > EASY_BELOW)])
        rows = np.concatenate([best[is_true], false_rows])
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.set_params(learning_rate_init=rate)
            network.fit(inputs[rows], is_true[owners[rows]], sample_weight=weights[owners[rows]])
        hidden = np.maximum(inputs @ network.coefs_[0] + network.intercepts_[0], 0)
        scores = (hidden @ network.coefs_[1] + network.intercepts_[1])[:, 0]
    return network
