"""Confirms a place where the file holds the clip's own waveform."""

import math

import numpy as np
from scipy import fft, ndimage

from samesound.correlation import sliding, whitening
from samesound.correlation.locating.search import PROPOSAL_RADIUS_S
from samesound.correlation.models import Occurrence
from samesound.correlation.signals import (
    TINY,
    Floats,
    correlations,
    hann_window,
    mix,
    power,
    windows,
)
from samesound.correlation.similarity import measure_similarity
from samesound.correlation.track import Track

# Check a change to these numbers with `python -m benchmarks.correlation seams`.
_SCORE_ROUNDING = 1e-4  # Lets an exact copy reach a threshold of 1.
_PART_S = 0.25  # An occurrence is checked in parts of this length.
_MOST_PARTS = 200
_PART_RADIUS_FRAMES = 8
_AUDIBLE_PART_SHARE = 0.03
_PART_THRESHOLD_SHARE = 0.6
_AGREEING_PARTS_SHARE = 0.8
_MISSING_SHARE = 0.02  # At a threshold of 0. It falls to nothing at 1.
_MISSING_POWER_RATIO = 3  # A note is missing if the file has it this much weaker.
_FILTER_WIDTH_HZ, _NOTE_WIDTH_HZ = 200, 20
_FEWEST_SMOOTHED_BINS = 3
_FFT_RADII = 8  # This affects only the speed.


def confirm(clip: Floats, track: Track, near: int, threshold: float) -> Occurrence | None:
    """The occurrence near a proposed frame, if the whole clip and its parts match at full rate."""
    frames = clip.shape[1]
    start = near + _best_lag(clip, track, near)
    excerpt = track.read(start, start + frames)
    similarity = measure_similarity(clip, excerpt)
    if similarity.score < threshold - _SCORE_ROUNDING:
        return None
    if not _agrees_throughout(clip, excerpt, similarity.pairs, track.rate_hz, threshold):
        return None
    channel = None
    if len(clip) == 1 < len(excerpt):
        holders = np.flatnonzero(np.abs(correlations(clip, excerpt)[0]) >= threshold)
        channel = int(holders[0]) if len(holders) == 1 else None
    return Occurrence(
        start=start / track.rate_hz,
        end=(start + frames) / track.rate_hz,
        start_sample=start,
        score=similarity.score,
        gain_db=similarity.gain_db,
        inverted=similarity.inverted,
        channel=channel,
    )


def _best_lag(clip: Floats, track: Track, near: int) -> int:
    """The lag of the highest plain correlation near a proposal, in any channel.

    The clip is cut into pieces whose cross-spectra add up, which costs less than one long FFT.
    """
    radius = round(PROPOSAL_RADIUS_S * track.rate_hz)
    size = fft.next_fast_len(_FFT_RADII * radius, real=True)
    hop, frames = size - 2 * radius, clip.shape[1]
    # The first difference stresses the high frequencies, which place the clip most sharply.
    probe = np.diff(mix(clip))
    pieces = np.pad(probe, (0, -len(probe) % hop)).reshape(-1, hop)
    around = np.diff(track.read(near - radius, near + radius + pieces.size + 1))
    cross = (fft.rfft(pieces, size).conj() * fft.rfft(windows(around, size, hop))).sum(axis=-2)
    norms = sliding.inverse_norms(around[:, : frames - 1 + 2 * radius], frames - 1)
    scores = np.abs(fft.irfft(cross, size)[:, : 2 * radius + 1]) * norms
    return int(scores.max(axis=0).argmax()) - radius


def _agrees_throughout(
    clip: Floats, excerpt: Floats, pairs: list[tuple[int, int]], rate_hz: int, threshold: float
) -> bool:
    """Whether nearly every audible part of the clip is there, with all its notes.

    The score of the whole is not enough, because a shared tone, a shared bass line or half of the
    clip can lift the score of something else.
    """
    clip_channel, file_channel = max(pairs, key=lambda pair: float(power(clip[pair[0]])))
    frames = min(fft.next_fast_len(round(_PART_S * rate_hz), real=True), clip.shape[1])
    parts = [windows(each, frames, frames) for each in (clip[clip_channel], excerpt[file_channel])]
    powers = power(parts[0])
    audible = np.flatnonzero(powers >= _AUDIBLE_PART_SHARE * powers.mean())
    audible = audible[:: math.ceil(len(audible) / _MOST_PARTS)]
    highest_hz = whitening.highest_hz_for(parts[0][powers.argmax()], rate_hz)
    peaks = whitening.compare(
        parts[0][audible], parts[1][audible], rate_hz, _PART_RADIUS_FRAMES, highest_hz=highest_hz
    )
    if np.mean(peaks.at_zero >= _PART_THRESHOLD_SHARE * threshold) < _AGREEING_PARTS_SHARE:
        return False
    missing = _missing_share(parts[0][audible], parts[1][audible], rate_hz, highest_hz)
    return missing <= _MISSING_SHARE * (1 - threshold)


def _missing_share(
    clip_parts: Floats, file_parts: Floats, rate_hz: int, highest_hz: float
) -> float:
    """The share of the clip's power that the file lacks, allowing for a smooth filter.

    Sound on top of the clip only adds power, so it does not count. A passage that the music nearly
    repeats lacks some of the notes, and that does.
    """
    frames = clip_parts.shape[1]
    bins = slice(
        round(whitening.LOWEST_HZ / rate_hz * frames), round(highest_hz / rate_hz * frames)
    )
    own, other = (
        fft.rfft(each * hann_window(frames))[:, bins] for each in (clip_parts, file_parts)
    )

    def smoothed(values: Floats, width_hz: float) -> Floats:
        width = max(_FEWEST_SMOOTHED_BINS, round(width_hz / rate_hz * frames))
        return np.asarray(ndimage.convolve1d(values, np.ones(width), mode="nearest"))

    powers = np.abs(own) ** 2
    usual = smoothed(powers.sum(axis=0), _FILTER_WIDTH_HZ) + TINY
    gains = smoothed(np.abs(np.vecdot(own.T, other.T)), _FILTER_WIDTH_HZ) / usual
    expected = smoothed(powers, _NOTE_WIDTH_HZ) * gains**2 / np.sqrt(usual)
    found = smoothed(np.abs(other) ** 2, _NOTE_WIDTH_HZ) / np.sqrt(usual)
    return float(
        np.maximum(0, expected - _MISSING_POWER_RATIO * found).sum() / (expected.sum() + TINY)
    )
