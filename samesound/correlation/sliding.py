"""Normalised cross-correlation of a short probe with every place in a long signal.

Each place is normalised by the energy under the probe there, so that neither the level of a passage
nor the length of the signal affects the score.
"""

import numpy as np
from scipy import fft

from samesound.correlation.signals import TINY, Floats, Indices, Spectra, power, windows

# Below this share of a segment's energy, a place holds only the FFT's rounding.
_ROUNDING_SHARE = 1e-10
_FRAMES_AT_ONCE = 2**18
_FFT_PROBES = 4  # The length of an FFT, in lengths of the probe.
_CELLS_PER_PROBE = 8  # Each cell gives at most one place.


def band_passed(signal: Floats) -> Floats:
    """Weaken hum and rumble, which match anything, and the top of the band.

    Two files are rarely sampled at the same instants, and a shift of half a frame spoils the
    correlation of the highest frequencies.
    """
    smooth = signal[..., 1:] + signal[..., :-1]
    result = np.zeros_like(signal)
    np.subtract(smooth[..., 2:], smooth[..., :-2], out=result[..., 3:])
    return result


def inverse_norms(segments: Floats, probe_frames: int) -> Floats:
    """1 / the norm under the probe, for each place in each segment where it fits whole."""
    sums = np.zeros((*segments.shape[:-1], segments.shape[-1] + 1))
    np.cumsum(np.square(segments, dtype=np.float64), axis=-1, out=sums[..., 1:])
    energies = sums[..., probe_frames:] - sums[..., :-probe_frames]
    energies += _ROUNDING_SHARE * sums[..., -1:] + TINY
    return np.asarray(1 / np.sqrt(energies.astype(np.float32)))


def probe_spectrum(probe: Floats, size: int) -> Spectra:
    return np.asarray(fft.rfft(probe / np.sqrt(np.vdot(probe, probe) + TINY), size).conj())


def correlate(spectra: Spectra, norms: Floats, probe: Spectra, size: int) -> Floats:
    """The magnitude of the correlation coefficient at each place of `inverse_norms`."""
    scores: Floats = np.abs(fft.irfft(spectra * probe, size)[..., : norms.shape[-1]])
    scores *= norms
    return scores


def peaks(scores: Floats, cell_frames: int, lowest: float) -> Indices:
    """The places that reach `lowest` and are the highest of three cells, best first."""
    cells = np.pad(scores, (0, -len(scores) % cell_frames)).reshape(-1, cell_frames)
    tops = np.pad(cells.max(axis=1), 1)
    chosen = np.flatnonzero((tops[1:-1] >= np.maximum(tops[:-2], lowest)) & (tops[1:-1] > tops[2:]))
    chosen = chosen[np.argsort(-tops[1:-1][chosen], kind="stable")]
    return np.asarray(chosen * cell_frames + cells[chosen].argmax(axis=1))


def loudest_start(signal: Floats, start: int, stop: int, probe_frames: int) -> int | None:
    """The start of the loudest probe that begins between `start` and `stop`, if one fits."""
    stretch = signal[start : stop + probe_frames - 1]
    if len(stretch) < probe_frames:
        return None
    hop = probe_frames // 2
    return start + hop * int(power(windows(stretch, probe_frames, hop)).argmax())


class Correlator:
    """Searches one signal for many probes of one length, and transforms it only once."""

    def __init__(self, signal: Floats, probe_frames: int) -> None:
        self._size = fft.next_fast_len(_FFT_PROBES * probe_frames, real=True)
        self._cell_frames = probe_frames // _CELLS_PER_PROBE
        self._places = max(0, len(signal) - probe_frames + 1)
        hop = self._size - probe_frames + 1
        self._parts = []
        step = hop * max(1, _FRAMES_AT_ONCE // hop)
        for start in range(0, self._places, step):
            count = -(-min(step, self._places - start) // hop)
            length = count * hop + probe_frames - 1
            part = signal[start : start + length]
            segments = windows(np.pad(part, (0, length - len(part))), self._size, hop)
            self._parts.append((fft.rfft(segments), inverse_norms(segments, probe_frames)))

    def best_places(self, probe: Floats, count: int, lowest: float) -> list[int]:
        """Up to `count` frames at which the probe scores `lowest` or more, best first."""
        spectrum, found, start = probe_spectrum(probe, self._size), [], 0
        for spectra, norms in self._parts:
            scores = correlate(spectra, norms, spectrum, self._size).reshape(-1)[
                : self._places - start
            ]
            places = peaks(scores, self._cell_frames, lowest)[:count].tolist()
            found += [(start + place, float(scores[place])) for place in places]
            start += len(scores)
        return [place for place, _ in sorted(found, key=lambda each: -each[1])[:count]]

    def best_score(self, probe: Floats) -> float:
        spectrum = probe_spectrum(probe, self._size)
        tops = (correlate(*part, spectrum, self._size).max() for part in self._parts)
        return float(max(tops, default=0.0))
