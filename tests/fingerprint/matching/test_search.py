import pytest

from fingerprint.extraction.packing import pack
from fingerprint.hashing.index import MemoryIndex
from fingerprint.matching.alignments import Alignment
from fingerprint.matching.effort import USUAL
from fingerprint.matching.search import search
from tests.fingerprint.made_up_peaks import notes, without

TUNE = notes(1, 0, 20)


@pytest.mark.parametrize(("end_s", "failures"), [(20, 2), (10, 5)])
def test_a_search_gives_up_sooner_once_a_match_covers_the_window(end_s, failures):
    shared = [without(TUNE, end_s, 20), *[without(TUNE, 5, 20)] * 8]
    index, judged = MemoryIndex(dict(enumerate(map(pack, shared)))), []

    def accept_the_first(number, evidence):
        judged.append(number)
        return [Alignment(number, evidence, 0)] if number == 0 else []

    effort = USUAL._replace(failures_in_a_row=5, failures_once_explained=2)
    search(TUNE, index, effort, judge=accept_the_first)
    assert judged == list(range(1 + failures))
