"""Compares a lossy copy with its original, in tiles of time and frequency.

A codec hides its noise under the sound. So it adds nothing that stands far above the original
nearby, leaves out nothing loud, and keeps the waveform of the low frequencies.
"""

import numpy as np

from samesound.correlation.signals import (
    HANN_MEAN_SQUARE,
    TINY,
    Flags,
    Floats,
    Spectra,
    runs,
    spread,
)
from samesound.correlation.verification.tiles import EDGES_HZ, WAVEFORM_BANDS, Tiles
from samesound.correlation.verification.tolerance import Tolerance, brief_error_share

# Check a change to these numbers with `python -m benchmarks.correlation copies lossy`.
_INAUDIBLE_POWER = 1e-6
_ADDED_FACTOR, _FINE_ADDED_FACTOR = 6.0, 3.0  # By how much a codec may raise a tile's power.
_BRIEF_EXCESS = 1.7  # What a single window may gain over all its bands, in limits.
# The shares of a tile's power under which other bands and other channels may hide noise.
_NEXT_BAND_SHARE, _ANY_BAND_SHARE, _OTHER_CHANNEL_SHARE = 0.1, 3e-4, 0.1
# A predictive codec's noise stays closer in time, and is white. It follows the power that the codec
# fails to predict: this share may be added to any band, and this share to the waveform's error.
_PREDICTIVE_SMEAR_S, _WHITE_NOISE_SHARE, _UNPREDICTED_SHARE = 0.02, 1.5e-3, 0.05
# The low bands are judged only above this power plus this share of the loudest.
_HEARD_POWER = 10 * _INAUDIBLE_POWER
_HEARD_SHARE = 0.02
_MISSING_SHARE = 0.06
_VOICED_BANDS = 4
_PRESENT_BAND_SHARE, _KEPT_BAND_RATIO = 1e-5, 3
_LOUD_SHARE = 0.3  # Of the mean. The gain is read from the tiles above it.
_MOST_TURN_RADIANS, _TURN_HZ = 2.0, 400  # A filter turns the phase by one radian at this frequency.
_BASS_HZ, _KEPT_ERROR_SHARE = 800, 0.01
_LFE_SHARE, _LFE_GAIN = 0.999, 1.5  # Vorbis codes a channel that holds only bass very coarsely.
_LFE_BANDS = 2
# The error in the low bands is held against their power, plus these shares of the whole sound and
# of the loudest sound nearby.
_TREBLE_SHARE, _PRE_ECHO_SHARE = 0.05, 0.005
_HIDDEN_POWER = 3 * _INAUDIBLE_POWER
_UNRELATED_ERROR_SHARE = 1.3  # Other sound of the same level gives 2.
_ERROR_SPAN_S = 0.05
_ERROR_SPREAD_WINDOWS = 2
# The treble is lost if it was audible, and the copy keeps less than `_TOP_KEPT_SHARE` of it.
_TOP_AUDIBLE_SHARE = 1e-4
_TOP_AUDIBLE_POWER = _INAUDIBLE_POWER / 5
_TOP_KEPT_SHARE = 0.03
_FIRST_LOSABLE_BAND = 2


