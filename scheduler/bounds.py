"""Lower bounds: what no schedule of a residual problem can beat."""

from collections import defaultdict
from math import ceil
from typing import NamedTuple

import numpy as np

from scheduler.kernels.pricing import haggle, new_market
from scheduler.kernels.shop import NEVER, Array, Goal, Shop

_MAX_GROUPS = 100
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
    grain, paths, loads = grain_of(shop), _Paths(shop), shop.machines["load"]
    rounds = min(1000 if thorough else 100, _PRICING_WORK // len(shop.options) + 1)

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
    makespan = max(makespan, whole(_group_bound(shop, paths)) if thorough else 0)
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
        cost = whole(cost)
    ends, jobs = paths.job_ends, shop.jobs
    cost += goal.flow_time * (ends - jobs["release"]).sum(dtype=float)
    cost += goal.tardiness * (jobs["weight"] * np.maximum(0, ends - jobs["due"])).sum()
    return Bounds(makespan, total_workload, max_workload, float(cost), prices)


class _Paths:
    """Each operation's head and tail within its own job, at shortest durations."""

    def __init__(self, shop: Shop) -> None:
        options, operations, jobs = shop.options, shop.operations, shop.jobs
        first, job = operations["first"], operations["job"]
        self.shortest = np.minimum.reduceat(options["duration"], first)
        through = np.cumsum(self.shortest)
        self.tails = through[jobs["stop"] - 1][job] - through
        available = np.maximum(shop.machines["free"][options["machine"]], options["not_before"])
        heads, ends = [], jobs["ready"].tolist()
        earliest = np.minimum.reduceat(available, first).tolist()
        for number, start, work in zip(job.tolist(), earliest, self.shortest.tolist(), strict=True):
            heads.append(max(start, ends[number]))
            ends[number] = heads[-1] + work
        self.heads, self.job_ends = np.array(heads), np.array(ends)

    def idle_by_machine(self, shop: Shop) -> Array:
        """The least time, before its first operation and after its last, that a machine waits."""
        machine, operation = shop.options["machine"], shop.options["operation"]
        before, after = np.full((2, len(shop.machines)), NEVER)
        np.minimum.at(before, machine, self.heads[operation])
        np.minimum.at(after, machine, self.tails[operation])
        return np.maximum(before, shop.machines["free"]) + after  # type: ignore[no-any-return]


def _group_bound(shop: Shop, paths: _Paths) -> float:
    """The makespan that operations confined to one group of machines force."""
    masks = [0] * len(shop.operations)
    for operation, machine in shop.options[["operation", "machine"]].tolist():
        masks[operation] |= 1 << machine
    members = defaultdict(list)
    for operation, mask in enumerate(masks):
        members[mask].append(operation)
    common = sorted(members, key=lambda mask: -len(members[mask]) / mask.bit_count())[:_MAX_GROUPS]
    bound = 0.0
    for group in {*common, *_connected(list(members))[:_MAX_GROUPS], (1 << len(shop.machines)) - 1}:
        inside = np.concatenate([found for mask, found in members.items() if mask | group == group])
        heads, work, tails = paths.heads[inside], paths.shortest[inside], paths.tails[inside]
        size = min(group.bit_count(), len(inside))
        # However many machines share the work, each has a first and a last operation.
        waits = np.cumsum(np.sort(heads)[:size] + np.sort(tails)[:size], dtype=float)
        bound = max(bound, ((waits + work.sum()) / np.arange(1, size + 1)).min())
        bound = max(bound, _late_work(heads, work / size, tails))
        bound = max(bound, _late_work(tails, work / size, heads))
    return bound


def _late_work(heads: Array, work: Array, tails: Array) -> float:
    """The best, over all times, of that time, the work that cannot start sooner, and its tail."""
    order = np.argsort(-heads)
    return float(
        (heads[order] + np.cumsum(work[order]) + np.minimum.accumulate(tails[order])).max()
    )


def _connected(masks: list[int]) -> list[int]:
    """The groups of machines that share no operation with each other."""
    groups: list[int] = []
    for mask in masks:
        touched = [group for group in groups if group & mask]
        groups = [group for group in groups if not group & mask] + [mask | sum(touched)]
    return groups
