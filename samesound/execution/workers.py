"""Runs tasks in worker processes, so that every core is used and a crash costs one task.

The standard pools do not fit. With `spawn` they import the caller's script again, which breaks any
script without a `__main__` guard; `fork` is unsafe with LMDB; and one crash fails every task.
Here each worker is a fresh interpreter, served by one thread.
"""

import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor

from samesound.errors import SamesoundError
from samesound.execution.posix import require_posix
from samesound.execution.worker_process import (
    Result,
    Task,
    Worker,
)

# A worker ends at once, unless it is in a transaction or waits for one. Then it is left to it.
_WAIT_FOR_END_S = 5.0


class LocalRunner:
    """Worker processes, each served by a thread."""

    def __init__(self, jobs: int) -> None:
        require_posix()
        self.at_once = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = [Worker() for _ in range(jobs)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(
        self, task: Task[Result], timeout_s: float | None = None, *, attempts: int = 1
    ) -> Future[Result | SamesoundError]:
        return self._threads.submit(self._run, task, timeout_s, attempts)

    def close(self, wait_s: float = _WAIT_FOR_END_S) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.retire()
        self._threads.shutdown()
        deadline = time.monotonic() + wait_s
        for worker in self._workers:
            worker.reap(max(0, deadline - time.monotonic()))

    def _run(
        self, task: Task[Result], timeout_s: float | None, attempts: int
    ) -> Result | SamesoundError:
        worker = self._idle.get()
        try:
            return worker.run(task, timeout_s, attempts)
        finally:
            self._idle.put(worker)
