import librosa
import numpy as np
import pytest
import soxr
from hypothesis import given, settings, strategies as st

from fingerprint.extraction.downmix import Downmix
from fingerprint.extraction.packing import PEAK, pack, unpack
from fingerprint.extraction.peaks import PeakExtractor
from fingerprint.extraction.spectrum import _long_transform
from fingerprint.parameters import BLOCK_SAMPLES, LOWEST_HZ
from samesound.sample_archive.synthesis import RATE_HZ, music
from tests.sounds import joined, peaks_of, silence, tone

MUSIC = music(1, 20)
MUSIC_PEAKS = peaks_of(MUSIC)


def share_found(expected, found, *, later_s=0.0):
    expected, found = unpack(expected), unpack(found)
    apart_s = np.abs(expected["time_s"][:, None] + later_s - found["time_s"])
    apart_octaves = np.abs(expected["octave"][:, None] - found["octave"])
    return ((apart_s <= 0.004) & (apart_octaves <= 0.002)).any(axis=1).mean()


@pytest.mark.parametrize("note", ["A2", "C#4", "A4", "F#6", "G7"])
@pytest.mark.parametrize("middle_s", [1.003, 7.424, 7.431])  # a block ends at 7.424 s
def test_a_tone_burst_is_placed_between_frames_and_bands(note, middle_s):
    hertz = librosa.note_to_hz(note)
    envelope = np.exp(-0.5 * ((np.arange(10 * RATE_HZ) / RATE_HZ - middle_s) / 0.08) ** 2)
    peaks = unpack(peaks_of(0.5 * envelope * librosa.tone(hertz, sr=RATE_HZ, duration=10)))
    loudest = peaks[peaks["level_db"].argmax()]
    assert loudest["time_s"] == pytest.approx(middle_s, abs=0.002)
    assert LOWEST_HZ * 2 ** loudest["octave"] == pytest.approx(hertz, rel=0.001)
    assert np.count_nonzero(peaks["level_db"] > loudest["level_db"] - 40) == 1


def test_the_four_step_transform_is_the_plain_one():
    block = np.random.default_rng(0).normal(size=BLOCK_SAMPLES).astype(np.float32)
    expected = np.fft.rfft(block.astype(np.float64), norm="forward")[:-1]
    assert np.allclose(_long_transform(block), expected, rtol=0, atol=1e-8)


def test_a_long_recording_has_the_peaks_of_its_parts():
    long = peaks_of(np.tile(MUSIC, 7))  # more blocks than are ranked at once
    assert all(share_found(MUSIC_PEAKS, long, later_s=20 * part) > 0.9 for part in range(7))


@settings(max_examples=15)
@given(st.lists(st.integers(0, len(MUSIC)), max_size=12))
def test_peaks_do_not_depend_on_how_the_stream_is_cut(cuts):
    extractor = PeakExtractor(RATE_HZ, 1)
    for block in np.split(MUSIC[:, None], sorted(cuts)):
        extractor.push(block)
    assert np.array_equal(extractor.finish(), MUSIC_PEAKS)


@settings(max_examples=15)
@given(st.integers(0, 8 * RATE_HZ))
def test_peaks_move_with_the_audio_across_block_boundaries(delay_frames):
    delayed = peaks_of(np.pad(MUSIC, (delay_frames, 0)))
    assert share_found(MUSIC_PEAKS, delayed, later_s=delay_frames / RATE_HZ) > 0.9


@pytest.mark.parametrize("rate_hz", [8000, 44100, 96000])
def test_peaks_do_not_depend_on_the_sample_rate(rate_hz):
    resampled = soxr.resample(MUSIC, RATE_HZ, rate_hz)
    assert share_found(MUSIC_PEAKS, peaks_of(resampled, rate_hz)) > 0.9


def test_peaks_do_not_depend_on_the_level():
    assert share_found(MUSIC_PEAKS, peaks_of(MUSIC * 4)) > 0.99


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1), (1, -1, 0, 0, -1, 1)])
def test_no_arrangement_of_channels_cancels_the_audio(gains):
    assert share_found(MUSIC_PEAKS, peaks_of(MUSIC[:, None] * gains)) > 0.95


def test_a_moment_out_of_phase_does_not_change_the_mix_for_good():
    wide = np.column_stack([MUSIC, music(9, len(MUSIC) / RATE_HZ) - 0.3 * MUSIC])
    opposed = wide.copy()
    opposed[:RATE_HZ] = 2 * MUSIC[:RATE_HZ, None] * [1, -1]
    mixes = []
    for samples in wide, opposed:
        downmix = Downmix(RATE_HZ, 2)
        mixes.append([downmix.push(block) for block in np.array_split(samples, 20)][-1])
    assert np.allclose(*mixes, atol=1e-4)


def test_silence_and_a_steady_tone_give_no_peaks():
    times_s = unpack(peaks_of(joined(silence(5), tone(20))))["time_s"]
    assert not np.any((times_s < 4) | (times_s > 6) & (times_s < 24))


@given(
    st.floats(0, 72 * 3600),
    st.floats(0, 5.2),
    st.floats(-100, 20),
    st.integers(0, 63),
    st.integers(0, 11),
)
def test_packing_loses_only_what_is_below_its_steps(time_s, octave, level_db, contrast_db, rank):
    [peak] = unpack(pack(np.array([(time_s, octave, level_db, contrast_db, rank)], PEAK)))
    assert peak["time_s"] == pytest.approx(time_s, abs=0.00051)
    assert peak["octave"] == pytest.approx(octave, abs=0.00013)
    assert peak["level_db"] == pytest.approx(level_db, abs=0.251)
    assert (peak["contrast_db"], peak["rank"]) == (contrast_db, rank)
