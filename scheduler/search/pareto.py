"""The Pareto front of makespan, total workload and largest workload.

Weights alone reach only the front's convex corners. So each local search also gets caps on F1
and F3, drawn around a known point, and minimises mostly F2 below them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from scheduler.bounds import Bounds, grain_of, lower_bounds
from scheduler.engine.packing import Packing, goal_of
from scheduler.engine.shop import NEVER, feature_bits
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.terms import Goal
from scheduler.engine.timetable import Aims
from scheduler.model.features import Feature
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.schedule import Plan
from scheduler.rules.priority import PAPER_RULES
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.hybrid import HybridSearch, relink
from scheduler.search.local_search import LocalSearch
from scheduler.search.settings import Progress, Settings, work_allowed
from scheduler.search.supervisor import Supervisor

_CORNERS = (Weights(1000, 1, 1), Weights(1, 1000, 1), Weights(1, 1, 1000))
_CORNER_SHARE = 0.06
_EFFORT = 4  # a front gets the work of this many solves
_BATCH = 16
_LIMITS = Feature.PINS, Feature.MAX_WAITS, Feature.FORBIDDEN
_WORK_PER_OPERATION, _FEWEST_RUNS, _MOST_RUNS = 40_000, 64, 2000


class FrontSearch:
    def __init__(self, packing: Packing, settings: Settings, progress: Progress | None) -> None:
        self.supervisor = Supervisor(settings, progress)
        self.packing, self.shop = packing, packing.shop
        self.settings = replace(settings, effort=settings.effort * _EFFORT)
        self.budget = work_allowed(self.settings, len(self.shop.operations))
        self.grain = grain_of(self.shop)
        self.random = np.random.default_rng(settings.seed)
        self.points: dict[tuple[int, int, int], PackedSolution] = {}

    def run(self) -> list[Plan]:
        """The front, by makespan. If no schedule found keeps the pins, only the best of them."""
        found = self.supervisor.supervise(self._explore)
        return [solution.plan(self.packing) for solution in found]

    def _explore(self) -> list[PackedSolution]:
        supervisor, shop = self.supervisor, self.shop
        goal = goal_of(shop, DEFAULT_WEIGHTS)
        balanced = self._solve(DEFAULT_WEIGHTS, 1 / _EFFORT)  # what `solve` would find
        adopt = self._local(goal, lower_bounds(shop, goal, thorough=False)).adopt
        self._admit([adopt(dispatch(shop, goal, rule, self.settings.seed)) for rule in PAPER_RULES])
        for weights in _CORNERS:
            if not supervisor.halted:
                self._solve(weights, _CORNER_SHARE)
        if not self.points:
            return [balanced]
        bounds = lower_bounds(shop, goal)
        ideal = bounds.makespan, bounds.total_workload, bounds.max_workload
        length = max(_WORK_PER_OPERATION * len(shop.operations), self.budget // _MOST_RUNS)
        length = min(length, self.budget // _FEWEST_RUNS + 1)
        batch = _BATCH * (-(-supervisor.threads // _BATCH) if supervisor.time_limit else 1)
        while supervisor.done < 1 and not supervisor.halted and ideal not in self.points:
            tasks = [self._task(bounds, length) for _ in range(batch)]
            self._admit(supervisor.map(lambda task: task(), tasks))
            supervisor.done += 0 if supervisor.time_limit else batch * length / self.budget
        return [self.points[point] for point in sorted(self.points)]

    def _solve(self, weights: Weights, share: float) -> PackedSolution:
        shop, goal = self.shop, goal_of(self.shop, weights)
        local = self._local(goal, lower_bounds(shop, goal))
        known = [local.priced(point) for point in self.points.values()]
        found = HybridSearch(local, self.settings, self.supervisor, self.budget, share).run(known)
        self._admit(found)
        return cheapest(found)

    def _local(self, goal: Goal, bounds: Bounds) -> LocalSearch:
        return LocalSearch(self.shop, goal, Aims.of(goal), bounds, self.supervisor.halt)

    def _task(self, bounds: Bounds, length: int) -> Callable[[], PackedSolution]:
        """A local search with caps near a known point, from that point or a relinked one."""
        random, known = self.random, list(self.points.values())
        origin, other = (known[index] for index in random.integers(len(known), size=2))
        f1, f2, f3 = (random.dirichlet((0.4, 1, 0.4)) + 0.01).tolist()
        penalty = f2 * random.uniform(1, 2 * len(self.shop.machines) + 1)
        if self.shop.features & feature_bits(_LIMITS):
            penalty *= 1000  # it is also the price of a breach
        caps = self._cap(origin, 0, bounds.makespan), self._cap(origin, 2, bounds.max_workload)
        goal = Goal(f1, f2, f3, 0.0, 0.0, 0.0, penalty, *caps, tolerance=self.grain)
        mixed = random.random() < 0.3
        if mixed:
            origin = PackedSolution.of(self.shop, goal, relink(origin, other, random))
        unbounded = bounds._replace(cost=-1.0, multipliers=np.zeros_like(bounds.multipliers))
        return partial(
            self._local(goal, unbounded).improve, origin, int(random.integers(1 << 62)), length
        )

    def _cap(self, origin: PackedSolution, measure: int, least: int) -> int:
        """A random cap within an eighth of the front's width of the origin, or sometimes none."""
        if self.random.random() < 0.2:
            return NEVER
        values = [point[measure] for point in self.points]
        reach = max(1, (max(values) - min(values)) // (8 * self.grain))
        steps = int(self.random.integers(-reach, reach + 1))
        return max(least, origin.measures[measure] + steps * self.grain)

    def _admit(self, solutions: list[PackedSolution]) -> None:
        for solution in solutions:
            point = solution.measures
            dominated = any(
                _weakly_dominates(known, point) for known in self.points if known != point
            )
            if not dominated and not solution.breached:
                kept = {
                    known: c
                    for known, c in self.points.items()
                    if not _weakly_dominates(point, known)
                }
                self.points = kept | {point: solution}


def _weakly_dominates(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    return one[0] <= other[0] and one[1] <= other[1] and one[2] <= other[2]
