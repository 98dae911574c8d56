"""A CSV, TSV, xlsx or JSON Lines file → the ways it can be read as numbered rows of text."""

import csv
import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from samesound.discovery.text import decode_text
from samesound.errors import SamesoundError
from samesound.names import PathLike, escaped

MAX_BYTES = 2**29  # a million rows of fifty columns take less
_SEPARATORS = ",;\t|"

Sheet = Iterator[tuple[int, list[str]]]


def catalogue_error(file: PathLike, cause: str) -> SamesoundError:
    return SamesoundError("bad_catalogue", escaped(f"Cannot use the catalogue {file}: {cause}."))


def read_sheets(file: PathLike) -> list[Sheet]:
    """A workbook's sheets, or a text under each separator. The content decides, not the name."""
    try:
        with Path(file).open("rb") as opened:
            head = opened.read(8)
            if head.startswith(b"\xd0\xcf\x11\xe0"):
                cause = "it is an old or encrypted Excel file; save it as xlsx or CSV"
                raise catalogue_error(file, cause)
            data = head + opened.read(MAX_BYTES)
    except (OSError, ValueError) as error:
        raise catalogue_error(file, str(getattr(error, "strerror", error)).lower()) from error
    if len(data) > MAX_BYTES:
        raise catalogue_error(file, f"it is larger than {MAX_BYTES // 2**20} MiB")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(file, data)
    text = _in_windows_1252_where_needed(file, decode_text(data)).rstrip("\0\x1a")
    if "\0" in text:
        raise catalogue_error(file, "it is not CSV, TSV, xlsx or JSON Lines")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return [_json_sheet(file, text)]
    return [_text_sheet(file, text, separator) for separator in _SEPARATORS]


def _in_windows_1252_where_needed(file: PathLike, text: str) -> str:
    """Whole words of bytes beyond ASCII mean another script's code page, which is not guessed."""
    if not any(re.search("[\udc80-\udcff]", run) for run in re.findall(r"[^\x00-\x7f]{5,}", text)):
        with suppress(UnicodeDecodeError):
            return re.sub(
                "[\udc80-\udcff]+",
                lambda run: run[0].encode(errors="surrogateescape").decode("cp1252"),
                text,
            )
    raise catalogue_error(file, "it is not in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _text_sheet(file: PathLike, text: str, separator: str) -> Sheet:
    lines = io.StringIO(text, newline="")
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        start = 0
        for number, cells in enumerate(reader, 1):
            end = lines.tell()
            # A quote that is never closed would swallow the rows after it.
            if '"' in (row := text[start:end]) and not _is_quoted(row, separator):
                if re.search("[\r\n].", "".join(cells)):
                    raise catalogue_error(file, f"a quotation mark on row {number} is never closed")
                cells = _typed_cells(row.rstrip("\r\n"), separator)
            yield number, list(map(_unprotected, cells))
            start = end
    except csv.Error as error:
        raise catalogue_error(file, f"row {number + 1} cannot be read ({error})") from error


def _is_quoted(row: str, separator: str) -> bool:
    lines = io.StringIO(row, newline="")
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _typed_cells(row: str, separator: str) -> list[str]:
    """Quotation marks that enclose only a part of a cell are its text: "Heroes" (live)."""
    mark = re.escape(separator)
    cells = re.findall(f'{mark} *(?:"((?:[^"]|"")*)" *(?={mark}|$)|([^{mark}]*))', separator + row)
    return [quoted.replace('""', '"') or plain for quoted, plain in cells]


def _unprotected(cell: str) -> str:
    """Exports keep leading zeros with ="007", and keep text from running with an apostrophe."""
    return re.sub(r"""^="([^"]*)"$|^'(?=[=+\-@]|\d+$)""", lambda found: found[1] or "", cell)


def _json_sheet(file: PathLike, text: str) -> Sheet:
    """The header is row 0, so that a row's number is that of its line."""
    is_array = text.lstrip().startswith("[")
    lines = [(1, text)] if is_array else list(enumerate(re.split(r"\r\n|\r|\n", text), 1))
    records: list[tuple[int, Any]] = []
    for number, line in lines:
        try:
            value = json.loads(line, parse_float=str, parse_int=str) if line.strip() else {}
        except (ValueError, RecursionError) as error:
            raise catalogue_error(file, f"line {number} is not JSON ({error})") from error
        records += enumerate(value, 1) if is_array else [(number, value)]
    if strays := [number for number, record in records if not isinstance(record, dict)]:
        raise catalogue_error(file, f"row {strays[0]} is not a JSON object")
    rows = [(number, _flattened(record)) for number, record in records]
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    yield 0, names
    yield from ((number, [row.get(name, "") for name in names]) for number, row in rows)


def _flattened(record: dict[str, Any]) -> dict[str, str]:
    if isinstance(record.get("metadata"), dict):
        record = record.pop("metadata") | record
    return {name.strip().lower(): _json_text(value) for name, value in record.items()}


def _json_text(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(map(_json_text, value))
    if value is None or isinstance(value, str):
        return escaped(value or "")
    return escaped(json.dumps(value, ensure_ascii=False))


def _workbook_sheets(file: PathLike, data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            if sum(part.file_size for part in bundle.infolist()) > 4 * MAX_BYTES:
                raise ValueError("it unpacks to more than 2 GiB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions it does not know
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in sorted(book.worksheets, key=lambda each: each.sheet_state != "visible"):
                sheet.reset_dimensions()  # some writers state too few
                sheets.append([list(map(_cell_text, row)) for row in sheet.iter_rows()])
    except Exception as error:  # openpyxl raises whatever its parsers do
        cause = f"it is no xlsx workbook that can be read ({error}); save it as xlsx or CSV"
        raise catalogue_error(file, cause) from error
    return [enumerate(rows, 1) for rows in sheets]


def _cell_text(cell: Any) -> str:
    """The cell as its sheet shows it: 7 in the format 000 is the id 007."""
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
        return str(int(value)).zfill(digits)
    return "" if value is None else str(value)
