import numpy as np
import pytest
import soxr

import samesound
from samesound.sample_archive import synthesis
from tests.correlation.sounds import RATE, frames, hiss, lossy, programme, silence, tone, write

WHOLE = programme(1, 40)
END = frames(20)


def overlap(tmp_path, first, second, rate=RATE, **options):
    a, b = write(tmp_path / "a.wav", *first), write(tmp_path / "b.wav", *second, rate=rate)
    return samesound.overlap(a, b, **options)


@pytest.mark.parametrize("seconds", [2, 3.7, 10, 19])
def test_an_overlap_is_found_to_the_sample(tmp_path, seconds):
    start = END - frames(seconds)
    result = overlap(tmp_path, [WHOLE[:END]], [WHOLE[start:]])
    assert (result.verdict, result.offset_samples) == ("overlap", start)
    assert result.overlap_seconds == pytest.approx(seconds, abs=0.001)
    assert (result.score, result.drift_ppm, result.warnings) == (1, 0, [])


@pytest.mark.parametrize("edge", [hiss(3), silence(25), tone(4)], ids=["noise", "silence", "tone"])
def test_noise_silence_or_tone_at_the_ends_does_not_hide_it(tmp_path, edge):
    result = overlap(tmp_path, [WHOLE[:END], edge[::-1]], [edge, WHOLE[frames(15) :]])
    assert (result.verdict, result.offset_samples) == ("overlap", frames(15) - len(edge))
    assert result.shared_seconds == pytest.approx(5, abs=0.6)


def test_gain_and_polarity_are_reported(tmp_path):
    result = overlap(tmp_path, [WHOLE[:END]], [-0.1 * WHOLE[frames(15) :]])
    assert (result.offset_samples, result.gain_db, result.inverted) == (frames(15), -20, True)


@pytest.mark.parametrize("ppm", [-500, 40, 500])
def test_drift_is_measured(tmp_path, ppm):
    faster = soxr.resample(WHOLE[frames(8) :], RATE * (1 + ppm / 1e6), RATE)
    result = overlap(tmp_path, [WHOLE[:END]], [faster])
    assert (result.verdict, result.offset_samples) == ("overlap", frames(8))
    assert result.drift_ppm == pytest.approx(ppm, abs=1)


def test_another_codec_rate_and_channel_count(tmp_path):
    second = soxr.resample(WHOLE[frames(15) : frames(25)].mean(axis=1), RATE, 44_100)[:, None]
    a = write(tmp_path / "a.flac", WHOLE[:END])
    result = samesound.overlap(a, lossy(tmp_path / "b.mp3", second, 44_100))
    assert (result.verdict, result.offset_samples) == ("overlap", frames(15))


def test_files_that_share_only_a_tone_do_not_match(tmp_path):
    result = overlap(tmp_path, [tone(5), programme(2), tone(5)], [tone(5), programme(3)])
    assert (result.verdict, result.offset_samples) == ("none", None)


def test_a_gap_is_no_overlap(tmp_path):
    assert overlap(tmp_path, [WHOLE[:END]], [WHOLE[END + 100 :]]).verdict == "none"


def test_a_jingle_in_both_files_is_no_overlap(tmp_path):
    jingle = programme(2)[: frames(3)]
    first, second = [WHOLE[:END], jingle, programme(3)], [WHOLE[END:], jingle, programme(4)]
    assert overlap(tmp_path, first, second).verdict == "none"


def test_bars_that_return_with_another_voice_are_not_confirmed(tmp_path):
    bars, voice = programme(2), 0.5 * synthesis.music(7, 12)[:, None]
    result = overlap(tmp_path, [WHOLE[:END], bars], [bars + voice, WHOLE[END:]])
    assert result.verdict == "uncertain"


def test_a_loop_is_uncertain(tmp_path):
    loop = np.tile(WHOLE[: frames(3)], (5, 1))
    assert overlap(tmp_path, [loop], [loop[1_000:], loop]).verdict == "uncertain"


def test_the_second_window_looks_at_every_channel(tmp_path):
    second = WHOLE[frames(10) :].copy()
    second[:, 1] = 0.1 * hiss(30)[:, 0]
    assert overlap(tmp_path, [WHOLE[:END]], [second]).verdict != "overlap"


def test_identical_files_are_called_so(tmp_path):
    result = overlap(tmp_path, [WHOLE[:END]], [WHOLE[:END]])
    assert (result.verdict, result.identical) == ("none", True)


@pytest.mark.parametrize("samples", [WHOLE[:1], WHOLE[:3_000], silence(3)])
def test_next_to_no_audio_is_no_overlap(tmp_path, samples):
    assert overlap(tmp_path, [samples], [WHOLE[:END]]).verdict == "none"
    assert overlap(tmp_path, [WHOLE[:END]], [samples]).verdict == "none"


@pytest.mark.parametrize(
    ("ppm", "is_compressed", "verdict", "words"),
    [
        (-1_800, False, "overlap", "repeats the end"),
        (876, True, "uncertain", "plays 876 ppm faster and sounds a little different"),
        (-42_000, False, "uncertain", "but the second plays 4.20% slower."),
    ],
)
def test_another_speed_is_measured_and_named(tmp_path, ppm, is_compressed, verdict, words):
    second = WHOLE[frames(12) : frames(24)]
    if is_compressed:
        second = second * (0.6 + 0.4 * np.sin(np.arange(len(second)) / RATE * 9))[:, None]
    result = overlap(tmp_path, [WHOLE[:END]], [soxr.resample(second, RATE * (1 + ppm / 1e6), RATE)])
    assert (result.verdict, result.offset_samples) == (verdict, frames(12))
    assert result.drift_ppm == pytest.approx(ppm, abs=1)
    assert words in result.detail
