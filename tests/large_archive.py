"""A small archive of simulated peaks that is searched as a large one is: by a join."""

import samesound
from benchmarks import simulated
from benchmarks.large_archive import add_peaks
from fingerprint.hashing.hashes import hash_peaks
from samesound.duplicates import joining, linking

SIDE_S, JINGLE_HOLDERS = 40.0, 14


def treat_as_large(monkeypatch):
    monkeypatch.setattr(linking, "DENSE_UP_TO_POSTINGS", 0)
    monkeypatch.setattr(joining, "MIN_BLOCK_S", 3 * SIDE_S)


def put(archive, name, peaks, seconds=SIDE_S):
    packed = simulated.stored(peaks)
    with archive._change() as change:
        add_peaks(change, name, seconds, packed, hash_peaks(packed))


def filled(folder):
    """Sides that open with one jingle, worn copies of the first two, silence and a short clip."""
    archive, jingle = samesound.Archive(folder), simulated.music(100, 13)
    sides = [
        simulated.with_opening(jingle, simulated.music(number, SIDE_S))
        for number in range(JINGLE_HOLDERS)
    ]
    for number, peaks in enumerate(sides):
        put(archive, f"side-{number:02}", peaks)
    put(archive, "silence", sides[0][:0])
    for number, peaks in enumerate(sides[:2]):
        put(archive, f"worn-{number:02}", *simulated.worn_copy(peaks, number, SIDE_S))
    clip = sides[5][sides[5]["time_s"] > 20].copy()
    clip["time_s"] -= 20
    put(archive, "clip", clip, 20)
    return archive


def report_of(archive, **options):
    return archive.duplicates(**{"measure": False, "jobs": 1} | options)
