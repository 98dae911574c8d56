import numpy as np
import pytest

from fingerprint.matching.times import rows_from


@pytest.mark.parametrize(
    ("times", "wanted"), [(0, 0), (0, 3), (3, 0), (1, 1), (50, 200), (200, 50)]
)
def test_rows_are_those_of_a_binary_search_even_among_equal_times(times, wanted):
    rng = np.random.default_rng(0)
    times_s = np.sort(rng.integers(5, 35, times)) / 10
    wanted_s = np.sort(rng.integers(0, 40, wanted)) / 10
    assert rows_from(times_s, wanted_s).tolist() == np.searchsorted(times_s, wanted_s).tolist()