class BandComparison:
    """One block of both files, with a margin of the codec's smear around `inside`."""

    def __init__(
        self, original: Floats, copy: Floats, inside: slice, rate_hz: int, tolerance: Tolerance
    ) -> None:
        self._original, self._copy = Tiles.of(original, rate_hz), Tiles.of(copy, rate_hz)
        self._tolerance, self._inside, self._rate_hz = tolerance, inside, rate_hz
        # A codec that filters its input changes the deepest band.
        self._first_band = 1 if tolerance.jitter_s else 0
        self._hop = hop = self._original.hop
        self._bass_bins = round(_BASS_HZ / rate_hz * 2 * hop)
        self._judged = slice(max(0, inside.start // hop - 1), max(1, -(-inside.stop // hop) - 1))
        self._error_windows = round(_ERROR_SPAN_S * rate_hz / hop / 2)
        near = spread(self._original.powers, round(tolerance.smear_s * rate_hz / hop) - 1, axis=1)
        self._loudest = near.sum(axis=2).max(axis=0)
        self._unpredicted = np.zeros_like(self._loudest)
        if tolerance.is_predictive:
            near = spread(self._original.powers, round(_PREDICTIVE_SMEAR_S * rate_hz / hop), axis=1)
            self._unpredicted = (near @ _unpredicted_shares(rate_hz)).max(axis=0)
        any_band = np.maximum(
            _ANY_BAND_SHARE * self._loudest, _WHITE_NOISE_SHARE * self._unpredicted
        )
        near = np.maximum(near, _OTHER_CHANNEL_SHARE * near.max(axis=0))
        near = np.maximum(near, _NEXT_BAND_SHARE * spread(near, 1))
        self._masking = near + any_band[:, None]

    def differences(
        self, source: int, channel: int, gain: float
    ) -> tuple[float, list[tuple[int, int]]]:
        """The score of a channel of the copy, and the spans that no codec would have made.

        A tile is bad if it has sound that the original nearby could not hide, if it lacks loud low
        frequencies, or if their waveform is wrong. The score is the correlation of those
        frequencies.
        """
        original, copy = self._original.powers[source], self._copy.powers[channel] / gain**2
        first = self._first_band
        low, copy_low = (each[:, first:WAVEFORM_BANDS].sum(axis=1) for each in (original, copy))
        added, missing = self._added(source, copy), self._missing(original, copy, low, copy_low)

        bins = slice(round(EDGES_HZ[first] / self._rate_hz * 2 * self._hop), None)
        spectra = self._original.spectra[source, :, bins], self._copy.spectra[channel, :, bins]
        turns = self._turns(*spectra, gain, bins.start) if self._tolerance.is_predictive else 1
        shared = np.vecdot(spectra[0] * turns, spectra[1]).real
        shared *= 2 / (HANN_MEAN_SQUARE * (2 * self._hop) ** 2) / gain
        hidden = _TREBLE_SHARE * self._original.powers.sum(axis=2).max(axis=0) + _HIDDEN_POWER
        pre_echo = 0 if self._tolerance.is_fine else _PRE_ECHO_SHARE * self._loudest
        box = np.ones(2 * self._error_windows + 1)
        errors, maskers = (
            np.convolve(each, box)[self._error_windows :][: len(low)]
            for each in (
                low + copy_low - 2 * shared,
                low + hidden + pre_echo + _UNPREDICTED_SHARE * self._unpredicted,
            )
        )
        threshold = self._tolerance.threshold
        wrong = errors > min(_UNRELATED_ERROR_SHARE, brief_error_share(threshold)) * spread(
            maskers, _ERROR_SPREAD_WINDOWS
        )

        sums = [float(each[self._judged].sum()) for each in (shared, low, copy_low, hidden)]
        score = (abs(sums[0]) + sums[3]) / np.sqrt((sums[1] + sums[3]) * (sums[2] + sums[3]))
        return min(1.0, float(score)), self._spans(added | missing | wrong)

    def usual_gain(self, source: int, channel: int) -> float:
        """The median ratio of levels, negative if inverted. It is 1 if it cannot be told."""
        low, copy_low = (
            each[self._judged, self._first_band : WAVEFORM_BANDS].sum(axis=1)
            for each in (self._original.powers[source], self._copy.powers[channel])
        )
        if low.mean() < _HEARD_SHARE * self._loudest[self._judged].mean() + _HEARD_POWER:
            return 1.0
        if self.keeps_its_bass(source, channel):
            return 1.0
        loud = low >= _LOUD_SHARE * low.mean()
        sign = np.vdot(self._original.spectra[source], self._copy.spectra[channel]).real
        gain = float(np.copysign(np.sqrt(np.median(copy_low[loud] / (low[loud] + TINY))), sign))
        bands = self._original.powers[source, self._judged].sum(axis=0)
        is_lfe = (
            len(self._original.powers) > 2 and bands[:_LFE_BANDS].sum() > _LFE_SHARE * bands.sum()
        )
        return 1.0 if is_lfe and 1 / _LFE_GAIN < gain < _LFE_GAIN else gain

    def lost_above_hz(self, source: int, channel: int, gain: float) -> float | None:
        """The edge of a band that the bit rate had room for, and that is gone."""
        original = self._original.powers[source, self._judged].mean(axis=0)
        copy = self._copy.powers[channel, self._judged].mean(axis=0) / gain**2
        audible = (
            _TOP_AUDIBLE_SHARE * float(self._loudest[self._judged].mean()) + _TOP_AUDIBLE_POWER
        )
        top = int(np.searchsorted(EDGES_HZ, self._tolerance.bandwidth_hz, "right")) - 1
        for band in range(_FIRST_LOSABLE_BAND, top):
            own = original[band:top].sum()
            if own > audible and copy[band:top].sum() < _TOP_KEPT_SHARE * own:
                return EDGES_HZ[band]
        return None

    def keeps_its_bass(self, source: int, channel: int) -> bool:
        """Whether the bass is unchanged. If so, what is missing was filtered, not turned down."""
        original = self._original.spectra[source, self._judged, : self._bass_bins]
        copy = self._copy.spectra[channel, self._judged, : self._bass_bins]
        own = np.vdot(original, original).real
        return bool(np.vdot(copy - original, copy - original).real < _KEPT_ERROR_SHARE * own)

    def _added(self, source: int, copy: Floats) -> Flags:
        """The windows with more than the original could hide.

        A coarse codec's noise passes the limit of a lone tile by chance. A fault lasts longer than
        one window, or else it is a click and spreads over the bands.
        """
        is_fine = self._tolerance.is_fine
        limits = (_FINE_ADDED_FACTOR if is_fine else _ADDED_FACTOR) * self._masking[source]
        limits += _INAUDIBLE_POWER
        limits[:, 0] += self._tolerance.wander_power
        is_over = copy > limits
        lasts = (is_over[1:] & is_over[:-1]).any(axis=1)
        excesses = np.maximum(0, copy - self._original.powers[source]) / limits
        excess = excesses[:, self._first_band :].sum(axis=1)
        added = (excess > _BRIEF_EXCESS) | np.append(lasts, False) | np.append(False, lasts)
        return np.asarray(added | (is_fine & is_over.any(axis=1)))

    def _missing(self, original: Floats, copy: Floats, low: Floats, copy_low: Floats) -> Flags:
        """The windows that lack loud low frequencies.

        A coarse codec's noise cancels one band by chance, while a dropout changes most of them.
        """
        missing: Flags = low > _HEARD_SHARE * self._loudest + _HEARD_POWER
        missing &= copy_low < _MISSING_SHARE * low
        if self._tolerance.is_fine or not missing.any():
            return missing
        is_present = original > _PRESENT_BAND_SHARE * original.sum(axis=1, keepdims=True)
        differs = np.maximum(original, copy) > _KEPT_BAND_RATIO * np.minimum(original, copy)
        missing &= 2 * (differs & is_present).sum(axis=1) > is_present.sum(axis=1)
        if self._tolerance.is_predictive:  # It adapts too slowly for a burst, and weakens a hiss.
            voiced = slice(self._first_band, _VOICED_BANDS)
            own, kept = (each[:, voiced].sum(axis=1) for each in (original, copy))
            lasting = -spread(-own, 1)
            missing &= (kept < _MISSING_SHARE * lasting) | (copy_low < _MISSING_SHARE**2 * low)
        return missing

    def _turns(self, original: Spectra, copy: Spectra, gain: float, first_bin: int) -> Spectra:
        """The phase by which a codec's high-pass filter has turned each bin.

        That falls with the frequency, and the limit keeps an inverted copy from fitting.
        """
        hertz = (first_bin + np.arange(original.shape[1])) * self._rate_hz / 2 / self._hop
        limits = _TURN_HZ / np.maximum(hertz, _TURN_HZ / _MOST_TURN_RADIANS)
        radians = np.angle(np.vecdot(original.T, copy.T) / gain).clip(-limits, limits)
        return np.asarray(np.exp(1j * radians), np.complex64)

    def _spans(self, is_bad: Flags) -> list[tuple[int, int]]:
        spans = []
        for first, last in runs(spread(is_bad, 1)):
            bad = first + np.flatnonzero(is_bad[first:last])
            start = max(self._inside.start, int(bad[0]) * self._hop + self._hop // 2)
            stop = min(self._inside.stop, int(bad[-1] + 1) * self._hop + self._hop // 2)
            if start < stop:
                spans.append((start - self._inside.start, stop - self._inside.start))
        return spans


def _unpredicted_shares(rate_hz: int) -> Floats:
    """How much of each band's power is left when a sample is predicted by the one before."""
    middles_hz = np.convolve(np.minimum(EDGES_HZ, rate_hz / 2), [0.5, 0.5], "valid")
    return np.asarray(4 * np.sin(np.pi * middles_hz / rate_hz) ** 2, np.float32)
