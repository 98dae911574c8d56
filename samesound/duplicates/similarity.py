"""Whether two titles or names are the same, apart from case, accents, spacing and order."""

import re
import unicodedata
from collections import Counter

MIN_SIMILARITY_OF_SAME = 0.75
_SPELLED_OUT = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "&": " "}
    | dict.fromkeys("'\u2019`", "")
)
_WORD = re.compile(r"\d+|[^\W\d_]+")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_ROMAN_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_ROMAN = {numeral: number for number, numeral in enumerate(_ROMAN_NUMERALS, 1)}


def plain_letters(text: str) -> str:
    """In lower case, without accents or apostrophes."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_SPELLED_OUT)
    return letters if letters.isascii() else _NOT_ASCII.sub(_unless_accent, letters)


def words_of(text: str) -> list[str]:
    return _WORD.findall(plain_letters(text))


def similarity(one: str, other: str) -> float:
    """The Sørensen–Dice coefficient of letter pairs: within each word, or of all run together."""
    ours, theirs = words_of(one), words_of(other)
    if not ours or not theirs:
        return float(one.strip() == other.strip())
    return max(_dice(ours, theirs), _dice(["".join(ours)], ["".join(theirs)]))


def is_same(one: str, other: str) -> bool:
    """Similar spellings are the same, unless their numbers differ: Part 1 is not Part 2."""
    if one == other:
        return True
    numbers = _numbers(one), _numbers(other)
    if all(numbers) and not (numbers[0] <= numbers[1] or numbers[1] <= numbers[0]):
        return False
    return similarity(one, other) >= MIN_SIMILARITY_OF_SAME


def _unless_accent(letter: re.Match[str]) -> str:
    return "" if unicodedata.combining(letter[0]) else letter[0]


def _numbers(text: str) -> set[str]:
    words = words_of(text)
    roman = {str(_ROMAN[word]) for word in words[-1:] if word in _ROMAN}
    return roman | {word.lstrip("0") for word in words if word.isdecimal()}


def _dice(ours: list[str], theirs: list[str]) -> float:
    one, other = _letter_pairs(ours), _letter_pairs(theirs)
    return 2 * (one & other).total() / (one.total() + other.total())


def _letter_pairs(words: list[str]) -> Counter[str]:
    return Counter(word[at : at + 2] for word in words for at in range(max(1, len(word) - 1)))
