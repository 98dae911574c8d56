"""Damaged files give what is left, at the right times, and say what is lost."""

import random

import numpy as np
import pytest
import soundfile

from samesound.audio import Damage
from samesound.audio.damage import MAX_SPANS, DamageLog
from samesound.errors import AudioError
from tests.audio.samples import RATE, encode, lag_frames, noise, read, written

SECONDS = 4
CODECS = {
    "a.wav": "pcm_s24le",
    "a.aiff": "pcm_s16be",
    "a.w64": "pcm_s16le",
    "a.caf": "pcm_s16le",
    "a.au": "pcm_s16be",
    "mpeg.wav": "mp2",
    "a.flac": "flac",
    "a.wv": "wavpack",
    "a.mp3": "mp3",
    "a.mp2": "mp2",
    "a.aac": "aac",
    "a.ac3": "ac3",
    "a.m4a": "alac",
    "a.mka": "flac",
    "a.wma": "wmav2",
    "a.ogg": "vorbis",
    "a.opus": "libopus",
    "a.ts": "mp2",
    "a.avi": "mp2",
}
UNCOMPRESSED = ["a.wav", "a.aiff", "a.w64", "a.caf", "a.au"]
OPTIONS = {
    "a.m4a": {"movflags": "faststart"},
    "a.mka": {"cluster_time_limit": "500"},
    "a.opus": {"page_duration": "200000"},
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, signal = tmp_path_factory.mktemp("originals"), noise(SECONDS)
    paths = [encode(folder / n, c, signal, options=OPTIONS.get(n)) for n, c in CODECS.items()]
    return {path.name: (path.read_bytes(), read(path).samples) for path in paths}


@pytest.mark.parametrize("name", CODECS)
def test_a_truncated_file(tmp_path, originals, name):
    data, whole = originals[name]
    reading = read(written(tmp_path / name, data[: len(data) * 6 // 10 + 77]))
    assert reading.seconds == pytest.approx(0.6 * SECONDS, abs=0.5)
    assert np.array_equal(reading.samples[: RATE * 3 // 2], whole[: RATE * 3 // 2])
    damage = reading.damage[-1]
    assert (damage.kind, damage.start) == ("truncated", reading.seconds)
    assert "truncated at 0:02." in reading.warnings[-1]
    if name in ("a.mp2", "a.aac", "a.ac3", "a.ogg", "a.opus", "a.ts"):
        assert damage.lost_seconds is None
    else:
        assert damage.end == pytest.approx(SECONDS, abs=0.3 if damage.estimated else 0.001)


@pytest.mark.parametrize("filler", ["zeros", "noise"])
@pytest.mark.parametrize("name", [name for name in CODECS if name not in [*UNCOMPRESSED, "a.avi"]])
def test_a_bad_stretch_keeps_the_timeline(tmp_path, originals, name, filler):
    data, whole = originals[name]
    start, size = len(data) * 4 // 10, len(data) // 10
    junk = bytes(size) if filler == "zeros" else random.Random(0).randbytes(size)
    reading = read(written(tmp_path / name, data[:start], junk, data[start + size :]))
    lag = lag_frames(whole, reading.samples, at_frame=RATE * 7 // 2)
    assert abs(lag) <= (1024 if name == "a.aac" else 0)  # its bit rate varies
    assert {damage.kind for damage in reading.damage} == {"gap"}
    first, last = reading.damage[0], reading.damage[-1]
    assert 1.0 <= first.start <= 1.8
    assert 1.9 <= last.end <= 2.7
    assert not reading.samples[round(first.start * RATE) :][:500].any()
    assert "lost and replaced by silence" in reading.warnings[0]


def test_one_flipped_bit_in_flac_costs_one_frame(tmp_path, originals):
    data, whole = originals["a.flac"]
    flipped = bytearray(data)
    flipped[len(data) // 2] ^= 1
    reading = read(written(tmp_path / "a.flac", flipped))
    (gap,) = reading.damage
    expected = whole.copy()
    expected[round(gap.start * RATE) : round(gap.end * RATE)] = 0
    assert np.array_equal(reading.samples, expected)
    assert gap.lost_seconds < 0.1


@pytest.mark.parametrize(("name", "offset"), [("a.flac", 8_000), ("a.mp3", 500)])
def test_damage_at_the_very_start(tmp_path, originals, name, offset):
    data, whole = originals[name]
    offset = data.index(b"\xff\xf8", offset) if name == "a.flac" else offset
    reading = read(written(tmp_path / name, data[:offset], bytes(8000), data[offset + 8000 :]))
    assert (reading.damage[0].kind, reading.damage[0].start) == ("gap", 0)
    assert lag_frames(whole, reading.samples, at_frame=RATE * 2) == 0


def test_avi_says_how_much_is_lost_but_not_where(tmp_path, originals):
    data, whole = originals["a.avi"]
    reading = read(written(tmp_path / "a.avi", data[:30_000], bytes(8000), data[38_000:]))
    assert reading.damage[-1].kind == "shortfall"
    assert reading.damage[-1].lost_seconds + reading.seconds == pytest.approx(len(whole) / RATE)


def test_spliced_broadcast_captures_follow_each_other(tmp_path, originals):
    late = encode(tmp_path / "b.ts", "mp2", noise(1), options={"output_ts_offset": "3600"})
    reading = read(written(tmp_path / "a.ts", originals["a.ts"][0], late.read_bytes()))
    assert reading.seconds == pytest.approx(SECONDS + 1, abs=0.05)
    assert "timestamps jump" in reading.warnings[0]


@pytest.mark.parametrize("container", ["WAV", "AU"])
def test_invalid_floats_become_silence(tmp_path, container):
    samples = np.full((2 * RATE, 2), 1.5, np.float32)
    samples[RATE // 2 : RATE // 2 + 480, 0] = np.nan
    samples[RATE * 3 // 2] = [np.inf, -1e30]
    soundfile.write(tmp_path / "a", samples, RATE, "FLOAT", format=container)
    reading = read(tmp_path / "a")
    assert np.array_equal(reading.samples, np.where(samples == 1.5, samples, 0))
    assert [(damage.kind, damage.start) for damage in reading.damage] == [
        ("invalid_samples", 0.5),
        ("invalid_samples", pytest.approx(1.5)),
    ]
    assert "from 0:00.500 to 0:00.510 are NaN" in reading.warnings[0]


def test_the_record_of_damage_is_bounded_and_keeps_the_total():
    log = DamageLog()
    for second in range(5000):
        log.add(Damage("gap", second, second + 0.5, 0.5))
        log.note("At {time} the bit depth changes.", second)
    assert len(log.spans) == MAX_SPANS
    assert sum(span.lost_seconds for span in log.spans) == 2500
    assert len(log.warnings()) == 22
    assert log.warnings()[-1].endswith("and 1:23:19.500: another 2495.000 s lost.")


@pytest.mark.parametrize("name", CODECS)
def test_any_damage_gives_finite_samples_or_an_audio_error(tmp_path, originals, name):
    chance = random.Random(name)
    for _ in range(12):
        data = bytearray(originals[name][0][:40_000])
        for _ in range(chance.choice([1, 10])):
            offset = chance.randrange(chance.choice([64, 1000, 30_000]))
            data[offset : offset + 4] = chance.randbytes(chance.choice([0, 4, 4, 100]))
        try:
            outcome = np.isfinite(read(written(tmp_path / name, data)).samples).all()
        except AudioError as error:
            outcome = name in error.message
        assert outcome
