"""Finds recordings by the words of their ids, paths and metadata, whatever the case or accents."""

from collections.abc import Callable, Mapping

from samesound.duplicates.audit import COLUMNS
from samesound.duplicates.similarity import plain_letters, words_of
from samesound.recordings.models import Recording


def title_of(recording: Recording) -> str:
    return title_from(recording.metadata, recording.path or recording.recording_id)


def title_from(metadata: Mapping[str, str], path: str) -> str:
    """The title under any of the usual column names, or else the name of the file."""
    return next(filter(None, map(metadata.get, COLUMNS["title"])), path.rpartition("/")[2])


def searched_text(recording_id: str, path: str | None, metadata: Mapping[str, str]) -> str:
    names = [recording_id] if path in (None, recording_id) else [recording_id, path]
    return plain_letters(" ".join([*names, *metadata.values()]))


def matcher_of(search: str) -> Callable[[str], bool]:
    """Tells whether a searched text has every word of `search`, whole or in part."""
    words = words_of(search) or search.split()  # signs alone are taken as they are
    return lambda text: all(word in text for word in words)
