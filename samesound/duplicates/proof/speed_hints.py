"""Which of two speeds is right, and which copy wavers, as far as the sound itself can tell."""

import numpy as np
from scipy import ndimage

from samesound.duplicates.proof.interpolation import Samples, Values
from samesound.duplicates.proof.lags import power_of, spectra_of

# Check a change to these tuned numbers with `python -m benchmarks.copies`.
FRAME = 8192  # about a second
MAINS_HZ, MAINS_RANGE, HARMONICS = (50.0, 60.0), 0.1, 5
MAINS_TOLERANCE = 0.005  # steady partials that fit neither speed are no hum
MIN_HUM_DB = 6.0  # above the spectrum around it, in the mean of the best three harmonics
CONCERT_PITCH_HZ, TUNED_RANGE_HZ = 440.0, (150.0, 2000.0)
MIN_PARTIAL_DB, MIN_TUNING_STRENGTH = 8.0, 0.35
_SURROUNDING_BINS = 21
_TINY = 1e-20


class SpeedHints:
    """Takes both files at a low rate, with the second brought to the first one's mean speed."""

    def __init__(self) -> None:
        self.sharpness_db = 0.0
        """How much sharper the first one's partials are. Wow smears them."""
        self._rate_hz, self._frames = 0.0, 0
        self._levels_db = np.zeros(FRAME // 2 + 1)
        self._tuning = np.zeros(2, np.complex128)

    def add(self, first: Samples, second: Samples, rate_hz: float) -> None:
        if len(first) < FRAME or self._rate_hz not in (0, rate_hz):
            return
        ours, theirs = (power_of(spectra_of(each, FRAME, FRAME // 2)) for each in (first, second))
        ours, theirs = (each / (each.mean() + _TINY) + _TINY for each in (ours, theirs))
        self._rate_hz, before = rate_hz, self._frames
        self._frames += len(ours)
        sharper_db = (_sharpness_db(ours, theirs) - _sharpness_db(theirs, ours)) * len(ours)
        self.sharpness_db = (self.sharpness_db * before + sharper_db) / self._frames
        # Hum that only one has came in with its transfer, and says nothing of the speed.
        shared = np.minimum(ours, theirs)
        self._levels_db += 10 * np.log10(shared).sum(0)
        self._add_tuning(np.sqrt(ours) * np.sqrt(theirs))

    def errors(self, speed: float) -> tuple[float, float] | None:
        """How far each is off speed, as a ratio, if the second plays at `speed` times the first.

        Mains hum is exact. Tuning is a weaker hint, since it shows nothing of whole semitones,
        and so it tells only between speeds that lie nearer than half of one.
        """
        if hum_hz := self._hum_hz():
            first, second = (
                min((hz / mains for mains in MAINS_HZ), key=lambda ratio: abs(np.log(ratio)))
                for hz in (hum_hz, hum_hz * speed)
            )
            if min(abs(first - 1), abs(second - 1)) < MAINS_TOLERANCE:
                return first, second
        resultant, total = self._tuning
        apart = 12 * np.log2(speed)
        if abs(apart) > 1 / 2 or not abs(resultant) > MIN_TUNING_STRENGTH * total.real:
            return None
        semitones = np.angle(resultant) / (2 * np.pi) + np.array([0, apart])
        first, second = 2 ** ((semitones - semitones.round()) / 12)
        return float(first), float(second)

    def _hum_hz(self) -> float | None:
        if not self._frames:
            return None
        levels_db = self._levels_db / self._frames
        prominence_db = levels_db - ndimage.median_filter(levels_db, _SURROUNDING_BINS)
        hertz = np.arange(MAINS_HZ[0] * (1 - MAINS_RANGE), MAINS_HZ[1] * (1 + MAINS_RANGE), 0.02)
        bins = np.outer(hertz, np.arange(1, HARMONICS + 1)) * FRAME / self._rate_hz
        combs_db = np.sort(np.interp(bins, np.arange(len(levels_db)), prominence_db))[:, -3:]
        best = int(combs_db.mean(1).argmax())
        return float(hertz[best]) if combs_db[best].min() > MIN_HUM_DB else None

    def _add_tuning(self, powers: Samples) -> None:
        """Each partial is a point on the circle of one semitone. In tuned music they gather."""
        first, last = (round(hz * FRAME / self._rate_hz) for hz in TUNED_RANGE_HZ)
        levels_db = 10 * np.log10(powers[:, first:last], dtype=np.float64)
        usual_db = ndimage.uniform_filter1d(levels_db, _SURROUNDING_BINS)[:, 1:-1]
        lower, middle, upper = levels_db[:, :-2], levels_db[:, 1:-1], levels_db[:, 2:]
        is_partial = (middle > lower) & (middle >= upper) & (middle > usual_db + MIN_PARTIAL_DB)
        lower, middle, upper = lower[is_partial], middle[is_partial], upper[is_partial]
        shift = (lower - upper) / (2 * (lower - 2 * middle + upper))
        hertz = (first + 1 + np.nonzero(is_partial)[1] + shift) * self._rate_hz / FRAME
        weights = 10 ** (middle / 20)
        turns = np.exp(2j * np.pi * 12 * np.log2(hertz / CONCERT_PITCH_HZ))
        self._tuning += weights @ turns, weights.sum()


def _sharpness_db(powers: Samples, others: Samples) -> float:
    """The mean square of each bin against its surroundings, where both files have partials."""
    both = np.array([powers, others], np.float64)
    around, theirs = ndimage.uniform_filter1d(both, 2 * _SURROUNDING_BINS + 1).clip(_TINY)
    weights: Values = (around * theirs) ** 0.25
    return float(10 * np.log10(np.average((powers / around) ** 2, weights=weights + _TINY) + _TINY))
