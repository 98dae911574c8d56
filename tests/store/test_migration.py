import json
import os
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import lmdb
import numpy as np
import pytest

import samesound
from samesound.duplicates import measuring
from store import migration
from store.folder import FolderLock
from store.link_renewal import is_withdrawn
from tests.made_up_links import proof, row, stored_report
from tests.store.scripts import run, start, unshared


@pytest.fixture
def old(tmp_path):
    """See test_released.py for what it holds."""
    with tarfile.open(Path(__file__).with_name("released") / "format-1.tar.xz") as bundle:
        bundle.extractall(tmp_path, filter="data")
    return tmp_path / "archive.db"


def version(folder):
    return json.loads((folder / "samesound.json").read_text())["version"]


def test_a_search_renews_the_links_and_keeps_decisions_and_offline_measures(old):
    with samesound.Archive(old) as archive:
        assert version(old) == archive.stats().format_version == 2
        with archive._change() as change:
            wrong = [change.recording(name).sound for name in ("talk", "tape-2")]
            change._put_link(row(*wrong))
        [_, before] = stored_report(archive).groups
        assert archive.stats().unsearched == 6
        [group] = archive.duplicates().groups
        assert (group.members, group.decision) == (before.members, before.decision)
        assert [copy.measures for copy in group.copies] == [copy.measures for copy in before.copies]
        assert [copy.spare for copy in group.copies] == ["no", "unproven", "unproven"]
        assert group.reclaimable_bytes == 0 < group.unproven_bytes
        with archive._snapshot() as snapshot:
            assert {link.search_version for link in snapshot.links()} == {2}
        assert (archive.stats().unsearched, archive.check().verdict) == (0, "pass")


def test_compacting_packs_the_old_postings_and_shows_its_progress(old, tmp_path):
    def stored_bytes(archive):
        with archive._snapshot() as snapshot:
            return sum(len(block.data) for block in snapshot.postings())

    with samesound.Archive(old) as archive:
        postings, found = archive.stats().postings, archive.query(tmp_path / "clip.flac")
        assert stored_bytes(archive) == 12 * postings
        progress = []
        archive.compact(on_progress=progress.append)
        assert (progress[0].done, progress[-1].done, progress[-1].total) == (0, postings, postings)
        assert stored_bytes(archive) < 8 * postings
        assert archive.query(tmp_path / "clip.flac") == found
        assert archive.check().verdict == "pass"


def cut_into_small_blocks(old):
    """As format 1 cuts the postings of a large archive."""
    with lmdb.open(str(old), max_dbs=32, map_size=2**28) as environment:
        table = environment.open_db(b"postings")
        with environment.begin(table, write=True) as transaction:
            for label, stored in list(transaction.cursor()):
                size = len(stored) // 12
                values, keys = (
                    np.frombuffer(stored, "<u8", size),
                    np.frombuffer(stored[8 * size :], "<u4"),
                )
                for rows in np.split(
                    np.arange(size), np.unique(keys, return_index=True)[1][200::200]
                ):
                    last_key = int(keys[rows[-1]]).to_bytes(4)
                    transaction.put(
                        label[:4] + last_key, values[rows].tobytes() + keys[rows].tobytes()
                    )


def test_a_kill_while_the_old_postings_are_packed_loses_nothing(old, tmp_path):
    cut_into_small_blocks(old)
    script = """
import os, sys, samesound
from store import postings
postings.BLOCK_POSTINGS, postings.MERGE_STEP_POSTINGS = 256, 256
def on_progress(progress):
    if 0 < progress.done < progress.total:
        os.kill(os.getpid(), 9)
samesound.Archive(sys.argv[1]).compact(on_progress=on_progress)
"""
    assert start(script, old).wait() == -9
    with samesound.Archive(old) as archive:
        assert archive.check().verdict == "pass"
        assert len(archive.query(tmp_path / "clip.flac").matches) == 4
        archive.compact()
        assert archive.check().verdict == "pass"


def test_older_measures_are_taken_again_where_the_audio_is_online(archive, twins, monkeypatch):
    def run_here(tasks, *arguments):
        yield [samesound.Measures(snr_db=40) for _ in tasks]

    monkeypatch.setattr(measuring, "run_in_batches", run_here)
    twins({"a": {}})
    twins({"b": {}})
    Path(archive.show("b").path).unlink()
    with archive._change() as change:
        change._put_link(row())
        for number in 1, 2:
            change.put_measures(number, {"snr_db": 96, "other": "kept"})
    [group] = archive.duplicates(search=False).groups
    assert [copy.measures.snr_db for copy in group.copies] == [40, 96]
    with archive._snapshot() as snapshot:
        assert snapshot.measures(1)["other"] == "kept"


@pytest.mark.parametrize(
    ("link", "searched", "thorough", "expected"),
    [
        (row(), {"plain": 10}, False, True),
        (row(search_version=2), {"plain": 10}, False, False),
        (row(proof=proof()), {"plain": 10}, False, False),
        (row(shared_s=6), {"plain": 5}, False, False),
        (row(), {"plain": 10, "thorough": 10}, False, False),
        (row(), {"plain": 10, "thorough": 10}, True, True),
    ],
)
def test_an_old_link_goes_only_by_a_search_that_could_find_it(link, searched, thorough, expected):
    assert is_withdrawn(link, searched, 10, thorough) == expected


def test_a_migration_that_was_killed_is_done_by_processes_that_come_at_once(old):
    code = "Path.replace = lambda *paths: os.kill(os.getpid(), 9); connect()"
    with start(code, old) as killed:
        assert killed.wait() == -9
    assert (version(old), (old / "samesound.json.new").exists()) == (1, True)
    code = "print(flush=True); input(); put(connect(), str(os.getpid()))"
    with start(code, old) as one, start(code, old) as other:
        for each in one, other:
            each.stdout.readline()
        for each in one, other:
            print(file=each.stdin, flush=True)
        assert (one.wait(), other.wait()) == (0, 0)
    assert (version(old), (old / "samesound.json.new").exists()) == (2, False)
    with samesound.Archive(old) as archive:
        assert (len(archive), len(archive.decisions())) == (7, 1)


def test_while_an_older_release_has_it_open_it_is_only_read(old, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(migration, "WAIT_S", 0.05)
    with closing(FolderLock(old)) as held_by_older_release:
        held_by_older_release.share()
        with samesound.Archive(old) as archive:
            assert len(archive.duplicates().groups) == archive.stats().format_version == 1
            assert "older format" in caplog.text
            with pytest.raises(samesound.ArchiveError, match="older samesound"):
                archive.remove("talk")
            assert archive.backup(tmp_path / "backup").unsearched == 6
    assert version(old) == 1


@pytest.mark.parametrize("protected", ["data.mdb", "."])
def test_a_read_only_archive_reports_and_is_left_as_it_is(old, protected):
    (old / "lock.mdb").touch()
    shutil.copy(old / "data.mdb", before := old.with_name("before"))
    (old / protected).chmod(0o555)
    code = "print(samesound.Archive(db).duplicates().groups[0].copies[1].spare)"
    ordinary_user = unshared() if os.geteuid() == 0 else ()
    assert run(code, old, ordinary_user) == ["unproven"]
    assert (version(old), (old / "data.mdb").read_bytes()) == (1, before.read_bytes())
