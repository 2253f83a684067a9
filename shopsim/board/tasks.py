"""Work that takes a while: the page shows what it is and how far, and can stop it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.errors import InputError


@dataclass
class Task:
    """`done` is the share of the work, once a search tells it. `warnings` are those logged.

    Nobody waits for a `quiet` task. A `stoppable` one has a plan to give at any time.
    """

    id: int
    label: str
    quiet: bool
    stoppable: bool
    done: float | None = None
    stopping: bool = False
    warnings: list[str] = field(default_factory=list)

    def progress(self, done: float) -> None:
        """A search takes KeyboardInterrupt as the call to end with its best plan so far."""
        self.done = done
        if self.stopping:
            raise KeyboardInterrupt


_current: ContextVar[Task | None] = ContextVar("task", default=None)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if task := _current.get():
            task.warnings.append(record.getMessage())


_WARNINGS = _Warnings(logging.WARNING)


class Tasks:
    """Each task runs in the thread of the request that asked for it."""

    def __init__(self) -> None:
        self._running: dict[int, Task] = {}
        self._ids = count(1)
        logging.getLogger("shopsim").addHandler(_WARNINGS)

    @contextmanager
    def running(
        self, label: str, *, quiet: bool = False, stoppable: bool = False
    ) -> Iterator[Task]:
        task = Task(next(self._ids), label, quiet, stoppable)
        self._running[task.id] = task
        token = _current.set(task)
        try:
            yield task
        except KeyboardInterrupt:
            raise InputError("It was stopped before there was a plan.") from None
        finally:
            _current.reset(token)
            del self._running[task.id]

    def stop(self, number: int | None = None) -> None:
        """Stop one task, or all."""
        for task in list(self._running.values()):
            task.stopping |= number in (None, task.id)

    def document(self) -> list[dict[str, Any]]:
        shown, compiling = ("id", "label", "quiet", "stoppable", "done"), stopwatch.pauses > 0
        return [
            {name: getattr(task, name) for name in shown} | {"compiling": compiling}
            for task in list(self._running.values())
        ]
