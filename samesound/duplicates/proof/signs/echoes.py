"""Whether one file has the other's sound again after a delay, as a room or print-through adds."""

import numpy as np
from scipy import fft, ndimage

from samesound.duplicates.proof.lags import power_of
from samesound.duplicates.proof.signs.excerpt import Signs
from samesound.duplicates.proof.warp import LowRate

DELAYS_S = {"direct sound": 0.002, "early echoes": 0.03, "late echoes": 0.6}  # each up to that
MAX_SAMPLES = 2**16
_USUAL_BINS = 2001
_RIDGE = 0.1  # of the usual power, which keeps the response finite in a dip of the spectrum
_TINY = 1e-20


def echo_signs(pair: LowRate) -> Signs:
    """The power of each part of the response from the other file, against its direct part.

    Noise and other sound spread over both sides of the direct part, but echoes come only after it.
    """
    reaches = [round(each * pair.rate_hz) for each in DELAYS_S.values()]
    size = min(len(pair.reference), len(pair.other), MAX_SAMPLES)
    if (size := fft.prev_fast_len(size, real=True)) < 4 * reaches[-1]:
        return {}
    spectra = fft.rfft(np.array([pair.reference[:size], pair.other[:size]]))
    usual = np.sqrt(ndimage.uniform_filter1d(power_of(spectra), _USUAL_BINS).clip(_TINY))
    spectra = spectra / usual
    cross = spectra * spectra[::-1].conj() / (power_of(spectra)[::-1] + _RIDGE)
    response = fft.irfft(cross, size).astype(np.float64) ** 2
    after, before = (
        np.add.reduceat(each[:, : reaches[-1]], [0, *reaches[:-1]], axis=1).T
        for each in (response, response[:, ::-1])
    )
    direct = after[0] + before[0] + _TINY
    signs = {"direct sound": direct}
    for name, later, earlier in list(zip(DELAYS_S, after, before, strict=True))[1:]:
        signs[name] = (later - earlier) / direct
        signs[f"{name}, against chance"] = np.log((later + _TINY) / (earlier + _TINY))
    return signs
