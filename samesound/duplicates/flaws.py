"""What is wrong with the sound of each copy, in points and in words."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from samesound.duplicates.models import Measures
from samesound.duplicates.proof.models import Findings, Proofs

LOSSY_POINTS = 6.0
HEARD_HZ, HEARD_SNR_DB = 20_000, 55.0


@dataclass(frozen=True)
class Sound:
    """What is known of a copy's sound. The last four come from its proofs, if it has any."""

    number: int
    is_lossy: bool
    clarity_db: float | None
    measures: Measures | None
    pitch: float  # against one copy of the group
    contrast_db: float | None = None
    missing_s: float | None = None
    speed_error: float | None = None
    is_downmixed: bool = False


class _Flaw(NamedTuple):
    """`points` grow as a copy gets worse. Differences within `tolerance` count for nothing."""

    value: Callable[[Sound], float | None]
    points: Callable[[float], float]
    tolerance: float
    drawback: str
    merit: str


def with_proofs(sounds: Sequence[Sound], proofs: Proofs) -> list[Sound]:
    """Proofs measure over the same stretch. So if all have one, it replaces the peaks' clarity."""
    found: defaultdict[int, list[Findings]] = defaultdict(list)
    for (a, b), proof in proofs.items():
        found[a].append(proof.a)
        found[b].append(proof.b)
    contrasts_db = _contrasts_db(proofs)
    have_contrast = all(sound.number in contrasts_db for sound in sounds)

    def compared(sound: Sound, own: list[Findings]) -> Sound:
        errors = [abs(each.speed_error - 1) for each in own if each.speed_error]
        return replace(
            sound,
            clarity_db=None if have_contrast else sound.clarity_db,
            contrast_db=contrasts_db[sound.number] if have_contrast else None,
            missing_s=max((each.missing_seconds for each in own), default=None),
            speed_error=fmean(errors) if errors else None,
            is_downmixed=any("downmixed" in each.changes for each in own),
        )

    return [compared(sound, found[sound.number]) for sound in sounds]


def points_of(sounds: Sequence[Sound]) -> list[float]:
    """Each copy's points against the best value of each measure. A null measure costs nothing."""
    totals = [LOSSY_POINTS * sound.is_lossy for sound in sounds]
    for flaw in _FLAWS:
        points = {
            place: flaw.points(value)
            for place, sound in enumerate(sounds)
            if (value := flaw.value(sound)) is not None
        }
        for place, own in points.items():
            totals[place] += max(0.0, own - min(points.values()) - flaw.tolerance)
    return [round(total, 6) for total in totals]


def flaws_of(sound: Sound, best: Sound) -> dict[str, str]:
    """In what a copy sounds worse than the best, as the best's merit and the copy's drawback."""
    return {
        flaw.merit: flaw.drawback.format(ours, theirs)
        for flaw in _FLAWS
        if (ours := flaw.value(sound)) is not None
        and (theirs := flaw.value(best)) is not None
        and flaw.points(ours) - flaw.points(theirs) > flaw.tolerance
    }


def _contrasts_db(proofs: Proofs) -> dict[int, float]:
    """Pairs differ in their stretch and band, so only the difference within each is used."""
    leads_db: defaultdict[int, list[float]] = defaultdict(list)
    middles_db = []
    for (a, b), proof in proofs.items():
        if proof.a.contrast_db is not None and proof.b.contrast_db is not None:
            middles_db.append((proof.a.contrast_db + proof.b.contrast_db) / 2)
            leads_db[a].append(proof.a.contrast_db - proof.b.contrast_db)
            leads_db[b].append(proof.b.contrast_db - proof.a.contrast_db)
    return {number: fmean(middles_db) + fmean([0, *own]) for number, own in leads_db.items()}


def _measured(name: str) -> Callable[[Sound], float | None]:
    return lambda sound: getattr(sound.measures, name, None)


def _fault(kind: str, points: float, drawback: str, merit: str) -> _Flaw:
    def value(each: Sound) -> float | None:
        return float(kind in each.measures.faults) if each.measures else None

    return _Flaw(value, lambda has_it: points * has_it, 0, drawback, merit)


def _bandwidth_hz(sound: Sound) -> float | None:
    """At one pitch for all: a disc played too fast has gained nothing."""
    hertz = sound.measures.bandwidth_hz if sound.measures else None
    return None if hertz is None else min(hertz / sound.pitch, HEARD_HZ)


_FLAWS = (
    _Flaw(
        lambda each: each.missing_s,
        lambda seconds: 10 * math.log2(1 + 20 * seconds),
        10,
        "lacks {:.1f} s that another copy has",
        "more complete",
    ),
    _Flaw(
        lambda each: each.contrast_db,
        lambda db: -3 * db,
        3,
        "less clear",
        "clearer",
    ),
    _Flaw(
        lambda each: each.clarity_db,
        lambda db: -1.5 * db,
        4.5,
        "less clear",
        "clearer",
    ),
    _Flaw(
        _measured("snr_db"),
        lambda db: -0.5 * min(db, HEARD_SNR_DB),
        2,
        "more noise",
        "less noise",
    ),
    _Flaw(
        _measured("clicks_per_minute"),
        lambda rate: 3 * math.log2(1 + rate),
        3,
        "more clicks ({:.0f} a minute against {:.0f})",
        "fewer clicks",
    ),
    _Flaw(
        _measured("clipped_share"),
        lambda share: 3 * math.log2(share + 1e-4),
        3,
        "more clipping ({:.2%} of the time against {:.2%})",
        "less clipping",
    ),
    _Flaw(
        _bandwidth_hz,
        lambda hertz: -8 * math.log2(max(hertz, 1)),
        1.5,
        "less bandwidth ({:,.0f} Hz against {:,.0f})",
        "more bandwidth",
    ),
    _Flaw(
        _measured("gap_seconds"),
        lambda seconds: 2 * math.log2(1 + 200 * seconds),
        1,
        "more gaps ({:.2f} s against {:.2f})",
        "fewer gaps",
    ),
    _Flaw(
        lambda each: each.speed_error,
        lambda share: 100 * share,
        0.2,
        "off speed, by its hum or tuning ({:.1%} against {:.1%})",
        "nearer the right speed",
    ),
    _Flaw(
        lambda each: each.is_downmixed, lambda is_so: 20 * is_so, 0, "mixed down", "not mixed down"
    ),
    _fault("dead_channel", 20, "a dead channel", "no dead channel"),
    _fault("out_of_phase", 8, "out of phase", "in phase"),
    _fault("hum", 8, "hum", "no hum"),
)
