"""A value → a spreadsheet's cell. Users' text must never become a formula."""

import json

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def flat(value: object) -> object:
    if isinstance(value, dict):
        is_error = set(value) == {"code", "message"}
        return value["message"] if is_error else json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        return " | ".join(each if isinstance(each, str) else json.dumps(each) for each in value)
    return value


def csv_cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text."""
    value = json.dumps(value) if isinstance(value, bool) else flat(value)
    is_risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_risky else value
