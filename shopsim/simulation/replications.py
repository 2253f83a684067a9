"""A scenario's replications under a rule or a fixed plan, played in compiled code.

They meet the very sample paths that the SimPy shop does. Times are ticks.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from scenarios.sampling.bulk import sampled_futures
from scenarios.sampling.sample_path import draw_sample_path
from scenarios.scenario import Scenario
from scheduler.kernels.futures.state import Control, Results
from scheduler.kernels.shop import NEVER
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan
from scheduler.model.ticks import HORIZON, to_ticks
from scheduler.solvers.player import Player
from scheduler.solvers.settings import Progress, usable_cores

NO_PLAN = Plan()
# A batch of replications has about this many operations in all.
_BATCH_OPERATIONS = 60_000
_MOST_DOUBLINGS = 10


class Replications:
    """Replications under a dispatch `rule`, or of a `plan` that keeps its machines and order.

    With a plan, the rule dispatches only what that lacks, and `early` starts do not wait for their
    planned times. The columns of the results are the `player`'s jobs and keys.
    """

    def __init__(
        self, scenario: Scenario, rule: str = "fifo", plan: Plan = NO_PLAN, *, early: bool = False
    ) -> None:
        self._scenario, self._rule, self._plan, self._early = scenario, rule, plan, early
        # Where each replication has jobs of its own, it needs a player of its own.
        self._jobs_vary = bool(scenario.arrivals or scenario.rush)
        self.player, self._control = self._pack(scenario.problem)
        self._halt = np.zeros(1, np.bool_)

    @property
    def identical(self) -> bool:
        """Whether each replication is the SimPy shop's, to the tick.

        It is not where that would make a new plan with other turns or times than the given one,
        strand work for want of people, or stop with work in the shop.
        """
        scenario, machines = self._scenario, self._scenario.problem.machines
        lost = {one.machine for one in scenario.breakdowns if not one.mtbf and one.duration is None}
        if scenario.horizon or (scenario.arrivals and scenario.arrivals.measured_jobs):
            return False
        if not self._plan.schedule:
            return lost.isdisjoint(one.name for one in scenario.problem.resources)
        timed_by_plan = self._control.shared or any(m.early_setup and m.setups for m in machines)
        return not (self._jobs_vary or lost or (scenario.breakdowns and timed_by_plan))

    def batches(
        self, replications: range, threads: int | None = None, progress: Progress | None = None
    ) -> Iterator[tuple[range, Player, Results]]:
        """The results in order, a few at a time, so that memory stays flat.

        They do not depend on the number of `threads`. Ctrl-C stops the plays under way.
        """
        size = 1 if self._jobs_vary else max(1, _BATCH_OPERATIONS // len(self.player.keys))
        threads, self._halt[0] = threads or usable_cores(), False
        pending: deque[tuple[range, Future[tuple[Player, Results]]]] = deque()
        with ThreadPoolExecutor(threads, thread_name_prefix="shopsim") as pool:
            try:
                for first in range(0, len(replications) + threads * size, size):
                    if batch := replications[first : first + size]:
                        pending.append((batch, pool.submit(self.play, batch)))
                    if first >= threads * size:
                        batch, playing = pending.popleft()
                        yield batch, *playing.result()
                        if progress:
                            progress((replications.index(batch[-1]) + 1) / len(replications))
            finally:
                self._halt[0] = True

    def play(self, batch: range) -> tuple[Player, Results]:
        """Play these replications in this thread: only one, if their jobs vary."""
        scenario, player, control = self._scenario, self.player, self._control
        problem = scenario.problem
        if self._jobs_vary:
            problem = draw_sample_path(scenario, *batch).problem
            player, control = self._pack(problem)
        # Random failures never end, so they are drawn up to a time that grows until it is enough.
        until = _likely_end(problem, player, self._plan) if _fails_at_random(scenario) else NEVER
        for _ in range(_MOST_DOUBLINGS):
            futures = sampled_futures(scenario, player, batch, until, self._plan.schedule)
            results = player.play(futures, control, detailed=True, halt=self._halt)
            if results.measures["complete"].all() or until > to_ticks(HORIZON) or self._halt[0]:
                break
            until *= 2
        return player, results

    def _pack(self, problem: Problem) -> tuple[Player, Control]:
        player, weights = Player.of(problem, problem.jobs), self._scenario.weights
        return player, player.control(self._rule, weights, self._plan, early=self._early)


def _fails_at_random(scenario: Scenario) -> bool:
    return any(one.mtbf for one in scenario.breakdowns)


def _likely_end(problem: Problem, player: Player, plan: Plan) -> int:
    work = player.shop.jobs["total_work"]
    last = max([job.release for job in problem.jobs] + [slot.end for slot in plan.schedule])
    unplanned = 0 if plan.schedule else work.max() + work.sum() // len(problem.machines)
    return 2 * (to_ticks(last) + int(unplanned)) + 1
