"""Tracks with known answers → the model that the product ships."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from fingerprint.matching.decision import Model
from fingerprint.matching.masking import Values

NETWORKS, UNITS = 6, 24  # several small ones, averaged, err less far from their examples than one
WEIGHT_DECAY = 3.0
ROUNDS, STEPS_A_ROUND = 4, 100
BAR = 0.5  # the log odds, among the weighted tracks, that get a score of 0
FLOOR_SHARE = 0.1  # of a measurement's median
EASY_BELOW = -7.0  # false windows that score less are not added to the examples
# The score may only rise with the first and only fall with the second, whatever the examples
# suggest. So audio that is unlike all of them is still judged sensibly.
SPEAK_FOR = ("surprise", "novelty", "clear_matches", "matched_share", "salient_share")
SPEAK_AGAINST = (
    *("time_error_s", "pitch_error_share", "level_error_db", "displaced_share", "displaced_around"),
    *("smaller_missing_share", "larger_missing_share", "clear_on_both_sides", "rival_share"),
)
# Half the units add to the score and half take from it, which keeps those directions simple.
_SIGNS = np.resize(np.array([1, -1], np.float32), UNITS)

Inputs = NDArray[np.float32]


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
    directions = np.array([(name in SPEAK_FOR) - (name in SPEAK_AGAINST) for name in names])
    networks = [
        _fit_network(tracks, inputs, first_guess, directions, seed) for seed in range(NETWORKS)
    ]
    layers = [_layers(each) for each in networks]
    hidden_weights = np.hstack([weights for weights, _, _ in layers]) / deviations[:, None]
    return Model(
        np.array(names),
        floors,
        hidden_weights,
        np.concatenate([biases for _, biases, _ in layers]) - means @ hidden_weights,
        np.tile(_SIGNS, NETWORKS).astype(np.float64) / NETWORKS,
        np.array(np.mean([bias for _, _, bias in layers]) - BAR),
    )


def _fit_network(
    tracks: Sequence[Track],
    inputs: Inputs,
    scores: Values,
    directions: NDArray[np.int64],
    seed: int,
) -> Values:
    """A track is judged by its best window, and which that is depends on the network.

    So each round fits on the best window of every true track, and on every window of a false track
    that has been its best so far. SciPy does it, as scikit-learn's networks take no bounds.
    """
    sizes = [len(each.measured["seconds"]) for each in tracks]
    firsts, owners = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(tracks)), sizes)
    is_true = np.array([each.is_true for each in tracks])
    weights = np.array([each.weight for each in tracks], np.float32)
    signs = np.concatenate([np.outer(directions, _SIGNS).ravel(), np.zeros(UNITS + 1)])
    bounds = optimize.Bounds(np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf))
    network = np.random.default_rng(seed).normal(0, 0.3, len(signs))
    network = np.where(signs == 0, network, signs * np.abs(network))
    false_rows = np.empty(0, np.int64)
    for _ in range(ROUNDS):
        is_best = scores == np.maximum.reduceat(scores, firsts)[owners]
        best = np.maximum.reduceat(np.where(is_best, np.arange(len(scores)), 0), firsts)
        false_rows = np.union1d(false_rows, best[~is_true & (scores[best] > EASY_BELOW)])
        rows = np.concatenate([best[is_true], false_rows])
        examples = inputs[rows], is_true[owners[rows]], weights[owners[rows]]
        options = {"maxiter": STEPS_A_ROUND}
        network = optimize.minimize(
            _loss, network, examples, jac=True, bounds=bounds, options=options
        ).x
        scores = _forward(network, inputs)[1]
    return network


def _layers(network: Values) -> tuple[Values, Values, float]:
    """The hidden units' weights and biases, and the score's bias."""
    return network[: -UNITS - 1].reshape(-1, UNITS), network[-UNITS - 1 : -1], network[-1]


def _forward(network: Values, inputs: Inputs) -> tuple[Values, Values]:
    weights, biases, bias = _layers(network.astype(np.float32))
    hidden = np.maximum(inputs @ weights + biases, 0)
    return hidden, np.asarray(hidden @ _SIGNS + bias)


def _loss(
    network: Values, inputs: Inputs, is_true: NDArray[np.bool_], weights: Inputs
) -> tuple[float, Values]:
    """The weighted logistic loss with weight decay, and its gradient."""
    hidden, scores = _forward(network, inputs)
    decayed = _layers(network)[0]
    losses = weights * np.logaddexp(0, np.where(is_true, -scores, scores))
    by_score = weights * (special.expit(scores) - is_true)
    by_unit = by_score[:, None] * _SIGNS * (hidden > 0)
    by_weight = inputs.T @ by_unit + 2 * WEIGHT_DECAY * decayed
    gradient = np.concatenate([by_weight.ravel(), by_unit.sum(axis=0), [by_score.sum()]])
    return float(losses.sum(dtype=np.float64) + WEIGHT_DECAY * np.sum(decayed**2)), gradient
