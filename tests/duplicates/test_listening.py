import io

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import samesound
from samesound.audio.spectrogram import COLUMNS, ROWS, TOP_HZ, spectrogram_db
from samesound.sample_archive.synthesis import RATE_HZ, at_speed, music
from tests.sounds import cut, joined, replaced, silence, tone

SONG = music(1, 24)


def heard(archive, a, b, **options):
    wav = archive.listen(a, b, start=8, seconds=8, **options)
    return soxr.resample(soundfile.read(io.BytesIO(wav))[0][:, 0], 48_000, RATE_HZ)


def level_db(samples):
    return 10 * np.log10(np.mean(samples**2) + 1e-20)


@pytest.mark.parametrize("is_searched", [True, False])
def test_a_copy_is_heard_at_the_others_level_and_speed(archive, add, is_searched):
    add(song=SONG, copy=joined(silence(2), at_speed(SONG, 1.05) / 4))
    if is_searched:
        archive.duplicates(measure=False, jobs=1)
    expected, found = cut(SONG, 8, 16), heard(archive, "song", "copy")
    assert level_db(found) == pytest.approx(level_db(expected), abs=0.3)
    spectra = (np.abs(signal.stft(each, nperseg=2048)[2]).ravel() for each in (found, expected))
    assert np.corrcoef(*spectra)[0, 1] > 0.99


def test_the_difference_is_what_was_added_and_little_else(archive, add):
    beep = replaced(silence(24), 12, tone(0.5, 3000) / 4)
    duller = signal.lfilter([0.5], [1, -0.5], SONG)
    add(song=SONG, copy=at_speed(duller / 2 + beep, 0.98), same=SONG)
    left = heard(archive, "song", "copy", difference=True)
    assert level_db(cut(left, 0, 3.5)) < level_db(SONG) - 30
    assert level_db(cut(left, 4.1, 4.4)) == pytest.approx(level_db(tone(1) / 2), abs=1.5)
    assert level_db(heard(archive, "song", "same", difference=True)) < -85


def test_recordings_that_share_nothing_or_a_time_past_the_end_are_refused(archive, add):
    add(song=SONG, other=music(2, 10))
    with pytest.raises(samesound.SamesoundError, match="share no audio"):
        archive.listen("song", "other")
    with pytest.raises(samesound.SamesoundError, match=r"24\.0 seconds"):
        archive.listen("song", "song", start=24)


def test_a_spectrogram_has_a_tone_at_its_time_height_and_level(save):
    levels_db = spectrogram_db(save("a.wav", joined(silence(30), tone(10, 4000))), None, 20, 20)
    assert levels_db.shape == (ROWS, COLUMNS)
    assert levels_db[:, : COLUMNS // 2 - 3].max() < -100
    assert levels_db[:, 900].argmax() == pytest.approx(ROWS * (4000 / TOP_HZ) ** 0.5, abs=1)
    assert levels_db[:, 900].max() == pytest.approx(20 * np.log10(0.125), abs=1.5)
