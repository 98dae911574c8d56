"""The worker processes that answer requests. A crash or a hang costs one request."""

import asyncio
import queue
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from app.service.problems import RETRY_SOON, ProblemError
from samesound.errors import SamesoundError
from samesound.workers import Result, Task, Worker


class RequestPool:
    def __init__(self, workers: int, max_waiting: int, timeout_s: float) -> None:
        self.admitted = 0
        self._room, self._timeout_s = workers + max_waiting, timeout_s
        self._threads = ThreadPoolExecutor(workers)
        self._workers = [Worker() for _ in range(workers)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def warm_up(self, task: Task[object]) -> None:
        """Start every worker on the task, so that no caller waits for code to load."""
        for _ in self._workers:
            self._threads.submit(self._run, task, None)

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold one from before an upload is read, so that uploads on disk are bounded too."""
        if self.admitted >= self._room:
            raise ProblemError(503, "busy", "The server is busy. Try again shortly.", RETRY_SOON)
        self.admitted += 1
        try:
            yield
        finally:
            self.admitted -= 1

    async def run(self, task: Task[Result]) -> Result:
        return await asyncio.wrap_future(self._threads.submit(self._run, task, self._timeout_s))

    def close(self) -> None:
        for worker in self._workers:
            worker.retire()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.reap()

    def _run(self, task: Task[Result], timeout_s: float | None) -> Result:
        worker = self._idle.get()
        try:
            outcome = worker.run(task, timeout_s)
        finally:
            self._idle.put(worker)
        if isinstance(outcome, SamesoundError):
            raise outcome
        return outcome
