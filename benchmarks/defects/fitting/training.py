"""Signs with known answers → a network as the product ships it."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from benchmarks.defects.fitting.examples import Examples
from samesound.defects.network import Network

_BATCH_ROWS = 256
_PENALTY = 0.1
_RATES_AND_EPOCHS = (2e-3, 14), (3e-4, 5)


def fit(examples: Examples, hidden: tuple[int, ...], clean_weight: int = 1) -> Network:
    """Each example without a fault counts `clean_weight` times.

    The scaling of the signs is folded into the first layer.
    """
    mean, spread = examples.signs.mean(axis=0), examples.signs.std(axis=0) + np.float32(0.05)
    scaled = (examples.signs - mean) / spread
    rows = np.arange(len(scaled)).repeat(np.where(examples.labels, 1, clean_weight))
    model = MLPClassifier(hidden, alpha=_PENALTY, batch_size=_BATCH_ROWS, warm_start=True)
    model.set_params(random_state=np.random.RandomState(0))
    for rate, epochs in _RATES_AND_EPOCHS:
        model.set_params(learning_rate_init=rate, max_iter=epochs, n_iter_no_change=100)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(scaled[rows], examples.labels[rows])
    layers = [np.vstack(pair) for pair in zip(model.coefs_, model.intercepts_, strict=True)]
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    if layers[-1].shape[1] > 1:
        layers[-1] = layers[-1][:, 1:] - layers[-1][:, :1]
    return Network(tuple(layer.astype(np.float32) for layer in layers))
