"""Denoisers and declickers of several designs, so that the model learns what they share."""

import numpy as np
from numpy.random import Generator
from scipy import linalg, ndimage, signal

from benchmarks.conditions import rms
from benchmarks.copies.sounds import Sound, filtered, through_sox
from benchmarks.histories.chance import between, one_of, weighted
from samesound.sample_archive.synthesis import Samples

_ORDER = 24  # of the model that predicts each sample


def denoised(sound: Sound, rng: Generator) -> Sound:
    tools = {_afftdn: 3, _noisered: 2, spectral_gain: 4, _noise_gate: 1}
    return weighted(rng, tools)(sound, rng)


def declicked(sound: Sound, rng: Generator) -> Sound:
    if rng.random() < 0.4:
        options = one_of(rng, ["o=50", "m=s:o=50"])
        return filtered(sound, f"adeclick={options}:t={between(rng, 2, 8):.1f}")
    threshold, reach, is_straight = rng.uniform(4, 9), int(rng.integers(1, 9)), rng.random() < 0.5
    channels = [_patched(each, threshold, reach, is_straight) for each in sound.samples.T]
    return sound.holding(np.column_stack(channels))


def _pause(sound: Sound) -> Sound:
    """The quietest third of a second, from which a restorer would take the noise's profile."""
    frames = min(sound.frames(0.33), len(sound.samples))
    starts = range(0, len(sound.samples) - frames + 1, frames // 2)
    start = min(starts, key=lambda at: rms(sound.samples[at : at + frames]))
    return sound.holding(sound.samples[start : start + frames])


def _afftdn(sound: Sound, rng: Generator) -> Sound:
    floor_db = np.clip(
        20 * np.log10(rms(_pause(sound).samples) + 1e-9) - rng.uniform(0, 15), -70, -20
    )
    floor_db = one_of(rng, [floor_db, floor_db, -50, -25])
    options = f"nr={rng.uniform(6, 30):.0f}:nf={floor_db:.0f}:tn={int(rng.random() < 0.2)}"
    return filtered(sound, f"afftdn={options}")


def _noisered(sound: Sound, rng: Generator) -> Sound:
    """A pause with music in it would have the music removed, so the profile is of the floor."""
    spectra = signal.stft(sound.samples.T, nperseg=2048)[2]
    floor = _floor(np.abs(spectra) ** 2, 31) ** 0.5
    random = rng.standard_normal((*floor.shape[:2], 40, 2)) @ np.array([1, 1j])
    noise = sound.holding(signal.istft(floor * random)[1].T)
    return through_sox(sound, f"noisered PROFILE {between(rng, 0.02, 0.35):.2f}", noise=noise)


def spectral_gain(sound: Sound, rng: Generator) -> Sound:
    """A gate, a Wiener filter or spectral subtraction, with or without smoothing."""
    size = one_of(rng, [512, 1024, 2048, 4096])
    spectra = signal.stft(sound.samples.T, nperseg=size)[2]
    powers = np.abs(spectra) ** 2
    floor = one_of(rng, [_floor(powers, size // 32 + 1), np.median(powers)])
    ratios = between(rng, 1, 6) * (floor + 1e-20) / (powers + 1e-20)
    gains = one_of(rng, [1.0 * (ratios < 1), 1 - ratios, 1 - np.sqrt(ratios)])
    gains = ndimage.uniform_filter(gains.clip(between(rng, 0.02, 0.5)), (1, *rng.integers(1, 5, 2)))
    return sound.holding(signal.istft(spectra * gains)[1].T[: len(sound.samples)])


def _floor(powers: Samples, bins: int) -> Samples:
    quiet = np.quantile(powers, 0.15, axis=-1, keepdims=True) / -np.log(0.85)
    return np.asarray(ndimage.median_filter(quiet, (1, bins, 1)))


def _noise_gate(sound: Sound, rng: Generator) -> Sound:
    threshold = min(rms(_pause(sound).samples) * between(rng, 1.5, 4), rms(sound.samples) / 2)
    return filtered(sound, f"agate=threshold={threshold:.5f}:ratio={between(rng, 1.5, 6):.1f}")


def _patched(samples: Samples, threshold: float, reach: int, is_straight: bool) -> Samples:
    """Replace what a linear prediction misses, by a straight line or by the likeliest samples."""
    lags = np.array([samples[lag:] @ samples[: len(samples) - lag] for lag in range(_ORDER + 1)])
    lags[0] = lags[0] * (1 + 1e-9) + 1e-20
    taps = np.append(1, -linalg.solve_toeplitz(lags[:-1], lags[1:]))
    errors = np.abs(signal.lfilter(taps, 1, samples))
    is_click = errors > threshold * ndimage.uniform_filter1d(errors, 2048) + 1e-6
    is_bad, places = ndimage.maximum_filter1d(is_click, 2 * reach + 1), np.arange(len(samples))
    patched = np.interp(places, places[~is_bad], samples[~is_bad])
    weights = np.pad(np.correlate(taps, taps, "full")[_ORDER:], (0, 256))
    for (span,) in [] if is_straight else ndimage.find_objects(ndimage.label(is_bad)[0]):
        around = patched[max(0, span.start - _ORDER) : span.stop + _ORDER]
        if (count := span.stop - span.start) < 200 and len(around) == count + 2 * _ORDER:
            slopes = np.convolve(np.correlate(around, taps[::-1], "valid"), taps[::-1], "valid")
            patched[span] -= linalg.solve_toeplitz(weights[:count], slopes)
    return np.asarray(patched)
