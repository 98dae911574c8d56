"""Two mono signals that nearly line up → the lag of the second at every moment.

`search` finds a lag of seconds, `follow` tracks it to a sample through wow, and `refine` measures
it to a small fraction of one. All lengths are in samples, at about 8 kHz.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg, ndimage

from fingerprint.compiled import kernel
from samesound.duplicates.proof.interpolation import Samples, Values

# Check a change to these tuned numbers with `python -m benchmarks.copies`.
HOP = 256
REACH = 512  # the largest lag that `follow` finds
PROBE = 4096  # what `search` looks for
_FOLLOWED = 1024
_USUAL_STEP, _MAX_STEP = 2, 8  # of the lag between two of `follow`'s frames: 0.4 and 1.6% of speed
_STEP_COST, _JUMP_COST = 0.012, 1.2  # in units of one frame's correlation
_WHITENED_RANGE = 1e-4  # bands 40 dB under the strongest are lifted no further
_BEST_COHERENCE = 0.97  # no bin counts for more than one that is this good
_STIFFNESS = 30.0  # against a change of the lag's slope, by samples a frame
_OVERSAMPLING = 32
_TINY = 1e-20

Spectra = NDArray[np.complex64]


class Refinement(NamedTuple):
    """For each frame of HOP: its lag beyond the usual, that lag's weight, and the correlation."""

    usual_lag: float
    lags: Values
    weights: Values
    correlations: Values


def spectra_of(samples: Samples, size: int, hop: int, window: Samples | None = None) -> Spectra:
    """The spectrum of each whole frame along the last axis, under a Hann window by default."""
    window = hann(size) if window is None else window
    frames = sliding_window_view(samples, size, axis=-1)[..., ::hop, :] * window
    return np.asarray(fft.rfft(frames, overwrite_x=True))


def hann(size: int) -> Samples:
    return np.asarray(np.sin(np.pi * np.arange(size) / size) ** 2, np.float32)


def power_of(spectra: Spectra) -> Samples:
    return np.asarray(np.square(np.abs(spectra)))


def frames_to_refine(samples: Samples) -> tuple[Spectra, Samples]:
    """The spectra and their powers. Frame `n` starts at `n * HOP`."""
    return (spectra := spectra_of(samples, 2 * HOP, HOP)), power_of(spectra)


def refine(first: tuple[Spectra, Samples], second: tuple[Spectra, Samples]) -> Refinement:
    """Measure lags of about a sample by the slope of the phase.

    What the phase does throughout is a filter's doing, and is taken out first. Otherwise the lag
    would seem to change whenever the music moves to another band.
    """
    (ours, our_power), (theirs, their_power) = first, second
    whitening = _whitening(our_power.mean(0), their_power.mean(0))
    cross = ours * theirs.conj()
    scale = np.sqrt((our_power @ whitening) * (their_power @ whitening)) + _TINY
    usual = np.asarray((1 / scale).astype(np.complex64) @ cross * whitening, np.complex64)
    usual_lag = _peak_lag(usual)
    usual = ndimage.uniform_filter1d(usual, 5)
    cross *= (whitening * usual.conj() / (np.abs(usual) + _TINY)).astype(np.complex64)
    real, size = np.ascontiguousarray(cross.real), np.abs(cross)
    correlations = real.sum(1) / scale
    coherence = np.minimum(_BEST_COHERENCE, real.sum(0) / (size.sum(0) + _TINY)).clip(0)
    radians = np.linspace(0, np.pi, cross.shape[1], dtype=np.float32)
    trust = coherence**2 / (1 - coherence**2)
    slopes = (cross @ (trust * radians).astype(np.complex64)).imag / scale
    curvatures = size @ (trust * radians**2) / scale + _TINY
    weights = curvatures * correlations.clip(0) ** 2 * HOP / 8
    return Refinement(usual_lag, slopes / curvatures, weights, correlations)


def smooth(lags: Values, weights: Values) -> Values:
    """A Whittaker smoother: it follows the frames that are sure, and bridges the others."""
    if len(lags) < 4:
        return np.full(len(lags), np.average(lags, weights=weights + _TINY))
    bands = np.zeros((3, len(lags)))
    ones = np.ones(len(lags) - 2)
    bands[0, 2:] = ones
    bands[1, 1:] = np.convolve(ones, [-2, -2])
    bands[2] = np.convolve(ones, [1, 4, 1])
    weights = weights * _STIFFNESS + 1e-4  # a long pause goes back to no lag
    bands[2] += weights
    return np.asarray(linalg.solveh_banded(bands, (weights - 1e-4) * lags))


