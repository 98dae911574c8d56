"""Reads a list of originals and their copies, as a spreadsheet or a script saves it."""

import csv
import os
import re
import sys
from pathlib import Path

from samesound.audio.source import access_error, file_error
from samesound.discovery.path_list import path_of, read_list_file
from samesound.discovery.text import decode_text
from samesound.names import PathLike

_SEPARATORS = "\t,;"
_HEADINGS = ("original", "source", "master")


def read_pair_list(file: PathLike) -> list[tuple[Path, Path]]:
    """An original and its copy on each line, parted by a tab, comma or semicolon.

    A name may hold a separator too, so the reading that names the most existing files wins.
    """
    folder = None if os.fspath(file) == "-" else Path(file).parent
    try:
        text = decode_text(read_list_file(file) if folder else sys.stdin.buffer.read())
    except (OSError, ValueError) as error:
        raise access_error(file, error) from error
    pairs: list[tuple[Path, Path]] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if not path_of(line, folder) or line.strip().lower().startswith("sep="):
            continue
        readings = [
            (paths[0], paths[1])
            for cells in _splits(line)
            if len(paths := [path for cell in cells if (path := path_of(cell, folder))]) == 2
        ]
        if not readings:
            cause = f"line {number} is not an original and a copy, parted by a tab or a comma"
            raise file_error(file, "not_a_list", cause)
        pair = max(readings, key=_existing)
        is_heading = str(pair[0]).lower().startswith(_HEADINGS) and not pair[0].suffix
        if pairs or _existing(pair) or not is_heading:
            pairs.append(pair)
    return pairs


def _splits(line: str) -> list[list[str]]:
    quoted = [
        next(csv.reader([line], delimiter=each, skipinitialspace=True)) for each in _SEPARATORS
    ]
    plain = [[line[:at], line[at + 1 :]] for at, letter in enumerate(line) if letter in _SEPARATORS]
    return quoted + plain


def _existing(pair: tuple[Path, Path]) -> int:
    return sum(map(os.path.lexists, pair))
