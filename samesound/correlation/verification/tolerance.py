"""How far a good copy may differ from its original, by what the two formats are."""

import re
from dataclasses import dataclass, replace
from typing import Self

from samesound.audio import AudioFormat

# Check a change to these numbers with `python -m benchmarks.correlation copies lossy`.
#
# Their standards fix the output. Other decoders are free to fill bands with noise of their own.
_DECODED_ALIKE = frozenset({"mp1", "mp2", "mp3", "vorbis", "pcm_alaw", "pcm_mulaw"})
_DITHER_STEPS_SQUARED = 2.0  # Triangular dither and rounding come to 0.25 on average.
_FINEST_BITS = 16
# From the bits a second for each channel: the lowest score, and the band that must survive.
_LOSSY_GRADES = (
    (80_000, 0.95, 11_000),
    (44_000, 0.9, 8_000),
    (22_000, 0.8, 5_000),
    (0, 0.6, 2_500),
)
# These keep each band's level rather than its waveform, and are graded as at half their rate.
_NOISE_FILLING = frozenset({"opus", "aac", "wmav1", "wmav2"})

# These predict each sample from those before, so their noise is nearly white and has no pre-echo.
_PREDICTIVE = re.compile(r".*adpcm.*|gsm.*|g7\d\d.*|amr_.b|speex|ilbc|qcelp|evrc|ra_\d+|truespeech")
_MOST_PREDICTIVE_BITS = 4  # For each sample. Their WAV headers often state the rate of PCM.
# Their rounding errors add up, most of all where an ADPCM decoder rounds unlike its encoder.
_WANDER_POWER, _ADPCM_WANDER_POWER = 3e-6, 3e-5

# Opus and the speech codecs filter their input, so their delay depends on the sound.
_STEADY_DELAY = _DECODED_ALIKE | {"aac", "ac3", "eac3", "wmav1", "wmav2"}
_JITTER_S = 0.000_25
# A codec of spectra spreads its noise a little beyond a frame, which at a low rate lasts longer.
_SMEAR_S, _SMEAR_FRAMES = 0.06, 640
_FINE_CODEC_THRESHOLD = 0.9
_LOSSLESS_GAIN_DB = 0.1
_LOSSY_GAIN_DB = 1.5
# For a lossless copy: the lowest score, and the share of the power by which it may differ.
_EXACT_THRESHOLD, _EXACT_ERROR_SHARE = 0.9999, 1e-6
_RESAMPLED_ERROR_SHARE = 1e-4
_INTERPOLATED_THRESHOLD, _INTERPOLATED_ERROR_SHARE = 0.999, 2e-3
_OTHER_DECODER_THRESHOLD, _OTHER_DECODER_ERROR_SHARE = 0.98, 0.05
_OTHER_SPEED_THRESHOLD = 0.8
_MOST_ERROR_SHARE = 0.5
_BRIEF_ERROR_FACTOR = 4
SILENT_POWER = 1e-7
"""−70 dBFS. A copy may lack an end or a track that stays below this."""
_CODED_SILENT_POWER = 1e-6  # A codec may drop a channel up to here.


def brief_error_share(threshold: float) -> float:
    """The error allowed in a few milliseconds, which stray further than a whole block does."""
    return _BRIEF_ERROR_FACTOR * (1 - threshold**2)


