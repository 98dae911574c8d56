"""What telephone lines and speech codecs do to a good copy, and what a filter does to a bad one."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import samesound
from samesound.audio import AudioFormat
from samesound.correlation.verification.judging import judge
from samesound.correlation.verification.tolerance import Tolerance
from samesound.sample_archive import synthesis
from tests.correlation.sounds import RATE, frames, lossy, programme, write

CALL_RATE = 8_000
TALK = soxr.resample(synthesis.talk(1, 10), RATE, CALL_RATE)
TALK *= 0.5 / np.abs(TALK).max()
PAUSE = slice(4 * CALL_RATE + 123, 7 * CALL_RATE)


def kinds(tmp_path, original, copy, subtype="PCM_16", **options):
    soundfile.write(tmp_path / "o.wav", original, CALL_RATE)
    soundfile.write(tmp_path / "c.wav", copy, CALL_RATE, subtype)
    result = samesound.verify(tmp_path / "o.wav", tmp_path / "c.wav", **options)
    return {problem.kind for problem in result.problems}


def with_pause(values):
    samples = TALK.copy()
    samples[PAUSE] = values
    return samples


def noise(level, seed=0):
    return np.random.default_rng(seed).normal(0, level, PAUSE.stop - PAUSE.start)


def judged(original, copy, codec):
    """The kinds of fault in one second, as if the copy had that codec."""
    formats = (AudioFormat(CALL_RATE, 1, "wav", each, None, False) for each in ("pcm", codec))
    blocks = (each[None].astype(np.float32) for each in (original, copy))
    tolerance = Tolerance.between(*formats, 12_000, None)
    return {each.kind for each in judge(*blocks, slice(480, 7_520), CALL_RATE, tolerance).findings}


@pytest.mark.parametrize("subtype", ["GSM610", "G721_32", "IMA_ADPCM", "MS_ADPCM"])
def test_a_speech_codec_passes_and_hides_no_dropout(tmp_path, subtype):
    assert kinds(tmp_path, TALK, TALK, subtype) == set()
    spoiled = TALK.copy()
    spoiled[np.abs(TALK).argmax() - 80 :][:160] = 0
    assert kinds(tmp_path, TALK, spoiled, subtype)


def test_a_speech_codec_may_turn_the_phase_of_the_bass_but_not_invert_it():
    time = np.arange(CALL_RATE) / CALL_RATE
    voice = sum(0.2 / n**2 * np.sin(2 * np.pi * 230 * n * time) for n in range(1, 9))
    turned = signal.sosfilt(signal.butter(4, 110, "high", fs=CALL_RATE, output="sos"), voice)
    assert judged(voice, turned, "speex") == set()
    assert judged(voice, turned, "mp3")
    assert judged(voice, -voice, "speex") == {"inverted_channel"}


def test_a_speech_codecs_white_noise_follows_what_it_cannot_predict():
    hiss, vowel = (
        signal.sosfilt(signal.butter(8, band, "band", fs=CALL_RATE, output="sos"), noise(1))
        for band in ((2_800, 3_800), (300, 700))
    )
    for sound, is_hidden in ((hiss, True), (vowel, False)):
        sound = 0.1 * sound[:CALL_RATE] / sound.std()
        assert (not judged(sound, sound + noise(0.025, 1)[:CALL_RATE], "gsm")) == is_hidden


def test_at_a_low_rate_a_codecs_echo_lasts_longer():
    word = np.pad(noise(0.1)[:2_000], 3_000)
    echoed = word + np.pad(noise(0.01, 1)[:3_240], 2_380)
    assert judged(word, echoed, "mp3") == set()
    assert judged(word, echoed, "pcm_alaw")


def test_a_coarse_codec_may_lose_the_level_that_it_cannot_code():
    sound = noise(0.1)[:CALL_RATE]
    assert judged(sound, 0.65 * sound + noise(0.04, 1)[:CALL_RATE], "g723_1") == set()
    assert judged(sound, 0.76 * sound, "g723_1") == {"gain"}


@pytest.mark.parametrize(
    ("header", "speech", "pause"),
    [(b"#!AMR\n", b"<" + 31 * b"U", b"D"), (b"#!AMR-WB\n", b"D" + 60 * b"U", b"L")],
    ids=["narrow", "wide"],
)
def test_amr_may_leave_out_its_pauses(tmp_path, header, speech, pause):
    path, no_data = tmp_path / "call.amr", b"|"
    pause += bytes(5) + 9 * no_data
    path.write_bytes(header + 10 * no_data + 10 * speech + pause + 10 * speech + pause)
    result = samesound.verify(path, path)
    assert (result.verdict, result.copy_properties.duration) == ("pass", 1)


def test_amr_that_lacks_frames_within_the_speech_is_damaged(tmp_path):
    path, speech = tmp_path / "call.amr", b"<" + 31 * b"U"
    path.write_bytes(b"#!AMR\n" + 20 * speech + 5 * b"|" + 20 * speech)
    [problem] = samesound.verify(path, path).problems
    assert (problem.kind, problem.start, problem.end) == ("malformed_file", 0.4, 0.5)


def test_a_bass_that_cancels_for_a_moment_is_no_dropout():
    bass = 0.3 * np.sin(2 * np.pi * 90 * np.arange(CALL_RATE) / CALL_RATE)
    rest = noise(0.02)[:CALL_RATE]
    dip = 1 - np.pad(np.minimum(1, 2 * np.hanning(120)), 3_940)
    assert judged(bass + rest, bass * dip + rest, "mp3") == set()
    assert judged(bass + rest, (bass + rest) * dip, "mp3")


@pytest.mark.parametrize("background", [0, 1e-3])
def test_comfort_noise_passes_at_a_lower_threshold(tmp_path, background):
    sent, heard = with_pause(noise(background, 1)), with_pause(noise(1e-3))
    assert kinds(tmp_path, sent, heard, threshold=0.6) == set()
    assert kinds(tmp_path, sent, heard) == {"noise"}


@pytest.mark.parametrize(
    ("sent", "heard"),
    [
        (with_pause(0), with_pause(noise(0.02))),
        (with_pause(0), with_pause(TALK[::-1][PAUSE] / 200)),
        (with_pause(TALK[PAUSE] / 200), with_pause(0)),
        (TALK / 100, with_pause(noise(0.05)) / 100),
    ],
    ids=["loud noise", "crosstalk", "faint speech lost", "a quiet recording replaced"],
)
def test_what_is_no_comfort_noise(tmp_path, sent, heard):
    assert kinds(tmp_path, sent, heard, threshold=0.6)


def test_lost_bass_is_lost_bandwidth(tmp_path):
    samples = programme()[: frames(4)]
    thin = signal.sosfiltfilt(signal.butter(4, 400, "high", fs=RATE, output="sos"), samples, axis=0)
    original = write(tmp_path / "o.wav", samples)
    for copy in (write(tmp_path / "c.wav", thin), lossy(tmp_path / "c.mp3", thin)):
        [problem] = samesound.verify(original, copy).problems
        assert (problem.kind, "below about 400 Hz" in problem.detail) == ("lost_bandwidth", True)
