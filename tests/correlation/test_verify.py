import hashlib

import numpy as np
import pytest
import soundfile
import soxr

import samesound
from tests.audio.samples import chunk, format_chunk, read, riff, written
from tests.correlation.sounds import (
    RATE,
    as_steps,
    frames,
    hiss,
    lossy,
    programme,
    silence,
    tone,
    write,
)

ORIGINAL = programme()
AT = frames(5.3)


@pytest.fixture
def original(tmp_path):
    return write(tmp_path / "original.wav", ORIGINAL)


def copy_of(original, *parts, **options):
    return write(original.with_name("copy.wav"), *parts, **options)


def replaced(values, seconds, channels=slice(None)):
    samples = ORIGINAL.copy()
    samples[AT : AT + max(1, frames(seconds)), channels] = values
    return samples


def spans(result):
    return [(each.kind, each.start, each.end, each.channel) for each in result.problems]


def near(kind, start, end, channel=None, slack=0.002):
    return kind, pytest.approx(start, abs=slack), pytest.approx(end, abs=slack), channel


PART = ORIGINAL[AT : AT + frames(2)]
FAULTS = {
    "dropout": (replaced(0, 0.02), 5.3, 5.32, None),
    "noise": (replaced(hiss(2), 2), 5.3, 7.3, None),
    "click": (replaced(0.9, 0, 1), 5.3, 5.3, 1),
    "lost_samples": (np.delete(ORIGINAL, slice(AT, AT + 400), 0), 5.3, 5.318, None),
    "added_samples": (np.insert(ORIGINAL, [AT] * 400, 0, 0), 5.3, 5.3, None),
    "truncation": (ORIGINAL[: frames(6)], 6, 12, None),
    "dead_channel": (ORIGINAL * [1, 0], 0, 12, 1),
    "swapped_channels": (ORIGINAL[:, ::-1], 0, 12, None),
    "inverted_channel": (ORIGINAL * [1, -1], 0, 12, 1),
    "gain": (ORIGINAL * 0.7, 0, 12, None),
    "lost_bandwidth": (
        soxr.resample(soxr.resample(ORIGINAL, RATE, 3_000), 3_000, RATE),
        0,
        12,
        None,
    ),
    "drift": (soxr.resample(ORIGINAL, RATE * 1.0001, RATE), 0, 12, None),
    "wrong_rate": (soxr.resample(ORIGINAL, RATE * 48 / 44.1, RATE), 0, 12, None),
    "other_content": (replaced(programme(2)[: frames(2)], 2), 5.3, 7.3, None),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_is_named_and_placed(original, kind):
    samples, *place = FAULTS[kind]
    result = samesound.verify(original, copy_of(original, samples))
    assert (result.verdict, spans(result)) == ("fail", [near(kind, *place)])


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_shows_through_a_lossy_codec(original, kind):
    samples, *place = FAULTS[kind]
    result = samesound.verify(original, lossy(original.with_name("copy.mp3"), samples))
    assert spans(result) == [near(kind, *place, slack=0.06)]


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (np.delete(ORIGINAL, AT, 0), near("lost_samples", 5.3, 5.3)),
        (np.delete(ORIGINAL, slice(AT, AT + frames(3)), 0), near("lost_samples", 5.3, 8.3)),
        (np.delete(ORIGINAL, slice(8_820, 9_261), 0), near("lost_samples", 0.4, 0.42)),
        (np.delete(ORIGINAL, slice(-8_820, -8_379), 0), near("lost_samples", 11.6, 11.62)),
        (ORIGINAL[frames(2) :], near("truncation", 0, 2)),
        (np.concatenate([ORIGINAL, programme(2)]), near("added_samples", 12, 12)),
        (replaced(PART + hiss(2, 0.001), 2), near("noise", 5.3, 7.3)),
        (replaced(PART / 2, 2), near("gain", 5.3, 7.3)),
        (replaced(PART[:, ::-1], 2), near("swapped_channels", 5.3, 7.3)),
        (replaced(0, 0.02, 1), near("dropout", 5.3, 5.32, 1)),
        (ORIGINAL.mean(axis=1, keepdims=True), near("channels", 0, 12)),
        (programme(2), near("other_content", 0, 12)),
        (hiss(12), near("noise", 0, 12)),
        (silence(12), near("dropout", 0, 12)),
    ],
)
def test_faults_that_are_faint_partial_or_at_an_edge(original, samples, expected):
    assert spans(samesound.verify(original, copy_of(original, samples))) == [expected]


