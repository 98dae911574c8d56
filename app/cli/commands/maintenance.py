"""`samesound check`, `backup` and `compact`."""

from pathlib import Path
from typing import Annotated

import typer

import samesound
from app.cli import messages, options, output, status
from app.cli.commands.recordings import print_stats
from app.cli.options import Format
from samesound import wording


def check(
    db: options.Db = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild the index from the stored fingerprints.")
    ] = False,
    output_format: options.OutputFormat = Format.TABLE,
) -> None:
    """Check the archive for damage.

    The index is compared with the stored fingerprints, so no audio is read. The exit status is 1 if
    there is a fault.

    Examples:
        samesound check
        samesound check --repair
    """
    with options.open_archive(db) as archive:
        report = archive.check(repair=repair)
    output.write_one(report, output_format, _print_check)
    raise typer.Exit(status.NEGATIVE_VERDICT if report.faults else 0)


def backup(
    target: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="A new or empty folder for the copy.")
    ],
    db: options.Db = None,
    output_format: options.OutputFormat = Format.TABLE,
) -> None:
    """Copy the archive, even while it is in use.

    The copy is an archive like any other, and holds no audio.

    Examples:
        samesound backup /path/to/backup.db
    """
    with options.open_archive(db) as archive:
        copied = archive.backup(target)
    messages.note(f"Copied {archive.path} to {target}.")
    output.write_one(copied, output_format, print_stats)


def compact(db: options.Db = None, output_format: options.OutputFormat = Format.TABLE) -> None:
    """Free the disk space that the archive no longer uses.

    It also packs the index of an archive from an earlier release, which makes that a third smaller.
    No other program may have the archive open meanwhile.

    Examples:
        samesound compact
    """
    with options.open_archive(db) as archive, messages.progress() as on_progress:
        before, after = archive.stats(), archive.compact(on_progress=on_progress)
    messages.note(f"Compacted from {wording.size(before.bytes)} to {wording.size(after.bytes)}.")
    output.write_one(after, output_format, print_stats)


def _print_check(report: "samesound.CheckReport") -> None:
    for label, faults in ("repaired", report.repaired), ("fault", report.faults):
        for fault in faults:
            output.line(f"{label}: {fault.detail} {', '.join(fault.recording_ids)}".rstrip())
    recordings = wording.count(report.recordings, "recording")
    output.line(f"{report.verdict}: {recordings}, {wording.count(len(report.faults), 'fault')}")
    if any(fault.repairable for fault in report.faults):
        messages.note("`samesound check --repair` rebuilds the index from the stored fingerprints.")
    if not all(fault.repairable for fault in report.faults):
        messages.note(
            "Some fingerprints are lost. Restore a backup, or run `samesound check --repair` and "
            "then index those files again."
        )
