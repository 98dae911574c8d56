"""Reads a list of paths as editors, spreadsheets, shells and players save it."""

import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from samesound.audio import signatures
from samesound.audio.source import access_error, file_error
from samesound.discovery.text import INVISIBLE, decode_text

_LEGACY_ENCODINGS = ("cp1252", "cp850", "cp437", "mac_roman", "cp1250", "cp1251", "cp932", "gbk")
_QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")
_FILE_URL = re.compile(r"file://(localhost)?(/(?=[A-Za-z]:)|(?=/))")


def read_path_list(file: str | os.PathLike[str]) -> list[Path]:
    """The paths in a file, one a line or separated by NULs; "-" is standard input.

    A line can often be read in several ways. The first reading that names an existing file wins,
    so nothing is guessed; where none does, the plainest is returned, to fail by name later.
    """
    is_stdin = os.fspath(file) == "-"
    try:
        data = sys.stdin.buffer.read() if is_stdin else read_list_file(file)
    except (OSError, ValueError) as error:
        raise access_error(file, error) from error
    text = decode_text(data)
    lines = text.split("\0") if "\0" in text else re.split(r"\r\n|\r|\n", text)
    list_folder = None if is_stdin else Path(file).parent
    return [path for line in lines if (path := path_of(line, list_folder))]


def read_list_file(file: str | os.PathLike[str]) -> bytes:
    with Path(file).open("rb") as opened:
        head = opened.read(signatures.HEAD_BYTES)
        is_binary = b"\0" in head and not head.isascii()
        if is_binary and head.startswith((b"ID3", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise file_error(file, "not_a_list", "it is not a list of paths in plain text")
        if is_binary and (kind := signatures.media_kind(head)):
            raise file_error(file, "not_a_list", f"it is {kind}, not a list of paths")
        return head + opened.read()


def path_of(line: str, list_folder: Path | None) -> Path | None:
    """None for a blank line or a comment."""
    plain = _unquoted(line.strip(INVISIBLE + "\r\n"))
    if not plain.strip(INVISIBLE + ",;"):
        return None
    for folder in (None, list_folder) if list_folder else (None,):
        for reading in map(_system_name, _readings(line, plain)):
            if os.path.lexists(path := folder / reading if folder else reading):
                return Path(path)
    return None if line.lstrip(INVISIBLE).startswith("#") else Path(_system_name(plain))


def _system_name(text: str) -> str:
    """Under an ASCII locale, as in cron, names on disk are still UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    return text


def _unquoted(text: str) -> str:
    if len(text) < 2 or text[0] + text[-1] not in _QUOTES:
        return text
    return text[1:-1].replace('""', '"')


def _readings(line: str, plain: str) -> Iterator[str]:
    yield line
    # A spreadsheet ends a line with a separator for each empty column.
    for text in dict.fromkeys([plain, _unquoted(plain.rstrip(INVISIBLE + ",;"))]):
        if url := _FILE_URL.match(text):
            text = unquote(text[url.end() :], errors="surrogateescape")
        for decoded in _decodings(text):
            for spelling in dict.fromkeys([decoded, decoded.replace("\\", "/")]):
                expanded = os.path.expanduser(spelling)  # noqa: PTH111 (Path raises for ~unknown)
                yield expanded
                if not expanded.isascii():
                    yield unicodedata.normalize("NFC", expanded)
                    yield unicodedata.normalize("NFD", expanded)


def _decodings(text: str) -> Iterator[str]:
    yield text
    if not re.search("[\udc80-\udcff]", text):
        return
    for encoding in _LEGACY_ENCODINGS:
        with suppress(UnicodeError):
            yield text.encode("utf-8", "surrogateescape").decode(encoding)
