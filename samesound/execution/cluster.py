"""Runs tasks on a Dask cluster. Dask sends a task to another machine when its own dies."""

import importlib
import logging
import math
import pickle
import threading
import time
from concurrent.futures import Future
from typing import Any

import samesound
from fingerprint.parameters import RECIPE
from samesound.errors import SamesoundError
from samesound.execution.worker_process import Result, Task, Worker, WorkerCrashError

CONNECT_S = 10
RECOUNT_S = 1.0
MIN_ATTEMPTS = 2  # on a shared machine, a process may be killed for the sake of another
EDITION = repr((samesound.__version__, RECIPE))
_own = threading.local()


class ClusterRunner:
    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler
        try:
            self._dask = importlib.import_module("distributed")
        except ImportError as error:
            message = "A scheduler needs Dask: install samesound with its extra, `cluster`."
            raise SamesoundError("cluster_unavailable", message) from error
        try:
            self._client = self._dask.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise self._failure(error) from error
        if not self._client.nthreads():
            logging.getLogger("samesound").info("Waiting for a worker to join %s.", scheduler)
            self._client.wait_for_workers(1)
        self._threads, self._counted_at = 1, -math.inf

    @property
    def at_once(self) -> int:
        if time.monotonic() - self._counted_at > RECOUNT_S:
            try:
                self._threads = max(1, sum(self._client.nthreads().values()))
            except Exception as error:  # a plain one, once the scheduler is gone
                raise self._failure(error) from error
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, task: Task[Result], *, attempts: int = 1) -> Future[Result | SamesoundError]:
        outcome: Future[Result | SamesoundError] = Future()

        def pass_on(remote: Any) -> None:
            try:
                outcome.set_result(remote.result())
            except self._dask.KilledWorker:
                outcome.set_result(
                    WorkerCrashError("worker_crashed", "the cluster's workers died on it")
                )
            except BaseException as error:
                outcome.set_exception(self._failure(error))

        try:
            arguments = pickle.dumps(task), EDITION, max(attempts, MIN_ATTEMPTS)
            remote = self._client.submit(_run_remotely, *arguments, pure=False)
        except Exception as error:
            raise self._failure(error) from error
        remote.add_done_callback(pass_on)
        return outcome

    def close(self) -> None:
        self._client.close()

    def _failure(self, error: BaseException) -> SamesoundError:
        message = f"Cannot use the Dask cluster at {self._scheduler}: {str(error) or repr(error)}"
        return SamesoundError("cluster_unavailable", message)


def _run_remotely(task: bytes, edition: str, attempts: int) -> object:
    """Each of Dask's threads has a process of ours, so that a decoder's crash costs one task."""
    if edition != EDITION:
        raise RuntimeError("a worker has another version of samesound")
    if not hasattr(_own, "worker"):
        _own.worker = Worker()
    return _own.worker.run(pickle.loads(task), attempts=attempts)
