"""Keeps the paths that callers name inside the folders that the operator has allowed."""

import os
from collections.abc import Sequence
from pathlib import Path

from samesound.errors import SamesoundError
from samesound.files.names import absolute, escaped

MAX_NAME_SHOWN_CHARS = 500


class AllowedFolders:
    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = list(dict.fromkeys(map(absolute, folders)))
        self._real = [folder.resolve() for folder in folders]

    def contains(self, real_path: str) -> bool:
        return any(Path(real_path).is_relative_to(folder) for folder in self._real)

    def checked(self, name: str) -> Path:
        """Return the path that a caller's name stands for, or refuse it.

        A relative name is tried in each allowed folder, and the first path that exists is taken.
        Links are resolved before the test, so that none leads outside. The refusal is the same
        whether or not the file exists, so that callers learn nothing about other folders.
        """
        if name and "\0" not in name and "://" not in name:
            try:
                candidates = [absolute(folder / name) for folder in self.folders]
                inside = [path for path in candidates if self.contains(os.path.realpath(path))]
            except (OSError, ValueError, RuntimeError):
                inside = []
            if inside:
                return next(filter(os.path.lexists, inside), inside[0])
        cause = (
            "it is not in an allowed folder" if self.folders else "this server allows no folders"
        )
        raise SamesoundError(
            "path_not_allowed", escaped(f"Cannot read {name[:MAX_NAME_SHOWN_CHARS]}: {cause}.")
        )
