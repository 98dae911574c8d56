import numpy as np
import pytest

from fingerprint.matching.alignments import score_of
from fingerprint.matching.evidence import evidence_on_line
from tests.fingerprint.made_up_peaks import LEVEL_DB, mixed, noise, notes, without

TUNE = notes(1, 0, 20)
DRUMS = mixed(*(notes(2, beat_s, beat_s + 0.5) for beat_s in np.arange(0, 20, 0.5)))


def evidence_of(recording, query):
    return evidence_on_line(recording, query, (0, 20), (0, 20), 1.0, LEVEL_DB)


def test_peaks_that_repeat_with_the_beat_count_for_little():
    tune, drums = evidence_of(TUNE, TUNE), evidence_of(DRUMS, DRUMS)
    assert tune["matched"].sum() == drums["matched"].sum() == 200
    assert drums["novelty"].sum() < tune["novelty"].sum() / 20


def test_a_beat_counts_for_little_even_where_noise_leaves_too_few_peaks_to_show_it():
    left = np.random.default_rng(0).random(200) < 0.15
    tune, drums = evidence_of(TUNE, TUNE[left]), evidence_of(DRUMS, DRUMS[left])
    assert drums["novelty"].sum() < tune["novelty"].sum() / 20


def test_two_tunes_over_the_same_drums_are_no_match_though_half_their_peaks_are():
    evidence = evidence_of(mixed(DRUMS, TUNE), mixed(DRUMS, notes(3, 0, 20)))
    assert evidence["matched"].mean() >= 0.5
    assert min(evidence["missing_in_query"].sum(), evidence["missing_in_recording"].sum()) > 50
    assert score_of(evidence) < 0


def test_an_unmatched_peak_is_missing_unless_something_louder_masks_it():
    gapped = without(TUNE, 8, 12)
    lost = len(TUNE) - len(gapped)
    in_silence = evidence_of(TUNE, gapped)
    under_noise = evidence_of(TUNE, mixed(gapped, noise(3, 8, 12, LEVEL_DB + 20)))
    assert in_silence["missing_in_query"].sum() == pytest.approx(lost, rel=0.1)
    assert under_noise["missing_in_query"].sum() < lost / 5


def test_a_voice_over_adds_events_to_one_side_and_leaves_the_match():
    evidence = evidence_of(TUNE, mixed(TUNE, notes(3, 5, 15)))
    assert evidence["query_only_events"].sum() > 20
    assert evidence["recording_only_events"].sum() == evidence["missing_in_query"].sum() == 0
    assert score_of(evidence) > 0


def test_where_levels_scatter_a_peak_is_not_one_sided_beside_one_a_little_weaker():
    moved = notes(3, 0, 20, a_second=2)
    beside = moved.copy()
    beside["octave"] += 0.02
    beside["level_db"] -= 8
    in_a_room = TUNE.copy()
    in_a_room["level_db"] += np.random.default_rng(0).normal(0, 4, len(TUNE))
    events = [
        evidence_of(mixed(TUNE, moved), mixed(heard, beside))["recording_only_events"].sum()
        for heard in (TUNE, in_a_room)
    ]
    assert events[0] > 20
    assert events[1] == 0
