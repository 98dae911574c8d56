"""Proposes the places where a clip may start, from a downsampled pass over the file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from samesound.correlation import sliding
from samesound.correlation.conversion import SEARCH_RATE_HZ, Conversion
from samesound.correlation.signals import TINY, Floats, Spectra, hann_window, mix
from samesound.correlation.track import Track

# Check a change to these numbers with `python -m benchmarks.correlation seams rooms`.
#
# The search's sample rate is doubled until it keeps this much of the clip's power.
_LEAST_KEPT_SHARE = 0.05
# A place is proposed at this share of the threshold, because the downsampled score suffers from
# shifts of half a frame and from the mixing of the clip's channels.
_PROPOSAL_SHARE = 0.65
_PROPOSALS_PER_PLACE = 3
PROPOSAL_RADIUS_S = 0.025
"""Proposals lie about this far apart at least, and each is refined within this distance."""
MAX_OVERLAP_SHARE = 0.25
"""Two occurrences may share this much of the clip's length."""
_OVERHANG_DIVISOR = 4  # At most a quarter of the clip may stick out of the file.
_WHITENED_PROBE_S = 12  # Over a longer time, two recorders' clocks drift apart.
_LEAST_WHITENED_SIGMAS = 7  # Chance reaches about 5.5 in an hour.
_FADE_FRAMES = 200
_MEDIAN_SIGMAS = 0.6745  # The median magnitude of a normal variable.
# These affect the speed and the memory.
_LEAST_FFT_FRAMES, _FFT_PROBES, _USUAL_MOST_FFT_FRAMES = 2**15, 4, 2**20
_MEDIAN_STRIDE = 37


@dataclass(frozen=True)
class Proposals:
    """The frames at which the clip may start, in one stretch of the file.

    `plain` ones come from plain correlation. `whitened` ones come from the phase transform, which
    finds the direct sound under a room's echoes. They are exact at the clip's frame `anchor`.
    They cost nothing unless they are read, which must be before the next stretch.
    """

    plain: list[int]
    whitened: Iterator[int]
    anchor: int


def propose(clip: Floats, track: Track, threshold: float) -> Iterator[Proposals]:
    """Plain correlation searches each channel by itself, so that the others cannot drown it."""
    conversion, probe = _probe_of(clip, track.rate_hz)
    size = fft.next_fast_len(
        max(
            _LEAST_FFT_FRAMES, min(_FFT_PROBES * len(probe), _USUAL_MOST_FFT_FRAMES), 2 * len(probe)
        ),
        real=True,
    )
    spectrum = sliding.probe_spectrum(probe, size)
    anchor, phases = _whitened_probe(probe, _WHITENED_PROBE_S * conversion.rate_hz, size)
    scale = track.rate_hz / conversion.rate_hz
    start = -(len(probe) // _OVERHANG_DIVISOR)
    downsampled = track.converted(conversion)

    def frames(scores: Floats, lowest: float, per_place: int) -> list[int]:
        chosen: list[int] = []
        near = (1 - MAX_OVERLAP_SHARE) * len(probe)
        radius = round(PROPOSAL_RADIUS_S * conversion.rate_hz)
        for place in sliding.peaks(scores, radius, lowest).tolist():
            if sum(abs(place - other) < near for other in chosen) < per_place:
                chosen.append(place)
        return [round((start + place) * scale) for place in chosen]

    def whitened(segment: Floats, norms: Floats) -> Iterator[int]:
        mixed = phase_spectrum(mix(segment), size)
        scores = sliding.correlate(mixed, norms.min(axis=0), phases, size)
        # Places beyond the file's end hold nothing, and must not lower the measure of chance.
        inside = scores[: downsampled.fill_to(start + size) - start - len(probe) // 2]
        sigma = float(np.median(inside[::_MEDIAN_STRIDE])) / _MEDIAN_SIGMAS + TINY
        yield from frames(inside, _LEAST_WHITENED_SIGMAS * sigma, 1)

    while downsampled.fill_to(start + len(probe)) > start + len(probe) // 2:
        segment = sliding.band_passed(downsampled.read(start, start + size))
        norms = sliding.inverse_norms(segment, len(probe))
        scores = sliding.correlate(fft.rfft(segment), norms, spectrum, size).max(axis=0)
        yield Proposals(
            plain=frames(scores, _PROPOSAL_SHARE * threshold, _PROPOSALS_PER_PLACE),
            whitened=whitened(segment, norms),
            anchor=round(anchor * scale),
        )
        start += len(scores)
        downsampled.forget(start)
        track.forget(math.floor(start * scale) - track.rate_hz)


def _probe_of(clip: Floats, rate_hz: int) -> tuple[Conversion, Floats]:
    """The clip at the lowest rate that keeps enough of it, and the conversion to that rate."""
    mono, search_rate_hz = mix(clip), SEARCH_RATE_HZ
    while True:
        conversion = Conversion(min(search_rate_hz, rate_hz), rough=True)
        downsampled = np.concatenate(list(conversion.apply([mono[:, None]], rate_hz, 1)))[:, 0]
        if search_rate_hz >= rate_hz or downsampled.var() >= _LEAST_KEPT_SHARE * mono.var():
            return conversion, sliding.band_passed(downsampled)
        search_rate_hz *= 2


def _whitened_probe(probe: Floats, most_frames: int, size: int) -> tuple[int, Spectra]:
    """The middle of the probe's loudest part, and the conjugate phases of that part in place."""
    frames = min(most_frames, len(probe))
    start = sliding.loudest_start(probe, 0, len(probe), frames) or 0
    return start + frames // 2, phase_spectrum(probe[start : start + frames], size, start).conj()


def phase_spectrum(signal: Floats, size: int, delay_frames: int = 0) -> Spectra:
    """The spectrum at a magnitude of 1. The ends are faded, or two cuts would match each other."""
    fade = min(_FADE_FRAMES, len(signal) // 2)
    faded = np.pad(signal, (delay_frames, 0))
    faded[delay_frames:][:fade] *= hann_window(2 * fade)[:fade]
    faded[len(faded) - fade :] *= hann_window(2 * fade)[fade:]
    spectrum = fft.rfft(faded, size)
    return np.asarray(spectrum * (1 / (np.abs(spectrum) + TINY)))
