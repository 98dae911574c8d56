import errno
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import samesound
from benchmarks import simulated
from fingerprint.matching.transforms import Transform
from samesound.duplicates import joining, linking
from samesound.execution import storage
from samesound.execution.pool import Pool, shared_workers
from tests.large_archive import JINGLE_HOLDERS, SIDE_S, filled, put, report_of, treat_as_large
from tests.serving import wait_for


@pytest.fixture(scope="module", autouse=True)
def workers():
    with pytest.MonkeyPatch.context() as monkeypatch, shared_workers(Pool(1)) as shared:
        treat_as_large(monkeypatch)
        yield shared


@pytest.fixture(scope="module")
def expected(workers, tmp_path_factory):
    with filled(tmp_path_factory.mktemp("joined")) as archive:
        return report_of(archive)


@pytest.fixture
def archive(tmp_path):
    with filled(tmp_path / "archive.db") as opened:
        yield opened


class StopError(Exception):
    pass


def stop_at(stage, items):
    def on_progress(progress):
        if (progress.stage, progress.items_done) == (stage, items):
            raise StopError

    return on_progress


def leftovers(folder):
    return [path for path in folder.rglob("*") if path.is_file() and path.parent != folder]


def test_a_join_finds_copies_and_passages_and_few_links_for_a_jingle(expected):
    assert [group.members for group in expected.groups] == [
        ["side-00", "worn-00"],
        ["side-01", "worn-01"],
    ]
    assert [(k.a, k.b) for k in expected.links if k.kind == "excerpt"] == [("side-05", "clip")]
    partners = [
        [link.a for link in expected.links if link.b == f"side-{number:02}"]
        for number in range(JINGLE_HOLDERS)
    ]
    assert all(partners[1:])
    assert len(partners[-1]) == 2


def test_the_links_do_not_depend_on_the_blocks(archive, expected, monkeypatch):
    monkeypatch.setattr(joining, "MIN_BLOCK_S", 10**6)
    elsewhere = archive.path.with_name("odd [name]::*")
    assert report_of(archive, shared_storage=elsewhere) == expected
    assert leftovers(archive.path) == leftovers(elsewhere) == []


@pytest.mark.parametrize(("stage", "items"), [("join", 2), ("join", 8), ("search", 15)])
def test_a_stopped_search_goes_on_where_it_was(archive, expected, monkeypatch, stage, items):
    before, after = [], []

    def watch(progress):
        before.append(progress)
        stop_at(stage, items)(progress)

    with pytest.raises(StopError):
        report_of(archive, on_progress=watch)
    monkeypatch.setattr(linking, "JOIN_FROM_SHARE", 2)  # however little is left
    assert report_of(archive, on_progress=after.append) == expected
    whole, rest = (next(p for p in each if p.stage == stage) for each in (before, after))
    assert 0 < rest.items_total <= whole.items_total - items
    assert leftovers(archive.path) == []


def test_a_stopped_search_starts_again_if_the_archive_has_changed(archive):
    with pytest.raises(StopError):
        report_of(archive, on_progress=stop_at("search", 0))
    archive.remove("side-00")
    put(archive, "twin", *simulated.worn_copy(simulated.music(9, SIDE_S)[450:], 1, SIDE_S))
    report = report_of(archive)
    assert ["side-01", "worn-01"] in [group.members for group in report.groups]
    assert any({link.a, link.b} == {"side-09", "twin"} for link in report.links)
    assert (leftovers(archive.path), archive.check().verdict) == ([], "pass")


def test_a_sound_that_is_removed_meanwhile_is_left_out(archive):
    def remove(progress):
        if (progress.stage, progress.items_done) == ("join", 0):
            archive.remove("worn-01")

    assert [group.members for group in report_of(archive, on_progress=remove).groups] == [
        ["side-00", "worn-00"]
    ]


def test_a_worker_that_dies_in_a_task_costs_nothing(archive, expected, workers):
    alive = [workers.submit(os.getpid).result()]

    def kill(progress):
        if (progress.stage, progress.items_done) == ("search", 1) and alive:
            os.kill(alive.pop(), signal.SIGKILL)

    assert report_of(archive, on_progress=kill) == expected
    assert not alive


def test_a_little_that_is_new_is_looked_up_and_not_joined(archive, monkeypatch):
    report_of(archive)
    monkeypatch.setattr(linking, "JOIN_FROM_SHARE", 0.2)
    put(archive, "new", simulated.music(9, SIDE_S))
    progress = []
    report = report_of(archive, on_progress=progress.append)
    assert {each.stage for each in progress} == {"search"}
    assert any({link.a, link.b} == {"side-09", "new"} for link in report.links)


def test_a_thorough_join_finds_a_tape_that_runs_backwards(tmp_path):
    with samesound.Archive(tmp_path / "tapes.db") as archive:
        peaks = simulated.music(1, SIDE_S)
        put(archive, "forwards", peaks)
        put(archive, "backwards", Transform(reversed_from_s=SIDE_S).apply(peaks))
        assert report_of(archive).links == []
        [link] = report_of(archive, thorough=True).links
    assert link.segments[0].reversed


def test_without_room_for_its_files_the_search_looks_everything_up(
    archive, expected, monkeypatch, caplog
):
    def fill_up(path, pieces):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(storage, "_write_whole", fill_up)
    assert [g.members for g in report_of(archive).groups] == [g.members for g in expected.groups]
    assert "No space left on device. The search goes on" in caplog.text


def test_of_two_reports_at_once_the_second_waits_and_finds_all_done(archive, expected, caplog):
    caplog.set_level("INFO", "samesound")
    second, its_progress = [], []

    def start_another(progress):
        if not second:
            second.append(thread.submit(report_of, archive, on_progress=its_progress.append))
            wait_for(lambda: "Waiting for another search" in caplog.text)

    with ThreadPoolExecutor() as thread:
        assert report_of(archive, on_progress=start_another) == second[0].result() == expected
    assert {each.stage for each in its_progress} == {"search"}


def test_storage_that_cannot_be_used_is_named(archive, tmp_path):
    (tmp_path / "file").touch()
    for location in tmp_path / "file", "nonsense://bucket":
        with pytest.raises(samesound.SamesoundError, match=str(location)) as raised:
            report_of(archive, shared_storage=location)
        assert raised.value.code == "storage_unusable"
