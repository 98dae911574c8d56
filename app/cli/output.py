"""Writes results to stdout as JSON, JSON Lines, CSV or aligned columns."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from app.cli.options import Format
from samesound import wording
from samesound.wording import printable

if TYPE_CHECKING:
    from pydantic import BaseModel

Item = TypeVar("Item", bound="BaseModel")
Row = dict[str, Any]


def dump(model: "BaseModel", *, indent: int | None = None) -> str:
    # ASCII escapes keep it valid JSON in any locale.
    return json.dumps(model.model_dump(mode="json"), indent=indent)


def own_row(model: "BaseModel") -> list[Row]:
    return [model.model_dump(mode="json")]


@contextmanager
def streaming(
    output_format: Format,
    as_text: Callable[[Item], None],
    columns: Sequence[str],
    as_rows: Callable[[Item], Iterable[Row]] = own_row,
) -> Iterator[Callable[[Item], None]]:
    """Yield a function that writes one result at once. JSON is an array of them."""
    from samesound.exports.cells import csv_cell

    table = csv.writer(sys.stdout)
    written = 0

    def write(item: Item) -> None:
        nonlocal written
        if output_format == Format.TABLE:
            as_text(item)
        elif output_format == Format.CSV:
            table.writerows([csv_cell(row.get(name)) for name in columns] for row in as_rows(item))
        elif output_format == Format.JSONL:
            print(dump(item))
        else:
            print(",\n" if written else "[\n", dump(item, indent=2), sep="", end="")
        written += 1
        sys.stdout.flush()

    if output_format == Format.CSV:
        table.writerow(columns)
    try:
        yield write
    finally:
        if output_format == Format.JSON:
            print("\n]" if written else "[]")


def write_one(
    item: Item,
    output_format: Format,
    as_text: Callable[[Item], None],
    columns: Sequence[str] = (),
    as_rows: Callable[[Item], Iterable[Row]] = own_row,
) -> None:
    if output_format == Format.JSON:
        print(dump(item, indent=2))
        return
    columns = columns or list(type(item).model_fields)
    with streaming(output_format, as_text, columns, as_rows) as write:
        write(item)


def line(text: str = "") -> None:
    print(printable(text))


def warnings(texts: Iterable[str], *, indent: int = 2) -> None:
    for text in texts:
        line(f"{'':{indent}}warning: {text}")


def heading(text: str) -> None:
    print(f"\x1b[1m{printable(text)}\x1b[0m" if sys.stdout.isatty() else printable(text))


def common_folder(ids: Iterable[str]) -> str:
    """Print the folder that all the ids lie in, if there is one, so that rows can leave it out."""
    if folder := wording.common_folder(ids):
        line(f"In {folder}")
        line()
    return folder


def aligned(rows: Sequence[Sequence[str]], *, indent: int = 0) -> None:
    """Print columns. Nothing is cut or wrapped, so that an id can always be copied whole."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell))
            for cell, width in zip(row, widths, strict=True)
            if width
        )
        print(" " * indent + "  ".join(padded).rstrip())
