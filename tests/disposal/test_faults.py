import subprocess
import sys
from pathlib import Path

import pytest

from tests.store.scripts import unshared


@pytest.fixture
def run(archive, copies, tmp_path):
    def run_scenario(*scenario):
        under = unshared("--map-root-user", "--mount") if scenario != ("kills",) else ()
        places = archive.path, copies["backup"], tmp_path / "held"
        command = [
            *under,
            sys.executable,
            Path(__file__).with_name("faults.py"),
            *places,
            *scenario,
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run_scenario


@pytest.mark.parametrize("conditions", [(), ("two volumes",), ("two volumes", "no hard links")])
def test_a_kill_at_any_step_loses_nothing_and_the_next_run_settles_it(run, conditions):
    steps_out, steps_back = map(int, run("kills", *conditions))
    assert min(steps_out, steps_back) >= (12 if conditions else 6)


def test_a_full_or_absent_volume_leaves_the_file_where_it_was(run):
    assert run("full_disks", "two volumes") == [
        *("restored", "True"),
        *("not_found", "0"),
        *("audio_offline", "0"),
    ]


def test_nothing_moves_if_the_journal_cannot_be_written(run):
    assert run("full_archive") == ["disk_full", "True", "True"]
