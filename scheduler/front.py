"""The Pareto front of makespan, total workload and largest workload.

Weights alone reach only the front's convex corners. So each local search also gets caps on F1
and F3, drawn around a known point, and minimises mostly F2 below them.
"""

from dataclasses import replace

import numpy as np

from scheduler.bounds import Bounds, grain_of, lower_bounds
from scheduler.candidate import Candidate, cheapest, in_order
from scheduler.crew import Crew
from scheduler.effort import work_allowed
from scheduler.hybrid import Hybrid
from scheduler.improving import improve
from scheduler.kernels.shop import NEVER, NONE, Array, Goal
from scheduler.packing import goal_of, pack
from scheduler.schedule import Schedule
from scheduler.settings import Progress, Settings
from scheduler.snapshot import Snapshot
from scheduler.weights import DEFAULT_WEIGHTS, Weights

_CORNERS = (DEFAULT_WEIGHTS, Weights(1000, 1, 1), Weights(1, 1000, 1), Weights(1, 1, 1000))
_CORNER_SHARE = 0.08
_EFFORT = 4  # a front gets the work of this many solves
_BATCH = 16


class FrontSearch:
    def __init__(self, snapshot: Snapshot, settings: Settings, progress: Progress | None) -> None:
        self.crew = Crew(settings, progress)
        self.snapshot, self.shop = snapshot, pack(snapshot)
        self.settings = replace(settings, effort=settings.effort * _EFFORT)
        self.budget = work_allowed(self.settings, len(self.shop.operations))
        self.grain = grain_of(self.shop)
        self.random = np.random.default_rng(settings.seed)
        self.points: dict[tuple[int, int, int], Candidate] = {}

    def run(self) -> list[Schedule]:
        """By makespan. Only if no schedule was found that keeps the pins, the one best try."""
        found = self.crew.supervise(self._explore)
        return [candidate.schedule(self.shop, self.snapshot) for candidate in found]

    def _explore(self) -> list[Candidate]:
        crew, corners = self.crew, []
        for number, weights in enumerate(_CORNERS):
            if not (number and crew.halted):
                corners.append(self._corner(weights))
        if not self.points:
            return corners[:1]
        bounds = lower_bounds(self.shop, goal_of(self.shop, DEFAULT_WEIGHTS))
        ideal = bounds.makespan, bounds.total_workload, bounds.max_workload
        size = len(self.shop.operations)
        length = min(max(40_000 * size, self.budget // 2000), self.budget // (4 * _BATCH)) + 1
        batch = _BATCH * (-(-crew.threads // _BATCH) if crew.time_limit else 1)
        while crew.done < 1 and not crew.halted and ideal not in self.points:
            tasks = [self._task(bounds, length) for _ in range(batch)]
            self._admit(crew.map(lambda task: improve(self.shop, *task, crew.halt), tasks))
            crew.done += 0 if crew.time_limit else batch * length / self.budget
        return [self.points[point] for point in sorted(self.points)]

    def _corner(self, weights: Weights) -> Candidate:
        shop, goal = self.shop, goal_of(self.shop, weights)
        known = [Candidate.of(shop, goal, point.sequence) for point in self.points.values()]
        bounds = lower_bounds(shop, goal)
        search = Hybrid(shop, goal, self.settings, self.crew, bounds, self.budget, _CORNER_SHARE)
        found = search.run(known)
        self._admit(found)
        return cheapest(found)

    def _task(self, bounds: Bounds, length: int) -> tuple[Goal, Array, Bounds, int, int]:
        """Aim just past a known point, from there or from halfway to another."""
        random, known = self.random, list(self.points.values())
        origin, other = (known[index] for index in random.integers(len(known), size=2))
        makespan, _, max_workload = origin.measures
        measures = np.array(list(self.points))
        reach = np.maximum(self.grain, np.ptp(measures, axis=0) // (8 * self.grain) * self.grain)
        makespan_cap, max_workload_cap = (
            NEVER
            if random.random() < 0.2
            else max(least, now + self.grain * int(random.integers(-steps, steps + 1)))
            for now, least, steps in (
                (makespan, bounds.makespan, reach[0] // self.grain),
                (max_workload, bounds.max_workload, reach[2] // self.grain),
            )
        )
        f1, f2, f3 = (float(weight) for weight in random.dirichlet((0.4, 1, 0.4)) + 0.01)
        penalty = f2 * float(random.uniform(1, 2 * len(self.shop.machines) + 1))
        if (self.shop.operations["pin"] != NONE).any():
            penalty *= 1000  # it is also the price of a missed pin
        goal = Goal(f1, f2, f3, 0.0, 0.0, 0.0, penalty, int(makespan_cap), int(max_workload_cap))
        sequence = origin.sequence
        if random.random() < 0.3:
            options = np.where(random.random(len(sequence)) < 0.5, origin.options, other.options)
            sequence = in_order(self.shop, options, origin.starts + other.starts)
        aimless = bounds._replace(cost=-1.0, prices=np.full(len(bounds.prices), 0.0))
        return goal, sequence, aimless, int(random.integers(1 << 62)), length

    def _admit(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            point = candidate.measures
            beaten = any(_covers(known, point) for known in self.points if known != point)
            if not beaten and not len(candidate.missed_pins(self.shop)):
                kept = {known: c for known, c in self.points.items() if not _covers(point, known)}
                self.points = kept | {point: candidate}


def _covers(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    return one[0] <= other[0] and one[1] <= other[1] and one[2] <= other[2]
