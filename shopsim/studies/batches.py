"""Send runs to workers in batches, long enough to repay sending and short enough to redo."""

import pickle
import time
import traceback
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import lru_cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

import cloudpickle

from scheduler.model.errors import InputError
from shopsim.studies.pools import check_connection
from shopsim.studies.store import Outcome

_BATCH_SECONDS = 0.25
# After this many runs in a row are lost with their workers, the fault is not in the runs.
_MOST_LOSSES = 3


class Task(Protocol):
    """Repeatable work whose outcome is plain JSON data."""

    def run(self, replication: int) -> Outcome: ...


class Item(NamedTuple):
    task: int
    replication: int


Finished = list[tuple[Item, Outcome]]
# A batch's outcomes, and the seconds that they took.
Submitted = Future[tuple[list[Outcome], float]]


def attempt(task: Task, replication: int) -> Outcome:
    """The task's outcome, or its "error": one failed run must not lose the others."""
    try:
        return task.run(replication)
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return {"error": f"{_named(error)} ({Path(frame.filename).name}, line {frame.lineno})"}


class BatchQueue:
    """Keeps an executor busy with few batches at a time, so that memory stays flat."""

    def __init__(
        self, tasks: Sequence[Task], executor: Executor, capacity: int, count: int
    ) -> None:
        self._pickles = [_pickled(task) for task in tasks]
        self._executor, self._capacity, self._left = executor, capacity, count
        self._pending: dict[Submitted, list[Item]] = {}
        self._retries: deque[Item] = deque()
        self._timed_runs, self._seconds = 0, 0.0

    def run(self, items: Iterator[Item]) -> Iterator[Finished]:
        losses: list[Outcome] = []
        while len(losses) < _MOST_LOSSES:
            self._fill(items)
            if self._pending:
                yield from self._completed()
            elif self._retries:
                item = self._retries.popleft()
                outcome, lost = self._retry_alone(item)
                losses = [*losses, outcome] if lost else []
                yield [(item, outcome)]
            else:
                return
        for remaining in (self._retries, items):
            yield from ([(item, losses[-1])] for item in remaining)

    def cancel(self) -> None:
        for future in self._pending:
            future.cancel()

    def _fill(self, items: Iterator[Item]) -> None:
        while not self._retries and len(self._pending) < 2 * self._capacity:
            worthwhile = _BATCH_SECONDS * self._timed_runs / self._seconds if self._seconds else 1
            size = min(worthwhile, 2 * self._timed_runs, self._left / (2 * self._capacity))
            if not (batch := list(islice(items, max(1, int(size))))):
                return
            self._left -= len(batch)
            self._pending[self._submit(batch)] = batch

    def _completed(self) -> Iterator[Finished]:
        for future in self._wait(self._pending):
            batch = self._pending.pop(future)
            if future.cancelled() or future.exception():
                self._retries.extend(batch)
                continue
            outcomes, seconds = future.result()
            self._timed_runs += len(batch)
            self._seconds += seconds
            yield list(zip(batch, outcomes, strict=True))

    def _retry_alone(self, item: Item) -> tuple[Outcome, bool]:
        """Repeat a lost run with no other under way, to learn whether it is what kills workers."""
        (future,) = self._wait([self._submit([item])])
        try:
            return future.result()[0][0], False
        except Exception as error:
            check_connection(self._executor)
            return {"error": f"its worker failed: {_named(error).splitlines()[0]}"}, True

    def _wait(self, futures: Collection[Submitted]) -> list[Submitted]:
        """Those that are done, once any is."""
        while not (done := [future for future in futures if future.done()]):
            check_connection(self._executor)
            # The timeout lets Ctrl-C through on Windows, and finds futures that were cancelled.
            wait(futures, timeout=1, return_when=FIRST_COMPLETED)
        return done

    def _submit(self, batch: list[Item]) -> Submitted:
        pickles = {item.task: self._pickles[item.task] for item in batch}
        try:
            return self._executor.submit(_run_batch, version("shopsim"), pickles, batch)
        except Exception as error:
            refused: Submitted = Future()
            refused.set_exception(error)
            return refused


def run_here(tasks: Sequence[Task], items: Iterator[Item]) -> Iterator[Finished]:
    for item in items:
        yield [(item, attempt(tasks[item.task], item.replication))]


def _pickled(task: Task) -> bytes:
    """Cloudpickle also carries lambdas, and functions from a script or a notebook."""
    try:
        return bytes(cloudpickle.dumps(task))
    except (pickle.PicklingError, TypeError) as error:
        cause = f"the policy cannot be sent to other processes ({error})"
        raise InputError(f"{cause}; run it with workers=1") from None


@lru_cache(maxsize=32)
def _unpickled(pickled: bytes) -> Task:
    task: Task = pickle.loads(pickled)
    return task


def _run_batch(
    expected: str, pickles: dict[int, bytes], batch: list[Item]
) -> tuple[list[Outcome], float]:
    if (installed := version("shopsim")) != expected:
        raise RuntimeError(f"it has shopsim {installed}, not {expected}")
    tasks = {index: _unpickled(pickled) for index, pickled in pickles.items()}
    began = time.perf_counter()
    outcomes = [attempt(tasks[index], replication) for index, replication in batch]
    return outcomes, time.perf_counter() - began


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
