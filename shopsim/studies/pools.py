"""Where runs are made: on local processes, on a Dask cluster, or on the user's executor."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from scheduler.model.errors import InputError

# Each run has one core, so the libraries in it must not start threads for all the others.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_SECONDS_TO_CONNECT = 10

log = logging.getLogger("shopsim")


class LocalPool(Executor):
    """Worker processes that start on first use, and afresh after one of them has died.

    Loky's workers, unlike those of the standard library, neither fork a process that has threads
    nor run the user's script again, so scripts need no `__main__` guard on any system.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: Any = None

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        try:
            future: Future[Any] = self._started().submit(function, *arguments)
        except BrokenExecutor:
            self.shutdown()
            future = self._started().submit(function, *arguments)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait, kill_workers=cancel_futures)
            self._pool = None

    def _started(self) -> Any:
        if self._pool is None:
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self._workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            with _ctrl_c_ignored():
                self._pool.submit(int)
        return self._pool


@contextmanager
def local_pool(workers: int) -> Iterator[LocalPool]:
    pool = LocalPool(workers)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_pool(address: str) -> Iterator[tuple[Executor, int]]:
    """The cluster as an executor, and how many runs it makes at once."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        hint = "pip install '.[cluster]' in shopsim's source folder"
        raise InputError(f"a cluster needs Dask: {hint}") from None
    try:
        # A client that is given a malformed address hangs when it is closed.
        distributed.comm.get_address_host_port(address)
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            log.warning("the cluster at %s has no workers yet; waiting for one", address)
        yield client.get_executor(pure=False), threads


class ClusterLostError(Exception):
    """The Dask scheduler has gone, and has not come back."""


def check_connection(executor: Executor) -> None:
    """The futures of a Dask client that has given up on its scheduler never finish."""
    if getattr(getattr(executor, "_client", None), "status", "") in ("closing", "closed"):
        raise ClusterLostError("the connection to the Dask scheduler was lost")


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Processes started meanwhile go on ignoring it: stopping them is this process's job."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    import shopsim.studies.tasks  # noqa: F401  before the first task waits for it


def _exit_with_parent(parent: int) -> None:
    """A study that is killed cannot stop its workers, so they watch for that themselves."""
    while os.getppid() == parent or os.name == "nt":
        time.sleep(1)
    os._exit(1)
