"""The kinds of argument that several of an archive's methods take."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from samesound.errors import SamesoundError
from samesound.files.names import PathLike
from samesound.recordings.models import Recording

Paths = PathLike | Iterable[PathLike]
Source = PathLike | Recording
Result = TypeVar("Result")


def as_list(paths: Paths) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        listed = ", ".join(map(str, filter(None, choices)))
        raise SamesoundError("invalid_argument", f"{name} is one of {listed}, not {value!r}.")


def collect(
    results: Iterator[Result], on_result: Callable[[Result], object] | None
) -> list[Result]:
    collected = []
    for result in results:
        collected.append(result)
        if on_result:
            on_result(result)
    return collected
