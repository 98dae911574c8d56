import numpy as np
import pytest

from fingerprint.extraction.packing import pack, unpack
from fingerprint.hashing.keys import QUERY, STORED, choose_targets, make_probes
from tests.fingerprint.made_up_peaks import notes


@pytest.mark.parametrize("density", [STORED, QUERY])
@pytest.mark.parametrize("rows", [(0, 400), (100, 200), (399, 400), (400, 400)])
def test_probes_are_made_with_the_targets_that_the_rule_chooses(density, rows):
    peaks = notes(1, 0, 10, a_second=40)
    peaks["rank"] = np.random.default_rng(0).integers(12, size=len(peaks))
    peaks = unpack(pack(peaks))
    pairs = density._replace(triplet_anchor_ranks=0, tolerance_octaves=0.0)
    expected = []
    for anchor in range(*rows):
        if peaks[anchor]["rank"] < pairs.pair_anchor_ranks:
            best = choose_targets(peaks, anchor, pairs)[: pairs.pair_targets]
            spans_s = peaks["time_s"][best] - peaks[anchor]["time_s"]
            expected += [(anchor, span_s) for span_s in spans_s.astype(np.float32).tolist()]
    assert make_probes(peaks, *rows, pairs)[["anchor", "span_s"]].tolist() == expected
