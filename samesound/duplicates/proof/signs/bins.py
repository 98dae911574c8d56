"""How single bins of the spectrum differ, which tells what was taken away from what was added.

Noise moves a bin's level and phase alike, and fills the weak bins. A denoiser turns the weak bins
down and keeps their phase, and a codec empties them.
"""

import numpy as np
from scipy import ndimage

from samesound.duplicates.proof.interpolation import Samples, Values
from samesound.duplicates.proof.lags import Spectra, power_of, spectra_of
from samesound.duplicates.proof.signs.excerpt import Excerpt, Signs
from samesound.duplicates.proof.statistics import decibels

FRAME, MIN_FRAMES = 1024, 10
BINS = np.unique(np.geomspace(3, FRAME // 2 - 8, 320).astype(int))
PARTS = "bass", "middle", "treble"  # the thirds of BINS that the sparser file reaches
HOLE_SHARE = 0.02  # of a bin's predicted power
_TINY = np.float32(1e-18)


def bin_signs(excerpt: Excerpt) -> Signs:
    if excerpt.aligned.shape[1] < MIN_FRAMES * FRAME:
        return {}
    top = min(1, len(excerpt.unwarped[1]) / len(excerpt.unwarped[0]))
    bins = np.unique(np.rint(BINS * top).astype(int).clip(1))
    first, second = spectra_of(excerpt.aligned, FRAME, FRAME)[..., bins].swapaxes(1, 2)
    ours, theirs = _one_way(first, second), _one_way(second, first)
    parts = np.array_split(np.arange(len(bins)), len(PARTS))
    return {
        f"{name}, {label}": np.median([ours[name][part], theirs[name][part]], axis=1)
        for name in ours
        for label, part in zip(PARTS, parts, strict=True)
    }


def _one_way(ours: Spectra, theirs: Spectra) -> dict[str, Values]:
    """Both are (bins, frames). A bin's weak and strong frames are those of `theirs`."""
    order = np.argsort(power_of(theirs), axis=1)
    ours, theirs = (np.take_along_axis(each, order, 1) for each in (ours, theirs))
    fifth = max(2, order.shape[1] // 5)
    weak, middle, strong = (
        slice(fifth // 2, 2 * fifth),
        slice(2 * fifth, -fifth),
        slice(-fifth, None),
    )
    cross, given = ours * theirs.conj(), power_of(theirs) + _TINY
    response = cross[:, strong].sum(1) / given[:, strong].sum(1) + _TINY
    ratios = cross / given / response[:, None]
    gains, powers = ratios.real, np.abs(ratios).clip(1e-9, 1e9) ** 2
    agreement = gains / np.sqrt(powers)

    def mean(values: Samples) -> Values:
        return np.asarray(ndimage.uniform_filter1d(values.mean(1, np.float64), 5))

    def level_over_phase_db(frames: slice) -> Values:
        errors = np.abs(gains[:, frames] - 1), np.abs(ratios.imag[:, frames])
        return 2 * decibels(np.divide(*(mean(each.clip(1e-6, 4)) for each in errors)))

    return {
        "gain of weak bins": mean(gains[:, weak].clip(-8, 10)),
        "gain of middling bins": mean(gains[:, middle].clip(-8, 10)),
        "level of weak bins": mean(10 * np.log10(powers[:, weak].clip(1e-4, 1e4))),
        "holes": mean(np.float32(1) * (powers[:, weak.start : middle.stop] < HOLE_SHARE)),
        "phase error of weak bins": decibels(mean(1 - agreement[:, weak]).clip(1e-6)),
        "level over phase error, weak bins": level_over_phase_db(weak),
        "level over phase error, strong bins": level_over_phase_db(strong),
    }
