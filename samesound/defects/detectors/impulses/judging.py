"""Impulses that are loud enough to count alone, told from the sound's own by a fitted network."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from samesound.defects.chunks import Chunk
from samesound.defects.decibels import amplitude_db, amplitude_of
from samesound.defects.detectors.impulses.causes import Explanation
from samesound.defects.detectors.impulses.classification import (
    CLICK,
    DISCONTINUITY,
    cuts_elsewhere,
)
from samesound.defects.detectors.impulses.explained import is_clipped_peak, prominence_db
from samesound.defects.detectors.impulses.signs import JUDGE_PATH, weigh_suspect
from samesound.defects.detectors.impulses.suspects import Suspects
from samesound.defects.findings import Finding
from samesound.defects.network import load_network
from samesound.defects.profiles import InspectionProfile

# Check a change to these numbers with `python -m benchmarks.defects`.
#
# These two give the scale of the profile's `click_prominence_db`. The louder an impulse is than the
# sound around it, the worse it is to miss it.
_DB_PER_LOG_ODDS, _DB_PER_DB_OF_SIZE = 1.2, 0.1
_FAINTEST_DB = -7.0  # From the sound around it. Fainter ticks are common in sampled instruments.


class Verdict(NamedTuple):
    """One channel's impulse as a click and as a cut. `cut_log_odds` is of a cut against a click."""

    channel: int
    centre: int
    click: Explanation
    cut: Explanation
    prominence_db: float
    cut_log_odds: float


def judge(
    chunk: Chunk, channel: int, found: Suspects, profile: InspectionProfile
) -> Iterator[Verdict]:
    """The suspects that are more likely faults than not."""
    for cell, level, outline in zip(*found, strict=True):
        causes, pulse, signs = weigh_suspect(chunk, channel, cell, level)
        as_click, as_cut = load_network(JUDGE_PATH).log_odds(np.append(outline, signs))
        if (log_odds := np.logaddexp(as_click, as_cut)) < 0:
            continue
        click = min(causes.click, causes.pop)
        if prominence_db(causes, click, level) < profile.click_prominence_db:
            click = click._replace(start=pulse.start, stop=pulse.stop, size=pulse.size)
        _, start, stop, size = causes.cut if as_cut > as_click else click
        is_loud = size >= max(
            amplitude_of(profile.min_click_dbfs), level * amplitude_of(_FAINTEST_DB)
        )
        if is_loud and not is_clipped_peak(chunk, channel, start, stop):
            centre = cell * chunk.cell_frames + chunk.cell_frames // 2
            sure_db = _DB_PER_LOG_ODDS * log_odds + _DB_PER_DB_OF_SIZE * amplitude_db(size / level)
            yield Verdict(channel, centre, click, causes.cut, sure_db, as_cut - as_click)


def name(chunk: Chunk, event: list[Verdict]) -> Iterator[Finding]:
    """The channels decide together whether samples were lost."""
    is_cut = sum(each.cut_log_odds for each in event) > 0
    places = {each.channel: each.cut if is_cut else each.click for each in event}
    if is_cut:
        others = cuts_elsewhere(chunk, set(places), event[0].centre, event[0].cut.start)
        places |= {channel: causes.cut for channel, causes in others.items()}
    for channel, (_, start, stop, size) in places.items():
        span_s = chunk.seconds(start), chunk.seconds(stop)
        yield Finding(DISCONTINUITY if is_cut else CLICK, *span_s, amplitude_db(size), channel)