@dataclass(frozen=True)
class Tolerance:
    """`threshold` is the lowest score of a block, and `floor_power` that of dither.

    A copy that is not `lossy` may differ by `error_share` of the power in each few milliseconds.
    A `lossy` one is compared band by band, and must keep `bandwidth_hz`. Its codec may spread
    noise over `smear_s`, move the sound by `jitter_s`, and add `wander_power` to the deepest band.
    It `is_fine` if it has the bits to keep every band's waveform, and `is_predictive` if it codes
    samples and not spectra.
    Pauses may be filled with noise of up to `comfort_power`.
    """

    threshold: float
    error_share: float
    floor_power: float
    gain_db: float = _LOSSLESS_GAIN_DB
    lossy: bool = False
    bandwidth_hz: float = 0.0
    smear_s: float = _SMEAR_S
    jitter_s: float = 0.0
    is_fine: bool = False
    is_predictive: bool = False
    wander_power: float = 0.0
    comfort_power: float = 0.0

    @classmethod
    def between(
        cls, original: AudioFormat, copy: AudioFormat, bit_rate: int | None, threshold: float | None
    ) -> Self:
        """The tightest tolerance that a good copy in this format meets.

        A lossy copy is graded by its `bit_rate`. A lossless one must be exact, apart from dither
        and from what a resampler or another decoder changes. `threshold` is the caller's own, if
        any.
        """
        bits = copy.bit_depth if copy.bit_depth and copy.bit_depth > 1 else _FINEST_BITS
        floor_power = _DITHER_STEPS_SQUARED * 4.0 ** (1 - min(bits, _FINEST_BITS))
        if not copy.lossless:
            return cls._of_codec(copy, bit_rate, threshold, floor_power)
        if not original.lossless and original.codec not in _DECODED_ALIKE:
            tolerance = cls(_OTHER_DECODER_THRESHOLD, _OTHER_DECODER_ERROR_SHARE, floor_power)
        elif original.sample_rate != copy.sample_rate:
            tolerance = cls(_EXACT_THRESHOLD, _RESAMPLED_ERROR_SHARE, floor_power)
        else:
            tolerance = cls(_EXACT_THRESHOLD, _EXACT_ERROR_SHARE, floor_power)
        return tolerance if threshold is None else tolerance.with_threshold(threshold)

    @classmethod
    def _of_codec(
        cls, copy: AudioFormat, bit_rate: int | None, threshold: float | None, floor_power: float
    ) -> Self:
        fills_noise, is_predictive = copy.codec in _NOISE_FILLING, _PREDICTIVE.fullmatch(copy.codec)
        rate = (bit_rate or 0) / copy.channels / (2 if fills_noise else 1)
        if is_predictive:
            rate = min(rate, _MOST_PREDICTIVE_BITS * copy.sample_rate)
        _, lowest, bandwidth_hz = next(grade for grade in _LOSSY_GRADES if rate >= grade[0])
        wander_power = _ADPCM_WANDER_POWER if "adpcm" in copy.codec else _WANDER_POWER
        smear_frames = 0 if is_predictive or copy.codec.startswith("pcm_") else _SMEAR_FRAMES
        return cls(
            threshold=threshold or lowest,
            error_share=0.0,
            floor_power=floor_power,
            gain_db=_LOSSY_GAIN_DB,
            lossy=True,
            bandwidth_hz=bandwidth_hz,
            smear_s=max(_SMEAR_S, smear_frames / copy.sample_rate),
            jitter_s=0.0 if copy.codec in _STEADY_DELAY else _JITTER_S,
            is_fine=lowest >= _FINE_CODEC_THRESHOLD and not (fills_noise or is_predictive),
            is_predictive=bool(is_predictive),
            wander_power=wander_power if is_predictive else 0.0,
        )

    @property
    def silent_power(self) -> float:
        """A channel below this is no loss."""
        return _CODED_SILENT_POWER if self.lossy else SILENT_POWER

    @property
    def is_exact(self) -> bool:
        """Whether the copy must hold the original's waveform, over its whole band."""
        return not self.lossy and self.error_share <= _EXACT_ERROR_SHARE

    def with_threshold(self, threshold: float) -> Self:
        """A lower threshold allows brief errors to match, or they would fail the copy anyway."""
        if threshold >= self.threshold:
            return replace(self, threshold=threshold)
        share = max(self.error_share, min(_MOST_ERROR_SHARE, brief_error_share(threshold)))
        return replace(self, threshold=threshold, error_share=share)

    def with_pauses_of(self, pause_power: float) -> Self:
        """Allow comfort noise, as far as the threshold allows any difference."""
        return replace(self, comfort_power=(1 - self.threshold**2) * pause_power)

    def for_interpolated(self) -> Self:
        """For samples that were interpolated, at a place that is only measured."""
        if self.lossy:
            return self
        return replace(
            self,
            threshold=min(self.threshold, _INTERPOLATED_THRESHOLD),
            error_share=max(self.error_share, _INTERPOLATED_ERROR_SHARE),
        )

    def at_another_speed(self) -> Self:
        """The speed is reported by itself, and what is left to find are gross faults."""
        return replace(
            self,
            threshold=min(self.threshold, _OTHER_SPEED_THRESHOLD),
            gain_db=_LOSSY_GAIN_DB,
            lossy=True,
        )
