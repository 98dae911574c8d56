"""What the detectors find, and how that becomes a short list that names each event once.

A run is one finding that stands for many events of one type, with their `count`.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

from samesound.defects.models import ProblemKind

MOST_LISTED = 200  # Findings of one type in one file's result.
_MOST_KEPT = 5000  # Findings of one type in memory.
_RUN_EVENTS = 40  # This many events, with pauses of at most `_RUN_PAUSE_S`, are listed as a run.
_RUN_PAUSE_S = 3.0
_SAME_TIME_S = 0.004  # Findings this close together, as on two channels, are one event.
_FIRST_MERGED_PAUSE_S = 0.25
# This many sure events of a type show a worn carrier, within this reach. One may be a false alarm.
_FEWEST_IN_WEAR, _WEAR_REACH_S = 2, 30.0


@dataclass(frozen=True, eq=False)
class DefectType:
    """One thing that a detector can report: its kind, its sentences, and how findings merge.

    - `unit` is that of a finding's `value`. From `error_from` up, the severity is `error`.
    - `one` is the sentence for one event. It may use `value`, `channel` and the finding's `facts`.
    - `many` is the sentence for a run. It may also use `count` and `per_minute`, and its `value` is
      the largest. A type without it is never made into runs for the list.
    - `explains` lists the kinds of problem that this defect would also set off. Their findings are
      dropped where they lie within `reach_s` of one of this type. A run explains nothing, because
      it has pauses, unless it is `unbroken`.
    - Findings closer together than `join_s` become one. So do those at one time on several
      channels, unless `by_channel` is set.
    """

    kind: ProblemKind
    unit: str
    one: str
    many: str = ""
    error_from: float = math.inf
    explains: tuple[ProblemKind, ...] = ()
    reach_s: float = 0.01
    join_s: float = 0.0
    by_channel: bool = False
    unbroken: bool = False


@dataclass(frozen=True, slots=True)
class Finding:
    """One event, or a run of `count` events. `channel` is None for several channels or all.

    An event that `is_doubtful` could be a part of the sound. But faults seldom come alone, so it is
    listed where sure events of its type lie near.
    """

    defect: DefectType
    start_s: float
    end_s: float
    value: float | None
    channel: int | None = None
    count: int = 1
    facts: Mapping[str, object] | None = None
    is_doubtful: bool = False


class FindingLog:
    """Keeps findings in bounded memory: when there are too many, the closest become runs."""

    def __init__(self) -> None:
        self._sure: defaultdict[DefectType, list[Finding]] = defaultdict(list)
        self._doubtful: defaultdict[DefectType, list[Finding]] = defaultdict(list)

    def add(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            kept = (self._doubtful if finding.is_doubtful else self._sure)[finding.defect]
            kept.append(finding)
            if len(kept) > _MOST_KEPT:
                kept[:] = _at_most(_across_channels(kept), _MOST_KEPT // 2)

    def events(self) -> list[Finding]:
        """Every finding that no other type explains, merged across the channels."""
        sure = _events(self._sure)
        listed = {
            defect: [*kept, *_in_wear(self._doubtful[defect], sure[defect])]
            for defect, kept in self._sure.items()
        }
        return [event for events in _events(listed).values() for event in events]


def _events(by_defect: dict[DefectType, list[Finding]]) -> dict[DefectType, list[Finding]]:
    everything = [each for kept in by_defect.values() for each in kept]
    causes = [each for each in everything if each.count == 1 or each.defect.unbroken]
    events = {}
    for defect, kept in by_defect.items():
        own = [c for c in causes if defect.kind in c.defect.explains and c.defect is not defect]
        events[defect] = _across_channels(_unexplained(kept, own))
    return events


def summarised(events: Iterable[Finding]) -> list[Finding]:
    """Join what belongs together and turn long runs into one finding each, in order of time."""
    by_defect: defaultdict[DefectType, list[Finding]] = defaultdict(list)
    for event in events:
        by_defect[event.defect].append(event)
    listed: list[Finding] = []
    for defect, findings in by_defect.items():
        if defect.many:
            joined = [as_run(chain) for chain in _chains(findings, defect.join_s)]
            findings = []
            for chain in _chains(joined, _RUN_PAUSE_S):
                findings += [as_run(chain)] if _is_long(chain) else chain
            findings = _at_most(findings, MOST_LISTED)
        listed += findings
    return sorted(listed, key=lambda finding: (finding.start_s, finding.end_s))


def _is_long(chain: list[Finding]) -> bool:
    return len(chain) >= _RUN_EVENTS or sum(each.count for each in chain) >= _MOST_KEPT


def _unexplained(findings: list[Finding], causes: list[Finding]) -> list[Finding]:
    """The findings that do not lie inside a cause on their own channel."""
    causes = sorted(causes, key=lambda cause: cause.start_s)
    kept = []
    for channel in {finding.channel for finding in findings}:
        own = [cause for cause in causes if channel is None or cause.channel in (channel, None)]
        starts_s = [cause.start_s - cause.defect.reach_s for cause in own]
        ends_s = [-math.inf, *accumulate((c.end_s + c.defect.reach_s for c in own), max)]
        kept += [
            finding
            for finding in findings
            if finding.channel == channel
            and ends_s[bisect_right(starts_s, finding.start_s)] < finding.end_s
        ]
    return kept


def _in_wear(doubtful: list[Finding], sure: list[Finding]) -> Iterator[Finding]:
    """The doubtful findings that have enough sure events near."""
    starts_s = sorted(event.start_s for event in sure)
    for finding in doubtful:
        first = bisect_left(starts_s, finding.start_s - _WEAR_REACH_S)
        if bisect_right(starts_s, finding.end_s + _WEAR_REACH_S) - first >= _FEWEST_IN_WEAR:
            yield finding


def _across_channels(findings: list[Finding]) -> list[Finding]:
    """Make one event of what happens on several channels at once."""
    if not findings or findings[0].defect.by_channel:
        return findings
    events = []
    for chain in _chains(findings, _SAME_TIME_S):
        counts: defaultdict[int | None, int] = defaultdict(int)
        for finding in chain:
            counts[finding.channel] += finding.count
        is_single = all(finding.count == 1 for finding in chain)
        events.append(replace(as_run(chain), count=1 if is_single else max(counts.values())))
    return events


def _at_most(findings: list[Finding], most: int) -> list[Finding]:
    """Merge findings across ever longer pauses, until no more than `most` are left."""
    pause_s = _FIRST_MERGED_PAUSE_S
    while len(findings) > most:
        findings = [as_run(chain) for chain in _chains(findings, pause_s)]
        pause_s *= 2
    return findings


def _chains(findings: list[Finding], pause_s: float) -> Iterator[list[Finding]]:
    """Groups in which each finding starts within `pause_s` of the end of those before."""
    chain: list[Finding] = []
    end_s = -math.inf
    for finding in sorted(findings, key=lambda finding: finding.start_s):
        if chain and finding.start_s > end_s + pause_s:
            yield chain
            chain = []
        chain.append(finding)
        end_s = max(end_s, finding.end_s)
    if chain:
        yield chain


def as_run(chain: list[Finding]) -> Finding:
    """One finding that spans the chain, with the value and the facts of its largest event."""
    if len(chain) == 1:
        return chain[0]
    channels = {finding.channel for finding in chain}
    return replace(
        max(chain, key=lambda finding: -math.inf if finding.value is None else finding.value),
        start_s=chain[0].start_s,
        end_s=max(finding.end_s for finding in chain),
        channel=channels.pop() if len(channels) == 1 else None,
        count=sum(finding.count for finding in chain),
        is_doubtful=all(finding.is_doubtful for finding in chain),
    )
