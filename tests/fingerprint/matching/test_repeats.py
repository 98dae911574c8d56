import numpy as np
import pytest

from fingerprint.matching.repeats import IMAGINED_PEAKS, MAX_LAG_S, find_neighbours
from fingerprint.matching.tracking import MATCH_S, tolerances_octaves
from tests.fingerprint.made_up_peaks import notes


@pytest.mark.parametrize("octaves", [(-1, 7), (2, 2.01)], ids=["beyond the band", "one pitch"])
def test_chance_counts_every_peak_of_the_same_pitch_within_reach(octaves):
    peaks = notes(1, 0, 20, a_second=40)
    peaks["octave"] = np.random.default_rng(0).uniform(*octaves, len(peaks)).round(3)
    apart_s, apart = (np.abs(peaks[each] - peaks[each][:, None]) for each in ("time_s", "octave"))
    same_pitch = apart < tolerances_octaves(peaks["octave"])[:, None]
    elsewhere = (same_pitch & (apart_s > 0.024) & (apart_s < MAX_LAG_S)).sum(axis=1)
    inner = np.abs(peaks["time_s"] - 10) < 7
    expected = (elsewhere[inner] + IMAGINED_PEAKS) * MATCH_S / MAX_LAG_S
    assert find_neighbours(peaks, peaks).chance[inner] == pytest.approx(expected)
