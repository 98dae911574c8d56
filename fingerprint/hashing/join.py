"""All recordings' probes and postings → their meetings, by a sort and a merge.

A lookup reads every posting of a key, and a key has more of them as the archive grows. Here a probe
meets only a few, so the work stays in proportion to the archive. It meets those that a copy would
give: with a pitch near its own, and with a span that has changed as a change of speed changes it.

Only triplets are joined. Equal keys are all that has to be in one place, so any range of keys can
be joined on its own, and the result does not depend on how the keys were divided.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fingerprint.compiled import inner_kernel, kernel
from fingerprint.extraction.packing import Peaks
from fingerprint.hashing.hashes import PLACE_BITS, PLACE_STEPS, places_of
from fingerprint.hashing.hits import MAX_CHANGE_OCTAVES, Seeds, find_hits
from fingerprint.hashing.keys import PROBE, STORED, Density, make_probes
from fingerprint.hashing.lookup import Postings, in_order

# Check a change to these tuned numbers with `python -m benchmarks scale`.
MEETINGS_A_PROBE = 6
NEIGHBOURS = 64  # the postings on each side of a probe's own pitch that it looks at
SPAN_SLACK_STEPS, PITCH_SLACK_STEPS = 2.5, 1

# A posting's value is laid out as in `index.Block`. A probe's has its anchor's row for the time,
# and `transform` says which of the recording's transforms it was made from.
ENTRY = np.dtype([("key", "<u4"), ("value", "<u8"), ("transform", "u1")])
MEETING = np.dtype([("probe", "<u8"), ("posting", "<u8"), ("transform", "u1")])
Entries = NDArray[np.void]
Meetings = NDArray[np.void]
POSTING = 255  # as an entry's `transform`

# Music crowds some ranges of keys. An odd factor spreads them evenly, and keeps them distinct.
_SPREAD = np.uint32(0x9E37_79B1)
_SPEED_CHANGE, _ONE_CHANGE, _TWO_CHANGES = range(3)


def posting_entries(number: int, peaks: Peaks) -> Entries:
    probes = make_probes(peaks, 0, len(peaks), STORED._replace(pair_anchor_ranks=0))
    return _entries(number, probes["first_key"], places_of(peaks, probes), POSTING)


def probe_entries(number: int, peaks: Peaks, density: Density, transform: int) -> Entries:
    """An entry for each key in each probe's range."""
    probes = make_probes(peaks, 0, len(peaks), density._replace(pair_anchor_ranks=0))
    places = places_of(peaks, probes) & np.uint64(0xFFFF)
    places |= probes["anchor"].astype(np.uint64) << np.uint64(16)
    has_two = probes["last_key"] > probes["first_key"]
    keys = np.append(probes["first_key"], probes["last_key"][has_two])
    return _entries(number, keys, np.append(places, places[has_two]), transform)


def by_partition(entries: Entries, count: int) -> list[Entries]:
    """Divide the keys into equal ranges, and keep the entries of each in their order."""
    partitions = entries["key"].astype(np.uint64) * np.uint64(count) >> np.uint64(32)
    return _split(entries, partitions, range(count + 1))


def by_recording(meetings: Meetings, edges: Sequence[int]) -> list[Meetings]:
    """Divide them where the number of the probe's recording reaches an edge."""
    return _split(meetings, meetings["probe"] >> np.uint64(PLACE_BITS), edges)


def join(entries: Entries) -> Meetings:
    """Each probe's meetings with recordings of a lower number, in order of key.

    The entries must come in order of number.
    """
    transforms, keys, values = (entries[field].copy() for field in ("transform", "key", "value"))
    probes, postings = np.flatnonzero(transforms != POSTING), np.flatnonzero(transforms == POSTING)
    pitches = values.take(postings).astype(np.uint16) >> 7
    postings = postings.take(np.argsort(pitches, kind="stable"))
    probe_keys, probes = _by_key(keys, probes)
    posting_keys, postings = _by_key(keys, postings)
    probe_values, posting_values = values.take(probes), values.take(postings)
    rows = np.empty((len(probes) * MEETINGS_A_PROBE, 2), np.uint32)
    speeds = np.exp2(np.arange(-511, 512) * PLACE_STEPS[1])
    reach = int(MAX_CHANGE_OCTAVES / PLACE_STEPS[1])
    columns = probe_keys, probe_values, posting_keys, posting_values
    count = _meet(*columns, PLACE_BITS, speeds, reach, rows)
    meetings, (of_probe, of_posting) = np.empty(count, MEETING), rows[:count].T
    meetings["probe"] = probe_values.take(of_probe)
    meetings["posting"] = posting_values.take(of_posting)
    meetings["transform"] = transforms.take(probes).take(of_probe)
    return meetings


