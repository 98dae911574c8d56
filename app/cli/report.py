"""The duplicate report on a terminal, and as rows for a spreadsheet."""

from collections.abc import Iterator

import samesound
from app.cli import output, wording
from app.cli.options import Format

COLUMNS = (
    *("kind", "a", "b", "a_start", "a_end", "b_start", "b_end", "tempo", "pitch"),
    *("shared_seconds", "confidence", "group", "best", "error"),
)
SEGMENTS_SHOWN = 4
_HEADINGS = {
    "excerpt": "Excerpts: all of the second recording lies inside the first",
    "partial": "Shared passages: each recording also has audio of its own",
}


def write_report(report: "samesound.DuplicateReport", output_format: Format) -> None:
    output.write_one(report, output_format, _print_report, COLUMNS, _rows)


def print_links(links: "list[samesound.Link]", folder: str = "") -> None:
    for link in links:
        shown, more = link.segments[:SEGMENTS_SHOWN], len(link.segments) - SEGMENTS_SHOWN
        in_a = ", ".join(wording.span(each.a_start, each.a_end) for each in shown)
        in_b = ", ".join(wording.span(each.b_start, each.b_end) for each in shown)
        tail = f" and {more} more" if more > 0 else ""
        change = wording.change(shown[0].tempo, shown[0].pitch)
        rows = [
            (link.kind, link.a.removeprefix(folder), in_a + tail, ""),
            ("", link.b.removeprefix(folder), in_b + tail, change),
        ]
        output.aligned(rows, indent=2)


def _rows(report: "samesound.DuplicateReport") -> Iterator[output.Row]:
    """A row for each segment of each link."""
    groups = {
        member: {"group": number, "best": group.best}
        for number, group in enumerate(report.groups, 1)
        for member in group.members
    }
    for link in report.links:
        row = link.model_dump() | (groups[link.a] if link.kind in ("exact", "near") else {})
        yield from (row | segment.model_dump() for segment in link.segments)
    for result in report.failed:
        yield {"kind": "failed", "a": result.path, "error": result.model_dump()["error"]}


def _print_report(report: "samesound.DuplicateReport") -> None:
    folder = wording.common_folder(name for link in report.links for name in (link.a, link.b))
    if folder:
        output.line(f"In {folder}")
        output.line()
    links = {frozenset((link.a, link.b)): link for link in report.links}
    for number, group in enumerate(report.groups, 1):
        spare = wording.size(group.reclaimable_bytes)
        output.heading(f"Group {number}: {len(group.members)} copies, {spare} reclaimable")
        rows = [
            (
                *_relation(member, group.best, links.get(frozenset((member, group.best))), folder),
                "(file gone or changed)" if member in group.offline else "",
            )
            for member in sorted(group.members, key=lambda member: member != group.best)
        ]
        output.aligned(rows, indent=2)
        output.line()
    for kind, heading in _HEADINGS.items():
        if chosen := _without_repeats(report, kind):
            output.heading(heading)
            print_links(chosen, folder)
            output.line()
    _print_summary(report)


def _relation(
    member: str, best: str, link: "samesound.Link | None", folder: str
) -> tuple[str, str, str]:
    name = member.removeprefix(folder)
    if member == best:
        return "best", name, ""
    if link is None or link.kind not in ("exact", "near"):
        return "near", name, "(by way of another copy)"
    segment = max(link.segments, key=lambda each: each.a_end - each.a_start)
    power = 1 if link.a == best else -1
    return link.kind, name, wording.change(segment.tempo**power, segment.pitch**power)


def _without_repeats(report: "samesound.DuplicateReport", kind: str) -> "list[samesound.Link]":
    """One link for each two groups, between their best copies where there is such a link."""
    best_of = {member: group.best for group in report.groups for member in group.members}
    chosen: dict[frozenset[str], samesound.Link] = {}
    for link in report.links:
        pair = frozenset(best_of.get(name, name) for name in (link.a, link.b))
        if link.kind == kind and (pair not in chosen or pair == {link.a, link.b}):
            chosen[pair] = link
    return list(chosen.values())


def _print_summary(report: "samesound.DuplicateReport") -> None:
    summary = report.summary
    if not report.links:
        output.line("No duplicates found.")
        output.line()
    share = summary.unique_seconds / summary.total_seconds if summary.total_seconds else 1
    unique, total = wording.clock(summary.unique_seconds), wording.clock(summary.total_seconds)
    rows = [
        ("Recordings", f"{summary.recordings:,}"),
        ("Sharing audio", f"{summary.with_duplicates:,}"),
        ("Unique audio", f"{unique} of {total} ({share:.0%})"),
        ("Reclaimable", wording.size(summary.reclaimable_bytes)),
    ]
    if report.failed:
        rows.append(("Not read", wording.count(len(report.failed), "file")))
    output.aligned(rows)
