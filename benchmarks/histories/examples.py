"""Pairs with a known history → their signs, with the answers that the model should give."""

from pathlib import Path

from benchmarks.copies.truth import Pair
from benchmarks.histories.families import Kin, family
from benchmarks.histories.fitting import Example, Truths
from samesound.duplicates.diffing import link_by_fingerprints, read_version
from samesound.duplicates.links import segments_of
from samesound.duplicates.models import Segment
from samesound.duplicates.proof.derivation import DIRECT, LATER, OVERLAID, TRACES, TWO_TRANSFERS
from samesound.duplicates.proof.prove import AudioFile, gather_evidence


def examples_of_family(clones: Path | None, number: int) -> list[Example]:
    return [
        example
        for kin in family(number, clones)
        for example in _measured(*kin.files, kin.segments, truths_of_kin(kin))
    ]


def examples_of_pair(pair: Pair) -> list[Example]:
    a, b = (read_version(path, None) for path in (pair.a, pair.b))
    if a.digest == b.digest:
        return []
    return _measured(pair.a, pair.b, segments_of(link_by_fingerprints(a, b)), truths_of_pair(pair))


def truths_of_kin(kin: Kin) -> Truths:
    first, second = kin.changes
    return {
        **_descent(kin.source == 0),
        TWO_TRANSFERS: (kin.are_two_transfers, kin.are_two_transfers),
        **{name: (name in first, name in second) for name in (*TRACES, OVERLAID)},
    }


def truths_of_pair(pair: Pair) -> Truths:
    """A relation of the benchmark names only some of its changes, so it tells nothing of those."""
    truths: Truths = {TWO_TRANSFERS: (pair.best == "cleaner", pair.best == "cleaner")}
    if pair.best:
        truths |= _descent(pair.best == "source")
    if pair.are_copies:
        truths[OVERLAID] = False, False
    elif pair.are_copies is False:
        # An instrumental must be kept, but has no sound that the song lacks.
        truths[OVERLAID] = (
            pair.a_holds_more and "instrumental" not in pair.relation,
            pair.b_holds_more,
        )
    return truths


def _descent(is_direct: bool) -> Truths:
    """Where one file was made from the other, it is the second."""
    return {DIRECT: (is_direct, is_direct)} | ({LATER: (False, True)} if is_direct else {})


def _measured(a: Path, b: Path, segments: list[Segment], truths: Truths) -> list[Example]:
    """There is none if the two share nothing that a proof could align."""
    evidence, is_swapped = gather_evidence(
        AudioFile(str(a), None), AudioFile(str(b), None), segments
    )
    if not (evidence and evidence.compared.segments):
        return []
    order = -1 if is_swapped else 1
    return [Example({name: each[::order] for name, each in evidence.signs.items()}, truths)]
