"""Measures whether one aligned excerpt is the other as a microphone heard it in a room.

The recording is taken to be the source through a slowly changing filter, plus any other sound. The
filter of each moment is estimated from other moments, so that it can only predict the recording
if the two really share a waveform. Two playings of one piece do not. Two pieces from one drum
machine do, but then some of the predicted sound is absent, which other sound on top cannot cause.

Spectra are shaped (windows, bins), and a tile is one bin of one window.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from samesound.correlation.signals import TINY, Floats, Spectra, hann_window, windows

RATE_HZ = 8_000

# Check a change to these numbers with `python -m benchmarks.correlation rooms`.
_WINDOW_FRAMES = 1024  # 128 ms hold the direct sound and the early echoes. The rest is noise.
_HOP_FRAMES = _WINDOW_FRAMES // 2
_BINS = slice(10, 471)  # From 80 to 3,700 Hz.
_COLOUR_BINS, _LEVEL_BINS, _GAIN_BINS = 33, 9, 65  # The widths over which each is smoothed.
_EMPTY_BAND_SHARE = 1e-6
_QUIET_POWER = 1e-3  # Of a bin's usual power.
_MEMORY_S = 1.5  # How fast a hand-held microphone changes the filter.
_HELD_OUT_S = 0.2
_TAP_VARIANCES = 4  # A tap of the filter that is no stronger than this is mostly noise.
# A microphone may move by a metre either way. Each frame of delay costs this many sigmas.
_MOST_DELAY_FRAMES, _DELAY_COST_SIGMAS = 24, 4
_DELAY_POINTS = 4  # For each frame.
_REFERENCE_S, _REFERENCE_STRIDE = 0.4, 4
# A cell is a band over three windows, which is about the size of a drum's stroke or a syllable.
_BAND_EDGES_HZ = (0, 250, 500, 900, 1_400, 2_000, 2_800)
_CELL_WINDOWS = 3
_MODEL_VARIANCE = 0.1  # Even without noise, a cell's gain is this uncertain.
_SOURCE_WEIGHT = 0.02  # Bounds the weight of a tile in which the recording is empty.
_CLEAREST_QUANTILE = 0.9


@dataclass(frozen=True)
class Evidence:
    """What speaks for and against a re-recording.

    `sigmas` is how far the agreement lies above chance. `shortfall` is about the share of the
    source that the recording lacks, held against how well the filter fits the rest. `score` is the
    correlation of the recording with the filtered source, and `power_gain` is the filter's.
    """

    sigmas: float
    shortfall: float
    score: float
    power_gain: float
    inverted: bool


def weigh(first: Floats, second: Floats) -> Evidence:
    """Either may be the recording. `power_gain` leads from the first to the second."""
    (own, own_colour), (other, other_colour) = _whitened(first), _whitened(second)
    own_levels, other_levels = _levels(own), _levels(other)
    weights = _in_band(1 / (own_levels + other_levels + _QUIET_POWER))
    other = other * _steadying_turns(other * own.conj() * weights)
    cross = other * own.conj() * weights
    distances_s = _distances_s(len(cross))
    response = _response(np.exp(-distances_s / _MEMORY_S) * (distances_s > _HELD_OUT_S), cross)
    taps = fft.irfft(response.sum(axis=0))

    fits = []
    for source, recording, filters in ((own, other, response), (other, own, response.conj())):
        predicted = source * filters
        found, expected = (recording * predicted.conj()).real, np.abs(predicted) ** 2
        variance = (expected * weights**2 * _levels(recording)).sum()
        sigmas = float((found * weights).sum() / np.sqrt(variance + TINY))
        sums = [_smoothed((each * weights).sum(axis=0), _GAIN_BINS) for each in (found, expected)]
        predicted *= np.maximum(0, sums[0]) / (sums[1] + TINY)
        fits.append((_shortfall(source, predicted, recording), sigmas, predicted))
    is_reversed = fits[1][0] < fits[0][0]
    shortfall, sigmas, predicted = fits[is_reversed]
    sides = [(own, own_colour), (other, other_colour)]
    (source, source_colour), (recording, colour) = sides[::-1] if is_reversed else sides
    source, predicted, recording = source * source_colour, predicted * colour, recording * colour
    energies = [float(np.vdot(each, each).real) + TINY for each in (source, predicted, recording)]
    return Evidence(
        sigmas=sigmas,
        shortfall=shortfall,
        score=max(0.0, np.vdot(predicted, recording).real / np.sqrt(energies[1] * energies[2])),
        power_gain=(energies[1] / energies[0]) ** (-1 if is_reversed else 1),
        inverted=bool(taps[np.abs(taps).argmax()] < 0),
    )


def _whitened(signal: Floats) -> tuple[Spectra, Floats]:
    """The spectra with a usual power of 1 in every bin, and the magnitudes that were taken out."""
    spectra = fft.rfft(windows(signal, _WINDOW_FRAMES, _HOP_FRAMES) * hann_window(_WINDOW_FRAMES))
    usual = (np.abs(spectra) ** 2).mean(axis=0)
    colour = np.sqrt(_smoothed(usual, _COLOUR_BINS) + _EMPTY_BAND_SHARE * usual.mean() + TINY)
    return spectra / colour, colour


def _response(shares: Floats, cross: Spectra) -> Spectra:
    """A filter of unit power for each row of `shares`, which weighs the windows.

    A room has few strong echoes, so the taps that do not stand out of the noise are shrunk.
    """
    shares = shares.astype(np.float32)
    taps = fft.irfft((shares @ cross.view(np.float32)).view(np.complex64))
    variances = shares**2 @ np.vecdot(cross, cross).real * 2 / _WINDOW_FRAMES**2
    taps *= taps**2 / (taps**2 + _TAP_VARIANCES * variances[:, None] + TINY)
    filters = fft.rfft(taps)
    return np.asarray(filters / np.sqrt((np.abs(filters) ** 2).mean(axis=1, keepdims=True) + TINY))


def _steadying_turns(cross: Spectra) -> Spectra:
    """The phases that undo the movement of a microphone, and the drift between two clocks.

    Each window is correlated with the filter of the clearest moment, and the delay is the best
    path through those correlations.
    """
    shares = np.exp(-((_distances_s(len(cross))[::_REFERENCE_STRIDE] / _REFERENCE_S) ** 2))
    filters = _response(shares, cross)
    clearest = filters[(shares * (filters.conj() @ cross.T).real).sum(axis=1).argmax()]
    matched = cross * clearest.conj()
    reach = _MOST_DELAY_FRAMES * _DELAY_POINTS
    delays = np.arange(-reach, reach + 1, dtype=np.float32) / _DELAY_POINTS
    points = _DELAY_POINTS * _WINDOW_FRAMES
    sigmas = fft.irfft(matched, points)[:, np.arange(-reach, reach + 1)] * points
    sigmas /= np.sqrt(2 * np.vecdot(matched, matched).real.mean() + TINY)
    path = delays[_best_path(sigmas, _DELAY_COST_SIGMAS * np.abs(delays[:, None] - delays))]
    radians = np.arange(cross.shape[1], dtype=np.float32) * np.float32(2 * np.pi / _WINDOW_FRAMES)
    angles = ndimage.uniform_filter1d(path, _CELL_WINDOWS, mode="nearest")[:, None] * radians
    return np.asarray(np.cos(angles) + 1j * np.sin(angles))


def _best_path(gains: Floats, costs: Floats) -> list[int]:
    """Viterbi's path through `gains`, which is (steps, states), less the `costs` of its moves."""
    totals = gains.copy()
    for step in range(1, len(gains)):
        totals[step] += (totals[step - 1] - costs).max(axis=1)
    path = [int(totals[-1].argmax())]
    for before in totals[-2::-1]:
        path.append(int((before - costs[path[-1]]).argmax()))
    return path[::-1]


