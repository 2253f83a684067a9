"""Running the method that the settings name."""

from dataclasses import dataclass, replace
from math import inf

from scheduler.bounds import Bounds, lower_bounds
from scheduler.cpsat.scope import refuse_if_out_of_scope
from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.running_work import RunningWork
from scheduler.engine.shop import Array
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import right_shift
from scheduler.model.objective import Weights, denoised
from scheduler.model.schedule import Plan
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks, to_ticks
from scheduler.search.annealing.driver import GeneralSearch
from scheduler.search.annealing.pin_repair import PinRepair
from scheduler.search.annealing.retracing import TRIAL_WORK, Retracing
from scheduler.search.beam.driver import beam_search
from scheduler.search.dispatch.driver import by_rule, complete, dispatch
from scheduler.search.foresight import with_foresight
from scheduler.search.hybrid import HybridSearch
from scheduler.search.settings import Outcome, Progress, Settings, beam_work_allowed, work_allowed
from scheduler.search.supervisor import Supervisor

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 25e-6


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
        running, stable = self.running, self.weights.stability > 0
        self._supervisor = Supervisor(self.settings, self.progress)
        if self.settings.method == "cpsat":
            refuse_if_out_of_scope(running.whole)
        self._packing = Packing(running.rest, stable=stable, settled=running.settled)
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
        best = cheapest(found)
        tied = {
            (solution.modes.tobytes(), solution.starts.tobytes()): solution
            for solution in ([best, *found] if self.bounded else [best])
            if solution.rank[0] == best.rank[0]
        }
        plans = self._better_than(best) or [one.plan(self._packing) for one in tied.values()]
        (schedule, assignments), *ties = map(self.running.followed_by, plans)
        limits = {
            "makespan": from_ticks(bounds.makespan),
            "total_workload": from_ticks(bounds.total_workload),
            "max_workload": from_ticks(bounds.max_workload),
            "objective": denoised(self._objective(bounds.cost)),
        }
        outcome = Outcome(schedule, tuple(ties), limits, assignments=assignments)
        if self.settings.method != "cpsat" or best.cost <= bounds.target:
            return outcome
        return self._proved(outcome, inf if len(best.missed_pins(self._shop)) else best.cost)

    def _find(self, bounds: Bounds) -> list[PackedSolution]:
        shop, goal, settings, supervisor = self._shop, self._goal, self.settings, self._supervisor
        budget, snapshot = work_allowed(settings, len(shop.operations)), self.running.rest
        found, retraced = [], []
        if (given := self.start or Plan(snapshot.plan, snapshot.assignments)).schedule:
            prefix = GivenPlan(self._packing, given).prefix()
            found.append(complete(shop, goal, by_rule(goal, "fifo"), prefix))
            retraced = self._retraced(given, prefix, bounds, budget)
        if settings.method == "beam":
            found += beam_search(shop, goal, settings, supervisor, beam_work_allowed(settings))
        elif settings.method == "dispatch":
            found.append(dispatch(shop, goal, settings.rule, settings.seed))
        else:
            share = 0.2 if settings.method == "cpsat" else 1
            found = HybridSearch(shop, goal, settings, supervisor, bounds, budget, share).run(found)
        found += retraced
        return [*found, PinRepair(shop, goal, budget, supervisor.halt).repair(cheapest(found))]

    def _retraced(
        self, plan: Plan, prefix: Array, bounds: Bounds, budget: int
    ) -> list[PackedSolution]:
        """The plan with its handovers between shifts, polished.

        It is no start for the search, which could not leave so tight a plan for a better one.
        """
        shop, goal, settings = self._shop, self._goal, self.settings
        work = budget // 8  # a plan that no longer holds would use up any amount
        if not (shop.staff and len(shop.openings) and 0 < len(prefix) * TRIAL_WORK < work):
            return []
        prefix = Retracing(self._packing, plan, prefix).sequence(work, self._supervisor.halt)
        found = complete(shop, goal, by_rule(goal, "fifo"), prefix)
        if settings.method != "hybrid":
            return [found]
        search = GeneralSearch(shop, goal, bounds.target, self._supervisor.halt)
        polished = search.polish(found.sequence, settings.seed, work // 2)
        return [PackedSolution.of(shop, goal, polished)]

    def _better_than(self, best: PackedSolution) -> list[Plan]:
        """The given plan, if it is better. It may share staff out as no sequence does."""
        known = self.start or self.running.rest.plan
        if not (self._shop.staff and known) or self._goal.postponement:
            return []
        given = self.start or right_shift(self.running.rest)
        better = GivenPlan(self._packing, given).cost(self._goal) < best.cost * (1 - 1e-13)
        return [given] if better else []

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
