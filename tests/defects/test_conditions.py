"""Defects of a whole file or a long passage."""

import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

import samesound
from tests.defects.sounds import RATE, frame, hiss, kinds, music, only, tone, write


def test_clean_music_passes_with_every_measure(inspect):
    result = inspect(music())
    assert (result.verdict, result.problems) == ("pass", [])
    assert (result.duration, result.frames, result.channels) == (8, 8 * RATE, 2)
    assert (result.clicks_per_minute, result.clipped_share) == (0, 0)
    assert result.snr_db == pytest.approx(20 * np.log10(music().std()) + 80, abs=2)
    assert result.bandwidth_hz > 4000


@pytest.mark.parametrize("hertz", [49.9, 60.05])
def test_hum(inspect, hertz):
    samples = music(20, 8000)
    samples[:, 0] += tone(20, -42, 8000, hertz) + tone(20, -50, 8000, 2 * hertz)
    hum = only(inspect(samples, 8000), "hum")
    assert (hum.start, hum.end, hum.channel) == (0, 20, 0)
    assert hum.value == pytest.approx(-44.4, abs=1.5)
    assert f"{hertz:.0f}" == f"{float(hum.detail.split()[3]):.0f}"


def test_hum_in_a_passage_has_its_start_and_end(inspect):
    samples = music(70, 8000)
    samples[frame(22, 8000) : frame(47, 8000)] += tone(25, -35, 8000, 50)[:, None]
    hum = only(inspect(samples, 8000), "hum")
    assert (hum.start, hum.end) == pytest.approx((22, 47), abs=0.3)


@pytest.mark.parametrize("note_hz", [49.0, 51.91, 58.27, 61.74, 98.0])
def test_a_held_bass_note_is_not_hum(inspect, note_hz):
    drone = tone(20, -20, 8000, note_hz) + tone(20, -26, 8000, 2 * note_hz)
    assert kinds(inspect(music(20, 8000) + drone[:, None], 8000)) == []


def test_a_sequenced_bass_at_the_mains_frequency_is_not_hum(inspect):
    bass = tone(40, -20, 8000, 60) * np.sin(np.pi * np.arange(frame(40, 8000)) / 8000) ** 4
    assert kinds(inspect(music(40, 8000) + bass[:, None], 8000)) == []


@pytest.mark.parametrize("snr_db", [10, 25, 45])
def test_hiss_is_measured_without_a_lead_in(inspect, snr_db):
    samples = music()
    result = inspect(samples + hiss(7, samples.shape, 20 * np.log10(samples.std()) - snr_db))
    assert result.snr_db == pytest.approx(snr_db, abs=1.5)
    assert kinds(result) == ["noise"] * (snr_db < 35)


def test_an_upsampled_source(inspect):
    swelling = np.abs(np.sin(np.arange(frame(8)) / 9000))[:, None] ** 4
    full = music() + hiss(8, (frame(8), 2), -40) * swelling
    assert (result := inspect(full)).bandwidth_hz > 21000
    assert kinds(result) == []
    result = inspect(soxr.resample(soxr.resample(full, RATE, 16000), 16000, RATE))
    assert only(result, "bandwidth").value == result.bandwidth_hz == pytest.approx(7700, abs=300)


def test_faults_of_the_channels(inspect):
    left = music()[:, :1]
    assert only(inspect(left * [1, 0.7]), "false_stereo").severity == "info"
    assert only(inspect(left * [1, -1]), "out_of_phase").value == pytest.approx(-1, abs=0.001)
    assert only(inspect(left * [1, 0]), "dead_channel").channel == 1
    assert kinds(inspect(left)) == []
    offset = only(inspect(music() - [0, 0.03]), "dc_offset")
    assert (offset.channel, offset.value) == (1, pytest.approx(3, abs=0.05))


def test_a_channel_that_dies_or_turns_over_partway(inspect):
    samples = music(20, 8000)
    samples[frame(9, 8000) :, 0] = 0
    dead = only(inspect(samples, 8000), "dead_channel")
    assert (dead.start, dead.end, dead.channel) == (pytest.approx(9, abs=0.002), 20, 0)
    samples = music(20, 8000)
    samples[frame(9, 8000) : frame(16, 8000), 0] *= -1
    (turned,) = [p for p in inspect(samples, 8000).problems if p.kind == "out_of_phase"]
    assert (turned.start, turned.end) == pytest.approx((9, 16), abs=0.3)


def test_an_empty_lfe_channel_is_not_dead(inspect):
    samples = np.concatenate([music(4), music(4) * [0.5, 0], music(4)[::-1]], axis=1)
    assert kinds(inspect(samples)) == []
    samples[:, 5] = 0
    assert only(inspect(samples), "dead_channel").channel == 5


def test_margins(inspect):
    samples = np.concatenate([np.zeros((frame(3), 2)), 2 * music(4)[: frame(3.5)]])
    assert kinds(inspect(samples)) == []
    result = inspect(samples, profile="distribution")
    assert [(p.kind, p.start, p.end) for p in result.problems] == [
        ("silence_excessive", 0, pytest.approx(3, abs=0.01)),
        ("silence_insufficient", 6.5, 6.5),
    ]


@pytest.mark.parametrize(("fade_s", "kind"), [(1, "silence_excessive"), (0, "gap")])
def test_a_long_silence_in_the_middle_is_reported_once(inspect, fade_s, kind):
    fade = np.interp(np.arange(frame(8)), [frame(8 - fade_s) - 1, frame(8)], [1, 0])[:, None] ** 4
    samples = np.concatenate([music() * fade, np.zeros((frame(20), 2)), music() * fade[::-1]])
    problem = only(inspect(samples), kind)
    assert (problem.start, problem.end) == pytest.approx((8, 28), abs=0.5)


@pytest.mark.parametrize("dbfs", [-90, -400])
def test_silence_is_reported_alone(inspect, dbfs):
    result = inspect(hiss(1, (frame(4), 2), dbfs), profile="distribution")
    assert only(result, "silent").end == 4
    assert result.loudness.integrated_lufs is None


def test_damage_is_not_also_a_gap(tmp_path):
    path = write(tmp_path / "sound.flac", music())
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2] + bytes(300) + data[len(data) // 2 + 300 :])
    assert only(samesound.inspect(path), "damaged_file").start == pytest.approx(4, abs=0.5)
    path.write_bytes(data[: len(data) // 2])
    assert only(samesound.inspect(path), "damaged_file").end == 8


@pytest.mark.parametrize("frames", [1, 5, 300, 3000, 9000, 131072, 131073, 135168])
@pytest.mark.parametrize("rate", [1000, 44100])
def test_any_length_is_read(inspect, frames, rate):
    result = inspect(hiss(2, (frames, 2), -20), rate)
    assert result.frames == frames
    assert samesound.Inspection.model_validate_json(result.model_dump_json()) == result


def test_memory_does_not_grow_with_length(tmp_path):
    samples = music(20, 8000)[:, 0]
    samples[::2000] += 0.3

    def peak_bytes(repeats):
        soundfile.write(tmp_path / "long.wav", np.tile(samples, repeats), 8000)
        tracemalloc.start()
        try:
            assert len(samesound.inspect(tmp_path / "long.wav").problems) < 20
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(1)  # loads the kernels
    assert peak_bytes(15) < peak_bytes(3) + 1e6  # the extra samples alone would take 7.7 MB
