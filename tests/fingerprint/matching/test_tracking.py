import numpy as np
import pytest

from fingerprint.hashing.hits import SEED
from fingerprint.matching.tracking import PEAK_COST, at_plain_speed, best_run, fit_line, follow
from tests.fingerprint.made_up_peaks import mixed, notes, without

RECORDING = notes(1, 0, 120, a_second=34)


def seed_at(recording_s, query_s, tempo=1.0, shift_octaves=0.0):
    return np.array([(0, recording_s, query_s, tempo, shift_octaves, 0)], SEED)[0]


def test_a_rough_seed_is_refined_to_the_true_tempo_and_pitch():
    query = RECORDING.copy()
    query["time_s"] /= 1.1
    query["octave"] += 0.2
    seed = seed_at(55, 50.01, tempo=1.115, shift_octaves=0.204)
    assert fit_line(RECORDING, query, seed) > 300
    assert (seed["tempo"], seed["shift_octaves"]) == pytest.approx((1.1, 0.2), abs=0.001)


def test_a_seed_in_other_audio_is_given_up():
    assert fit_line(RECORDING, notes(2, 0, 120, a_second=34), seed_at(60, 60)) == 0


def test_a_track_bends_with_a_drift_that_no_straight_line_fits():
    query = RECORDING.copy()
    query["time_s"] += 0.3 * np.cos(2 * np.pi * RECORDING["time_s"] / 120)
    first, steps = follow(RECORDING, query, seed_at(60, 59.7))
    assert (first, len(steps)) == (0, len(RECORDING))
    assert np.mean(steps["query_row"] == np.arange(len(steps))) > 0.95


def test_a_track_ends_soon_after_the_shared_audio_and_its_best_run_ends_with_it():
    query = mixed(without(RECORDING, 40, 120), notes(2, 40, 120, a_second=34))
    first, steps = follow(RECORDING, query, seed_at(20, 20))
    _, _, end = best_run(steps, PEAK_COST)
    assert 40 < RECORDING[first + len(steps)]["time_s"] < 55
    assert RECORDING[first + end]["time_s"] == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(("tempo", "is_plain"), [(1.0, True), (1.004, False)])
def test_a_faint_track_is_put_at_plain_speed_only_where_that_fits(tempo, is_plain):
    heard = RECORDING[::8].copy()
    heard["time_s"] = heard["time_s"] / tempo + np.random.default_rng(0).normal(
        0, 0.008, len(heard)
    )
    query = mixed(heard, notes(2, 0, 120, a_second=34))
    seed = seed_at(60, 60 / tempo, tempo)
    first, steps = follow(RECORDING, query, seed)
    recording = RECORDING[first : first + len(steps)]
    lags_s = at_plain_speed(recording, query, seed, steps)["query_s"] - recording["time_s"]
    assert (np.ptp(lags_s) < 1e-9) == is_plain


def test_the_plain_line_moves_from_a_seed_that_is_off_to_where_the_matches_are():
    query, seed = mixed(RECORDING[::16], notes(2, 0, 120, a_second=60)), seed_at(60, 60.015)
    first, steps = follow(RECORDING, query, seed)
    recording = RECORDING[first : first + len(steps)]
    lags_s = at_plain_speed(recording, query, seed, steps)["query_s"] - recording["time_s"]
    assert lags_s == pytest.approx(0, abs=0.001)
