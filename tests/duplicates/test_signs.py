"""Each sign has the value that its processing should give, and the model knows every one."""

import numpy as np
import pytest
import soundfile
import soxr

from samesound.duplicates.models import Segment
from samesound.duplicates.proof.derivation import MODEL_PATH
from samesound.duplicates.proof.models import Proof
from samesound.duplicates.proof.prove import AudioFile, gather_evidence, prove
from samesound.duplicates.proof.trees import Trees
from samesound.sample_archive.synthesis import RATE_HZ, talk
from tests.sounds import gated, hiss, master, tone

SECONDS = 8
SOURCE = np.rint(master(1, SECONDS) * 32767) / 32767
CLICKS = 0.3 * (np.arange(len(SOURCE)) % 3001 == 3000)


@pytest.fixture
def signs_of(save):
    def measure(copy, source=SOURCE, name="b.wav", **options):
        paths = save("a.wav", source), save(name, copy, **options)
        whole = Segment(a_start=0, a_end=SECONDS, b_start=0, b_end=SECONDS, tempo=1, pitch=1)
        evidence, is_swapped = gather_evidence(*(AudioFile(str(p), None) for p in paths), [whole])
        return {
            name: list(each[:: -1 if is_swapped else 1]) for name, each in evidence.signs.items()
        }

    return measure


def test_a_gain_leaves_the_rounding_of_the_copy(signs_of):
    signs = signs_of(SOURCE * 0.37)
    expected_db = [-20 * np.log10(0.37), 0]
    assert signs["left by a gain, over the rounding"] == pytest.approx(expected_db, abs=0.1)
    assert signs["left by a filter, over the rounding, median"] == pytest.approx(
        expected_db, abs=0.7
    )


def test_a_resampler_leaves_an_empty_band(signs_of):
    signs = signs_of(soxr.resample(SOURCE, 1, 2), rate_hz=2 * RATE_HZ)
    source_db, copy_db = signs["top over the rounding"]
    assert (source_db > 30, copy_db) == (True, pytest.approx(0, abs=1))


def test_noise_moves_level_and_phase_alike_and_a_denoiser_moves_the_level(signs_of):
    name, noisy = "level over phase error, weak bins, treble", SOURCE + hiss(1, SECONDS, 0.01)
    assert signs_of(noisy)[name][1] == pytest.approx(0, abs=1)
    assert signs_of(gated(noisy), noisy)[name][1] > 10


def test_a_repair_leaves_seams_where_added_clicks_leave_none(signs_of):
    name, patched = "interpolation error at clicks", np.where(CLICKS, np.roll(SOURCE, 2), SOURCE)
    untouched_db, clicking_db = signs_of(SOURCE + CLICKS)[name]
    assert untouched_db < 5 < 20 < clicking_db
    assert signs_of(patched, SOURCE + CLICKS)[name][1] > untouched_db + 5


def test_an_echo_has_its_share_of_the_direct_sound(signs_of):
    signs = signs_of(SOURCE + 0.4 * np.roll(SOURCE, RATE_HZ // 5))
    assert signs["late echoes"][1] == pytest.approx(0.4**2, abs=0.04)


def test_the_model_was_fitted_on_the_signs_that_are_measured(signs_of):
    names = (
        signs_of(SOURCE + CLICKS + talk(1, SECONDS) / 4).keys() | signs_of(SOURCE + CLICKS).keys()
    )
    assert names == set(Trees.load(MODEL_PATH).signs)


def test_exchanging_the_files_exchanges_the_answers(signs_of):
    signs, trees = signs_of(SOURCE, name="b.mp3"), Trees.load(MODEL_PATH)
    answers = trees.answers(signs)
    exchanged = trees.answers({name: each[::-1] for name, each in signs.items()})
    assert all(list(answers[name]) == list(exchanged[name][::-1]) for name in answers)
    assert answers["lossy_coding"][1] > 0.9 > 0.1 > answers["lossy_coding"][0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_any_odd_pair_gets_a_proof_that_can_be_stored(tmp_path, seed):
    rng, paths = np.random.default_rng(seed), [tmp_path / "a.wav", tmp_path / "b.wav"]
    seconds = rng.choice([0.05, 0.2, 0.5, 3])
    sound = [SOURCE, CLICKS, tone(SECONDS), 0 * SOURCE + 0.5][seed % 4][: round(seconds * RATE_HZ)]
    for path in paths:
        rate_hz = rng.choice([4000, RATE_HZ, RATE_HZ, 192_000])
        gains = rng.choice([0, 1e-6, 1, 1, 1, 1e3], rng.choice([1, 2, 6]))
        soundfile.write(
            path, np.outer(soxr.resample(sound, RATE_HZ, rate_hz), gains), rate_hz, "FLOAT"
        )
    whole = Segment(a_start=0, a_end=seconds, b_start=0, b_end=seconds, tempo=1, pitch=1)
    proof = prove(*(AudioFile(str(path), None) for path in paths), [whole])
    assert Proof.model_validate_json(proof.model_dump_json()) == proof
    for ours, theirs, found in (*paths, proof.a), (*paths[::-1], proof.b):
        assert (
            not found.is_held
            or soundfile.read(theirs)[0].any()
            or not soundfile.read(ours)[0].any()
        )
