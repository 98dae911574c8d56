"""Measures each dip for the network. Levels are in decibels from those beside the dip.

In a dropout every band sinks at once, out of a sound that was level, and the same partials come
back as they were. A note dies away instead, and the next starts with an attack or another pitch.
"""

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from samesound.defects.chunks import Floats, Indices, Samples, cell_frames
from samesound.defects.detectors.dropouts.dips import SIDE_STEPS, STEP_CELLS, Dips, Levels

# After a change to this module, fit the network again: `python -m benchmarks.defects.fitting`.
_ZONE_EDGES_STEPS = np.array([0, 2, 5, 10, 22, SIDE_STEPS])  # Outwards from an end of the dip.
_BESIDE_ZONES = slice(1, 3)
_GUARD_STEPS = 2
_SPECTRUM_STEPS = 12
_PARTS_EDGES_HZ = (100, 1000, 2300, 5000)
_ENVELOPE_BINS = 15
_MOST_DB = 40
_TINY = 1e-6


def dip_signs(samples: Samples, rate_hz: int, levels: Levels, dips: Dips) -> Floats:
    """A row for each dip."""
    lengths = dips.stops - dips.starts
    outwards = np.arange(SIDE_STEPS)
    sides = np.stack([dips.starts[:, None] - 1 - outwards, dips.stops[:, None] + outwards], axis=1)
    zones_db = np.add.reduceat(levels.bands_db[:, sides], _ZONE_EDGES_STEPS[:-1], axis=-1)
    zones_db = zones_db.transpose(1, 0, 2, 3) / np.diff(_ZONE_EDGES_STEPS)  # dip, band, side, zone
    beside_db = zones_db[..., _BESIDE_ZONES].mean(axis=(2, 3))
    ninths = dips.starts[:, None] + (lengths[:, None] * (np.arange(9) + 0.5) / 9).astype(np.intp)
    thirds_db = levels.bands_db[:, ninths.reshape(-1, 3, 3)].mean(axis=-1).transpose(1, 0, 2)
    treble_db = levels.treble_db[sides][..., _GUARD_STEPS:]
    usual_db = treble_db[..., :_SPECTRUM_STEPS].mean(axis=(1, 2))
    treble_db = treble_db - usual_db[:, None, None]
    signs = [
        zones_db - beside_db[..., None, None],
        thirds_db - beside_db[..., None],
        (beside_db - beside_db.max(axis=1, keepdims=True)) / 2,
        levels.treble_db[ninths] - usual_db[:, None],
        *(
            figure(treble_db[..., :steps], axis=-1)
            for figure in (np.min, np.max, np.std)
            for steps in (_SPECTRUM_STEPS, SIDE_STEPS)
        ),
        np.abs(np.diff(treble_db)).mean(axis=-1),
        dips.depths_db,
        np.log2(lengths),
        _likeness_of_partials(samples, rate_hz, dips),
    ]
    rows: Floats = np.hstack([each.reshape(len(lengths), -1) for each in signs])
    return rows.clip(-_MOST_DB, _MOST_DB)


def _likeness_of_partials(samples: Samples, rate_hz: int, dips: Dips) -> Floats:
    """How alike the fine spectra are, in three parts, between pairs of moments about the dip.

    The pairs within one side show how much the sound changes of itself.
    """
    step = STEP_CELLS * cell_frames(rate_hz)
    length, away = _SPECTRUM_STEPS * step, _GUARD_STEPS + _SPECTRUM_STEPS // 2
    before, after = dips.starts - away, dips.stops + away
    inside = (dips.starts + dips.stops) // 2
    centres: Indices = np.stack(
        [before - _SPECTRUM_STEPS, before, inside, after, after + _SPECTRUM_STEPS]
    )
    frames = sliding_window_view(samples, length)[centres * step + (step - length) // 2]
    edges = np.minimum(np.array(_PARTS_EDGES_HZ) * length // rate_hz, length // 2 - 1)
    spectra = scipy.fft.rfft(frames * np.hanning(length).astype(np.float32))[..., : edges[-1] + 1]
    spectra_db = 20 * np.log10(np.abs(spectra) + _TINY)
    fine_db = spectra_db - scipy.ndimage.uniform_filter1d(spectra_db, _ENVELOPE_BINS)
    one, other = fine_db[[1, 0, 0, 3, 1, 2]], fine_db[[3, 4, 1, 4, 2, 3]]
    shared, total = (
        np.add.reduceat(each, edges[:-1], axis=-1) for each in (2 * one * other, one**2 + other**2)
    )
    likeness: Floats = (shared / (total + _TINY)).transpose(1, 0, 2)
    return likeness
