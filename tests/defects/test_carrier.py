"""What a tape or a disc does: dropouts, wow and flutter. What players do is none of them."""

import numpy as np
import pytest
import scipy.signal

import samesound
from tests.defects.sounds import RATE, frame, hiss, kinds, tone

LOW_RATE = 11_025
CHUNK_EDGE_S = 131072 / RATE


def chords(times_s, vibrato=0.0):
    """Three voices that change note at their own times. `times_s` is the carrier's clock."""
    rng, samples = np.random.default_rng(1), np.zeros(len(times_s))
    for lowest_hz in (196, 330, 523):
        edges_s = np.cumsum([0, *rng.uniform(0.6, 1.4, int(2 * times_s[-1]))])
        notes = np.searchsorted(edges_s, times_s, "right") - 1
        hertz, rates_hz, phases = (
            each[notes]
            for each in (
                lowest_hz * 2 ** (rng.integers(0, 9, len(edges_s)) / 12),
                2 * np.pi * rng.uniform(4.5, 7, len(edges_s)),
                rng.uniform(0, 7, len(edges_s)),
            )
        )
        since_s, left_s = times_s - edges_s[notes], edges_s[notes + 1] - times_s
        cycles = hertz * (since_s + vibrato * np.sin(rates_hz * since_s + phases) / rates_hz)
        angles = (2 * np.pi * (cycles % 1)).astype(np.float32)
        envelope = np.minimum(np.minimum(since_s, left_s) / 0.05, 1)
        samples += envelope * sum(np.sin(n * angles) / n for n in range(1, 6))
    return 0.05 * samples + hiss(2, len(samples), -80)


def clock(seconds, depth=0.0, hertz=1.0, during=(0, np.inf)):
    times_s = np.arange(frame(seconds, LOW_RATE)) / LOW_RATE
    is_on = (times_s >= during[0]) & (times_s < during[1])
    return np.cumsum(1 + is_on * depth * np.sin(2 * np.pi * hertz * times_s)) / LOW_RATE


def wavering(result):
    return [problem for problem in result.problems if problem.kind in ("wow", "flutter")]


def held_chord(seconds, rate=RATE):
    rng, times_s = np.random.default_rng(3), np.arange(frame(seconds, rate)) / rate
    hertz = [each * n for each in (220, 277, 330) for n in range(1, 12)]
    samples = sum(np.sin(2 * np.pi * each * times_s + rng.uniform(0, 7)) / each for each in hertz)
    return 8 * samples + hiss(4, len(samples), -56)


def sink(samples, at_s, length_s, rate=RATE):
    """Lose 6 dB of bass and 20 dB of treble, for `length_s` at half the depth."""
    dull = scipy.signal.filtfilt(*scipy.signal.butter(1, 900, fs=rate), samples)
    shape = scipy.signal.windows.tukey(frame(1.5 * length_s, rate), 2 / 3)
    part = slice(start := frame(at_s - length_s / 4, rate), start + len(shape))
    bass, treble = dull[part], samples[part] - dull[part]
    samples[part] = bass * 0.5**shape + treble * 0.1**shape


@pytest.mark.parametrize(
    ("kind", "percent", "hertz"), [("wow", 0.6, 0.555), ("wow", 2, 1.3), ("flutter", 0.4, 14)]
)
def test_a_cycle_in_the_speed_is_measured(inspect, kind, percent, hertz):
    (found,) = wavering(inspect(chords(clock(17, percent / 100, hertz)), LOW_RATE))
    assert (found.kind, found.start, found.end, found.unit) == (kind, 0, pytest.approx(17), "%")
    assert found.value == pytest.approx(percent, rel=0.15)
    assert f"about {hertz:.1g}"[:7] in found.detail


def test_wow_in_a_passage_has_its_start_and_end(inspect):
    (wow,) = wavering(inspect(chords(clock(200, 0.008, 2, during=(62, 146))), LOW_RATE))
    assert (wow.start, wow.end) == pytest.approx((62, 146), abs=16)


def test_the_profile_sets_how_much_the_speed_may_waver(inspect):
    profile = samesound.InspectionProfile(max_speed_deviation_percent=1)
    assert not wavering(inspect(chords(clock(17, 0.006)), LOW_RATE, profile=profile))


def test_vibrato_and_tremolo_are_neither_wow_nor_dropouts(inspect):
    times_s = clock(17)
    for samples in (chords(times_s, vibrato=0.01), chords(times_s) * (1.1 + np.sin(44 * times_s))):
        assert not {"wow", "flutter", "dropout"} & set(kinds(inspect(samples, LOW_RATE)))


def test_a_test_tone_shows_flutter_that_has_no_cycle(inspect):
    band = scipy.signal.butter(4, (9, 25), "bandpass", fs=LOW_RATE, output="sos")
    jitter = scipy.signal.sosfilt(band, hiss(5, frame(6, LOW_RATE), 0))
    speed = 1 + 0.005 * jitter / (np.sqrt(2) * jitter.std())
    samples = 0.3 * np.sin(2 * np.pi * 3150 * np.cumsum(speed) / LOW_RATE)
    (flutter,) = wavering(inspect(samples, LOW_RATE))
    assert (flutter.kind, flutter.value) == ("flutter", pytest.approx(0.5, rel=0.15))


def test_a_steady_tone_does_not_waver_for_noise_or_a_second_tone(inspect):
    samples = tone(6, -12, LOW_RATE, 1000) + tone(6, -26, LOW_RATE, 1030)
    assert not wavering(inspect(samples + hiss(6, len(samples), -35), LOW_RATE))


@pytest.mark.parametrize("at_s", [1.3, CHUNK_EDGE_S - 0.26, CHUNK_EDGE_S - 0.01])
@pytest.mark.parametrize("length_s", [0.015, 0.07])
def test_a_dropout_is_found_once_on_its_channel(inspect, at_s, length_s):
    left, right = held_chord(4), held_chord(4)[::-1]
    sink(left, at_s, length_s)
    result = inspect(np.column_stack([left, right]))
    (dropout,) = [problem for problem in result.problems if problem.kind == "dropout"]
    assert (dropout.start, dropout.end) == pytest.approx((at_s, at_s + length_s), abs=0.01)
    assert (dropout.channel, dropout.value) == (0, pytest.approx(15, abs=5))


@pytest.mark.parametrize("rate", [8000, 96_000])
def test_a_dropout_at_any_rate_unless_the_profile_allows_it(inspect, rate):
    samples = held_chord(2, rate)
    sink(samples, 1, 0.04, rate)
    assert "dropout" in kinds(inspect(samples, rate))
    profile = samesound.InspectionProfile(min_dropout_db=25)
    assert "dropout" not in kinds(inspect(samples, rate, profile=profile))


def test_a_profile_can_ignore_dropouts_and_wow(inspect):
    samples = chords(clock(17, 0.006))
    sink(samples, 5.2, 0.03, LOW_RATE)
    profile = samesound.InspectionProfile(ignore=("dropout", "wow"))
    assert {"dropout", "wow"} <= set(kinds(inspect(samples, LOW_RATE)))
    assert not {"dropout", "wow"} & set(kinds(inspect(samples, LOW_RATE, profile=profile)))


def test_a_gap_is_not_also_a_dropout(inspect):
    samples = held_chord(2)
    samples[frame(1) : frame(1.03)] = 0
    assert {"gap", "dropout"} & set(kinds(inspect(samples))) == {"gap"}
