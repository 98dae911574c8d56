"""Defects that hide in bright music or in telephone speech, and natural sounds that mimic them."""

import numpy as np
import pytest
import scipy.signal
import soxr

from samesound.sample_archive import synthesis
from tests.defects.sounds import RATE, frame, hiss, kinds, music, only

PHONE_RATE = 8000


def bright_music(rate=RATE):
    samples = music(4, rate)
    cymbals = hiss(7, samples.shape, -39 + 10 * np.log10(rate / RATE))
    return samples + scipy.signal.lfilter(*scipy.signal.butter(1, 9000, fs=rate), cymbals, axis=0)


def dull_pulse(rate=RATE, cutoff_hz=6500):
    shape = scipy.signal.lfilter(*scipy.signal.butter(4, cutoff_hz, fs=rate), np.eye(96)[0])
    return shape / shape.max()


def phone_talk():
    samples = soxr.resample(synthesis.talk(4, 6), synthesis.RATE_HZ, PHONE_RATE)
    return samples + hiss(1, len(samples), -80)


def murmur(seconds, dbfs):
    """Steady sound with little treble, at the telephone's rate."""
    noise = hiss(2, frame(seconds, PHONE_RATE), 0)
    samples = scipy.signal.lfilter(*scipy.signal.butter(1, 500, fs=PHONE_RATE), noise)
    return samples * 10 ** (dbfs / 20) / samples.std()


def of_kind(result, kind):
    return [problem for problem in result.problems if problem.kind == kind]


@pytest.mark.parametrize("rate", [RATE, 96000])
def test_a_dull_click_in_bright_music(inspect, rate):
    samples = bright_music(rate)
    samples[frame(1.3, rate) :][:96, 0] += 0.25 * dull_pulse(rate)
    (click,) = of_kind(inspect(samples, rate), "click")
    assert (click.start, click.channel) == (pytest.approx(1.3, abs=0.001), 0)
    assert click.value == pytest.approx(-12, abs=2)


def test_a_dull_pulse_that_opens_a_drum_or_recurs_at_a_pitch_is_no_click(inspect):
    samples, times = bright_music(), np.arange(frame(0.2)) / RATE
    drum = (0.3 * np.sin(2 * np.pi * 180 * times) + hiss(3, len(times), -24)) * np.exp(-40 * times)
    drum[:96] += 0.25 * dull_pulse()
    samples[frame(1.3) :][: len(drum), 0] += drum
    for period in range(40):
        samples[frame(2 + period / 90) :][:96, 0] += 0.25 * dull_pulse()
    assert not of_kind(inspect(samples), "click")


@pytest.mark.parametrize(("size", "clicks"), [(0.12, 0), (0.25, 1)])
def test_a_dull_pulse_in_a_consonants_burst_must_be_clearer(inspect, size, clicks):
    samples = murmur(3, -34)
    samples[:11870] *= 0.03
    samples[12130:] *= 0.03
    samples[12000:][:96] += size * dull_pulse(PHONE_RATE, 1400)
    assert len(of_kind(inspect(samples, PHONE_RATE), "click")) == clicks


@pytest.mark.parametrize("decay_s", [0.0005, 0.0009, 0.0013, 0.0019])
def test_a_loud_pop_on_both_channels_is_not_a_discontinuity(inspect, decay_s):
    samples = music(4)
    samples[frame(1.3) :][:1000] += 0.5 * np.exp(-np.arange(1000) / (decay_s * RATE))[:, None]
    assert only(inspect(samples), "click").start == pytest.approx(1.3, abs=0.001)


def test_saturation_whose_flat_tops_are_one_or_two_samples_long(inspect):
    samples = hiss(3, frame(3, PHONE_RATE), -20)
    assert not of_kind(inspect(samples, PHONE_RATE), "saturation")
    samples[5000:5002] = 0.4
    assert of_kind(inspect(np.clip(samples, -0.3, 0.3), PHONE_RATE), "saturation")


def test_a_repeated_sound_is_not_saturated_for_reaching_the_same_peak(inspect):
    samples = hiss(3, frame(0.25, PHONE_RATE), -26)
    samples[500:502] = 0.25
    assert not of_kind(inspect(np.tile(samples, 12), PHONE_RATE), "saturation")


def test_a_brief_burst_in_telephone_sound(inspect):
    samples = murmur(3, -24)
    samples[frame(1.3, PHONE_RATE) :][:112] += hiss(4, 112, -22)
    (burst,) = of_kind(inspect(samples, PHONE_RATE), "noise_burst")
    assert (burst.start, burst.end) == pytest.approx((1.3, 1.314), abs=0.004)


def test_a_hissed_consonant_is_not_a_burst(inspect):
    """It is as sudden and as level, but it came through the converter's filter."""
    samples = phone_talk()
    consonant = np.pad(hiss(4, 2 * 560, -14), 400)
    filtered = soxr.resample(consonant, 2 * PHONE_RATE, PHONE_RATE)
    samples[frame(1.3, PHONE_RATE) :][: len(filtered)] += filtered
    assert "noise_burst" not in kinds(inspect(samples, PHONE_RATE))


@pytest.mark.parametrize(("return_s", "is_gap"), [(0, True), (0.1, False)])
def test_an_edit_onto_room_tone_is_a_gap_only_if_the_sound_jumps_back(inspect, return_s, is_gap):
    samples = murmur(3, -42)
    stop, back = frame(1.3, PHONE_RATE), frame(1.33, PHONE_RATE)
    samples[stop:back] = 0
    growth = frame(return_s, PHONE_RATE)
    samples[back:][:growth] *= np.linspace(0, 1, growth) ** 2
    samples += hiss(5, len(samples), -87)
    assert ("gap" in kinds(inspect(samples, PHONE_RATE))) == is_gap


@pytest.mark.parametrize(("tail_db", "is_gap"), [(0, True), (-28, False)])
def test_a_pause_cut_to_silence_between_two_faint_tails_is_no_gap(inspect, tail_db, is_gap):
    samples = murmur(3, -18)
    samples[frame(1.25, PHONE_RATE) : frame(1.45, PHONE_RATE)] *= 10 ** (tail_db / 20)
    samples[frame(1.3, PHONE_RATE) : frame(1.4, PHONE_RATE)] = 0
    assert ("gap" in kinds(inspect(samples, PHONE_RATE))) == is_gap
