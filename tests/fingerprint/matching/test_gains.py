import numpy as np
import pytest

from fingerprint.matching.gains import GainCurve
from tests.fingerprint.made_up_peaks import notes

TUNE = notes(1, 0, 20, a_second=30)


def curve_of(stored, gains_db, *, follow_fades=False):
    heard = stored.copy()
    heard["level_db"] += gains_db
    return GainCurve(stored, heard, np.full(len(stored), 10.0), follow_fades=follow_fades)


def test_a_gain_is_added_one_way_and_taken_off_the_other_and_guessed_where_nothing_matches():
    gains, times_s = curve_of(TUNE[TUNE["octave"] < 2], 6), TUNE["time_s"] + 1
    in_query = gains.in_query(TUNE, times_s, 0.1)
    assert in_query.peaks["level_db"] == pytest.approx(TUNE["level_db"] + 6)
    assert in_query.is_even[TUNE["octave"] < 2].all()
    assert not in_query.is_known[TUNE["octave"] > 3].any()
    back = gains.in_recording(in_query.peaks, times_s - 1, 0.1).peaks
    for field in TUNE.dtype.names:
        assert back[field] == pytest.approx(TUNE[field], abs=1e-5)


def test_the_flank_of_a_filter_is_known_but_not_even():
    predicted = curve_of(TUNE, -12 * TUNE["octave"]).in_query(TUNE, TUNE["time_s"].copy(), 0.0)
    assert predicted.is_known.all()
    assert not predicted.is_even.any()


def test_a_fade_is_an_error_unless_it_is_followed():
    fade_db = -2 * TUNE["time_s"]
    assert curve_of(TUNE, fade_db).mean_error_db > 8
    assert curve_of(TUNE, fade_db, follow_fades=True).mean_error_db < 3
