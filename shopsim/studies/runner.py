"""Make a study's runs in parallel, or take them from the store."""

import logging
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import compress
from typing import Any, Self

from scenarios.io.files import FilePath
from scheduler.model.errors import InputError
from scheduler.model.wording import counted
from scheduler.solvers.settings import Progress, Settings
from shopsim.results.samples import Samples
from shopsim.studies.batches import BatchQueue, Finished, Item, Task, run_here
from shopsim.studies.fingerprint import fingerprint
from shopsim.studies.pools import ClusterLostError, LocalPool, dask_pool, local_pool
from shopsim.studies.store import Outcome, Store

# How many runs at once to offer an executor that does not tell its size, or a cluster that grows.
_PRESUMED_CAPACITY = 16

log = logging.getLogger("shopsim")

Recorder = Callable[[int, int, Outcome], None]


@dataclass
class Runner:
    """Where runs are made and stored, which never changes their results.

    It is a context manager, open for the length of one study.
    """

    workers: int | None = None
    executor: Executor | None = None
    cluster: str | None = None
    store: FilePath | None = None
    progress: Progress | None = None
    interrupted: bool = field(default=False, init=False)

    def __enter__(self) -> Self:
        self._capacity = Settings(workers=self.workers).threads
        self._began, self._done, self._reused = time.perf_counter(), 0.0, 0
        with ExitStack() as stack:
            self._store = stack.enter_context(closing(Store(self.store))) if self.store else None
            self._pool = self._open_pool(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: object) -> None:
        self._stack.close()
        if self._reused:
            log.info("Took %s from %s", counted(self._reused, "finished run"), self.store)

    @property
    def seconds(self) -> float:
        return round(time.perf_counter() - self._began, 3)

    def run(
        self, tasks: Sequence[Task], replications: int, record: Recorder, share: float = 1
    ) -> None:
        """Call `record` with each run's task index, replication and outcome, in any order.

        These runs are a `share` of the study's work that is left. Ctrl-C ends them early.
        """
        if self.interrupted or not tasks:
            return
        step = share * (1 - self._done) / (len(tasks) * replications)

        def deliver(item: Item, outcome: Outcome) -> None:
            record(item.task, item.replication, outcome)
            self._done += step
            if self.progress:
                self.progress(min(1, self._done))

        try:
            self._run(tasks, replications, deliver)
        except KeyboardInterrupt:
            self.interrupted = True
        except ClusterLostError as error:
            if not self._done:
                raise InputError(f"{error} before any run had finished") from None
            log.warning("%s; the result is from the runs that had finished", error)
            self.interrupted = True

    def once(self, tasks: Sequence[Task], share: float) -> list[Outcome]:
        """The outcome of one run of each task; empty for those that Ctrl-C cut off."""
        outcomes: list[Outcome] = [{} for _ in tasks]
        self.run(tasks, 1, lambda index, _, outcome: outcomes[index].update(outcome), share)
        if errors := [outcome["error"] for outcome in outcomes if "error" in outcome]:
            raise InputError(f"a search that the study needs failed: {errors[0]}")
        return outcomes

    def _open_pool(self, stack: ExitStack) -> Executor | None:
        if self.cluster is not None and self.executor is not None:
            raise InputError("give either a cluster or an executor")
        if self.cluster is not None:
            executor, threads = stack.enter_context(dask_pool(self.cluster))
            self._capacity = max(threads, _PRESUMED_CAPACITY)
            return executor
        if self.executor is None:
            return stack.enter_context(local_pool(self._capacity)) if self._capacity > 1 else None
        if not hasattr(self.executor, "submit"):
            raise InputError(f"expected a concurrent.futures executor, not {self.executor!r}")
        self._capacity = self.workers or getattr(self.executor, "_max_workers", _PRESUMED_CAPACITY)
        return self.executor

    def _run(
        self, tasks: Sequence[Task], replications: int, deliver: Callable[[Item, Outcome], None]
    ) -> None:
        keys = [fingerprint(task) if self._store else None for task in tasks]
        if self._store and None in keys:
            log.warning("runs of a policy that cannot be pickled are not stored")
        missing = bytearray(len(tasks) * replications)
        for place, item in enumerate(_items(len(tasks), replications)):
            key = keys[item.task]
            if self._store and key and (outcome := self._store.get(key, item.replication)):
                self._reused += 1
                deliver(item, outcome)
            else:
                missing[place] = True
        items = compress(_items(len(tasks), replications), missing)
        with closing(self._execute(tasks, items, sum(missing))) as batches:
            for finished in batches:
                self._store_finished(keys, finished)
                for item, outcome in finished:
                    deliver(item, outcome)

    def _execute(
        self, tasks: Sequence[Task], items: Iterator[Item], count: int
    ) -> Generator[Finished, None, None]:
        ours = isinstance(self._pool, LocalPool)
        if self._pool is None or (ours and count <= 1):
            yield from run_here(tasks, items)
            return
        queue = BatchQueue(tasks, self._pool, self._capacity, count)
        if ours:
            self._pool.submit(int)  # the workers start up while the kernels load
            _compile_once(tasks)
        try:
            yield from queue.run(items)
        finally:
            if not ours:
                queue.cancel()

    def _store_finished(self, keys: Sequence[str | None], finished: Finished) -> None:
        """A failed run is not stored, so that it is tried again."""
        if self._store:
            self._store.put(
                (key, item.replication, outcome)
                for item, outcome in finished
                if (key := keys[item.task]) and "error" not in outcome
            )


def common_fields(runner: Runner, samples: Samples, **settings: Any) -> dict[str, Any]:
    """The fields that every study has but its name, once its runs are made."""
    samples.check_any_ran()
    first = samples.trials[0]
    shared = {"version": version("shopsim"), "seed": first.scenario.seed, **first.options}
    return {
        "settings": {**shared, "replications": samples.replications, **settings},
        "seconds": runner.seconds,
        "interrupted": runner.interrupted,
        "samples": samples,
    }


def _items(tasks: int, replications: int) -> Iterator[Item]:
    """Replication by replication, so that a study cut short still has its pairs."""
    return (Item(task, number) for number in range(replications) for task in range(tasks))


def _compile_once(tasks: Sequence[Task]) -> None:
    """Fill the kernels' cache here, or every worker would compile them for itself."""
    for method in {task.method for task in tasks if task.method}:
        from scheduler.solvers.search import prepare

        prepare(method)
