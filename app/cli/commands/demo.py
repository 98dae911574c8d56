"""`samesound demo`."""

import shlex
import tempfile
from pathlib import Path
from typing import Annotated

import typer

import samesound
from app.cli import messages
from app.cli.delivery import Delivery, ReportFormat
from app.cli.report import print_report


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(help="Keep the demo's files here. By default they are deleted afterwards."),
    ] = None,
    db: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The archive's folder. By default FOLDER/archive.db."),
    ] = None,
    output_format: ReportFormat = None,
) -> None:
    """Synthesise a small archive and find its duplicates."""
    messages.note("Synthesising discs, tapes and radio programmes, some of them copies.")
    with (
        tempfile.TemporaryDirectory(prefix="samesound-demo-") as scratch,
        messages.progress() as on_progress,
    ):
        report = samesound.demo(folder or scratch, db=db, on_progress=on_progress)
    Delivery(output_format, None).deliver(report, print_report)
    if folder:
        words = "samesound", "query", folder / "clip.wav", "--db", db or folder / "archive.db"
        messages.note(f"Now try: {shlex.join(map(str, words))}")
    else:
        messages.note("For your own audio: samesound duplicates FOLDER")
