"""Bytes → text, as editors and spreadsheets save it."""

import codecs
import re

INVISIBLE = " \t\u00a0\u200b\u202a\u202c\ufeff\x1a"
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes) -> str:
    """Bytes that are not UTF-8 are kept, as the system keeps them in a file's name."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Unmarked UTF-16 has a NUL in every other byte; a NUL-separated list has few, anywhere.
    even_nuls, odd_nuls = data[::2].count(0), data[1::2].count(0)
    if abs(even_nuls - odd_nuls) > len(data) / 8 and len(data) % 2 == 0 and _is_wide(data):
        return data.decode("utf-16-be" if even_nuls > odd_nuls else "utf-16-le", "replace")
    return data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")


def _is_wide(data: bytes) -> bool:
    """Whether three letters in a row are two bytes wide, which short names alone do not cause."""
    return re.search(rb"([ -~]\0){3}", data) is not None
