"""A finished comparison → all of its signs, by name."""

from typing import NamedTuple

import numpy as np

from samesound.audio import AudioFormat
from samesound.duplicates.proof.comparison import AudioComparison
from samesound.duplicates.proof.interpolation import Values
from samesound.duplicates.proof.signs.bands import Bands
from samesound.duplicates.proof.signs.excerpt import Signs
from samesound.duplicates.proof.signs.own_sound import own_sound_signs
from samesound.duplicates.proof.statistics import ALL, POWER, RESIDUAL, decibels

WAVEFORM_BITS_A_SECOND = 20_000  # under which no codec keeps the waveform of a consonant
MAX_BITS_A_SECOND = 500_000  # a lossy file with more has a picture beside its audio


class Encoding(NamedTuple):
    format: AudioFormat
    bits_a_second: float


class Evidence:
    """The first axis of every array is the file."""

    def __init__(self, compared: AudioComparison, encodings: list[Encoding]) -> None:
        self.compared, self.encodings = compared, encodings
        self.formats = [each.format for each in encodings]
        self.bands = Bands(compared.statistics, compared.edges[1:] <= compared.top_bin)
        self.signs = {
            **self._format_signs(),
            **self._timing_signs(),
            **own_sound_signs(compared.passages, compared.alone_s, compared.silent_alone_s),
            **self.bands.signs(),
            **_medians(compared.close_ups),
            "residual": self.residual_db.clip(-80),
            "clicks of its own": compared.clicks / compared.statistics.frames,
            "has a drone": 1.0 * (compared.drones > 0),
            "is notched": 1.0 * (compared.notches > 0),
            "peak": 2 * decibels(compared.peaks + 1e-9),
        }

    @property
    def has_speech_codec(self) -> bool:
        return any(
            not each.format.lossless and each.bits_a_second < WAVEFORM_BITS_A_SECOND
            for each in self.encodings
        )

    @property
    def is_blurred(self) -> bool:
        """Whether the waveforms disagree, or a speech codec has guessed at one of them."""
        return not self.compared.is_coherent or self.has_speech_codec

    @property
    def residual_db(self) -> Values:
        """Over all bands together, so that it compares between pairs with other sample rates."""
        sums, widths = self.compared.statistics, self.compared.widths
        return decibels(np.divide(*(sums.mean(ALL, each) @ widths for each in (RESIDUAL, POWER))))

    def _format_signs(self) -> Signs:
        is_lossy = np.array([not each.lossless for each in self.formats])
        rates = np.minimum([each.bits_a_second for each in self.encodings], MAX_BITS_A_SECOND)
        return {
            "is lossy": 1.0 * is_lossy,
            "bit rate": np.where(is_lossy, np.log2(rates), np.nan),
            "sample rate": np.log2([each.sample_rate for each in self.formats]),
            "has several channels": np.array([1.0 * (each.channels > 1) for each in self.formats]),
        }

    def _timing_signs(self) -> Signs:
        compared, signed = self.compared, np.array([1, -1])
        shares = {
            "agreeing share": compared.agreeing_s / (compared.sounding_s + 1e-9),
            "closely agreeing share": compared.close_s / (compared.sounding_s + 1e-9),
            "curved share": compared.curved_s / (compared.agreeing_s + 1e-9),
            "least correlation": compared.least_correlation,
            "drifts": float(compared.has_drift),
        }
        return {name: np.full(2, share) for name, share in shares.items()} | {
            "speed": -signed * np.log(compared.speed),
            "sharpness of partials": signed * compared.hints.sharpness_db,
        }


def _medians(close_ups: list[Signs]) -> Signs:
    """Of the pieces in which each sign could be measured."""
    names = dict.fromkeys(name for signs in close_ups for name in signs)
    return {
        name: np.median([signs[name] for signs in close_ups if name in signs], axis=0)
        for name in names
    }
