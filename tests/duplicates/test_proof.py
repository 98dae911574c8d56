"""What the comparison of two files' audio finds. benchmarks/copies does this on real music."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

from samesound.duplicates.models import Segment
from samesound.duplicates.proof.prove import AudioFile, prove
from samesound.sample_archive.synthesis import RATE_HZ, at_speed, music, talk, with_surface_noise
from tests.sounds import band, cut, gated, hiss, hum, joined, master, replaced, silence, tone

SECONDS = 16
MASTER = master(1, SECONDS)
STEREO = np.column_stack([MASTER, 0.7 * MASTER + 0.5 * master(2, SECONDS)])
VOICE = talk(1, SECONDS)
TIMES_S = np.arange(len(MASTER)) / RATE_HZ


def over(samples, start_s, sound):
    return samples + replaced(silence(SECONDS), start_s, sound)


def calls(hertz):
    return band(hiss(3, SECONDS, 0.2), hertz, hertz + 500) * (TIMES_S % 4 > 3.5)


def with_wow(samples):
    fine = soxr.resample(samples, 1, 8)
    warped_s = TIMES_S + 0.004 / 4 * np.sin(4 * TIMES_S)
    return np.interp(warped_s * RATE_HZ * 8, np.arange(len(fine)), fine)


def in_a_room(samples):
    echoes = hiss(7, 0.5, 1) * np.geomspace(1, 1e-3, RATE_HZ // 2)
    heard = samples + signal.fftconvolve(samples, echoes / np.linalg.norm(echoes))[: len(samples)]
    return heard / 2 + hiss(8, SECONDS)


def proof_of(a, b, speed=1):
    """Also with the files exchanged, which must exchange the findings and nothing else."""

    def one_way(a, b, speed):
        span = {"a_start": 0, "a_end": 4, "b_start": 0, "b_end": 4 / speed}
        segment = Segment(**span, tempo=speed, pitch=speed)
        return prove(AudioFile(str(a), None), AudioFile(str(b), None), [segment])

    proof, reverse = one_way(a, b, speed), one_way(b, a, 1 / speed)
    assert (reverse.kind, reverse.a.is_held, reverse.b.is_held, reverse.source) == (
        proof.kind,
        proof.b.is_held,
        proof.a.is_held,
        {"a": "b", "b": "a", None: None}[proof.source],
    )
    return proof


DERIVATIVES = {
    "level_changed": (MASTER, lambda each: each / 3),
    "filtered": (MASTER, lambda each: band(each, 20, 3000)),
    "noise_added": (MASTER, lambda each: each + hiss(2, SECONDS, 0.01)),
    "denoised": (MASTER + hiss(2, SECONDS, 0.01), gated),
    "limited": (MASTER, lambda each: np.clip(each, -0.15, 0.15)),
    "faded": (MASTER, lambda each: each * np.minimum(1, (SECONDS - TIMES_S) / 4)),
    "downmixed": (STEREO, lambda each: each.mean(1)),
    "upmixed": (MASTER, lambda each: np.column_stack([each, each])),
    "wow": (MASTER, with_wow),
    "cut": (MASTER, lambda each: joined(cut(each, 0, 8), cut(each, 9, SECONDS))),
    "redacted": (MASTER, lambda each: replaced(each, 8, silence(1))),
}


@pytest.mark.parametrize("change", DERIVATIVES)
def test_a_derivative_is_told_from_its_source_and_held_by_it(save, change):
    samples, derive = DERIVATIVES[change]
    source = save("a.wav", samples)
    proof = proof_of(source, save("b.wav", derive(soundfile.read(source)[0])))
    assert (proof.kind, proof.source, proof.a.changes) == ("near", "a", [])
    assert change in proof.b.changes
    assert bool(proof.a.is_held) == (change == "upmixed")  # which alone keeps the very samples
    # What these do to so plain a sound could be a faint sound of their own, so the proof is open.
    assert proof.b.is_held is (None if change in ("denoised", "limited") else True)


def test_a_clipped_master_is_the_source_of_a_copy_in_which_a_codec_blurred_its_tops(save):
    source, coded = (save(name, MASTER.clip(-0.2, 0.2)) for name in ("a.wav", "b.mp3"))
    proof = proof_of(source, save("c.flac", soundfile.read(coded)[0]))
    assert (proof.source, proof.a.changes, proof.b.changes) == ("a", [], ["lossy_coding"])


@pytest.mark.parametrize("name", ["b.mp3", "b.ogg"])
def test_coding_shows_also_in_a_lossless_file_that_was_decoded(save, tmp_path, name):
    source, coded = save("a.wav", MASTER if name == "b.mp3" else STEREO), tmp_path / name
    soundfile.write(coded, soundfile.read(source)[0], RATE_HZ)
    decoded = save("c.flac", soundfile.read(coded)[0])
    for first, second in (source, coded), (source, decoded), (coded, decoded):
        proof = proof_of(first, second)
        assert (proof.kind, proof.source, proof.b.changes) == ("near", "a", ["lossy_coding"])
        assert proof.b.is_held
    assert proof_of(source, decoded).a.is_held is False


@pytest.mark.parametrize("rate_hz", [16_000, 48_000])
def test_a_resampled_copy_comes_second_at_any_rate(save, rate_hz):
    resampled = save("b.wav", soxr.resample(MASTER, RATE_HZ, rate_hz), rate_hz=rate_hz)
    proof = proof_of(save("a.wav", MASTER), resampled)
    assert (proof.kind, proof.source, proof.b.is_held) == ("near", "a", True)
    assert "resampled" in proof.b.changes


HOLDS_MORE = {
    "a word": over(MASTER, 8, cut(VOICE, 0.5, 0.9)),
    "a voice 20 dB under it": MASTER + VOICE * MASTER.std() / VOICE.std() / 10,
    "calls above the fingerprints' band": MASTER + calls(8000),
    "a held chord throughout": MASTER + sum(tone(SECONDS, hz) for hz in (147, 220, 370)) / 5,
    "a word after the end": joined(MASTER, silence(1), cut(VOICE, 0.5, 1)),
    "another bar in place of one": replaced(MASTER, 8, cut(music(3, 5), 2, 2.5)),
}


@pytest.mark.parametrize("name", ["b.wav", "b.mp3"])
@pytest.mark.parametrize("more", HOLDS_MORE)
def test_a_file_that_holds_something_more_is_not_held(save, more, name):
    proof = proof_of(save("a.wav", MASTER), save(name, HOLDS_MORE[more]))
    assert proof.b.is_held is False
    assert proof.differences


def test_a_commentary_on_a_third_channel_is_held_only_by_the_same(save):
    mono, stereo = save("a.wav", MASTER), save("b.wav", STEREO)
    one, other = (save(f"{n}.wav", np.column_stack([STEREO, talk(n, SECONDS)])) for n in (1, 2))
    assert [proof_of(each, one).b.is_held for each in (mono, stereo)] == [False, False]
    proof = proof_of(one, other)
    assert (proof.kind, proof.a.is_held, proof.b.is_held) == ("partial", False, False)


def test_two_files_whose_third_channels_differ_without_a_pause_are_no_copies(save):
    one, other = (
        save(f"{n}.wav", np.column_stack([STEREO, music(n, SECONDS) / 2])) for n in (4, 5)
    )
    assert proof_of(one, other).kind == "partial"


@pytest.mark.parametrize("lost", ["treble", "a channel"])
def test_a_lossless_file_that_has_lost_something_is_not_the_source_of_a_coded_one(save, lost):
    lossless = {
        "treble": lambda: save("a.wav", soxr.resample(STEREO, RATE_HZ, 8000), rate_hz=8000),
        "a channel": lambda: save("a.wav", STEREO.mean(1)),
    }[lost]()
    proof = proof_of(lossless, save("b.ogg", STEREO))
    assert proof.source != "a"
    assert proof.b.is_held is False


def test_surface_noise_in_a_lead_in_makes_no_source_of_a_worn_copy(save):
    worn = with_surface_noise(joined(MASTER, silence(3)), 1, 8)
    proof = proof_of(save("a.wav", MASTER), save("b.wav", worn))
    assert (proof.kind, proof.source, proof.b.is_held) == ("near", "a", True)


def test_hum_is_no_programme_and_a_notch_shows_that_it_was_removed(save):
    clean = save("a.wav", MASTER + band(hiss(4, SECONDS, 0.1), 30, 100))
    humming = soundfile.read(clean)[0] + tone(SECONDS, 50) / 3
    raw = save("b.wav", humming)
    proof = proof_of(clean, raw)
    assert (proof.kind, proof.differences, proof.source) == ("near", [], "a")
    assert proof.b.is_held is not False
    transfers = [
        each + hiss(n, SECONDS, n / 500) for n, each in ((1, MASTER), (4, MASTER + hum(SECONDS)))
    ]
    assert proof_of(save("d.wav", transfers[0]), save("e.wav", transfers[1])).b.is_held
    notched = save("c.wav", signal.lfilter(*signal.iirnotch(50, 12, RATE_HZ), humming))
    proof = proof_of(raw, notched)
    assert (proof.source, proof.b.changes) == ("a", ["filtered"])


@pytest.mark.parametrize("decibels", [-2, 2])
def test_a_gain_that_moves_the_noise_floor_was_applied_to_the_copy(save, decibels):
    raw = music(1, SECONDS) + hiss(1, SECONDS)
    ridden = raw * 10 ** (decibels / 20 * np.sin(TIMES_S))
    proof = proof_of(save("a.wav", raw), save("b.wav", ridden, subtype="PCM_24"))
    assert (proof.source, proof.b.changes, proof.b.is_held) == ("a", ["limited"], True)


def test_a_bass_stem_is_the_source_of_its_mp3(tmp_path):
    stem = band(hiss(1, SECONDS, 1), 40, 120) * (1.1 + np.sin(5 * TIMES_S)) / 2
    soundfile.write(tmp_path / "a.wav", stem, RATE_HZ, "PCM_24")
    soundfile.write(tmp_path / "b.mp3", stem, RATE_HZ)
    assert proof_of(tmp_path / "a.wav", tmp_path / "b.mp3").source == "a"


def test_a_speed_that_drifts_is_followed_to_the_end(save):
    long = master(1, 40)
    times_s = np.arange(len(long)) / RATE_HZ
    fine = soxr.resample(long, 1, 8)
    drifting = np.interp((times_s - 1.2e-4 * times_s**2) * RATE_HZ * 8, np.arange(len(fine)), fine)
    proof = proof_of(save("a.wav", long), save("b.wav", drifting))
    assert proof.kind == "near"
    assert [each.kind for each in proof.differences if each.a_start < 39] == []


def test_echoes_are_no_other_voice(save):
    echoed = MASTER + 0.35 * np.roll(MASTER, round(0.23 * RATE_HZ))
    proof = proof_of(save("a.wav", MASTER), save("b.wav", echoed))
    assert (proof.kind, proof.source, proof.b.changes) == ("near", "a", ["rerecorded"])
    assert (proof.differences, proof.b.is_held) == ([], None)


def test_a_difference_is_listed_at_its_place(save):
    worded = over(MASTER, 8, tone(0.25, 700) * np.linspace(0.2, 1, round(0.25 * RATE_HZ)))
    [found] = proof_of(save("a.wav", MASTER), save("b.wav", worded)).differences
    assert found.kind == "overlay_in_b"
    assert (found.b_start, found.b_end) == pytest.approx((8, 8.25), abs=0.1)


def test_two_files_with_different_bleeps_each_hold_what_the_other_lacks(save):
    a, b = (replaced(MASTER, start_s, tone(0.6)) for start_s in (5, 11))
    proof = proof_of(save("a.wav", a), save("b.wav", b))
    assert (proof.kind, proof.a.is_held, proof.b.is_held) == ("partial", False, False)


def test_neither_of_two_transfers_is_the_source_and_the_cleaner_holds_the_other(save):
    clean, worn = MASTER + hiss(5, SECONDS, 0.004), MASTER + hiss(6, SECONDS, 0.016)
    proof = proof_of(save("a.wav", clean), save("b.wav", at_speed(worn, 1.04)), 1.04)
    assert (proof.kind, proof.b.is_held) == ("near", True)
    assert proof.a.contrast_db > proof.b.contrast_db + 3
    assert not proof.a.is_held


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_tells_which_speed_is_right(save, mains_hz):
    humming = VOICE + hiss(1, SECONDS) + sum(tone(SECONDS, mains_hz * n) for n in (1, 2, 3)) / 8
    proof = proof_of(save("a.wav", at_speed(humming, 0.96)), save("b.wav", humming), 1 / 0.96)
    assert (proof.a.speed_error, proof.b.speed_error) == pytest.approx((0.96, 1), abs=0.003)


def test_nothing_is_proven_of_a_recording_in_a_room(save):
    proof = proof_of(save("a.wav", MASTER), save("b.wav", in_a_room(MASTER)))
    assert (proof.source, proof.a.is_held, proof.b.is_held) == ("a", False, None)


def test_unrelated_files_are_not_held(save):
    proof = proof_of(save("a.wav", MASTER), save("b.wav", master(2, SECONDS)))
    assert (proof.kind, proof.a.is_held, proof.b.is_held) == (None, None, None)


def test_a_passage_that_was_replaced_is_not_counted_as_shared(save):
    other = replaced(MASTER, 4, cut(master(3, 8), 0, 5))
    proof = proof_of(save("a.wav", MASTER), save("b.wav", other))
    assert proof.shared_seconds == pytest.approx(SECONDS - 5, abs=0.5)


def test_a_silent_file_holds_nothing(save):
    proof = proof_of(save("a.wav", STEREO), save("b.wav", 0 * STEREO))
    assert (proof.kind, proof.source) == (None, None)
    assert not proof.a.is_held


def test_an_offset_is_no_sound_and_tells_nothing_of_the_source(save):
    source = save("a.wav", MASTER)
    proof = proof_of(source, save("b.wav", soundfile.read(source)[0] * 0.37 + 0.2))
    assert (proof.kind, proof.source, proof.b.changes) == ("near", "a", ["level_changed"])


@pytest.mark.parametrize("wiring", [[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
def test_the_same_samples_in_other_channels_hold_each_other(save, wiring):
    wide = np.column_stack([MASTER, 0.3 * MASTER + 2 * master(2, SECONDS)]) / 2
    proof = proof_of(save("a.wav", wide), save("b.wav", wide @ wiring))
    assert (proof.kind, proof.a.is_held, proof.b.is_held) == ("near", True, True)


def test_the_delay_of_a_filter_is_no_change_of_speed(save):
    source = save("a.wav", MASTER)
    proof = proof_of(source, save("b.wav", band(soundfile.read(source)[0], 120, 8000)))
    assert (proof.source, proof.b.changes) == ("a", ["filtered"])


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_recording_in_a_room_is_a_copy_only_if_it_is_one_throughout(save, is_replaced):
    played = replaced(MASTER, 6, cut(master(3, 8), 0, 3)) if is_replaced else MASTER
    proof = proof_of(save("a.wav", MASTER), save("b.wav", in_a_room(played)))
    assert (proof.kind == "near") is not is_replaced
