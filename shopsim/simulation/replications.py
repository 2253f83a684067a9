"""A scenario's replications under a rule or a fixed plan, played in compiled code.

They meet the very sample paths that the SimPy shop does. Times are ticks.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from threading import Lock
from typing import NamedTuple

import numpy as np

from scenarios.pool import release_rule
from scenarios.sampling.arrivals import shortest_work
from scenarios.sampling.bulk import keys_of, sampled_futures, stream_futures
from scenarios.sampling.sample_path import draw_sample_path
from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER, Array
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import Control, Futures, Results, Start
from scheduler.model.job import Job
from scheduler.model.limits import MAX_OPERATIONS
from scheduler.model.schedule import Key, Plan
from scheduler.model.ticks import HORIZON, to_ticks
from shopsim.simulation.backlog import patience_for

NO_PLAN = Plan()
_MOST_DOUBLINGS = 10
# A stream without end is first drawn this share beyond its measured jobs, and some more.
_LATER_SHARE, _LEAST_LATER = 0.06, 30
# A rule that starves a job may need this many times the arrivals that an overloaded shop is given.
_MOST_PATIENCE = 4


@dataclass(frozen=True)
class Drawn:
    """Some `futures`, and the `simulator` that has their jobs.

    `columns` has the order of each of the `jobs`, and `measured` whether it counts in the means.
    The first so many are `listed`, and the others come while those finish.
    The futures' reach has had so many `doublings`, and if it is `final` can have no more.
    """

    jobs: Sequence[Job]
    listed: int
    columns: Array
    measured: Array
    simulator: Simulator
    futures: Futures
    start: Start
    doublings: int
    final: bool

    @property
    def keys(self) -> list[Key]:
        """The job and position of each of the futures' operations."""
        jobs = [self.jobs[number] for number in self.columns.argsort()]
        return keys_of(self.futures.orders[0], jobs, self.simulator)


class Plays(NamedTuple):
    """The `results` of some replications, and all that they were played from."""

    drawn: Drawn
    control: Control
    results: Results


class FutureSource:
    """Draws each batch of futures once, for all the threads and policies that play it meanwhile.

    It keeps the latest so many. The jobs of a `plan` are known from the start.
    """

    def __init__(self, scenario: Scenario, plan: Plan = NO_PLAN, kept: int = 1) -> None:
        problem, self._lock = scenario.problem, Lock()
        # Where each replication has jobs of its own, it needs a simulator of its own.
        self.jobs_vary = bool(scenario.arrivals or scenario.rush)
        self.simulator = Simulator.of(problem, () if self.jobs_vary else problem.jobs)
        shared = None if self.jobs_vary else self.simulator
        self._batches = lru_cache(kept)(lambda batch: _Batch(scenario, batch, plan, shared))

    def drawn(self, batch: range, doublings: int) -> Drawn:
        with self._lock:
            return self._batches(batch).drawn(doublings)


class Replications:
    """Replications under a dispatch `rule`, or of a `plan` that keeps its machines and order.

    With a plan, the rule dispatches only what that lacks, no pool holds jobs back, and `early`
    starts do not wait for their planned times. Setting `halt` stops the plays under way.
    """

    def __init__(
        self,
        scenario: Scenario,
        rule: str = "fifo",
        plan: Plan = NO_PLAN,
        routing: str = "",
        *,
        early: bool = False,
        source: FutureSource | None = None,
    ) -> None:
        release = release_rule(None if plan.schedule else scenario.pool)

        @lru_cache(1)
        def control(simulator: Simulator) -> Control:
            weights = scenario.weights
            return simulator.control(
                rule, weights, plan, early=early, routing=routing, release=release
            )

        self.source = source or FutureSource(scenario, plan)
        self._control = control.__wrapped__ if self.source.jobs_vary else control
        self.halt = np.zeros(1, np.bool_)

    def play(self, batch: range, *, timed: bool = True) -> Plays:
        """Play these replications in this thread: only one, if their jobs vary.

        Unless they are `timed`, the results leave out the operations.
        """
        doublings = 0
        while True:
            drawn = self.source.drawn(batch, doublings)
            control = self._control(drawn.simulator)
            results = drawn.simulator.play(
                drawn.futures, control, drawn.start, detailed=True, timed=timed, halt=self.halt
            )
            if results.measures["complete"].all() or drawn.final or self.halt[0]:
                return Plays(drawn, control, results)
            doublings = drawn.doublings + 1


