"""Opens a file and hands out its samples in blocks."""

import os
from collections.abc import Iterator
from typing import Self

import numpy as np

from samesound.audio.format import AudioFormat, Block
from samesound.errors import AudioError

_BIT_DEPTHS = {"PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}


class AudioReader:
    """An open audio file."""

    def __init__(self, path: str | os.PathLike[str], stream: int | None = None) -> None:
        import soundfile

        try:
            self._file = file = soundfile.SoundFile(os.fsencode(path))
        except soundfile.LibsndfileError as error:
            raise AudioError("not_audio", f"{path}: {error.error_string}") from error
        depth = _BIT_DEPTHS.get(file.subtype)
        self.format = AudioFormat(
            file.samplerate,
            file.channels,
            file.format.lower(),
            file.subtype.lower(),
            depth,
            bool(depth),
        )
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[Block]:
        while len(block := self._file.read(65_536, dtype="float32", always_2d=True)):
            yield np.nan_to_num(block, copy=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def open_audio(path: str | os.PathLike[str], stream: int | None = None) -> AudioReader:
    """Open a file's audio; `stream` is the audio track, counted from 0."""
    return AudioReader(path, stream)
