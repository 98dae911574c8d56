"""One worker process, from both sides: a fresh interpreter that takes tasks over a socket.

A worker may write to the archive, so it is only ever ended as `store.termination` describes.
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from samesound.errors import SamesoundError
from store import termination

Result = TypeVar("Result")
Task = Callable[[], Result]  # a `functools.partial` of a function that workers can import

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_is_worker = False


class WorkerCrashError(SamesoundError):
    """A worker died, or its task raised an error that was not foreseen."""


class Worker:
    """A process that is started when first needed, and again after a crash."""

    def __init__(self) -> None:
        self._process: _Process | None = None
        self._retired = False
        self._guard = threading.Lock()

    def run(
        self, task: Task[Result], timeout_s: float | None = None, attempts: int = 1
    ) -> Result | SamesoundError:
        stopped = WorkerCrashError("interrupted", "the job was stopped")
        with self._guard:
            if self._retired:
                return stopped
            if self._process and not self._process.is_usable():
                self.reap(0)
            process = self._process = self._process or _Process()
        watchdog = threading.Timer(timeout_s or 0, process.end)
        try:
            if timeout_s:
                watchdog.start()
            return process.run(task)
        except (OSError, EOFError, pickle.UnpicklingError):
            if self._retired:
                return stopped
            if process.was_ended:
                return WorkerCrashError("timed_out", f"it took longer than {timeout_s:g} s")
            process.end()
            status = process.wait()
            if attempts > 1:
                return self.run(task, timeout_s, attempts - 1)
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            return WorkerCrashError("worker_crashed", f"its worker process died ({cause})")
        finally:
            watchdog.cancel()

    def retire(self) -> None:
        with self._guard:
            self._retired = True
            if self._process:
                self._process.end()

    def reap(self, wait_s: float) -> None:
        process, self._process = self._process, None
        if process:
            process.close(wait_s)


class _Process:
    def __init__(self) -> None:
        self.was_ended = False
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(None)  # whatever default the calling program has set
        self._answers = self._socket.makefile("rb")
        with theirs:
            theirs.settimeout(None)
            self._popen = subprocess.Popen(
                [sys.executable, "-c", _START, *sys.path],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                # Ctrl-C is for the parent, which then ends its workers. A worker's own workers
                # stay in its group, and so end with it even if they hang.
                process_group=None if _is_worker else 0,
            )

    def is_usable(self) -> bool:
        return not self.was_ended and self._popen.poll() is None

    def run(self, task: Task[Result]) -> Result | SamesoundError:
        self._socket.sendall(pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
        while isinstance(message := pickle.load(self._answers), logging.LogRecord):
            if (logger := logging.getLogger(message.name)).isEnabledFor(message.levelno):
                logger.handle(message)
        result: Result | SamesoundError = message
        return result

    def end(self) -> None:
        """`run` fails at once, though the process may have a transaction to leave first."""
        self.was_ended = True
        if self._popen.returncode is None:  # or its id may be another's by now
            send = os.kill if _is_worker else os.killpg
            with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS, of a zombie
                send(self._popen.pid, signal.SIGTERM)
                send(self._popen.pid, signal.SIGCONT)
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def wait(self) -> int:
        return self._popen.wait()

    def close(self, wait_s: float) -> None:
        self._answers.close()
        self._socket.close()
        reaper = threading.Thread(target=self.wait, daemon=True)
        reaper.start()
        reaper.join(wait_s)


class _ForwardLogs(logging.Handler):
    def __init__(self, send: Callable[[object], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send(record)


def serve() -> None:
    """A worker's life: run tasks until the parent closes the socket or dies."""
    global _is_worker
    _is_worker = True
    termination.end_on_sigterm()
    gc.set_threshold(200_000)  # loading the compiler makes a million objects, none of them garbage
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not end up among the results

    def send(message: object) -> None:
        try:
            results.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            results.flush()
        except ConnectionError:
            _end_self()

    logger = logging.getLogger("samesound")
    logger.setLevel(logging.INFO)
    logger.addHandler(_ForwardLogs(send))
    tasks: queue.SimpleQueue[Task[Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[tasks], daemon=True).start()
    while True:
        task = tasks.get()
        try:
            result = task()
        except SamesoundError as error:
            result = error
        except Exception as error:
            result = WorkerCrashError("internal_error", f"{type(error).__name__}: {error}")
        send(result)


def _listen(tasks: queue.SimpleQueue[Task[Any]]) -> None:
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        _end_self()


def _end_self() -> None:
    termination.begin_ending()
    leads_group = os.getpgrp() == os.getpid()
    (os.killpg if leads_group else os.kill)(os.getpid(), signal.SIGTERM)
