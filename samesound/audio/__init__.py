"""Reading audio files: one reader for every format and every command."""

from samesound.audio.format import AudioFormat, Block
from samesound.audio.reader import AudioReader, open_audio

__all__ = ["AudioFormat", "AudioReader", "Block", "open_audio"]
