"""Stores curators' decisions, each with an entry in the history."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

from samesound.duplicates import history
from samesound.duplicates.decisions import Decisions, decision_of
from samesound.duplicates.models import Decision, DuplicateReport, ReviewCase, Verdict, is_copy
from samesound.errors import SamesoundError
from samesound.files.names import escaped
from store.change import Change
from store.rows import DecisionRow, decision_key


def suggested_keeper(members: list[str], around: DuplicateReport) -> str | None:
    """The best of some members of one group. A shared passage has no copy to keep."""
    for group in around.groups:
        if set(members) <= set(group.members):
            return next(each.recording_id for each in group.copies if each.recording_id in members)
    return None


def unlinked_warnings(members: list[str], around: DuplicateReport) -> list[str]:
    """`around` is the report on the first member."""
    related = {name for group in around.groups for name in group.members} | {members[0]}
    related |= {name for each in around.links if not is_copy(each) for name in (each.a, each.b)}
    return [
        f'No link is known between "{members[0]}" and "{name}", so this makes neither spare. '
        "If they are new, search for duplicates and then confirm them again."
        for name in members
        if name not in related
    ]


class Curator:
    """Makes one person's decisions within one change."""

    def __init__(self, change: Change, name: str | None) -> None:
        self._change, self._name = change, history.name_or_login(name)
        self._before = Decisions(change)

    def decide(
        self,
        ids: Iterable[str],
        verdict: Verdict | None,
        keep: str | None = None,
        note: str | None = None,
        suggested: str | None = None,
    ) -> Decision:
        """Each part that is None carries over from the decision in force.

        A confirmation that would name no keeper takes the `suggested` one, so that no later ranking
        can change what was approved.
        """
        members = sorted(set(ids))
        _check(members, verdict, keep)
        is_confirming, is_suggested = verdict == "confirmed", False
        if earlier := self._before.covering(members):
            verdict = verdict or earlier.verdict
            note = earlier.note if note is None else note
            if keep is None and earlier.keep in members:
                stored = self._change.decision(decision_key(earlier.members))
                is_suggested = bool(stored and stored.keep_is_suggested)
                keep = None if is_suggested and verdict != "confirmed" else earlier.keep
        if is_confirming and not keep:
            keep, is_suggested = suggested, True
        row = self._row(members, verdict or "undecided", escaped(note or ""))
        made = self._put(replace(row, keep=keep or None, keep_is_suggested=is_suggested))
        facts = made.model_dump(include={"members", "verdict", "keep", "note"})
        history.record(self._change, self._name, "decided", **facts)
        return made

    def decide_cases(
        self, cases: Iterable[ReviewCase], verdict: Verdict, note: str | None
    ) -> list[Decision]:
        """A group is passed over if that would override a decision on only some of its members."""
        return [
            self.decide(case.members, verdict, None, note, case.best)
            for case in cases
            if all(map(self._change.recording, case.members))
            and not self._has_decided_part(frozenset(case.members))
        ]

    def take_out(self, recording_id: str, members: list[str]) -> list[Decision]:
        """Tell one member apart from each of the others."""
        others = [name for name in members if name != recording_id]
        standing = self._before.covering(members)
        if standing and standing.keep == recording_id and len(others) > 1:
            self.decide(others, "undecided", keep="")  # they were approved against this one
        history.record(
            self._change, self._name, "taken_out", members=members, recording_id=recording_id
        )
        pairs = (self._row(sorted([recording_id, name]), "not_duplicate") for name in others)
        return [self._put(replace(pair, taken_out=recording_id)) for pair in pairs]

    def put_back(self, recording_id: str) -> None:
        """What was decided before it was taken out holds again."""
        pairs = [
            each.members
            for each in self._before.about(recording_id)
            if each.taken_out == recording_id
        ]
        if not pairs:
            message = f'"{recording_id}" has not been taken out of a group.'
            raise SamesoundError("invalid_argument", message)
        members = sorted({name for pair in pairs for name in pair})
        history.record(
            self._change, self._name, "put_back", members=members, recording_id=recording_id
        )
        for pair in pairs:
            self._change.remove_decision(pair)

    def _has_decided_part(self, members: frozenset[str]) -> bool:
        return any(
            decision.dismisses and not members.issubset(decision.members)
            for name in members
            for decision in self._before.about(name, members)
        )

    def _row(self, members: list[str], verdict: Verdict, note: str = "") -> DecisionRow:
        recordings = filter(None, map(self._change.recording, members))
        digests = [self._change.sound(each.sound).digest for each in recordings]
        now = datetime.now(UTC).isoformat()
        return DecisionRow(members, verdict, None, note, now, digests, self._name)

    def _put(self, row: DecisionRow) -> Decision:
        history.preserve(self._change, self._change.decision(row.key))
        self._change.put_decision(row)
        return decision_of(row)


def _check(members: list[str], verdict: object, keep: str | None) -> None:
    if len(members) < 2:
        raise SamesoundError("invalid_argument", "A decision is about two or more recordings.")
    if verdict not in (None, *get_args(Verdict)):
        choices = ", ".join(get_args(Verdict))
        raise SamesoundError("invalid_argument", f"A verdict is one of {choices}, not {verdict!r}.")
    if keep and keep not in members:
        raise SamesoundError("invalid_argument", f'"{keep}" is not one of these recordings.')
