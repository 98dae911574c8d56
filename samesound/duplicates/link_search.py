"""One sound's links: a lookup or a join proposes partners, and each pair is then compared.

The link comes from comparing the two alone, so it does not depend on what else is stored.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain

from fingerprint.comparing.comparison import compare_transformed
from fingerprint.comparing.partners import LinkSettings, find_partners
from fingerprint.comparing.quiet_tracks import Tracks, compare_tracks, with_quiet_tracks
from fingerprint.extraction.packing import unpack
from fingerprint.matching.transforms import Transform
from samesound.duplicates.links import is_reported, row_of
from samesound.duplicates.proving import is_worth_proving
from samesound.errors import SamesoundError
from samesound.execution.pool import Pool, run_in_batches
from samesound.execution.worker_process import Result, Task
from samesound.recordings.analysis import stored_tracks
from store.rows import LinkRow, SoundRow
from store.snapshot import Snapshot

ATTEMPTS = 3  # a search reads no audio, so what kills its process is seldom the task itself

Links = dict[int, list[LinkRow]]  # by the number of the sound that was searched


def find_links(
    snapshot: Snapshot, sound: SoundRow, settings: LinkSettings, below: int
) -> list[LinkRow]:
    """The links of `sound` to those whose numbers are below `below`, by a lookup in the index."""
    peaks = unpack(snapshot.peaks(sound.number))
    partners = find_partners(
        peaks, sound.duration_s, snapshot, settings, below=below, apart_from=sound.number
    )
    tracks_of = partial(stored_tracks, snapshot)
    return link_partners(sound.number, sound.duration_s, partners, tracks_of, settings)


def link_partners(
    number: int,
    duration_s: float,
    partners: Mapping[int, Transform],
    tracks_of: Callable[[int], Tracks],
    settings: LinkSettings,
) -> list[LinkRow]:
    """`min_seconds` is about shared passages. Two that may be copies are linked at any length."""
    ours, links = tracks_of(number), []
    for other, transform in partners.items():
        theirs = tracks_of(other)
        if link := _link(number, ours, other, theirs, transform):
            length_s = {number: duration_s, other: theirs.of_mix.length_s}
            may_be_copies = is_worth_proving(link, length_s[link.a], length_s[link.b])
            if may_be_copies or is_reported(link, settings.min_seconds):
                links.append(link)
    return links


def blocks_of(sounds: list[SoundRow], block_s: float) -> Iterator[list[SoundRow]]:
    start, filled_s = 0, 0.0
    for end, sound in enumerate(sounds, 1):
        filled_s += sound.duration_s
        if filled_s >= block_s or end == len(sounds):
            yield sounds[start:end]
            start, filled_s = end, 0.0


def run_searches(tasks: Iterable[Task[Result]], pool: Pool) -> Iterator[Result]:
    """Any failure ends the search, because a report that hides a gap would mislead."""
    batches = run_in_batches(tasks, pool, lambda: 0, lambda: None, tasks_ahead=4, attempts=ATTEMPTS)
    for outcome in chain.from_iterable(batches):
        if isinstance(outcome, SamesoundError):
            raise type(outcome)(outcome.code, f"The search for duplicates failed: {outcome}")
        yield outcome


def _link(
    one: int, ours: Tracks, other: int, theirs: Tracks, transform: Transform
) -> LinkRow | None:
    """Compare two sounds as they are, and under the `transform` of `one` that found `other`.

    The surer comparison wins. The plain one takes them in the order of their peaks, so that it
    gives the same link whichever was indexed first.
    """
    (a, of_a), (b, of_b) = sorted(
        [(one, ours), (other, theirs)], key=lambda each: each[1].mix.tobytes()
    )
    plain = compare_tracks(of_a, of_b)
    if transform != Transform():
        transformed = compare_transformed(theirs.of_mix, ours.of_mix, transform)
        if transformed and (not plain or transformed.confidence > plain.confidence):
            return row_of(other, one, with_quiet_tracks(transformed, theirs, ours))
    return row_of(a, b, plain) if plain else None