def follow(first: Samples, second: Samples) -> Values:
    """The lag at each `2 * HOP` of `first`, by the likeliest smooth path.

    `first` has a margin of REACH at each end, and `second` one of twice that. A path adds up the
    evidence of many frames, so it holds where noise or a held note would mislead a single one.
    """
    size = _FOLLOWED + 2 * REACH
    ours = spectra_of(np.pad(first, REACH), size, 2 * HOP, np.pad(hann(_FOLLOWED), REACH))
    theirs = spectra_of(second, size, 2 * HOP, np.minimum(1, 2 * hann(size)))
    our_power, their_power = power_of(ours), power_of(theirs)
    whitening = _whitening(our_power.mean(0), their_power.mean(0))
    # The second window passes more of its signal than the part that lies under the first.
    scale = np.sqrt((our_power @ whitening) * (their_power @ whitening)) / size + _TINY
    scores = fft.irfft(theirs * ours.conj() * whitening, size)
    scores = np.hstack([scores[:, -REACH:], scores[:, : REACH + 1]]) / scale[:, None]
    # A filter may turn the phase, or a copy be inverted, so both signs are tried.
    sign = 1 if scores.max(1).sum() >= -scores.min(1).sum() else -1
    return (_best_path(sign * scores) - REACH).astype(np.float64)


def search(probes: list[Samples], second: Samples) -> list[tuple[int, float]]:
    """For each probe of PROBE samples, where it fits `second` best, and its correlation there."""
    size = fft.next_fast_len(len(second) + 2 * PROBE, real=True)
    theirs = fft.rfft(np.pad(second, (PROBE, 0)), size)
    ours = fft.rfft(np.array(probes), size)
    powers = [
        ndimage.uniform_filter1d(power_of(each).mean(0), size // HOP)
        for each in (ours, theirs[None])
    ]
    root = np.sqrt(_whitening(*np.maximum(powers, 0)))
    ours, theirs = ours * root, theirs * root
    energies = np.cumsum(fft.irfft(theirs, size).astype(np.float64) ** 2)
    energies = energies[PROBE:] - energies[:-PROBE]
    energies += _WHITENED_RANGE * energies.max() + _TINY
    found = []
    for probe in ours:
        own_energy = 2 * power_of(probe).sum() / size + _TINY
        products = fft.irfft(theirs * probe.conj(), size)[: len(energies)]
        correlations = np.abs(products) / np.sqrt(energies * own_energy)
        place = int(correlations.argmax())
        found.append((place - PROBE, float(correlations[place])))
    return found


def _peak_lag(cross: Spectra) -> float:
    size = 2 * HOP * _OVERSAMPLING
    place = int(np.abs(fft.irfft(cross.conj(), size)).argmax())
    return ((place + size // 2) % size - size // 2) / _OVERSAMPLING


def _whitening(ours: Samples, theirs: Samples) -> Samples:
    """Weights that make all bands count alike, apart from those that either signal lacks."""
    ours, theirs = (each / (each.max() + _TINY) for each in (ours, theirs))
    weights = np.minimum(ours, theirs) / (np.maximum(ours, theirs) + _WHITENED_RANGE)
    weights = np.sqrt(weights) / (np.sqrt(ours * theirs) + _WHITENED_RANGE)
    return np.asarray(weights, np.float32)


def _best_path(scores: Samples) -> NDArray[np.int64]:
    """The Viterbi path through (frames, lags), which pays for each step and for each jump."""
    steps = np.abs(np.arange(-_MAX_STEP, _MAX_STEP + 1, dtype=np.float32))
    costs = _STEP_COST * (steps + 2 * (steps - _USUAL_STEP).clip(0) ** 2)
    totals = np.pad(scores, ((0, 0), (_MAX_STEP, _MAX_STEP)), constant_values=-1e9)
    # Where nothing tells, the path stays at no lag.
    totals[0] -= _STEP_COST * np.abs(np.linspace(-_MAX_STEP, _MAX_STEP, totals.shape[1]))
    _add_up_paths(totals, costs, np.empty(scores.shape[1], np.float32))
    best = totals.argmax(1)
    path = best.copy()
    for frame in range(len(scores) - 2, -1, -1):
        near = totals[frame, path[frame + 1] - _MAX_STEP :][: len(costs)] - costs
        if near[step := near.argmax()] >= totals[frame, best[frame]] - _JUMP_COST:
            path[frame] = path[frame + 1] + step - _MAX_STEP
    return np.asarray(path - _MAX_STEP)


@kernel
def _add_up_paths(totals: Samples, costs: Samples, reached: Samples) -> None:
    """Add to each score that of the best path to it. `totals` has a margin of _MAX_STEP lags."""
    for frame in range(1, len(totals)):
        best = totals[frame - 1, 0]
        for total in totals[frame - 1]:
            best = max(best, total)
        for lag in range(len(reached)):
            reached[lag] = best - _JUMP_COST
        for step in range(len(costs)):
            before = totals[frame - 1, step:]
            for lag in range(len(reached)):
                reached[lag] = max(reached[lag], before[lag] - costs[step])
        for lag in range(len(reached)):
            totals[frame, lag + _MAX_STEP] += reached[lag]
