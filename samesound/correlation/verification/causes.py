"""Names what happened to a span of one channel that is known to differ."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from samesound.correlation import stationarity
from samesound.correlation.models import CopyProblemKind
from samesound.correlation.signals import TINY, Floats, decibels, hann_window, power, windows

Cause = tuple[CopyProblemKind, float]
"""A kind of problem, and the figure that its sentence gives."""

# Check a change to these numbers with `python -m benchmarks.correlation copies`.
_CLICK_S = 0.003
_LONGEST_CLICK_S = 0.01
_LONGEST_LOSSY_CLICK_S = 0.08  # A codec smears a click.
_CLICK_ERROR_SHARE = 0.6  # This much of a smeared click still lies within `_CLICK_S` of its peak.
_SHORTEST_DROPOUT_S = 0.001
_DROPOUT_EDGE_DIVISOR = 5  # A fifth at each end is not judged.
# A dropout keeps less than this share of the original's power. One that lasts `_BLURRED_S` or more
# is hardly blurred, and must keep less than the square of it.
_SILENT_SHARE = 0.05
_BLURRED_S = 0.2
# A copy with this share of the power, and the same waveform, is quiet and not silent.
_ONLY_QUIET_SHARE, _ONLY_QUIET_EXPLAINED = 1e-4, 0.9
_LOWEST_CLIPPED_LEVEL, _FEWEST_CLIPPED_FRAMES, _FULL_SCALE = 0.05, 3, 0.99
_CLIPPED_ERROR_SHARE = 0.02
# Another channel or gain may leave this share of the error.
_LEFT_ERROR_SHARE, _ROUNDING_SHARE = 0.2, 1e-6
_LEAST_REARRANGED_EXPLAINED = 0.8
_RELATED_CORRELATION = 0.6
_SPECTRUM_S = 0.02
_BANDS = 48
# What a low-pass filter leaves, as shares and ratios of the original's power.
_LEAST_FILTERED_EXPLAINED = 0.05
_MOST_TREBLE_SHARE = 0.25
_MOST_TOTAL_RATIO = 1.1
_LEAST_BASS_SHARE = 0.5
_MOST_BAND_RATIO, _NEGLIGIBLE_BAND_SHARE = 4, 1e-5
_SHORTEST_HUM_S, _HUM_PARTS, _HUM_BINS = 0.4, 10, 9
# In noise, the strongest bins of this total width hold less than this share of the power.
_TONAL_WIDTH_HZ, _MOST_TONAL_SHARE = 20, 0.5


@dataclass(frozen=True)
class Excerpt:
    """A span of one channel of the copy, and of all channels of the original.

    `copy` should be the channel `source` of `all_channels`. A codec may leave out what lies above
    `kept_hz`.
    """

    all_channels: Floats
    source: int
    copy: Floats
    rate_hz: int
    lossy: bool
    kept_hz: float

    @property
    def original(self) -> Floats:
        return np.asarray(self.all_channels[self.source])

    @property
    def seconds(self) -> float:
        return len(self.copy) / self.rate_hz


def name_cause(excerpt: Excerpt) -> Cause:
    """The first specific cause that fits. Failing that, it is noise or other content.

    It is noise if the original is still there under it, or if the copy or the difference is itself
    like noise.
    """
    for test in (_dropout, _clipping, _click, _rearranged, _lost_bandwidth):
        if cause := test(excerpt):
            return cause
    original, copy = excerpt.original, excerpt.copy
    is_related = _explained(original, copy) > _RELATED_CORRELATION**2
    is_hiss = power(np.diff(copy)) > power(copy)
    if is_related or is_hiss or _is_noise(copy, excerpt) or _is_noise(copy - original, excerpt):
        return "noise", decibels(float(power(copy - original)))
    return "other_content", 0.0


def is_hum(error: Floats, rate_hz: int) -> bool:
    """Whether a block's error is a few steady tones. Single tiles show them only in part."""
    if len(error) < _SHORTEST_HUM_S * rate_hz:
        return False
    if min(float(power(part)) for part in np.array_split(error, _HUM_PARTS)) < power(error) / 2:
        return False
    powers = np.sort(np.abs(fft.rfft(error * hann_window(len(error)))) ** 2)
    return bool(powers[-_HUM_BINS:].sum() > powers.sum() / 2)


def _dropout(excerpt: Excerpt) -> Cause | None:
    """The copy has almost no variance, so a held sample counts like zero.

    The edges are left out, because they may be faded or blurred by a codec.
    """
    edge = len(excerpt.copy) // _DROPOUT_EDGE_DIVISOR
    original, copy = (each[edge : len(each) - edge] for each in (excerpt.original, excerpt.copy))
    if excerpt.seconds < _SHORTEST_DROPOUT_S or _is_clipped(excerpt):
        return None
    share = _SILENT_SHARE if excerpt.seconds < _BLURRED_S else _SILENT_SHARE**2
    is_gone = copy.var() < share * original.var()
    is_only_quiet = (
        copy.var() > _ONLY_QUIET_SHARE * original.var()
        and _explained(original, copy) > _ONLY_QUIET_EXPLAINED
    )
    return ("dropout", 0.0) if is_gone and not is_only_quiet else None


