"""Opens LMDB's data file, and makes sure that all of it is there."""

import os
import subprocess
import sys
from pathlib import Path

import lmdb

from store.errors import DamagedRowError
from store.folder import DATA

# Address space only: the file grows as needed. Resizing later would break open transactions.
_MAP_ROOM_BYTES, _LEAST_MAP_ROOM_BYTES = 2**40, 2**26
_MAX_READERS = 1024
_READ_EVERY_PAGE = """
import lmdb, os, resource, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
environment = lmdb.open(os.fsencode(sys.argv[1]), readonly=True, max_dbs=32)
environment.copyfd(os.open(os.devnull, os.O_WRONLY), compact=True)
"""


def open_environment(folder: Path, *, read_only: bool) -> lmdb.Environment:
    data = folder / DATA
    size_bytes, room_bytes = data.stat().st_size if data.exists() else 0, _MAP_ROOM_BYTES
    while True:
        try:
            return lmdb.Environment(
                os.fsencode(folder),
                map_size=2 * size_bytes + room_bytes,
                max_dbs=32,
                max_readers=_MAX_READERS,
                mode=0o777,  # the umask decides, as for any other file
                readonly=read_only,
                lib_version=0,
            )
        except lmdb.MemoryError:  # a limit on address space, as on some clusters
            room_bytes //= 4
            if room_bytes < _LEAST_MAP_ROOM_BYTES:
                raise


def check_length(environment: lmdb.Environment, folder: Path) -> None:
    """Refuse a file that was cut short, as by a failed copy. Reading past its end would crash.

    LMDB itself may leave free pages at the end unwritten, so a short file is read through by a
    process that can afford to crash.
    """
    needed_bytes = (environment.info()["last_pgno"] + 1) * environment.stat()["psize"]
    if (folder / DATA).stat().st_size < needed_bytes:
        probe = [sys.executable, "-c", _READ_EVERY_PAGE, os.fspath(folder)]
        if subprocess.run(probe, capture_output=True).returncode:
            raise DamagedRowError(f"its {DATA} has lost its end")