def _shortfall(source: Spectra, predicted: Spectra, recording: Spectra) -> float:
    """The mean square by which the cells' gains fall below 1, beyond what noise explains.

    A cell counts as far as its gain can be measured. A room that the filter fits badly scatters
    the gains too, so the result is divided by what the clearest cells leave unexplained.
    """
    levels = _levels(recording)
    weights = _in_band(1 / (levels + _SOURCE_WEIGHT * _levels(source) + _QUIET_POWER))
    noise = np.minimum(levels, _levels(recording - predicted))
    powers = np.abs(predicted) ** 2
    found, expected, variances, heard = (
        _cells(each * weights)
        for each in (
            (recording * predicted.conj()).real,
            powers,
            powers * weights * noise,
            np.abs(recording) ** 2,
        )
    )
    doubts = variances + _MODEL_VARIANCE * expected**2 + TINY
    reliabilities = expected**2 / doubts
    # Half of the noise's variance lies below the expected value.
    excess = (np.minimum(found - expected, 0) ** 2 - variances / 2) / doubts
    mean_square = (reliabilities * excess).sum() / ((reliabilities**2).sum() + TINY)
    # Where there is no room at all, the source fits better as it is than through any estimate.
    plain, own = (_cells((each * source.conj()).real * weights) for each in (recording, source))
    fits = np.maximum(found / np.sqrt(expected + TINY), np.abs(plain) / np.sqrt(own + TINY))
    coherence = np.quantile(fits / np.sqrt(heard + TINY), _CLEAREST_QUANTILE)
    return float(mean_square / np.sqrt(max(0, 1 - coherence**2) + _QUIET_POWER))


def _cells(tiles: Floats) -> Floats:
    edges = np.array(_BAND_EDGES_HZ) * _WINDOW_FRAMES // RATE_HZ
    bands = np.add.reduceat(tiles, edges, axis=1, dtype=np.float64)
    return np.asarray(windows(bands.T, _CELL_WINDOWS, 1).sum(axis=-1))


def _distances_s(count: int) -> Floats:
    times_s = np.arange(count, dtype=np.float32) * (_HOP_FRAMES / RATE_HZ)
    return np.abs(times_s[:, None] - times_s)


def _in_band(weights: Floats) -> Floats:
    kept = np.zeros_like(weights)
    kept[:, _BINS] = weights[:, _BINS]
    return kept


def _levels(spectra: Spectra) -> Floats:
    return np.maximum(0, _smoothed(np.abs(spectra) ** 2, _LEVEL_BINS))


def _smoothed(values: Floats, bins: int) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(values, bins, mode="nearest"))
