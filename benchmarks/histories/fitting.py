"""Signs with known answers → the trees that the product ships."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from samesound.duplicates.proof.derivation import LATER
from samesound.duplicates.proof.signs.excerpt import Signs
from samesound.duplicates.proof.trees import Trees, inputs_of

# Which file came first is the hardest question, and the one on which most depends.
_LARGE = {"max_iter": 800, "learning_rate": 0.045, "max_leaf_nodes": 31, "max_features": 0.15}
_SMALL = {"max_iter": 150, "learning_rate": 0.1, "max_leaf_nodes": 16, "max_features": 0.15}


Truths = dict[str, tuple[bool, bool]]


class Example(NamedTuple):
    """`truths` has an answer for each of the two files, and leaves out what is not known."""

    signs: Signs
    truths: Truths


def fit(examples: Sequence[Example]) -> Trees:
    names = sorted({name for each in examples for name in each.signs})
    questions = sorted({name for each in examples for name in each.truths})
    inputs = np.array([inputs_of(each.signs, names) for each in examples])
    inputs[..., np.isnan(inputs).all((0, 1))] = 0
    models = []
    for question in questions:
        known = [row for row, each in enumerate(examples) if question in each.truths]
        model = HistGradientBoostingClassifier(
            **(_LARGE if question == LATER else _SMALL),
            l2_regularization=1,
            max_bins=127,
            early_stopping=False,
            random_state=0,
        )
        truths = np.ravel([examples[row].truths[question] for row in known])
        models.append(model.fit(inputs[known].reshape(len(truths), -1), truths))
    trees = _exported(models, names, questions)
    # The export reads scikit-learn's private arrays, so it is held against the public answers.
    for example, rows in zip(examples[::200], inputs[::200], strict=True):
        expected = [model.predict_proba(rows)[:, 1] for model in models]
        np.testing.assert_allclose([*trees.answers(example.signs).values()], expected, atol=0.01)
    return trees


def _exported(models: list[Any], names: list[str], questions: list[str]) -> Trees:
    trees = [tree.nodes for model in models for [tree] in model._predictors]
    sizes, nodes = [len(each) for each in trees], np.concatenate(trees)
    roots = np.cumsum([0, *sizes[:-1]])
    is_leaf = nodes["is_leaf"].astype(bool)
    first, second = (
        np.where(is_leaf, np.arange(len(nodes)), nodes[side] + np.repeat(roots, sizes))
        for side in ("left", "right")
    )
    return Trees(
        signs=np.array(names),
        questions=np.array(questions),
        prior_log_odds=np.array([model._baseline_prediction.item() for model in models]),
        roots=roots.astype(np.int32),
        question_of_root=np.repeat(range(len(models)), [m.n_iter_ for m in models]).astype(
            np.int32
        ),
        inputs=nodes["feature_idx"].astype(np.int32),
        thresholds=np.where(is_leaf, nodes["value"], nodes["num_threshold"]).astype(np.float32),
        sends_unknown_first=nodes["missing_go_to_left"].astype(bool),
        first_children=first.astype(np.int32),
        second_children=second.astype(np.int32),
    )
