"""`samesound locate`."""

from typing import Annotated

import typer

import samesound
from app.cli import options, output
from app.cli.options import Format
from samesound import wording

COLUMNS = ("start", "end", "start_sample", "score", "gain_db", "inverted", "channel", "rerecorded")


def locate(
    clip: Annotated[
        str, typer.Argument(metavar="CLIP", help="An audio file with the sound to look for.")
    ],
    file: Annotated[str, typer.Argument(metavar="FILE", help="The audio file to search.")],
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="SCORE",
            help="The lowest similarity to report, from 0.1 to 1. "
            "By default it is 0.6, and a re-recording may score less.",
        ),
    ] = None,
    stream: options.Stream = None,
    output_format: options.OutputFormat = Format.TABLE,
) -> None:
    """Find every occurrence of a clip in a file, to the sample.

    For a clip at another speed or pitch, use `samesound query`.

    Examples:
        samesound locate jingle.wav broadcast.flac
    """
    result = samesound.locate(clip, file, threshold=threshold, stream=stream)
    output.write_one(result, output_format, _print_result, COLUMNS, _rows)


def _rows(result: "samesound.LocateResult") -> list[output.Row]:
    return [each.model_dump(mode="json") for each in result.occurrences]


def _print_result(result: "samesound.LocateResult") -> None:
    output.heading(f"{wording.count(len(result.occurrences), 'occurrence')} in {result.file}")
    rows = [
        (
            wording.clock(max(0, each.start), decimals=3),
            str(each.start_sample),
            f"{each.score:.3f}",
            f"{each.gain_db:+.1f} dB",
            "inverted" if each.inverted else "",
            "" if each.channel is None else f"channel {each.channel}",
            "re-recorded" if each.rerecorded else "",
        )
        for each in result.occurrences
    ]
    if rows:
        output.aligned([("start", "sample", "score", "gain", "", "", ""), *rows], indent=2)
    output.warnings(result.warnings)