def hits_of(query: Peaks, meetings: Meetings) -> Seeds:
    """Return the hits of one recording's meetings under one transform, in order of its time."""
    anchors, order = in_order(meetings["probe"] >> np.uint64(16) & np.uint64(0xFF_FFFF))
    probes = np.zeros(len(meetings), PROBE)
    probes["anchor"] = anchors
    probes["span_s"] = (meetings["probe"][order] & np.uint64(0x7F)) * PLACE_STEPS[2]
    postings = Postings(np.ones(len(meetings), np.int64), meetings["posting"][order])
    return find_hits(query, probes, postings)


def _split(
    rows: NDArray[np.void], keys: NDArray[np.uint64], edges: Sequence[int]
) -> list[NDArray[np.void]]:
    ordered, order = in_order(keys)
    return np.split(rows.take(order), np.searchsorted(ordered, np.array(edges[1:-1], np.uint32)))


def _by_key(
    keys: NDArray[np.uint32], rows: NDArray[np.int64]
) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
    ordered, order = in_order(keys.take(rows))
    return ordered, rows.take(order)


def _entries(
    number: int, keys: NDArray[np.uint32], places: NDArray[np.uint64], transform: int
) -> Entries:
    entries = np.empty(len(keys), ENTRY)
    entries["key"], entries["transform"] = keys * _SPREAD, transform
    entries["value"] = places | np.uint64(number << PLACE_BITS)
    return entries


@kernel
def _meet(
    probe_keys: NDArray[np.uint32],
    probe_values: NDArray[np.uint64],
    keys: NDArray[np.uint32],
    values: NDArray[np.uint64],
    number_shift: int,
    speeds: NDArray[np.float64],
    reach: int,
    rows: NDArray[np.uint32],
) -> int:
    """Fill `rows` with a probe's row and a posting's for each meeting, and return how many.

    A key's postings are in order of pitch and then of number. The nearest are looked at first, so
    of thousands that hold one jingle, all of a recording's probes meet the last few before it.
    """
    found, counts = np.empty((3, 2 * NEIGHBOURS), np.int64), np.empty(3, np.int64)
    first = end = count = 0
    for probe in range(len(probe_keys)):
        if not probe or probe_keys[probe] != probe_keys[probe - 1]:
            first = end
            while first < len(keys) and keys[first] < probe_keys[probe]:
                first += 1
            end = first
            while end < len(keys) and keys[end] == probe_keys[probe]:
                end += 1
        ours = np.int64(probe_values[probe])
        middle = _place_among(values, first, end, ours, number_shift)
        counts[:] = 0
        for step in range(2 * min(NEIGHBOURS, max(middle - first, end - middle))):
            row = middle + step // 2 if step & 1 else middle - 1 - step // 2
            if not first <= row < end:
                continue
            theirs = np.int64(values[row])
            shift = (ours >> 7 & 0x1FF) - (theirs >> 7 & 0x1FF)
            is_earlier = theirs >> number_shift & 0xFF_FFFF < ours >> number_shift & 0xFF_FFFF
            if is_earlier and abs(shift) <= reach:
                kind = _kind_of_change(ours & 0x7F, theirs & 0x7F, shift, speeds[511 + shift])
                found[kind, counts[kind]] = row
                counts[kind] += 1
                if counts[_SPEED_CHANGE] == MEETINGS_A_PROBE:
                    break
        # The rarer kinds of change count only where there are so few that they are not chance.
        room = MEETINGS_A_PROBE
        for kind in range(3):
            if counts[kind] > room:
                break
            for row in found[kind, : counts[kind]]:
                rows[count, 0], rows[count, 1] = probe, row
                count += 1
            room -= counts[kind]
    return count


@inner_kernel
def _place_among(
    values: NDArray[np.uint64], first: int, end: int, ours: np.int64, number_shift: int
) -> int:
    """The row at which a value of this pitch and number would stand."""
    wanted = (ours >> 7 & 0x1FF) << 24 | ours >> number_shift & 0xFF_FFFF
    while first < end:
        middle = (first + end) // 2
        theirs = np.int64(values[middle])
        if (theirs >> 7 & 0x1FF) << 24 | theirs >> number_shift & 0xFF_FFFF < wanted:
            first = middle + 1
        else:
            end = middle
    return first


@inner_kernel
def _kind_of_change(our_span: np.int64, their_span: np.int64, shift: np.int64, speed: float) -> int:
    """What would explain two places: a change of speed, of tempo or pitch alone, or of both."""
    if abs(our_span * speed - their_span) <= SPAN_SLACK_STEPS:
        return _SPEED_CHANGE
    if abs(our_span - their_span) <= SPAN_SLACK_STEPS or abs(shift) <= PITCH_SLACK_STEPS:
        return _ONE_CHANGE
    return _TWO_CHANGES