def test_every_bad_span_is_reported(original):
    samples = ORIGINAL.copy()
    samples[frames(1.5) : frames(1.52)] = 0
    samples[frames(6), 0] = 0.9
    samples[frames(8) : frames(9)] = hiss(1)
    samples = np.delete(samples, slice(frames(3.5), frames(3.6)), 0)[: -frames(1)]
    assert spans(samesound.verify(original, copy_of(original, samples))) == [
        near("dropout", 1.5, 1.52),
        near("lost_samples", 3.5, 3.6),
        near("click", 6, 6, 0),
        near("noise", 8, 9),
        near("truncation", 11, 12),
    ]


def test_a_mislabelled_rate_and_a_telephone_rate(original):
    [problem] = samesound.verify(original, copy_of(original, ORIGINAL, rate=24_000)).problems
    assert (problem.kind, "right at 22,050 Hz" in problem.detail) == ("wrong_rate", True)
    narrow = copy_of(original, soxr.resample(ORIGINAL, RATE, 4_000), rate=4_000)
    assert spans(samesound.verify(original, narrow)) == [near("lost_bandwidth", 0, 12)]


def test_files_that_share_only_a_tone_fail(tmp_path):
    first = write(tmp_path / "first.wav", tone(5), programme(1))
    result = samesound.verify(first, copy_of(first, tone(5), programme(2)))
    assert spans(result) == [near("other_content", 5, 17)]


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT", "DOUBLE"])
def test_the_same_samples_are_identical_at_any_depth(original, subtype):
    copy = original.with_name("copy.wav")
    soundfile.write(copy, ORIGINAL if "PCM" not in subtype else as_steps(ORIGINAL), RATE, subtype)
    result = samesound.verify(original, copy)
    assert (result.verdict, result.identical, result.offset_samples) == ("pass", True, 0)


@pytest.mark.parametrize("rate", [32_000, 44_100, 96_000])
def test_another_rate_passes(original, rate):
    late = np.concatenate([silence(0.05), ORIGINAL])
    result = samesound.verify(
        original, copy_of(original, soxr.resample(late, RATE, rate), rate=rate)
    )
    assert (result.problems, result.identical, result.offset_samples) == ([], False, frames(0.05))


@pytest.mark.parametrize("lead", [1_105, frames(45)])
def test_a_lead_in_padding_and_dither_pass(tmp_path, lead):
    samples = np.concatenate([tone(2), ORIGINAL, silence(2)])
    original, padded = write(tmp_path / "o.wav", samples), np.pad(samples, ((lead, 900), (0, 0)))
    dither = np.random.default_rng(0).triangular(-1, 0, 1, padded.shape) / 32_768
    result = samesound.verify(original, copy_of(original, padded + dither))
    assert (result.problems, result.offset_samples, result.identical) == ([], lead, False)


@pytest.mark.parametrize("samples", [tone(3), silence(3), ORIGINAL[:1], ORIGINAL[:2_000]])
def test_plain_and_tiny_files(tmp_path, samples):
    original = write(tmp_path / "o.wav", samples)
    assert samesound.verify(original, copy_of(original, samples)).identical
    assert samesound.verify(original, copy_of(original, hiss(3)[: len(samples)])).verdict == "fail"


def test_a_tone_is_placed_by_its_start(tmp_path):
    original = write(tmp_path / "o.wav", tone(3, 997))
    result = samesound.verify(original, copy_of(original, silence(0.05), tone(3, 997)))
    assert (result.problems, result.offset_samples) == ([], frames(0.05))


