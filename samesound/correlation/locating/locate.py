"""A clip and a file → every place where the file holds the clip."""

import math

import numpy as np
import soxr

from samesound.audio.source import file_error
from samesound.correlation.arguments import require_within
from samesound.correlation.locating import waveform
from samesound.correlation.locating.rerecording import Rerecordings
from samesound.correlation.locating.search import MAX_OVERLAP_SHARE, propose
from samesound.correlation.models import LocateResult, Occurrence
from samesound.correlation.signals import Floats
from samesound.correlation.track import Track
from samesound.files.names import PathLike

DEFAULT_THRESHOLD = 0.6
MIN_CLIP_S = 0.05
MAX_CLIP_S = 600.0


def locate(
    clip: PathLike,
    file: PathLike,
    *,
    threshold: float | None = None,
    stream: int | None = None,
) -> LocateResult:
    """Find every occurrence of `clip` in `file`, to the sample, in order of time.

    The clip lasts from 0.05 s to 10 minutes. It is found at any gain or polarity, and under other
    sound, but not at another speed. From 3 s on, it is also found if the clip or the file was
    recorded in a room. `threshold`, from 0.1 to 1, is the lowest score to report. Without it, the
    clip's own waveform must score 0.6, and a re-recording is reported at any score. `stream`
    chooses the audio track of `file`.

    Raises `AudioError` if a file cannot be read, or if the clip is silent, too short or too long,
    and `SamesoundError` if the threshold is out of range.
    """
    require_within("The threshold", threshold, 0.1, 1)
    with Track(clip) as clip_track, Track(file, stream) as track:
        samples = _read_clip(clip_track, track.rate_hz)
        found = _occurrences(samples, track, threshold)
        return LocateResult(
            clip=str(clip),
            file=str(file),
            sample_rate=track.rate_hz,
            occurrences=_without_rivals(found, samples.shape[1]),
            warnings=clip_track.warnings() + track.warnings(),
        )


def _occurrences(clip: Floats, track: Track, threshold: float | None) -> list[Occurrence]:
    """The places of the waveform itself, or failing that, those of a re-recording.

    Beside the waveform itself, a looser fit is mostly a passage that the music nearly repeats.
    """
    lowest, rerecordings = threshold or DEFAULT_THRESHOLD, Rerecordings(clip, track)
    exact: list[Occurrence] = []
    loose: list[Occurrence] = []
    for proposals in propose(clip, track, lowest):
        exact += filter(None, (waveform.confirm(clip, track, at, lowest) for at in proposals.plain))
        if not exact:
            found = (rerecordings.confirm(at, proposals.anchor) for at in proposals.whitened)
            loose += [each for each in found if each and each.score >= (threshold or 0)]
    return exact or loose


def _read_clip(clip: Track, rate_hz: int) -> Floats:
    """The whole clip, at the file's sample rate."""
    limit = round(MAX_CLIP_S * clip.rate_hz)
    if (clip.reader.stated_seconds or 0) > MAX_CLIP_S or (
        frames := clip.fill_to(limit + 1)
    ) > limit:
        cause = f"a clip may last {MAX_CLIP_S / 60:g} minutes; name the clip first, then the file"
        raise file_error(clip.path, "limit_exceeded", cause)
    if frames < MIN_CLIP_S * clip.rate_hz:
        raise file_error(clip.path, "insufficient_audio", f"a clip must last {MIN_CLIP_S} s")
    samples = clip.read(0, frames)
    clip.forget(frames)
    if not np.ptp(samples, axis=1).any():
        raise file_error(clip.path, "insufficient_audio", "the clip is silent")
    if clip.rate_hz != rate_hz:
        samples = np.ascontiguousarray(soxr.resample(samples.T, clip.rate_hz, rate_hz).T)
    return samples


def _without_rivals(found: list[Occurrence], clip_frames: int) -> list[Occurrence]:
    """Of occurrences that lie mostly on top of each other, keep the best."""
    apart_frames = (1 - MAX_OVERLAP_SHARE) * clip_frames
    # A cell of that length can hold only one start, so only three cells need checking.
    kept: dict[int, int] = {}
    result = []
    for occurrence in sorted(found, key=lambda each: (-each.score, each.start_sample)):
        start = occurrence.start_sample
        cell = math.floor(start / apart_frames)
        near = (kept[each] for each in (cell - 1, cell, cell + 1) if each in kept)
        if all(abs(start - other) >= apart_frames for other in near):
            kept[cell] = start
            result.append(occurrence)
    return sorted(result, key=lambda each: each.start_sample)
