"""Keeps machine code on disk, so that of all processes only the first compiles a kernel."""

import contextlib
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime.nrt import rtsys

# A process that was suspended in mid-compilation must not hold up the others for ever.
MAX_WAIT_S = 60
_NOT_KEPT = (
    "Compiling the signal code, which cannot be kept (%s), so every run will be this slow. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)

logger = logging.getLogger("samesound")


def cache_for(function: Callable[..., object]) -> "SharedCache | NoCache":
    try:
        return SharedCache(function)
    except RuntimeError:  # no folder that numba tries can be written
        return NoCache()


class SharedCache(FunctionCache):
    """numba loads, compiles if that gave nothing, and saves. A lock spans the last two steps."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._lock_path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
        self._held = contextlib.ExitStack()

    def awaits_compiling(self) -> bool:
        return not self._unless_damaged(self._cache_file._load_index)

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        load = self._load_without_refresh
        if compiled := self._unless_damaged(load, signature, context):
            return compiled
        logger.info("Compiling signal code for this machine, to be kept for later runs.")
        self._wait_for_turn()
        if compiled := self._unless_damaged(load, signature, context):
            self._held.close()
        return compiled

    def _load_without_refresh(self, signature: Any, context: Any) -> Any:
        """numba's own loading first imports all that compiling needs, SciPy included."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._held:
            try:
                super().save_overload(signature, compiled)
            except OSError as error:  # such as a full disk, which need not stop the job
                logger.warning(_NOT_KEPT, error.strerror)

    def _wait_for_turn(self) -> None:
        from filelock import FileLock  # it imports asyncio, which later runs do without

        self._held.close()  # still held if the last compilation was interrupted
        with contextlib.suppress(OSError, NotImplementedError):  # then both compile, at no harm
            self._held.enter_context(FileLock(self._lock_path, MAX_WAIT_S, thread_local=False))

    def _unless_damaged(self, read: Callable[..., Any], *arguments: object) -> Any:
        """numba does not sync its files, so a power cut can leave them empty."""
        try:
            return read(*arguments)
        except (EOFError, pickle.UnpicklingError, PermissionError):
            with contextlib.suppress(OSError):
                self.flush()
            return None


class NoCache(NullCache):
    def awaits_compiling(self) -> bool:
        return False

    def load_overload(self, signature: Any, context: Any) -> None:
        logger.warning(_NOT_KEPT, "no cache folder can be written")