@pytest.mark.parametrize("suffix", [".mp3", ".m4a", ".ogg", ".opus"])
def test_a_lossy_access_copy_passes(original, suffix):
    copy = lossy(original.with_suffix(suffix), soxr.resample(ORIGINAL, RATE, 48_000), 48_000)
    result = samesound.verify(original, copy)
    assert (result.problems, result.offset_samples) == ([], 0)
    assert not result.copy_properties.lossless


def test_hum_under_a_lossy_copy_is_one_fault_and_no_shower_of_clicks(original):
    copy = lossy(original.with_suffix(".mp3"), ORIGINAL + tone(12, 50) / 5)
    assert spans(samesound.verify(original, copy)) == [near("noise", 0, 12, slack=1)]


def test_every_channel_of_six_is_looked_at(tmp_path):
    samples = np.concatenate([programme(seed) for seed in (1, 2, 3)], axis=1)
    original = write(tmp_path / "o.wav", samples)
    samples[AT : AT + 441, 4] = 0
    assert spans(samesound.verify(original, copy_of(original, samples))) == [
        near("dropout", 5.3, 5.32, 4)
    ]


def test_the_papers_settings(original):
    copy = copy_of(original, FAULTS["lost_samples"][0])
    assert samesound.verify(original, copy, max_offset_change_samples=399).verdict == "fail"
    result = samesound.verify(
        original, copy, max_offset_change_samples=500, block_seconds=5, include_blocks=True
    )
    assert result.verdict == "pass"
    assert (result.blocks[0].end, result.blocks[-1].offset_samples) == (5, -400)
    copy = copy_of(original, ORIGINAL + hiss(12, 0.003))
    assert samesound.verify(original, copy).verdict == "fail"
    assert samesound.verify(original, copy, threshold=0.97).verdict == "pass"


def test_an_independent_decoder_checks_a_migration(tmp_path):
    mp3 = lossy(tmp_path / "o.mp3", ORIGINAL)
    copy = write(tmp_path / "c.wav", read(mp3).samples)
    result = samesound.verify(mp3, copy, independent_decoder=True)
    assert (result.verdict, result.independent_decoder) == ("pass", True)
    with pytest.raises(samesound.AudioError, match=r"o\.m4a: the independent decoder"):
        samesound.verify(lossy(tmp_path / "o.m4a", PART), copy, independent_decoder=True)


DATA = as_steps(ORIGINAL).tobytes()
FORMAT = format_chunk(rate=RATE)


@pytest.mark.parametrize(
    ("content", "kinds"),
    [
        (riff(FORMAT, chunk(b"data", DATA), chunk(b"MD5 ", hashlib.md5(DATA).digest())), []),
        (riff(FORMAT, chunk(b"data", DATA), chunk(b"MD5 ", bytes(range(16)))), ["checksum"]),
        (riff(FORMAT, chunk(b"data", DATA), size=len(DATA) + 999), ["malformed_file"]),
        (riff(FORMAT, chunk(b"data", DATA, size=len(DATA) + 400)), ["malformed_file"]),
        (riff(FORMAT, chunk(b"data", DATA))[:30], ["malformed_file"]),
    ],
    ids=["md5 holds", "md5 fails", "outer size", "data size", "half a header"],
)
def test_the_copy_must_be_well_formed(original, content, kinds):
    result = samesound.verify(original, written(original.with_name("copy.wav"), content))
    assert [problem.kind for problem in result.problems] == kinds


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_the_md5_of_a_flac_file(original, subtype):
    copy = write(original.with_suffix(".flac"), ORIGINAL, subtype=subtype)
    assert samesound.verify(original, copy).copy_properties.md5 == "holds"
    content = bytearray(copy.read_bytes())
    content[30] ^= 1
    assert spans(samesound.verify(original, written(copy, content))) == [near("checksum", 0, 12)]