class _Batch:
    """Failures and arrivals may never end, so they are drawn as far as a play turns out to need."""

    def __init__(
        self, scenario: Scenario, batch: range, plan: Plan, simulator: Simulator | None
    ) -> None:
        self._scenario, self._batch, self._plan = scenario, batch, plan
        self._path = None if simulator else draw_sample_path(scenario, *batch)
        self._problem = problem = self._path.problem if self._path else scenario.problem
        self._simulator = simulator or Simulator.of(
            problem, () if scenario.arrivals else problem.jobs
        )
        self._coming = self._path.later_jobs() if self._path else iter(())
        self._later: list[tuple[float, Job]] = []
        self._drawn: Drawn | None = None

    def drawn(self, doublings: int) -> Drawn:
        """The furthest draw so far, which has been doubled at least so often."""
        if self._drawn is None or self._drawn.doublings < doublings:
            self._drawn = self._draw(doublings)
        return self._drawn

    def _draw(self, doublings: int) -> Drawn:
        scenario, simulator, listed = self._scenario, self._simulator, self._problem.jobs
        stream, reach, until, final = scenario.arrivals, 2**doublings, NEVER, True
        if stream and stream.measured_jobs:
            until, final = self._draw_later_jobs(reach)
        elif any(one.mtbf for one in scenario.breakdowns):
            until = reach * self._likely_end()
            final = until > to_ticks(HORIZON)
        jobs = (*listed, *(job for _, job in self._later[:-1]))
        measured, warmup = np.arange(len(jobs)) < len(listed), scenario.warmup
        if stream and self._path:
            futures = stream_futures(self._path, jobs, simulator, self._batch[0], until)
            measured[: stream.warmup_jobs or 0] = False
            futures.orders["extra"] = ~measured if stream.measured_jobs else False
            warmup = max([warmup, *(job.release for job in listed[: stream.warmup_jobs or 0])])
            # Later draws pack more jobs, while other threads may still be playing this one.
            columns, simulator = np.arange(len(jobs)), copy.copy(simulator)
        else:
            futures = sampled_futures(scenario, simulator, self._batch, until, self._plan.schedule)
            columns = np.array([simulator.jobs[job.name] for job in jobs])
        horizon = to_ticks(scenario.horizon) if scenario.horizon else NEVER
        start = simulator.start._replace(warmup=to_ticks(warmup), horizon=horizon)
        final |= doublings >= _MOST_DOUBLINGS
        return Drawn(
            jobs, len(listed), columns, measured, simulator, futures, start, doublings, final
        )

    def _draw_later_jobs(self, reach: int) -> tuple[int, bool]:
        """Returns until when they are all that come, and whether more would be too many."""
        listed = self._problem.jobs
        most = _MOST_PATIENCE * patience_for(listed)
        wanted = min(reach * int(_LEAST_LATER + _LATER_SHARE * len(listed)), most)
        self._later += islice(self._coming, wanted + 1 - len(self._later))
        size, final = self._problem.size, wanted == most
        for number, (_, job) in enumerate(self._later):
            if (size := size + len(job.operations)) > MAX_OPERATIONS:
                self._later, final = self._later[: number + 1], True
                break
        return to_ticks(self._later[-1][0]) - 1, final

    def _likely_end(self) -> int:
        jobs, plan = self._problem.jobs, self._plan.schedule
        work = [] if plan else list(map(shortest_work, jobs))
        last = max([job.release for job in jobs] + [slot.end for slot in plan])
        busy = max(work, default=0) + sum(work) / len(self._problem.machines)
        return 2 * to_ticks(max(last + busy, 1)) + 1  # work may take no time, and still wait
