"""One recording heard in a room is a match. Another take of it is none."""

import numpy as np
import pytest

import samesound
from benchmarks.acoustics import in_room, room_response, through_loudspeaker
from benchmarks.conditions import mixed, pink
from benchmarks.takes import take
from samesound.sample_archive.synthesis import music, talk
from tests.sounds import cut, write

PIECES = range(200, 206)  # none of which the decision was fitted on


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    with samesound.Archive(folder / "archive.db") as archive:
        for piece in PIECES:
            archive.add(write(folder / f"{piece}.wav", take(piece, 0, 20)), str(piece))
        yield archive


def heard(samples, seed, direct_db, snr_db):
    rng = np.random.default_rng(seed)
    sound = mixed(in_room(samples, room_response(rng, direct_db)), pink(len(samples), rng), snr_db)
    return 0.7 * sound / np.abs(sound).max()


def found(library, path):
    return [match.recording_id for match in library.query(path).matches]


@pytest.mark.parametrize("piece", PIECES)
def test_another_take_is_neither_matched_nor_linked(library, save, piece):
    second = save("second.wav", take(piece, 1, 20))
    assert found(library, second) == []
    assert samesound.diff(library.show(str(piece)).path, second).kind == "none"


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_rerecording_is_matched(archive, save, seed):
    archive.add(save("song.wav", music(seed, 20)), "song")
    played = through_loudspeaker(cut(music(seed, 20), 5, 15), np.random.default_rng(seed))
    assert found(archive, save("clip.wav", heard(played, seed, 0, 5))) == ["song"]


@pytest.mark.parametrize("piece", PIECES)
def test_two_clean_seconds_are_enough(library, save, piece):
    assert found(library, save("clip.wav", cut(take(piece, 0, 20), 7.3, 9.3))) == [str(piece)]


@pytest.mark.parametrize("seed", range(3))
def test_two_microphones_in_one_room_are_no_other_voice(save, seed):
    speech = talk(seed, 26)
    first, second = heard(speech, seed, 8, 15), cut(heard(speech, seed + 10, 8, 15), 6, 20)
    result = samesound.diff(save("first.wav", first), save("second.wav", second))
    assert (result.inside, result.other_voice) == ("b", False)
