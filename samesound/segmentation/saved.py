"""Segments that a curator has corrected, kept with their recording."""

from collections.abc import Iterable
from dataclasses import replace

from samesound.errors import SamesoundError
from samesound.segmentation.models import Passage, Segmentation
from store.rows import RecordingRow

ROUNDING_S = 0.001


def saved_segmentation(recording: RecordingRow) -> Segmentation | None:
    if recording.segments is None:
        return None
    passages = list(map(Passage.model_validate, recording.segments))
    name = recording.path or recording.id
    return Segmentation(file=name, duration=recording.duration_s, segments=passages)


def with_segments(recording: RecordingRow, segments: Iterable[Passage] | None) -> RecordingRow:
    if segments is None:
        return replace(recording, segments=None)
    passages = checked_segments(segments, recording.duration_s)
    return replace(recording, segments=[passage.model_dump(mode="json") for passage in passages])


def checked_segments(segments: Iterable[Passage], duration_s: float) -> list[Passage]:
    passages, reached_s = sorted(segments, key=lambda passage: passage.start), 0.0
    for passage in passages:
        if not reached_s <= passage.start < passage.end <= duration_s + ROUNDING_S:
            message = (
                f"The segment from {passage.start} to {passage.end} s overlaps another, is empty, "
                "or lies outside the recording."
            )
            raise SamesoundError("invalid_argument", message)
        reached_s = passage.end
    return passages
