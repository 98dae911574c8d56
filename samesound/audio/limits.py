"""The most that the reader accepts. Each limit lies well beyond real recordings."""

from contextvars import ContextVar

from samesound.audio.format import AudioFormat
from samesound.audio.source import SourceFile

MAX_DURATION_HOURS = 72
MAX_WINDOW_S = 30  # of the audio that is fetched at once for listening
MAX_CHANNELS = 256
MIN_SAMPLE_RATE_HZ = 1_000
MAX_SAMPLE_RATE_HZ = 50_000_000

longest_s = ContextVar[float]("longest_s")
"""A service may allow less."""


def check_format(source: SourceFile, audio_format: AudioFormat) -> None:
    if not MIN_SAMPLE_RATE_HZ <= audio_format.sample_rate <= MAX_SAMPLE_RATE_HZ:
        raise source.error(
            "limit_exceeded",
            f"its sample rate of {audio_format.sample_rate:,} Hz is outside the range of "
            f"{MIN_SAMPLE_RATE_HZ:,} to {MAX_SAMPLE_RATE_HZ:,} Hz",
        )
    if audio_format.channels > MAX_CHANNELS:
        raise source.error(
            "limit_exceeded",
            f"it has {audio_format.channels:,} channels; the limit is {MAX_CHANNELS}",
        )


def check_duration(source: SourceFile, seconds: float) -> None:
    if seconds > (limit_s := longest_s.get(MAX_DURATION_HOURS * 3600)):
        limit = f"{limit_s / 3600:g} hours" if limit_s > 3600 else f"{limit_s:g} seconds"
        raise source.error("limit_exceeded", f"it is longer than the limit of {limit}")
