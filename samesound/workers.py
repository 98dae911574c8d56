"""Runs tasks in worker processes, so that every core is used and a crash costs one task.

The standard pools do not fit. With `spawn` they import the caller's script again, which breaks any
script without a `__main__` guard; `fork` is unsafe with LMDB; and one crash fails every task.
Here each worker is a fresh interpreter, served by one thread over its standard streams.
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar

from samesound.errors import SamesoundError

Result = TypeVar("Result")
Task = Callable[[], Result]  # a `functools.partial` of a function that workers can import

# Results come in order, so the others need this much work in hand while one reads a long file.
_TASKS_AHEAD_PER_WORKER = 32
_START = "import sys; sys.path[:] = sys.argv[1:]; from samesound.workers import serve; serve()"


class WorkerCrashError(SamesoundError):
    """A worker died, or its task raised an error that was not foreseen."""


def naming(path: Path, error: SamesoundError) -> SamesoundError:
    """Give a crash the name of the file that caused it. Other errors have it already."""
    is_crash = isinstance(error, WorkerCrashError)
    return SamesoundError(error.code, f"{path}: {error.message}") if is_crash else error


def core_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    """Where tasks run: in `jobs` local processes, or on the Dask cluster of `scheduler`."""

    jobs: int
    scheduler: str | None = None


def pool_of(jobs: int | None, scheduler: str | None = None) -> Pool:
    if jobs is not None and jobs < 1:
        raise SamesoundError("invalid_argument", f"jobs must be 1 or more, not {jobs}.")
    return Pool(jobs or core_count(), scheduler)


class Runner(Protocol):
    at_once: int

    def submit(self, task: Task[Result]) -> Future[Result | SamesoundError]: ...


def run_in_batches(
    tasks: Iterable[Task[Result]],
    pool: Pool,
    batch_s: Callable[[], float],
    on_done: Callable[[], None],
    *,
    tasks_ahead: int = _TASKS_AHEAD_PER_WORKER,
) -> Iterator[list[Result | SamesoundError]]:
    """Yield each task's result or error, in order, in lists gathered over `batch_s()` seconds."""
    remaining = iter(tasks)
    running: deque[Future[Result | SamesoundError]] = deque()

    def top_up() -> None:
        running.extend(
            map(runner.submit, islice(remaining, runner.at_once * tasks_ahead - len(running)))
        )

    def take() -> Result | SamesoundError:
        outcome = running.popleft().result()
        top_up()
        on_done()
        return outcome

    with _runner_of(pool) as runner:
        top_up()
        while running:
            batch = [take()]
            deadline = time.monotonic() + batch_s()
            while running and (left_s := deadline - time.monotonic()) > 0:
                if wait([running[0]], left_s).done:
                    batch.append(take())
            yield batch


def _runner_of(pool: Pool) -> contextlib.AbstractContextManager[Runner]:
    if pool.scheduler:
        from samesound.cluster import ClusterRunner

        return contextlib.closing(ClusterRunner(pool.scheduler))
    return contextlib.closing(LocalRunner(pool.jobs))


class LocalRunner:
    """Worker processes, each served by a thread."""

    def __init__(self, jobs: int) -> None:
        self.at_once = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = [Worker() for _ in range(jobs)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(
        self, task: Task[Result], timeout_s: float | None = None
    ) -> Future[Result | SamesoundError]:
        return self._threads.submit(self._run, task, timeout_s)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.retire()
        self._threads.shutdown()
        for worker in self._workers:
            worker.reap()

    def _run(self, task: Task[Result], timeout_s: float | None) -> Result | SamesoundError:
        worker = self._idle.get()
        try:
            return worker.run(task, timeout_s)
        finally:
            self._idle.put(worker)


class Worker:
    """A process that is started when first needed, and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._guard = threading.Lock()

    def run(self, task: Task[Result], timeout_s: float | None = None) -> Result | SamesoundError:
        with self._guard:
            if self._retired:
                return WorkerCrashError("interrupted", "the job was stopped")
            if self._process and self._process.poll() is not None:
                self.reap()
            process = self._process = self._process or _start_process()
        assert process.stdin
        assert process.stdout
        watchdog = threading.Timer(timeout_s or 0, process.kill)
        started = time.monotonic()
        try:
            if timeout_s:
                watchdog.start()
            _send(process.stdin, task)
            while isinstance(message := pickle.load(process.stdout), logging.LogRecord):
                if (logger := logging.getLogger(message.name)).isEnabledFor(message.levelno):
                    logger.handle(message)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            status = process.wait()
            if timeout_s and time.monotonic() - started >= timeout_s:
                return WorkerCrashError("timed_out", f"it took longer than {timeout_s:g} s")
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            return WorkerCrashError("worker_crashed", f"its worker process died ({cause})")
        finally:
            watchdog.cancel()
        result: Result | SamesoundError = message
        return result

    def retire(self) -> None:
        """Workers write nothing, so killing one loses nothing."""
        with self._guard:
            self._retired = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        if self._process:
            with contextlib.suppress(BrokenPipeError), self._process:
                self._process = None


def _start_process() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # Ctrl-C is for the parent, which then ends its workers
    )


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


class _ForwardLogs(logging.Handler):
    def __init__(self, stream: IO[bytes]) -> None:
        super().__init__()
        self._stream = stream

    def emit(self, record: logging.LogRecord) -> None:
        _send(self._stream, record)


def serve() -> None:
    """A worker's life: run tasks until the parent closes the pipe or dies."""
    gc.set_threshold(200_000)  # loading the compiler makes a million objects, none of them garbage
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not end up among the results
    logger = logging.getLogger("samesound")
    logger.setLevel(logging.INFO)
    logger.addHandler(_ForwardLogs(results))
    tasks: queue.SimpleQueue[Task[Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        except EOFError:
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            result = task()
        except SamesoundError as error:
            result = error
        except Exception as error:
            result = WorkerCrashError("internal_error", f"{type(error).__name__}: {error}")
        try:
            _send(results, result)
        except BrokenPipeError:
            os._exit(0)