def _clipping(excerpt: Excerpt) -> Cause | None:
    if not _is_clipped(excerpt):
        return None
    return "clipping", decibels(float(np.abs(excerpt.copy).max()) ** 2)


def _is_clipped(excerpt: Excerpt) -> bool:
    """Whether clipping the original at the copy's highest level explains nearly all the error."""
    level = float(np.abs(excerpt.copy).max())
    if level < _LOWEST_CLIPPED_LEVEL or (
        len(excerpt.copy) < _FEWEST_CLIPPED_FRAMES and level < _FULL_SCALE
    ):
        return False
    error = power(excerpt.copy - excerpt.original)
    return bool(
        power(excerpt.copy - excerpt.original.clip(-level, level)) < _CLIPPED_ERROR_SHARE * error
    )


def _click(excerpt: Excerpt) -> Cause | None:
    """A very short error is a click, if no earlier test has explained it."""
    if excerpt.seconds > (_LONGEST_LOSSY_CLICK_S if excerpt.lossy else _LONGEST_CLICK_S):
        return None
    error = excerpt.copy - excerpt.original
    # The first difference shows a click above a codec's noise, which lies mostly in the bass.
    sizes = np.square(np.diff(error, prepend=0) if excerpt.lossy else error)
    reach, top = round(_CLICK_S * excerpt.rate_hz), int(sizes.argmax())
    if (
        excerpt.lossy
        and sizes[max(0, top - reach) : top + reach].sum() < _CLICK_ERROR_SHARE * sizes.sum()
    ):
        return None
    return "click", decibels(float(np.abs(error).max()) ** 2)


def _rearranged(excerpt: Excerpt) -> Cause | None:
    """Another gain, polarity or channel, where that leaves next to no error."""
    copy = excerpt.copy
    shares = [_explained(channel, copy) for channel in excerpt.all_channels]
    best = int(np.argmax(shares))
    if 1 - shares[best] > _LEFT_ERROR_SHARE * (1 - shares[excerpt.source]) - _ROUNDING_SHARE:
        best = excerpt.source
    left = (1 - shares[best]) * float(power(copy))
    if shares[best] < _LEAST_REARRANGED_EXPLAINED or left > _LEFT_ERROR_SHARE * power(
        copy - excerpt.original
    ):
        return None
    if best != excerpt.source:
        return "swapped_channels", best
    gain = float(
        np.vdot(excerpt.original, copy) / (np.vdot(excerpt.original, excerpt.original) + TINY)
    )
    return ("inverted_channel", 0.0) if gain < 0 else ("gain", decibels(gain**2))


def _lost_bandwidth(excerpt: Excerpt) -> Cause | None:
    """The bass is at its level, and the treble that the original has is far below its own."""
    size = 2 * _BANDS * max(1, round(_SPECTRUM_S * excerpt.rate_hz / 2 / _BANDS))
    if (
        len(excerpt.copy) < size
        or _explained(excerpt.original, excerpt.copy) < _LEAST_FILTERED_EXPLAINED
    ):
        return None
    original, copy = (
        (np.abs(fft.rfft(windows(each, size, size) * hann_window(size))[:, :-1]) ** 2)
        .reshape(-1, _BANDS, size // 2 // _BANDS)
        .sum(axis=(0, 2))
        for each in (excerpt.original, excerpt.copy)
    )
    original_above, copy_above = (np.cumsum(each[::-1])[::-1] for each in (original, copy))
    lost = np.flatnonzero(copy_above < _MOST_TREBLE_SHARE * original_above)
    if not len(lost) or not lost[0] or copy_above[0] > _MOST_TOTAL_RATIO * original_above[0]:
        return None
    if (
        copy[0] < _LEAST_BASS_SHARE * original[0]
        or (copy > _MOST_BAND_RATIO * original + _NEGLIGIBLE_BAND_SHARE * original.sum()).any()
    ):
        return None
    hertz = lost[0] * excerpt.rate_hz / 2 / _BANDS
    return ("lost_bandwidth", hertz) if hertz <= excerpt.kept_hz else None


def _is_noise(signal: Floats, excerpt: Excerpt) -> bool:
    """Steady, and not by the chance of a held chord: its power is spread over many bins."""
    if not stationarity.is_stationary(signal, excerpt.rate_hz):
        return False
    powers = np.sort(np.abs(fft.rfft(signal * hann_window(len(signal)))) ** 2)
    return bool(
        powers[-max(1, round(_TONAL_WIDTH_HZ * excerpt.seconds)) :].sum()
        < _MOST_TONAL_SHARE * powers.sum()
    )


def _explained(original: Floats, copy: Floats) -> float:
    """The share of `copy` that is `original` at some gain."""
    energies = float(np.vdot(original, original)) * float(np.vdot(copy, copy))
    return min(1.0, float(np.vdot(original, copy)) ** 2 / (energies + TINY))
