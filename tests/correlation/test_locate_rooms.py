import numpy as np
import pytest
import soxr
from scipy import signal

import samesound
from tests.correlation.sounds import RATE, frames, programme, write

WHOLE = programme(1, 40).mean(axis=1)
AT = frames(5)
CLIP = WHOLE[AT : AT + frames(5)]


def in_a_room(sound):
    """The echoes are twice as strong as the direct sound, and the noise is as strong as both."""
    rng = np.random.default_rng(0)
    echoes = rng.standard_normal(frames(0.4)) * np.geomspace(1, 1e-3, frames(0.4))
    echoes *= 2 / np.linalg.norm(echoes)
    echoes[0] = 1
    heard = signal.fftconvolve(sound, echoes)[: len(sound)]
    noise = signal.lfilter([1], [1, -0.95], rng.standard_normal(len(sound)))
    return 0.05 * (heard / heard.std() + noise / noise.std())


def located(tmp_path, clip, file, **options):
    paths = write(tmp_path / "c.wav", clip), write(tmp_path / "f.wav", file)
    return samesound.locate(*paths, **options).occurrences


def drums(seed):
    """The same three drums on the same grid, in a pattern of the seed's own."""
    kit = np.random.default_rng(0).standard_normal((3, frames(0.1)))
    strokes = np.zeros((3, frames(8)))
    grid = strokes[:, :: frames(0.125)]
    grid[:] = np.random.default_rng(seed).random(grid.shape) < 0.6
    sounds = signal.fftconvolve(strokes, kit * np.geomspace(0.1, 1e-3, frames(0.1)), axes=1)
    return sounds.sum(axis=0)[: frames(8)]


def test_either_side_may_come_from_the_room(tmp_path):
    for clip, file in ((in_a_room(CLIP), WHOLE), (CLIP, in_a_room(WHOLE))):
        [found] = located(tmp_path, clip, file)
        assert (found.rerecorded, found.inverted) == (True, False)
        assert found.start_sample == pytest.approx(AT, abs=1)


def test_a_threshold_holds_for_a_rerecording_too(tmp_path):
    clip, file = -in_a_room(CLIP), WHOLE[: frames(12)]
    [found] = located(tmp_path, clip, file, threshold=0.1)
    assert (found.inverted, 0.1 < found.score < 0.8) == (True, True)
    assert located(tmp_path, clip, file, threshold=0.8) == []


def test_the_waveform_itself_is_no_rerecording(tmp_path):
    [found] = located(tmp_path, CLIP, WHOLE[: frames(12)])
    assert (found.rerecorded, found.score) == (False, 1)


def test_a_moving_microphone_and_an_early_start(tmp_path):
    steps = np.arange(len(CLIP))
    moved = np.interp(steps + frames(0.001) * np.sin(np.pi * steps / len(CLIP)), steps, CLIP)
    [found] = located(tmp_path, in_a_room(moved), WHOLE[AT + frames(1) : frames(14)])
    assert found.start == pytest.approx(-1, abs=0.002)


def test_a_long_clip_from_a_recorder_with_its_own_clock(tmp_path):
    clip = soxr.resample(WHOLE[AT : frames(35)], RATE * 1.000_05, RATE)
    [found] = located(tmp_path, in_a_room(clip), WHOLE)
    assert (found.start, found.end) == pytest.approx((5, 35), abs=0.002)


def test_half_of_the_clip_or_another_programme_is_no_occurrence(tmp_path):
    other = programme(2).mean(axis=1)
    for file in (np.concatenate([WHOLE[: AT + len(CLIP) // 2], other]), other):
        assert located(tmp_path, in_a_room(CLIP), file) == []


def test_other_music_from_the_same_drums_is_no_occurrence(tmp_path):
    clip = drums(1)[frames(1) : frames(6)]
    assert [round(each.start, 3) for each in located(tmp_path, in_a_room(clip), drums(1))] == [1]
    assert located(tmp_path, in_a_room(clip), drums(2)) == []
    assert located(tmp_path, clip, drums(2)) == []


def test_a_looser_fit_is_not_reported_beside_the_clip_itself(tmp_path):
    found = located(tmp_path, CLIP, np.concatenate([in_a_room(CLIP), CLIP]))
    assert [(each.start_sample, each.rerecorded) for each in found] == [(len(CLIP), False)]
