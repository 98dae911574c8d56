"""The review queue: a report's groups and shared passages, as cases for a curator to decide."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import Literal, NamedTuple

from samesound.duplicates.decisions import Decisions
from samesound.duplicates.models import (
    DuplicateReport,
    Group,
    Link,
    LinkKind,
    ReviewCase,
    Verdict,
    groups_of,
    has_copies_left,
)
from samesound.duplicates.text_search import matcher_of, searched_text, title_from, title_of
from samesound.models import Model
from samesound.recordings.models import Recording

ReviewState = Literal["undecided", "confirmed", "dismissed", "all"]
ReviewOrder = Literal["space", "copies", "length", "title"]

_TITLES_SHOWN = 2
_VERDICTS_OF_STATE: dict[ReviewState, tuple[Verdict, ...]] = {
    "undecided": ("undecided",),
    "confirmed": ("confirmed",),
    "dismissed": ("not_duplicate", "intentional"),
    "all": ("undecided", "confirmed", "not_duplicate", "intentional"),
}
_SORT_KEYS: dict[ReviewOrder, Callable[[ReviewCase], float | str]] = {
    # Not by reclaimable bytes: a decision changes those, and the case would lose its place.
    "space": lambda case: -case.bytes,
    "copies": lambda case: -len(case.members),
    "length": lambda case: -case.seconds,
    "title": lambda case: case.title.casefold(),
}


class Selection(Model):
    """Which cases to show, and in which order. `Archive.review_queue` explains the fields."""

    search: str = ""
    kind: LinkKind | None = None
    collection: str | None = None
    state: ReviewState = "undecided"
    metadata_conflict: bool = False
    sort: ReviewOrder = "space"


class _Entry(NamedTuple):
    case: ReviewCase
    decided_by: list[list[str]]  # a decision on any of these sets of recordings settles the case
    text: str  # all that a search looks through


class ReviewQueue:
    """The cases are made once, which takes long in a large archive. Verdicts are read at each call,
    so a queue that is kept for some minutes still shows a curator's own work at once.
    """

    def __init__(
        self,
        report: DuplicateReport,
        recordings: Iterable[Recording],
        read_decisions: Callable[[], Decisions],
    ) -> None:
        self.summary = report.summary
        by_id = {each.recording_id: each for each in recordings}
        self._read_decisions = read_decisions
        best_of = {member: group.best for group in report.groups for member in group.members}
        linked_pairs = defaultdict(list)
        for link in report.links:
            linked_pairs[groups_of(link, best_of)].append([link.a, link.b])

        def named(ids: Iterable[str]) -> list[Recording]:
            return [by_id[name] for name in ids if name in by_id]  # some may be removed by now

        groups = filter(has_copies_left, report.groups)
        self._entries = [_entry_of_group(each, named(each.members)) for each in groups] + [
            _entry_of_passage(link, named([link.a, link.b]), linked_pairs[groups_of(link, best_of)])
            for link in report.shared_passages()
        ]

    def cases(self, selection: Selection) -> list[ReviewCase]:
        return [case for case, is_selected in self._in_order(selection) if is_selected]

    def case_after(
        self, ids: Collection[str], selection: Selection, *, is_group: bool
    ) -> ReviewCase | None:
        """The selected case after the one that holds `ids`, going round from the last to the first.

        That one need not be selected itself, since deciding it usually takes it out of the queue.
        """
        ordered = self._in_order(selection)
        for place, (case, _) in enumerate(ordered):
            if case.is_group == is_group and set(ids) <= set(case.members):
                ordered = ordered[place + 1 :] + ordered[:place]
                break
        return next((case for case, is_selected in ordered if is_selected), None)

    def _in_order(self, selection: Selection) -> list[tuple[ReviewCase, bool]]:
        """Every case with its present verdict, and whether the selection takes it."""
        decisions, is_found = self._read_decisions(), matcher_of(selection.search)
        sort_key, ordered = _SORT_KEYS[selection.sort], []
        for entry in sorted(self._entries, key=lambda entry: sort_key(entry.case)):
            case = _with_verdict(entry, decisions)
            ordered.append((case, is_found(entry.text) and _is_selected(case, selection)))
        return ordered


def _entry_of_group(group: Group, members: list[Recording]) -> _Entry:
    case = ReviewCase(
        kind=group.kind,
        members=group.members,
        title=_joint_title(members),
        collections=_collections(members),
        seconds=max((each.duration for each in members), default=0),
        bytes=sum(each.bytes for each in members),
        reclaimable_bytes=group.reclaimable_bytes,
        unproven_bytes=group.unproven_bytes,
        metadata_conflict=any(issue.kind != "blank" for issue in group.metadata_issues),
        best=group.best,
        gone=sum(each.gone for each in members),
    )
    return _Entry(case, [group.members], _joint_text(members))


def _entry_of_passage(
    link: Link, members: list[Recording], linked_pairs: list[list[str]]
) -> _Entry:
    case = ReviewCase(
        kind=link.kind,
        members=[link.a, link.b],
        title=_joint_title(members),
        collections=_collections(members),
        seconds=link.shared_seconds,
        other_voice=link.other_voice,
        gone=sum(each.gone for each in members),
    )
    return _Entry(case, linked_pairs, _joint_text(members))


def _with_verdict(entry: _Entry, decisions: Decisions) -> ReviewCase:
    found = filter(None, map(decisions.covering, entry.decided_by))
    newest = max(found, key=lambda decision: decision.decided_at, default=None)
    has_lost_its_keeper = newest and newest.keep not in (None, *entry.case.members)
    if not newest or (
        entry.case.is_group and newest.verdict == "confirmed" and has_lost_its_keeper
    ):
        return entry.case
    is_kept = entry.case.is_group and newest.keep in entry.case.members
    best = newest.keep if is_kept else entry.case.best
    return entry.case.model_copy(update={"verdict": newest.verdict, "best": best})


def _is_selected(case: ReviewCase, selection: Selection) -> bool:
    return (
        case.verdict in _VERDICTS_OF_STATE[selection.state]
        and selection.kind in (None, case.kind)
        and selection.collection in (None, *case.collections)
        and (case.metadata_conflict or not selection.metadata_conflict)
    )


def _joint_title(members: list[Recording]) -> str:
    """The names of files serve only if no member has a title."""
    titles = [title for each in members if (title := title_from(each.metadata, ""))]
    return " / ".join(list(dict.fromkeys(titles or map(title_of, members)))[:_TITLES_SHOWN])


def _joint_text(members: list[Recording]) -> str:
    return " ".join(searched_text(each.recording_id, each.path, each.metadata) for each in members)


def _collections(members: list[Recording]) -> list[str]:
    return sorted({each.collection for each in members if each.collection})
