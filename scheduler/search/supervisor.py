"""Runs a search on threads, and handles its time limit, progress reports and Ctrl-C."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import TypeVar

import numpy as np

from scheduler.compiler.events import abandoning
from scheduler.compiler.stopwatch import stopwatch
from scheduler.search.settings import Progress, Settings

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05


class Supervisor:
    """The search runs in the background, so the caller's thread is always free to stop it.

    Kernels look at `halt` in every iteration, and return the best they have once it is set.
    """

    def __init__(self, settings: Settings, progress: Progress | None = None) -> None:
        self.threads = settings.threads
        self.time_limit = settings.time_limit
        self.halt = np.zeros(1, np.bool_)
        self.on_halt: Callable[[], None] = lambda: None
        self.interrupted = False
        self.reserve = 0.0  # seconds of the time limit kept for what follows the search
        self.done = 0.0  # the share of the work, as the search reports it
        self._progress = progress
        self._began = stopwatch.seconds()
        self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="shopsim")

    @property
    def halted(self) -> bool:
        return bool(self.halt[0])

    @property
    def seconds(self) -> float:
        return stopwatch.seconds() - self._began

    @property
    def seconds_left(self) -> float:
        return (self.time_limit or float("inf")) - self.reserve - self.seconds

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        return list(map(work, tasks) if self.threads == 1 else self._pool.map(work, tasks))

    def supervise(self, search: Callable[[], Answer]) -> Answer:
        with ExitStack() as last, self._pool, ThreadPoolExecutor(1) as background:
            try:
                running = background.submit(search)
                while not running.done():
                    try:
                        wait([running], self._check_in())
                    except KeyboardInterrupt:
                        if self.interrupted:
                            raise
                        self.interrupted = True
                        if stopwatch.pauses:
                            last.enter_context(abandoning())
                return running.result()
            finally:
                self._stop()

    def _check_in(self) -> float:
        """Stop the search if it is time to, report progress, and say how long to wait."""
        if self.interrupted or self.seconds_left <= 0:
            self._stop()
            return _POLL_SECONDS
        if self._progress:
            self._progress(min(1, self.seconds / self.time_limit if self.time_limit else self.done))
        return max(0, min(_POLL_SECONDS, self.seconds_left))

    def _stop(self) -> None:
        self.halt[0] = True
        self.on_halt()
