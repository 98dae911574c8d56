"""`samesound audit`."""

import samesound
from app.cli import messages, options, output
from app.cli.result_writer import ResultWriter, TableFormat, TableOutput

_HEADINGS = {
    "conflict": "Conflicts",
    "swapped_sides": "Sides that seem to be swapped",
    "blank": "Blanks that a copy could fill",
}


def audit(
    db: options.Db = None,
    jobs: options.Jobs = None,
    output_format: TableFormat = None,
    output_file: TableOutput = None,
) -> None:
    """Find copies whose titles or performers disagree.

    Examples:
        samesound audit
        samesound audit --output issues.xlsx
    """
    writer = ResultWriter(list, output_format, output_file)
    with options.open_archive(db) as archive, messages.progress() as on_progress:
        report = archive.duplicates(measure=False, jobs=jobs, on_progress=on_progress)
    writer.write([each for group in report.groups for each in group.metadata_issues], _print_issues)


def _print_issues(issues: "list[samesound.MetadataIssue]") -> None:
    for kind, heading in _HEADINGS.items():
        rows = [
            (
                each.field,
                each.recording_ids[0],
                each.values[0] or "(blank)",
                each.recording_ids[1],
                each.values[1],
            )
            for each in issues
            if each.kind == kind
        ]
        if rows:
            output.heading(heading)
            output.aligned(rows, indent=2)
    if not issues:
        output.line("No conflicts or blanks were found in the titles and performers of copies.")
