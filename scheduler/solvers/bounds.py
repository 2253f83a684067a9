"""Lower bounds on the measures and the cost of a residual problem."""

from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from scheduler.kernels.lagrangian import new_relaxation, subgradient_ascent
from scheduler.kernels.shop import NEVER, TICKS, Array, Goal, Shop

_SUBGRADIENT_WORK = 5_000_000
_MAX_GROUPS = 100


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


def grain_of(shop: Shop) -> int:
    """The largest number of ticks that divides every time a schedule can hold."""
    times = [
        *(shop.modes[field] for field in ("duration", "not_before")),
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
    grain, paths, loads = grain_of(shop), _JobPaths(shop), shop.machines["load"]
    iterations = min(400 if thorough else 100, _SUBGRADIENT_WORK // len(shop.modes) + 1)

    def whole(ticks: float) -> int:
        """Round up to a time that can occur, without rounding up a float's error."""
        return grain * ceil(ticks / grain * (1 - 1e-10))

    def relaxed(flat: float, *rows: tuple[float, Array]) -> tuple[float, Array]:
        relaxation = new_relaxation(flat, list(rows))
        return flat * float(loads.sum()) + subgradient_ascent(
            shop, relaxation, iterations
        ), relaxation.best_multipliers

    total_workload = int(loads.sum() + paths.shortest.sum())
    loaded = shop.modes["duration"] + loads[shop.modes["machine"]]
    heaviest = max(loads.max(), np.minimum.reduceat(loaded, shop.operations["first"]).max())
    shared, load_multipliers = relaxed(0, (1, loads))
    max_workload = max(int(heaviest), whole(shared))

    makespan = max(shop.committed_until, int(paths.job_ends.max()))
    makespan = max(makespan, whole(_group_bound(shop, paths, grain)) if thorough else 0)
    # A machine may stay unused, and then says no more of the makespan than is known already.
    idle = np.minimum(paths.idle_by_machine(shop), makespan)
    shared, time_multipliers = relaxed(0, (1, idle))
    makespan = max(makespan, whole(shared))

    f1, f2, f3 = goal.makespan, goal.total_workload, goal.max_workload
    cost = f1 * makespan + f2 * total_workload + f3 * max_workload
    multipliers = f1 * time_multipliers + f3 * load_multipliers
    if f2 and (f1 or f3):  # balancing the machines takes slower ones, so the terms conflict
        joint, multipliers = relaxed(f2, (f1, idle), (f3, loads))
        cost = max(cost, joint, f1 * makespan + relaxed(f2, (f3, loads))[0])
        multipliers -= f2
    if all(weight.is_integer() for weight in (f1, f2, f3)):
        cost = max(cost * (1 - 1e-14), whole(cost))
    ends, jobs = paths.job_ends, shop.jobs
    cost += goal.flow_time * (ends - jobs["release"]).sum(dtype=float)
    cost += goal.tardiness * (jobs["weight"] * np.maximum(0, ends - jobs["due"])).sum()
    return Bounds(makespan, total_workload, max_workload, float(cost), multipliers)


class _JobPaths:
    """Each operation's head and tail within its own job, at shortest durations and transport."""

    def __init__(self, shop: Shop) -> None:
        modes, operations, jobs = shop.modes, shop.operations, shop.jobs
        first, job = operations["first"], operations["job"]
        self.shortest = np.minimum.reduceat(modes["duration"], first)
        steps = self.shortest + _onward_transport(shop)
        through = np.cumsum(steps)
        self.tails = through[jobs["stop"] - 1][job] - through + steps - self.shortest
        available = np.maximum(shop.machines["free"][modes["machine"]], modes["not_before"])
        heads, ends = [], jobs["ready"].tolist()
        earliest = np.minimum.reduceat(available, first).tolist()
        for number, start, work in zip(job.tolist(), earliest, steps.tolist(), strict=True):
            heads.append(max(start, ends[number]))
            ends[number] = heads[-1] + work
        self.heads, self.job_ends = np.array(heads), np.array(ends)

    def idle_by_machine(self, shop: Shop) -> Array:
        """The least time, before its first operation and after its last, that a machine waits."""
        machine, operation = shop.modes["machine"], shop.modes["operation"]
        before, after = np.full((2, len(shop.machines)), NEVER)
        np.minimum.at(before, machine, self.heads[operation])
        np.minimum.at(after, machine, self.tails[operation])
        return np.maximum(before, shop.machines["free"]) + after  # type: ignore[no-any-return]


def _onward_transport(shop: Shop) -> Array:
    """The shortest transport from each operation to the next of its job."""
    times = np.zeros(len(shop.operations), TICKS)
    if shop.transport.any():
        machines = np.split(shop.modes["machine"], shop.operations["first"][1:])
        times[:-1] = [shop.transport[here][:, there].min() for here, there in pairwise(machines)]
        times[shop.jobs["stop"] - 1] = 0
    return times


def _group_bound(shop: Shop, paths: _JobPaths, grain: int) -> float:
    """The makespan that operations confined to one group of machines force."""
    masks = [0] * len(shop.operations)
    for operation, machine in shop.modes[["operation", "machine"]].tolist():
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
        if len(shop.openings):
            machines = [number for number in range(len(shop.machines)) if group >> number & 1]
            worked_off = _open_long_enough(shop, machines, int(heads.min()), int(work.sum()), grain)
            bound = max(bound, worked_off + tails.min())
    return bound


def _late_work(heads: Array, work: Array, tails: Array) -> float:
    """The maximum, over heads, of head + the work that cannot start sooner + its least tail."""
    order = np.argsort(-heads)
    return float(
        (heads[order] + np.cumsum(work[order]) + np.minimum.accumulate(tails[order])).max()
    )


def _open_long_enough(shop: Shop, machines: list[int], since: int, work: int, grain: int) -> int:
    """The first time by which the machines, between them, have been open for `work` ticks."""
    rows = shop.machines[["first", "cycle", "stop", "period"]][machines].tolist()
    calendars = Counter(rows)

    def open_until(time: int) -> int:
        return sum(count * _open_time(shop, row, time) for row, count in calendars.items())

    needed, reach = open_until(since) + work, work
    while open_until(since + reach) < needed:
        reach *= 2
    times = range(since, since + reach + 1, grain)
    return since + bisect_left(times, needed, key=open_until) * grain


def _open_time(shop: Shop, calendar: tuple[int, int, int, int], time: int) -> int:
    """How long a calendar is open between 0 and `time`."""
    first, cycle, stop, period = calendar
    if first == stop:
        return time
    starts, ends = shop.openings["start"][first:stop], shop.openings["end"][first:stop]
    laps = max(0, time - int(starts[cycle - first])) // period if period else 0
    per_lap = int((ends - starts)[cycle - first :].sum())
    return laps * per_lap + int((np.clip(time - laps * period, starts, ends) - starts).sum())


def _connected(masks: list[int]) -> list[int]:
    """The groups of machines that share no operation with each other."""
    groups: list[int] = []
    for mask in masks:
        touched = [group for group in groups if group & mask]
        groups = [group for group in groups if not group & mask] + [mask | sum(touched)]
    return groups
