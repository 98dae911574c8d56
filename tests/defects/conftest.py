from functools import partial

import pytest

pytest.register_assert_rewrite("tests.defects.sounds")

from tests.defects.sounds import inspect_in  # noqa: E402


@pytest.fixture
def inspect(tmp_path):
    return partial(inspect_in, tmp_path)
