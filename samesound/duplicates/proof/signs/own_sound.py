"""What each file has that the other does not predict.

A voice stands apart from the shared sound. Distortion clings to it, and shows in both files.
"""

import numpy as np

from samesound.duplicates.proof.interpolation import Values
from samesound.duplicates.proof.passages import Passage, Passages
from samesound.duplicates.proof.signs.excerpt import Signs

MAX_S = 10.0  # a longer time tells nothing more


def own_sound_signs(passages: Passages, alone_s: Values, silent_alone_s: Values) -> Signs:
    """The seconds are those for which each file plays alone, and is silent meanwhile."""
    first, second = (_of_strongest_passage(passages.found, side) for side in (0, 1))
    missing_s = [
        [each.contents[1 - side].prominent_s * each.is_missing_from(side) for side in (0, 1)]
        for each in passages.found
    ]
    seconds = {
        "missing passage": np.reshape(missing_s, (-1, 2)).max(0, initial=0),
        "sound alone": alone_s - silent_alone_s,
        "silence alone": silent_alone_s,
        "faint sound of its own": [each.longest_s for each in passages.extra],
        "doubtful sound": [each.longest_s for each in passages.unsure],
    }
    return {
        **{name: np.minimum(each, MAX_S) for name, each in seconds.items()},
        **{name: np.array([first.get(name, 0), second.get(name, 0)]) for name in first | second},
    }


def _of_strongest_passage(passages: list[Passage], side: int) -> dict[str, float]:
    over = [each for each in passages if each.contents[side].has_own and each.is_overlay(side)]
    if not over:
        return {"overlay": 0.0}
    strongest = max(over, key=lambda each: each.contents[side].added_s)
    ours, theirs = strongest.contents[side], strongest.contents[1 - side]
    return {
        "overlay": min(ours.own_s, MAX_S),
        "overlay, prominent": min(ours.prominent_s, MAX_S),
        "overlay, share of the sound": ours.added_s / ours.own_s,
        "overlay, foreign share": ours.foreign_s / ours.added_s,
        "overlay, share of its span": ours.own_s / max(ours.own_s, ours.end_s - ours.start_s),
        "overlay, share in the other": theirs.added_s / (ours.added_s + theirs.added_s),
        "overlay, like noise": ours.noise_s / ours.own_s,
    }
