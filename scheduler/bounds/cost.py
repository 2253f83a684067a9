"""The bounds on F1-F3, and on the whole cost."""

from typing import NamedTuple

import numpy as np

from scheduler.bounds.bottlenecks import Bottleneck, Bottlenecks, capacities_of
from scheduler.bounds.lagrangian import new_relaxation, subgradient_ascent
from scheduler.bounds.paths import Paths, least_by_operation
from scheduler.bounds.queues import least_job_cost
from scheduler.engine.shop import Array, Shop
from scheduler.engine.terms import Goal

_SUBGRADIENT_WORK = 5_000_000


class Bounds(NamedTuple):
    """All but `cost` are in ticks. The Lagrangian `multipliers` are highest on bottlenecks."""

    makespan: int
    total_workload: int
    max_workload: int
    cost: float
    multipliers: Array

    @property
    def target(self) -> float:
        """A cost at or below this is optimal, up to rounding error."""
        return self.cost * (1 + 1e-13)


def lower_bounds(shop: Shop, goal: Goal, *, thorough: bool = True) -> Bounds:
    """Unless `thorough`, no time goes into bottlenecks, and little into the multipliers."""
    paths, bottlenecks, cost = Paths(shop), [], 0.0
    if thorough:
        found = Bottlenecks(shop, paths)
        bottlenecks = list(found)
        if goal.setup_time and paths.as_later.any():
            cost += goal.setup_time * found.least_setup_time()
    cost += least_job_cost(shop, goal, paths, bottlenecks)
    planned = shop.operations["planned_start"]
    cost += goal.stability * np.maximum(0, paths.heads - planned)[planned >= 0].sum(dtype=float)
    iterations = min(400 if thorough else 100, _SUBGRADIENT_WORK // len(shop.modes) + 1)
    bounds = _of_machines(shop, goal, paths, bottlenecks, iterations)
    return bounds._replace(cost=float(bounds.cost + cost))


def _of_machines(
    shop: Shop, goal: Goal, paths: Paths, bottlenecks: list[Bottleneck], iterations: int
) -> Bounds:
    """The bounds on F1-F3, with their share of the cost."""
    loads, capacities, machine = shop.machines["load"], capacities_of(shop), shop.modes["machine"]
    real = np.sign(capacities)  # a step with no machine adds to no workload

    def whole(ticks: float) -> int:
        return int(paths.whole(ticks))

    def relaxed(flat: float, *rows: tuple[float, Array, Array]) -> tuple[float, Array]:
        relaxation = new_relaxation(flat * real, list(rows))
        bound = subgradient_ascent(shop.operations, shop.modes, relaxation, iterations)
        return flat * float(loads.sum()) + bound, relaxation.best_multipliers

    work = shop.modes["duration"] * real[machine]
    total_workload = int(loads.sum() + least_by_operation(shop, work).sum())
    heaviest = max(loads.max(), least_by_operation(shop, work + loads[machine]).max())
    shared, load_multipliers = relaxed(0, (1, loads, real))
    max_workload = max(int(heaviest), whole(shared))

    queued = (whole(bottleneck.makespan(shop, paths)) for bottleneck in bottlenecks)
    makespan = max(shop.committed_until, int(paths.job_ends.max()), *queued)
    # A machine may stay unused, and then says no more of the makespan than is known already.
    busy = np.minimum(paths.idle_by_machine(shop), makespan), real / np.maximum(1, capacities)
    shared, time_multipliers = relaxed(0, (1, *busy))
    makespan = max(makespan, whole(shared))

    f1, f2, f3 = goal.makespan, goal.total_workload, goal.max_workload
    cost = f1 * makespan + f2 * total_workload + f3 * max_workload
    multipliers = f1 * time_multipliers + f3 * load_multipliers
    if f2 and (f1 or f3):  # balancing the machines takes slower ones, so the terms conflict
        joint, multipliers = relaxed(f2, (f1, *busy), (f3, loads, real))
        cost = max(cost, joint, f1 * makespan + relaxed(f2, (f3, loads, real))[0])
        multipliers -= f2 * real
    if all(weight.is_integer() for weight in (f1, f2, f3)):
        cost = max(cost * (1 - 1e-14), whole(cost))
    return Bounds(makespan, total_workload, max_workload, cost, multipliers)
