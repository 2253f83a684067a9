"""A scenario's replications under a rule or a fixed plan, played in compiled code.

They meet the very sample paths that the SimPy shop does. Times are ticks.
"""

from typing import NamedTuple

import numpy as np

from scenarios.sampling.bulk import sampled_futures
from scenarios.sampling.sample_path import draw_sample_path
from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import Control, Futures, Results
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan
from scheduler.model.ticks import HORIZON, to_ticks

NO_PLAN = Plan()
_MOST_DOUBLINGS = 10


class Plays(NamedTuple):
    """The `results` of some replications, and all that they were played from."""

    problem: Problem
    simulator: Simulator
    control: Control
    futures: Futures
    results: Results


class Replications:
    """Replications under a dispatch `rule`, or of a `plan` that keeps its machines and order.

    With a plan, the rule dispatches only what that lacks, and `early` starts do not wait for their
    planned times. Setting `halt` stops the plays under way.
    """

    def __init__(
        self,
        scenario: Scenario,
        rule: str = "fifo",
        plan: Plan = NO_PLAN,
        routing: str = "",
        *,
        early: bool = False,
    ) -> None:
        self._routing = routing
        self._scenario, self._rule, self._plan, self._early = scenario, rule, plan, early
        # Where each replication has jobs of its own, it needs a simulator of its own.
        self._jobs_vary = bool(scenario.arrivals or scenario.rush)
        self.simulator, self._control = self._pack(scenario.problem)
        self.halt = np.zeros(1, np.bool_)

    def play(self, batch: range) -> Plays:
        """Play these replications in this thread: only one, if their jobs vary."""
        scenario, simulator, control = self._scenario, self.simulator, self._control
        problem = scenario.problem
        if self._jobs_vary:
            problem = draw_sample_path(scenario, *batch).problem
            simulator, control = self._pack(problem)
        # Random failures never end, so they are drawn up to a time that grows until it is enough.
        until = _likely_end(problem, simulator, self._plan) if _fails_at_random(scenario) else NEVER
        for _ in range(_MOST_DOUBLINGS):
            futures = sampled_futures(scenario, simulator, batch, until, self._plan.schedule)
            results = simulator.play(futures, control, detailed=True, halt=self.halt)
            if results.measures["complete"].all() or until > to_ticks(HORIZON) or self.halt[0]:
                break
            until *= 2
        return Plays(problem, simulator, control, futures, results)

    def _pack(self, problem: Problem) -> tuple[Simulator, Control]:
        simulator, weights = Simulator.of(problem, problem.jobs), self._scenario.weights
        return simulator, simulator.control(
            self._rule, weights, self._plan, early=self._early, routing=self._routing
        )


def _fails_at_random(scenario: Scenario) -> bool:
    return any(one.mtbf for one in scenario.breakdowns)


def _likely_end(problem: Problem, simulator: Simulator, plan: Plan) -> int:
    work = simulator.shop.jobs["total_work"]
    last = max([job.release for job in problem.jobs] + [slot.end for slot in plan.schedule])
    unplanned = 0 if plan.schedule else work.max() + work.sum() // len(problem.machines)
    return 2 * (to_ticks(last) + int(unplanned)) + 1
