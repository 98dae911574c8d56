"""Kills and full disks, on real file systems. It runs in a mount namespace of its own."""

import errno
import itertools
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import samesound
from samesound.disposal import journal

STEPS = {"link", "unlink", "rename", "mkdir", "write", "fsync", "chown", "chmod", "utime", "commit"}


def mount(folder, size):
    folder.mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "none", folder], check=True)


def fill(folder):
    with (folder / "filler").open("wb", buffering=0) as file:
        file.write(bytes(os.statvfs(folder).f_bavail * os.statvfs(folder).f_frsize - 8192))
    return folder / "filler"


def files_in(*folders):
    return [path for folder in folders for path in folder.rglob("*") if path.is_file()]


def was_killed_at(step, job):
    """Run a job in a child that is killed just before its `step`th change to a disk."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return bool(status)
    steps = itertools.count()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in STEPS and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.setprofile(watch)
        job()
        os._exit(0)
    finally:
        os._exit(1)


def without_hard_links(*arguments):
    source, target = map(Path, arguments)
    code = errno.EPERM if source.stat().st_dev == target.parent.stat().st_dev else errno.EXDEV
    raise OSError(code, os.strerror(code))


def kills(archive, home, held):
    """Print how many steps there are on the way out, and on the way back."""
    before = home.read_bytes(), home.stat().st_mtime_ns
    archive.quarantine(held, ["backup"], apply=True, jobs=1)
    with archive._snapshot() as snapshot:
        [entry] = snapshot.quarantined()
    away = Path(entry.quarantine_path)
    archive.restore()

    def leave():
        with archive._open() as store:
            journal.make_move(store, replace(entry, state="leaving"), "")

    for is_returning, job in (False, leave), (True, archive.restore):
        for step in itertools.count():
            if is_returning:
                leave()
            was_killed = was_killed_at(step, job)
            assert any(each.exists() and each.read_bytes() == before[0] for each in (home, away))
            assert not home.exists() or home.read_bytes() == before[0]
            assert home.exists() or (archive.show("backup").quarantined and archive.quarantined())
            assert not any(each.error for each in archive.restore())
            assert (home.read_bytes(), home.stat().st_mtime_ns) == before
            assert files_in(home.parent, held) == [home]
            assert archive.quarantined() == []
            if not was_killed:
                print(step)
                break


def full_disks(archive, home, held):
    """The collection and the quarantine are each on a small volume of their own."""
    data, filler = home.read_bytes(), fill(held)
    [refusal] = archive.quarantine(held, ["backup"], apply=True, jobs=1)
    assert "no space left" in refusal.reason
    assert (files_in(held), home.read_bytes(), archive.quarantined()) == ([filler], data, [])
    filler.unlink()
    archive.quarantine(held, ["backup"], apply=True, jobs=1)
    filler = fill(home.parent)
    [refusal] = archive.restore()
    assert "no space left" in refusal.reason
    assert (files_in(home.parent), len(archive.quarantined())) == ([filler], 1)
    filler.unlink()
    print(*(each.status for each in archive.restore()), home.read_bytes() == data)

    archive.quarantine(held, ["backup"], apply=True, jobs=1)
    for volume in held, home.parent:
        subprocess.run(["umount", volume], check=True)
        print(archive.restore()[0].error.code, len(archive.remove_missing()))


def full_archive(archive, home, held):
    """The journal cannot be written, so nothing is moved."""
    mount(small := held.with_name("small"), "4m")
    archive.backup(small / "db")
    with samesound.Archive(small / "db") as crowded:
        fill(small)
        try:
            crowded.quarantine(held, apply=True, jobs=1)
        except samesound.ArchiveError as error:
            print(error.code, home.exists(), files_in(held) == [])


if __name__ == "__main__":
    db, home, held, scenario, *conditions = sys.argv[1:]
    home, held = Path(home), Path(held)
    held.mkdir()
    with samesound.Archive(db) as archive:
        if "two volumes" in conditions:
            data = home.read_bytes()
            home.unlink()
            for folder in held, home.parent:
                mount(folder, "1m")
            home.write_bytes(data)
            archive.add(home, "backup")
        if "no hard links" in conditions:
            os.link = without_hard_links
        globals()[scenario](archive, home, held)
