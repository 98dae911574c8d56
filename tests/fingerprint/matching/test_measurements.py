import numpy as np
import pytest

from fingerprint.matching.decision import confidence_of, fitted_model
from fingerprint.matching.evidence import evidence_on_line
from fingerprint.matching.measurements import LEAST_STRETCH_S, RunningSums, measure, windows_of
from tests.fingerprint.made_up_peaks import LEVEL_DB, mixed, noise, notes, without

TUNE = notes(1, 0, 20, a_second=30)


def measured(query, recording=TUNE, *, tempo=1.0, pitch=1.0):
    """Of the one window that holds all 20 seconds."""
    evidence = evidence_on_line(recording, query, (0, 20), (0, 20 / tempo), pitch, LEVEL_DB)
    windows = windows_of(evidence)
    sums = RunningSums(evidence).between(windows.starts, windows.ends)
    return {name: values[0] for name, values in measure(sums, windows.seconds).items()}


def surprise_of(peaks):
    return evidence_on_line(peaks, peaks, (0, 20), (0, 20), 1.0, LEVEL_DB)["surprise"].sum()


def played(*, tempo=1.0, pitch=1.0, later_s=0.0):
    query = TUNE.copy()
    query["time_s"] = query["time_s"] / tempo + later_s
    query["octave"] += np.log2(pitch)
    return mixed(query)


@pytest.mark.parametrize(("track_s", "lengths_s"), [(1.5, [1.5]), (7, [7, 5]), (50, [20, 10, 5])])
def test_windows_of_each_length_reach_from_end_to_end(track_s, lengths_s):
    peaks = notes(1, 0, track_s, a_second=100)
    evidence = evidence_on_line(peaks, peaks, (0, track_s), (0, track_s), 1.0, LEVEL_DB)
    windows = windows_of(evidence)
    found_s = list(dict.fromkeys(windows.seconds))
    assert found_s == pytest.approx(lengths_s, abs=0.1)
    for length_s in found_s:
        starts, ends = (each[windows.seconds == length_s] for each in windows[:2])
        assert (starts[0], ends[-1]) == (0, len(evidence))
        assert (starts[1:] < ends[:-1]).all()


def test_a_loose_match_counts_for_less_than_a_close_one():
    close, loose = measured(TUNE), measured(played(later_s=0.02))
    assert close["matched_share"] == pytest.approx(loose["matched_share"], abs=0.01)
    assert loose["time_error_s"] == pytest.approx(0.02, abs=0.002)
    assert loose["novelty"] < 0.6 * close["novelty"]


def test_a_pitch_that_sounds_all_the_time_is_less_of_a_surprise():
    few_pitches = TUNE.copy()
    few_pitches["octave"] = np.round(TUNE["octave"] * 3) / 3
    assert surprise_of(few_pitches) < 0.6 * surprise_of(TUNE)


def test_rubato_displaces_notes_and_noise_does_not():
    rubato = played(later_s=0.1 * np.sin(TUNE["time_s"] / 2))
    drowned = mixed(TUNE[::5], noise(2, 0, 20, LEVEL_DB))
    assert measured(rubato)["displaced_share"] > 1
    assert measured(drowned)["displaced_share"] < 0.1


def test_a_loop_has_a_rival_line_and_a_faint_copy_has_none():
    loop = mixed(*(notes(2, start_s, start_s + 1, a_second=30) for start_s in range(20)))
    assert measured(loop, loop)["rival_share"] > 0.7
    assert measured(mixed(TUNE[::10], notes(2, 0, 20, a_second=30)))["rival_share"] < 0.15


def test_a_match_with_the_maxima_of_noise_is_not_clear():
    dull = TUNE.copy()
    dull["contrast_db"] = 8
    assert measured(dull)["clear_matches"] == pytest.approx(measured(TUNE)["clear_matches"] / 5)


def test_noise_leaves_the_strongest_peaks_and_a_shared_instrument_leaves_its_own():
    tune = TUNE.copy()
    tune["rank"] = np.arange(len(tune)) % 7
    tune["level_db"] -= 2 * tune["rank"]
    in_noise, bass = (
        measured(tune[tune["rank"] < 2], tune),
        measured(tune[tune["octave"] < 1], tune),
    )
    assert in_noise["rank"] < 1 < 2.5 < bass["rank"]
    assert bass["amplitude_ratio"] < 1.2 < 1.6 < in_noise["amplitude_ratio"]


def test_a_change_of_tempo_is_a_stretch_unless_the_pitch_follows_it():
    disc = measured(played(tempo=1.05, pitch=1.05), tempo=1.05, pitch=1.05)
    player = measured(played(tempo=1.05), tempo=1.05)
    assert disc["pitch_change_octaves"] == pytest.approx(np.log2(1.05), abs=1e-4)
    assert disc["stretch_s"] == LEAST_STRETCH_S
    assert player["stretch_s"] == pytest.approx((1 - 1 / 1.05) * TUNE["time_s"].std(), rel=0.01)


def test_either_side_may_be_the_one_that_lacks_a_passage():
    sparse = notes(1, 0, 20)
    gapped = without(sparse, 8, 12)
    for each in measured(gapped, sparse), measured(sparse, gapped):
        assert each["smaller_missing_share"] < 0.01
        assert each["larger_missing_share"] == pytest.approx(0.2, abs=0.05)


def test_the_model_was_fitted_on_the_measurements_that_are_taken():
    assert list(fitted_model().measurements) == list(measured(TUNE))


def test_confidence_is_a_half_for_the_weakest_match_and_rises_toward_one():
    assert confidence_of(0) == 0.5
    assert 0.5 < confidence_of(1) < confidence_of(10) < confidence_of(30) < 1
