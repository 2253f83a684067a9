"""Running the method that the settings name."""

from dataclasses import dataclass, replace
from itertools import islice
from math import inf

from scheduler.bounds import Bounds, lower_bounds
from scheduler.cpsat.scope import refuse_if_out_of_scope
from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.running_work import RunningWork
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import Aims
from scheduler.model.objective import Weights, denoised
from scheduler.model.schedule import Plan
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks, to_ticks
from scheduler.search.beam.driver import beam_search
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.foresight import with_foresight
from scheduler.search.hybrid import HybridSearch
from scheduler.search.local_search import LocalSearch
from scheduler.search.repair import Repair, is_mostly_planned
from scheduler.search.settings import Outcome, Progress, Settings, beam_work_allowed, work_allowed
from scheduler.search.supervisor import Supervisor

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 25e-6
_SLIGHT = 1e-4  # a weight on stability that only settles ties
_TIED_OPERATIONS = 50_000  # in all the ties that are kept, each of which has to be checked
_MENDING_WORK = 10**9  # at least, before a solve is given up for a pin or a largest wait


@dataclass
class Solver:
    """Plans what the `running` work leaves. A `start` is a whole plan that is not to be lost.

    Without one, the plan in force serves, as far as it can be followed.
    """

    running: RunningWork
    weights: Weights
    settings: Settings
    progress: Progress | None
    bounded: bool
    start: Plan | None = None
    open_ended: bool = False

    def __post_init__(self) -> None:
        running = self.running
        self._supervisor = Supervisor(self.settings, self.progress)
        if self.settings.method == "cpsat":
            refuse_if_out_of_scope(running.whole)
        self._packing = Packing(running.rest, settled=running.settled)
        self._shop, self._goal = self._packing.shop, goal_of(self._packing.shop, self.weights)
        if self.open_ended and self.settings.method == "hybrid":
            now = to_ticks(running.rest.now)
            self._shop, self._goal = with_foresight(self._shop, self._goal, now)
        self._supervisor.reserve = _WRAP_UP_SECONDS * len(self._shop.operations)

    def run(self) -> Outcome:
        outcome = self._supervisor.supervise(self._outcome)
        return replace(outcome, interrupted=self._supervisor.interrupted)

    def _outcome(self) -> Outcome:
        bounds = lower_bounds(self._shop, self._goal, thorough=self.bounded)
        found = self._find(bounds)
        best, compared = cheapest(found), 1 + self.weights.lateness_first
        tied = {
            (solution.modes.tobytes(), solution.starts.tobytes()): solution
            for solution in ([best, *found] if self.bounded else [best])
            if solution.rank[:compared] == best.rank[:compared]
        }
        most = 1 + _TIED_OPERATIONS // len(self._shop.operations)
        plans = [one.plan(self._packing) for one in islice(tied.values(), most)]
        (schedule, assignments), *ties = map(self.running.followed_by, plans)
        limits = {
            "makespan": from_ticks(bounds.makespan),
            "total_workload": from_ticks(bounds.total_workload),
            "max_workload": from_ticks(bounds.max_workload),
            "objective": denoised(self._objective(bounds.cost)),
        }
        outcome = Outcome(schedule, tuple(ties), limits, assignments=assignments)
        cost = best.cost + best.second * self.weights.lateness_first
        if self.settings.method != "cpsat" or cost <= bounds.target:
            return outcome
        return self._proved(outcome, inf if best.breached else cost)

    def _find(self, bounds: Bounds) -> list[PackedSolution]:
        shop, goal, settings, supervisor = self._shop, self._goal, self.settings, self._supervisor
        budget, snapshot = work_allowed(settings, len(shop.operations)), self.running.rest
        aims = Aims.of(goal, lateness_first=self.weights.lateness_first)
        local, found = LocalSearch(shop, goal, aims, bounds, supervisor.halt), []
        if (plan := self.start or Plan(snapshot.plan, snapshot.assignments)).schedule:
            given = GivenPlan(self._packing, plan).as_it_stands()
            repair = Repair(local, settings, supervisor, budget)
            calm = self.weights.lateness_first or settings.repair
            if calm and settings.method == "hybrid" and is_mostly_planned(shop):
                return repair.run(given)
            # A weight on stability is the price of a move already, so the usual search goes on.
            found = [
                cheapest(repair.starts(given))
                if self.weights.stability > _SLIGHT
                else local.load(given)
            ]
        if settings.method == "beam":
            beams = beam_search(shop, goal, settings, supervisor, beam_work_allowed(settings))
            found += map(local.adopt, beams)
        elif settings.method == "dispatch":
            found.append(local.adopt(dispatch(shop, goal, settings.rule, settings.seed)))
        else:
            share = 0.2 if settings.method == "cpsat" else 1
            found = HybridSearch(local, settings, supervisor, budget, share).run(found)
        return [*found, local.mend(cheapest(found), max(budget, _MENDING_WORK * self.bounded))]

    def _proved(self, outcome: Outcome, cost: float) -> Outcome:
        from scheduler.cpsat.solving import Incumbent, improve_or_prove

        incumbent, limits = Incumbent(outcome.schedule, self._objective(cost)), outcome.bounds
        plan, bound = improve_or_prove(
            self.running.whole, self.weights, self.settings, self._supervisor, incumbent, limits
        )
        limits = limits | {"objective": max(limits["objective"], denoised(bound))}
        if plan is None:
            return replace(outcome, bounds=limits)
        return Outcome(plan.schedule, (), limits, assignments=plan.assignments)

    def _objective(self, cost: float) -> float:
        of_running = self.running.objective(self.weights)
        return cost / cost_scale(self.weights) / TICKS_PER_UNIT + of_running
