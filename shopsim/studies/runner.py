"""Make a study's runs in parallel, or take them from the store."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import compress
from typing import Any, Self

import numpy as np

from scenarios.io.files import FilePath
from scheduler.model.errors import InputError
from scheduler.model.wording import counted
from scheduler.search.settings import Progress, Settings
from shopsim.results.measures import PLAN_MEASURES
from shopsim.results.played import Played
from shopsim.results.samples import Samples
from shopsim.studies.batches import BatchQueue, Finished, Item, Task, run_here
from shopsim.studies.compiled import Missing, play_missing
from shopsim.studies.fingerprint import fingerprint
from shopsim.studies.pools import ClusterLostError, LocalPool, dask_pool, local_pool
from shopsim.studies.store import Outcome, Store

# How many runs at once to offer an executor that does not tell its size, or a cluster that grows.
_PRESUMED_CAPACITY = 16

log = logging.getLogger("shopsim")

Recorder = Callable[[int, int, Outcome], None]
PlayedRecorder = Callable[[int, Played], None]
# What each task's runs are stored under, if they are.
Keys = Sequence[str | None]


@dataclass
class Runner:
    """Where runs are made and stored, which never changes their results.

    It is a context manager, open for the length of one study. It counts the runs that were played
    in `compiled` futures, and those of them that were `repeated` in SimPy.
    """

    workers: int | None = None
    executor: Executor | None = None
    cluster: str | None = None
    store: FilePath | None = None
    progress: Progress | None = None
    kernels_loaded: bool = False  # so that even a small study gains by them
    measure: str = "objective"  # stored runs that lack it are made again
    scoring: bool = False  # see `play_missing`
    interrupted: bool = field(default=False, init=False)
    compiled: int = field(default=0, init=False)
    repeated: int = field(default=0, init=False)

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
        self,
        tasks: Sequence[Task],
        replications: int,
        record: Recorder,
        share: float = 1,
        record_played: PlayedRecorder | None = None,
    ) -> None:
        """Call `record` with each run's task index, replication and outcome, in any order.

        With `record_played`, trials may be played in compiled futures, many runs at a time. All
        these runs are a `share` of the study's work that is left. Ctrl-C ends them early.
        """
        if self.interrupted or not tasks:
            return
        self._step = share * (1 - self._done) / (len(tasks) * replications)
        try:
            keys = [fingerprint(task) if self._store else None for task in tasks]
            missing = np.ones((replications, len(tasks)), np.bool_)
            self._reuse(keys, missing, record)
            # Somebody who names an executor or a cluster wants the runs to be made there.
            if record_played and self.executor is None and self.cluster is None:
                self._play(tasks, keys, missing, record_played)
            self._simulate(tasks, keys, missing, record)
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

    def _count(self, runs: int) -> None:
        self._done += runs * self._step
        if self.progress:
            self.progress(min(1, self._done))

    def _reuse(self, keys: Keys, missing: Missing, record: Recorder) -> None:
        if not self._store:
            return
        if None in keys:
            log.warning("runs of a policy that cannot be pickled are not stored")
        for task, key in enumerate(keys):
            for replication, outcome in self._store.get(key, len(missing)) if key else ():
                if self._is_outdated(outcome):
                    continue
                self._reused += 1
                missing[replication, task] = False
                record(task, replication, outcome)
                self._count(1)

    def _is_outdated(self, outcome: Outcome) -> bool:
        """Whether it was stored before there was such a measure."""
        measures = outcome.get("measures", {self.measure: 0})
        has_no_plan = self.measure in PLAN_MEASURES and "stability" not in measures
        return self.measure not in measures and not has_no_plan

    def _play(
        self, tasks: Sequence[Task], keys: Keys, missing: Missing, record: PlayedRecorder
    ) -> None:
        with closing(
            play_missing(
                tasks, missing, self._capacity, loaded=self.kernels_loaded, scoring=self.scoring
            )
        ) as batches:
            for task, played in batches:
                missing[played.replications, task] = False
                record(task, played)
                self.compiled += len(played.replications)
                self.repeated += played.repeated
                if self._store:
                    items = (Item(task, number) for number in played.replications.tolist())
                    self._store_finished(keys, zip(items, played.outcomes(), strict=True))
                self._count(len(played.replications))

    def _simulate(
        self, tasks: Sequence[Task], keys: Keys, missing: Missing, record: Recorder
    ) -> None:
        with closing(self._execute(tasks, _items(missing), int(missing.sum()))) as batches:
            for finished in batches:
                for item, outcome in finished:
                    record(*item, outcome)
                self._store_finished(keys, finished)
                self._count(len(finished))

    def _execute(
        self, tasks: Sequence[Task], items: Iterator[Item], count: int
    ) -> Generator[Finished, None, None]:
        ours = isinstance(self._pool, LocalPool)
        if self._pool is None or (ours and count <= 1):
            yield from run_here(tasks, items)
            return
        queue = BatchQueue(tasks, self._pool, self._capacity, count)
        try:
            yield from queue.run(items)
        finally:
            if not ours:
                queue.cancel()

    def _store_finished(self, keys: Keys, finished: Iterable[tuple[Item, Outcome]]) -> None:
        """Called once the runs are recorded, so that Ctrl-C here cannot cost the answer.

        A failed run is not stored, so that it is tried again.
        """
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
        "validation": {"compiled": runner.compiled, "repeated_in_simpy": runner.repeated},
    }


def _items(missing: Missing) -> Iterator[Item]:
    """Replication by replication, so that a study cut short still has its pairs."""
    replications, tasks = missing.shape
    every = (Item(task, number) for number in range(replications) for task in range(tasks))
    return compress(every, missing.tobytes())
