"""The proofs among a group's copies → its family tree: which was made from which, and how."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from samesound.duplicates.models import Change
from samesound.duplicates.proof.models import Proof, Proofs
from store.rows import RecordingRow

NEARER_DB = 2.0


class Origin(NamedTuple):
    """`parent` is the id of the member that a copy was made from."""

    parent: str | None
    changes: list[Change]
    generation: int


class _Step(NamedTuple):
    parent: int
    child: int
    changes: list[Change]
    proof: Proof


def origins_of(members: Sequence[RecordingRow], proofs: Proofs) -> dict[str, Origin]:
    """Of several files with the same samples, the first of the plainest form stands for them."""
    firsts: dict[int, RecordingRow] = {}
    for member in sorted(members, key=_form):
        firsts.setdefault(member.sound, member)
    parents, changes = _parents(proofs), _changes_found(proofs)
    origins = {}
    for member in members:
        first, sound = firsts[member.sound], member.sound
        generation = len(list(_ancestors(sound, parents)))
        if _form(member) != _form(first):
            change: Change = "padded_bits" if first.lossless else "lossy_coding"
            origins[member.id] = Origin(first.id, [change], generation + 1)
        elif sound in parents:
            parent, made_by = parents[sound]
            origins[member.id] = Origin(firsts[parent].id, made_by, generation)
        else:
            origins[member.id] = Origin(None, changes[sound], generation)
    return origins


def _form(member: RecordingRow) -> tuple[bool, int]:
    """The same samples in more bits were padded, and those of a lossy file were decoded from it."""
    return member.lossless, member.lossless * (member.bit_depth or 0)


def _parents(proofs: Proofs) -> dict[int, tuple[int, list[Change]]]:
    """Each step adds its own errors, so a sound's parent is the source that differs least from it.

    Two copies made from one master pass for parent and child. So a source that is a derivative
    itself must be clearly the nearer one.
    """
    steps = _steps(proofs)
    derived = {step.child for step in steps}
    steps.sort(key=lambda step: -step.proof.residual_db - NEARER_DB * (step.parent in derived))
    return {step.child: (step.parent, step.changes) for step in steps}


def _steps(proofs: Proofs) -> list[_Step]:
    """Where proofs contradict each other in a circle, the least sure gives way."""
    steps = [
        _Step(a, b, proof.b.changes, proof)
        if proof.source == "a"
        else _Step(b, a, proof.a.changes, proof)
        for (a, b), proof in proofs.items()
        if proof.source and proof.kind in ("near", None)
    ]
    kept: list[_Step] = []
    ancestors: defaultdict[int, set[int]] = defaultdict(set)
    for step in sorted(
        steps, key=lambda each: (-each.proof.source_probability, each.proof.residual_db)
    ):
        if step.child not in ancestors[step.parent]:
            kept.append(step)
            ancestors[step.child] |= {step.parent, *ancestors[step.parent]}
            for above in ancestors.values():
                if step.child in above:
                    above |= ancestors[step.child]
    return kept


def _ancestors(sound: int, parents: Mapping[int, tuple[int, list[Change]]]) -> Iterator[int]:
    while sound in parents:
        sound = parents[sound][0]
        yield sound


def _changes_found(proofs: Proofs) -> defaultdict[int, list[Change]]:
    """A copy whose source is not in the group may still show what was done to it.

    A change that few of its proofs show is rather a misreading of the other file.
    """
    proven = Counter(sound for numbers in proofs for sound in numbers)
    shown = Counter(
        (sound, change)
        for numbers, proof in proofs.items()
        for sound, findings in zip(numbers, (proof.a, proof.b), strict=True)
        for change in findings.changes
    )
    found: defaultdict[int, list[Change]] = defaultdict(list)
    for (sound, change), count in sorted(shown.items()):
        if 2 * count >= proven[sound]:
            found[sound].append(change)
    return found
