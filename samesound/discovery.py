"""Finds the audio among the files and folders that a user names."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from samesound.errors import AudioError


@dataclass
class Found:
    files: list[Path] = field(default_factory=list)
    passed_over: int = 0
    failures: list[tuple[Path, AudioError]] = field(default_factory=list)


def find_audio(paths: Iterable[str | os.PathLike[str]]) -> Found:
    found = Found()
    for given in paths:
        path = Path(given).absolute()
        if path.is_dir():
            found.files += sorted(file for file in path.rglob("*") if file.is_file())
        elif path.exists():
            found.files.append(path)
        else:
            found.failures.append((path, AudioError("not_found", f"{path}: no such file")))
    return found


def read_path_list(file: str | os.PathLike[str]) -> list[Path]:
    return [Path(line) for line in Path(file).read_text().splitlines() if line]
