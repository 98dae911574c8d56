"""`samesound duplicates`."""

from typing import Annotated

import typer

import samesound
from app.cli import messages, options, status
from app.cli.commands.index import summarise
from app.cli.options import Format
from app.cli.report import write_report


def duplicates(
    paths: options.Paths = None,
    from_list: options.FromList = None,
    db: options.Db = None,
    min_seconds: Annotated[
        float, typer.Option(min=0, metavar="S", help="The least that linked recordings share.")
    ] = 10,
    collection: options.Collection = None,
    stream: options.Stream = None,
    jobs: options.Jobs = None,
    output_format: options.OutputFormat = Format.TABLE,
) -> None:
    """Index the paths, then list the copies and shared passages in the whole archive."""
    paths = options.gather_paths(paths, from_list, required=False)
    indexed = []
    with (
        options.open_archive(db, create=bool(paths)) as archive,
        messages.progress() as on_progress,
    ):
        if paths:
            indexed = archive.index(
                paths,
                collection=collection,
                stream=stream,
                jobs=jobs,
                on_result=_mention_trouble,
                on_progress=on_progress,
            )
            summarise(indexed, archive)
        failed = [result for result in indexed if result.error]
        if failed and len(indexed) == 1:
            raise typer.Exit(status.COULD_NOT)
        report = archive.duplicates(min_seconds=min_seconds, jobs=jobs, on_progress=on_progress)
    write_report(report.model_copy(update={"failed": failed}), output_format)
    raise typer.Exit(status.of_batch(len(failed), len(indexed)))


def _mention_trouble(result: "samesound.IndexResult") -> None:
    if result.error:
        messages.error(result.error.message)
    elif result.status != "unchanged":
        for warning in result.warnings:
            messages.warning(f"{result.path}: {warning}")
