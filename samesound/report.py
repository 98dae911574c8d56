"""Stored links → groups of copies, and how much of the archive is unique."""

from collections import defaultdict

from samesound.files import identity_if_online
from samesound.links import exact_links, is_long_enough, is_near, links_between
from samesound.models import DuplicateReport, Group, Link, Summary
from store.rows import LinkRow, RecordingRow, SoundRow
from store.snapshot import Snapshot

CLARITY_MARGIN_DB = 3.0


def build_report(snapshot: Snapshot, min_seconds: float) -> DuplicateReport:
    sounds = {sound.number: sound for sound in snapshot.sounds()}
    copies: dict[int, list[RecordingRow]] = defaultdict(list)
    for recording in snapshot.recordings():
        copies[recording.sound].append(recording)
    rows = [link for link in snapshot.links() if is_long_enough(link, min_seconds)]
    links = [link for each in copies.values() for link in exact_links(each)]
    links += [link for row in rows for link in links_between(row, copies[row.a], copies[row.b])]

    groups = []
    keepers: dict[int, RecordingRow] = {}
    for family in _families(list(copies), rows):
        members = [recording for number in family for recording in copies[number]]
        keeper = members[0]
        if len(members) > 1:
            group, keeper = _group(snapshot, members, sounds)
            groups.append(group)
        keepers |= dict.fromkeys(family, keeper)

    linked = {number for row in rows for number in (row.a, row.b)}
    summary = Summary(
        recordings=sum(map(len, copies.values())),
        with_duplicates=sum(len(each) for n, each in copies.items() if n in linked or each[1:]),
        total_seconds=sum(row.duration_s for each in copies.values() for row in each),
        unique_seconds=_unique_seconds(keepers, rows),
        reclaimable_bytes=sum(group.reclaimable_bytes for group in groups),
    )
    groups.sort(key=lambda group: group.members)
    return DuplicateReport(summary=summary, groups=groups, links=in_order(links))


def links_of(snapshot: Snapshot, recording: RecordingRow, min_seconds: float) -> list[Link]:
    """The links of one recording, as far as the search for duplicates has found them."""
    twins = [each for each in snapshot.recordings_of(recording.sound) if each.id != recording.id]
    pairs = (sorted((recording, twin), key=lambda each: each.id) for twin in twins)
    links = [link for pair in pairs for link in exact_links(pair)]
    for row in snapshot.links_of(recording.sound):
        of_a, of_b = (
            [recording] if number == recording.sound else snapshot.recordings_of(number)
            for number in (row.a, row.b)
        )
        if is_long_enough(row, min_seconds):
            links += links_between(row, of_a, of_b)
    return in_order(links)


def in_order(links: list[Link]) -> list[Link]:
    return sorted(links, key=lambda link: (link.a, link.b))


def _families(numbers: list[int], rows: list[LinkRow]) -> list[list[int]]:
    """The sounds that near links connect."""
    family_of = {number: [number] for number in numbers}
    for row in filter(is_near, rows):
        smaller, larger = sorted((family_of[row.a], family_of[row.b]), key=len)
        if smaller is not larger:
            larger += smaller
            family_of |= dict.fromkeys(smaller, larger)
    return [family for number, family in family_of.items() if family[0] == number]


def _group(
    snapshot: Snapshot, members: list[RecordingRow], sounds: dict[int, SoundRow]
) -> tuple[Group, RecordingRow]:
    """A file that is gone or has changed is never the one to keep, nor counted as room to gain."""
    from fingerprint.content import clarity_db  # loads numba, which `links_of` does without

    members = sorted(members, key=lambda member: member.id)
    clarities_db = {member.sound: clarity_db(snapshot.peaks(member.sound)) for member in members}
    files = {member.id: identity_if_online(member) for member in members}

    def merit(member: RecordingRow) -> tuple[float, ...]:
        sound = sounds[member.sound]
        resolution = sound.sample_rate * (member.bit_depth or 1) * sound.channels
        fidelity = resolution if member.lossless else member.size_bytes / member.duration_s
        online = files[member.id] is not None
        is_clear = clarities_db[member.sound] > max(clarities_db.values()) - CLARITY_MARGIN_DB
        return online, not member.damaged, is_clear, member.lossless, fidelity, member.duration_s

    best = max(members, key=merit)
    # Hard links, and two ids for one file, take their room only once.
    spare_bytes = {files[member.id]: member.size_bytes for member in members if files[member.id]}
    spare_bytes.pop(files[best.id], None)
    group = Group(
        members=[member.id for member in members],
        best=best.id,
        offline=[member.id for member in members if not files[member.id]],
        reclaimable_bytes=sum(spare_bytes.values()),
    )
    return group, best


def _unique_seconds(keepers: dict[int, RecordingRow], rows: list[LinkRow]) -> float:
    """Count each group's best copy, less what a longer recording already holds."""
    repeated: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in rows:
        a, b = keepers[row.a], keepers[row.b]
        a_is_later = (a.duration_s, a.id) < (b.duration_s, b.id)
        if row.a_inside_b != row.b_inside_a:
            a_is_later = row.a_inside_b
        later, number, column = (a, row.a, 0) if a_is_later else (b, row.b, 2)
        if a is b or later.sound != number:
            continue
        if row.a_inside_b if a_is_later else row.b_inside_a:
            repeated[later.id].append((0, later.duration_s))
        repeated[later.id] += [(each[column], each[column + 1]) for each in row.stretches]
    unique = {keeper.id: keeper.duration_s for keeper in keepers.values()}
    return sum(max(0.0, unique[name] - _union_s(repeated[name])) for name in sorted(unique))


def _union_s(spans: list[tuple[float, float]]) -> float:
    total_s = reached_s = 0.0
    for start_s, end_s in sorted(spans):
        total_s += max(0.0, end_s - max(start_s, reached_s))
        reached_s = max(reached_s, end_s)
    return total_s
