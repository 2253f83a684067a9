"""Lower bounds: what no schedule of a residual problem can beat."""

from math import ceil
from typing import NamedTuple

import numpy as np

from scheduler.kernels.pricing import haggle, new_market
from scheduler.kernels.shop import NEVER, Array, Goal, Shop
from scheduler.solvers.makespan_bounds import Paths, group_bound

_PRICING_WORK = 5_000_000


class Bounds(NamedTuple):
    """In ticks, but for `cost`. `prices`: what a tick on each machine costs as a bottleneck."""

    makespan: int
    total_workload: int
    max_workload: int
    cost: float
    prices: Array

    @property
    def target(self) -> float:
        """A cost at or below this is optimal, but for a float's error."""
        return self.cost * (1 + 1e-13)


def grain_of(shop: Shop) -> int:
    """The largest number of ticks that divides every time a schedule can hold."""
    times = [
        *(shop.options[field] for field in ("duration", "not_before")),
        *(shop.machines[field] for field in ("free", "load", "period")),
        *(shop.openings[field] for field in ("start", "end")),
        *(shop.jobs[field] for field in ("ready", "due")),
        np.maximum(0, shop.operations["planned_start"]),
        shop.setups,
        shop.transport,
        np.array([shop.committed_until]),
    ]
    return max(1, int(np.gcd.reduce([np.gcd.reduce(t[t < NEVER], axis=None) for t in times])))


def lower_bounds(shop: Shop, goal: Goal, *, thorough: bool = True) -> Bounds:
    grain, paths, loads = grain_of(shop), Paths(shop), shop.machines["load"]
    rounds = min(400 if thorough else 100, _PRICING_WORK // len(shop.options) + 1)

    def whole(ticks: float) -> int:
        """Round up to a time that can occur, without rounding up a float's error."""
        return grain * ceil(ticks / grain * (1 - 1e-10))

    def priced(flat: float, *rows: tuple[float, Array]) -> tuple[float, Array]:
        market = new_market(flat, list(rows))
        return flat * float(loads.sum()) + haggle(shop, market, rounds), market.best_prices

    total_workload = int(loads.sum() + paths.shortest.sum())
    loaded = shop.options["duration"] + loads[shop.options["machine"]]
    heaviest = max(loads.max(), np.minimum.reduceat(loaded, shop.operations["first"]).max())
    shared, load_prices = priced(0, (1, loads))
    max_workload = max(int(heaviest), whole(shared))

    makespan = max(shop.committed_until, int(paths.job_ends.max()))
    makespan = max(makespan, whole(group_bound(shop, paths, grain)) if thorough else 0)
    # A machine may stay unused, and then says no more of the makespan than is known already.
    idle = np.minimum(paths.idle_by_machine(shop), makespan)
    shared, time_prices = priced(0, (1, idle))
    makespan = max(makespan, whole(shared))

    f1, f2, f3 = goal.makespan, goal.total_workload, goal.max_workload
    cost = f1 * makespan + f2 * total_workload + f3 * max_workload
    prices = f1 * time_prices + f3 * load_prices
    if f2 and (f1 or f3):  # balancing the machines takes slower ones, so the terms conflict
        joint, prices = priced(f2, (f1, idle), (f3, loads))
        cost = max(cost, joint, f1 * makespan + priced(f2, (f3, loads))[0])
        prices -= f2
    if all(weight.is_integer() for weight in (f1, f2, f3)):
        cost = max(cost * (1 - 1e-14), whole(cost))
    ends, jobs = paths.job_ends, shop.jobs
    cost += goal.flow_time * (ends - jobs["release"]).sum(dtype=float)
    cost += goal.tardiness * (jobs["weight"] * np.maximum(0, ends - jobs["due"])).sum()
    return Bounds(makespan, total_workload, max_workload, float(cost), prices)
