import numpy as np
import pytest
import soxr

import samesound
from tests.correlation.sounds import RATE, frames, lossy, programme, silence, tone, write

CLIP = programme(2)[frames(1) : frames(3)]


def starts(clip, file):
    return [each.start_sample for each in samesound.locate(clip, file).occurrences]


def test_every_occurrence_at_any_gain_and_position(tmp_path):
    samples = programme(1, 40)
    places = {0: 1, 123_457: 0.5, 123_457 + len(CLIP): -1, 600_001: 0.01, -len(CLIP): 0.7}
    for place, gain in places.items():
        samples[place:][: len(CLIP)] = gain * CLIP
    result = samesound.locate(write(tmp_path / "c.wav", CLIP), write(tmp_path / "f.wav", samples))
    assert [each.start_sample for each in result.occurrences] == [p % len(samples) for p in places]
    assert [each.gain_db for each in result.occurrences] == [0, -6, 0, -40, -3.1]
    assert [each.inverted for each in result.occurrences] == [False, False, True, False, False]


def test_a_lossy_clip_at_another_rate(tmp_path):
    clip = lossy(tmp_path / "c.mp3", soxr.resample(CLIP, RATE, 48_000), 48_000)
    assert starts(clip, write(tmp_path / "f.flac", programme(1), CLIP, programme(3))) == [
        frames(12)
    ]


def test_a_clip_in_the_second_channel_alone(tmp_path):
    samples = programme(1)
    samples[50_000:][: len(CLIP), 1] = CLIP[:, 0]
    clip, file = write(tmp_path / "c.wav", CLIP[:, :1]), write(tmp_path / "f.wav", samples)
    [found] = samesound.locate(clip, file).occurrences
    assert (found.start_sample, found.channel) == (50_000, 1)


def test_a_shared_tone_or_half_of_the_clip_is_no_occurrence(tmp_path):
    clip = write(tmp_path / "c.wav", tone(2), CLIP)
    assert starts(clip, write(tmp_path / "f.wav", tone(5), programme(3))) == []
    half = np.concatenate([CLIP[: len(CLIP) // 2], programme(3)])
    assert starts(write(tmp_path / "c.wav", CLIP), write(tmp_path / "f.wav", half)) == []


def test_a_silent_clip_is_refused(tmp_path):
    with pytest.raises(samesound.AudioError, match=r"c\.wav: the clip is silent"):
        samesound.locate(write(tmp_path / "c.wav", silence(1)), write(tmp_path / "f.wav", CLIP))
