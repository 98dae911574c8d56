"""The events that only one of two aligned recordings has → where a voice lies over it."""

import numpy as np

from fingerprint.comparing.cells import Marks, Values, moving_sum, with_pauses

# Check a change to these tuned numbers with `python -m benchmarks links versions`.
# The one-sided events that make a voice-over, in a short and a long window. Filters and
# changes of speed give some too, but on one side only, and not where peaks match exactly.
SHORT_CELLS, LONG_CELLS = 7, 31
LIKELY_VOICE_EVENTS, SURE_VOICE_EVENTS, EVENTS_ON_BOTH_SIDES = (4, 9), (10, 25), (2.5, 7)
EXACT_SHARE = 0.75


def find_voice_overs(ours: Values, theirs: Values, exact_share: float) -> Marks:
    """The runs of cells that are likely voiced over, and surely so somewhere.

    `ours` and `theirs` count each side's events by cell, and `exact_share` is that of the matched
    peaks which match exactly. The high threshold keeps the stray events of a filter from counting,
    and the low one finds the whole length of a real voice.
    """
    short, long = moving_sum(ours, SHORT_CELLS), moving_sum(ours, LONG_CELLS)
    their_short, their_long = moving_sum(theirs, SHORT_CELLS), moving_sum(theirs, LONG_CELLS)
    on_both_sides = np.minimum(short, their_short) >= EVENTS_ON_BOTH_SIDES[0]
    on_both_sides |= np.minimum(long, their_long) >= EVENTS_ON_BOTH_SIDES[1]
    likely, sure = (
        on_both_sides | (short >= in_short) | (long >= in_long)
        for in_short, in_long in (LIKELY_VOICE_EVENTS, SURE_VOICE_EVENTS)
    )
    sure |= exact_share > EXACT_SHARE
    likely &= with_pauses(ours > 0)
    runs = np.cumsum(~likely)
    return np.asarray(likely & (np.bincount(runs, likely & sure)[runs] > 0))
