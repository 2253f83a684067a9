"""Bounds on the makespan from the jobs' own lengths and from groups of machines."""

from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from scheduler.kernels.shop import NEVER, TICKS, Array, Shop

_MAX_GROUPS = 100


class Paths:
    """Each operation's head and tail within its own job, at shortest durations and transport."""

    def __init__(self, shop: Shop) -> None:
        options, operations, jobs = shop.options, shop.operations, shop.jobs
        first, job = operations["first"], operations["job"]
        self.shortest = np.minimum.reduceat(options["duration"], first)
        steps = self.shortest + _onward_transport(shop)
        through = np.cumsum(steps)
        self.tails = through[jobs["stop"] - 1][job] - through + steps - self.shortest
        available = np.maximum(shop.machines["free"][options["machine"]], options["not_before"])
        heads, ends = [], jobs["ready"].tolist()
        earliest = np.minimum.reduceat(available, first).tolist()
        for number, start, work in zip(job.tolist(), earliest, steps.tolist(), strict=True):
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


def _onward_transport(shop: Shop) -> Array:
    """The shortest transport from each operation to the next of its job."""
    times = np.zeros(len(shop.operations), TICKS)
    if shop.transport.any():
        machines = np.split(shop.options["machine"], shop.operations["first"][1:])
        times[:-1] = [shop.transport[here][:, there].min() for here, there in pairwise(machines)]
        times[shop.jobs["stop"] - 1] = 0
    return times


def group_bound(shop: Shop, paths: Paths, grain: int) -> float:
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
        if len(shop.openings):
            machines = [number for number in range(len(shop.machines)) if group >> number & 1]
            worked_off = _open_long_enough(shop, machines, int(heads.min()), int(work.sum()), grain)
            bound = max(bound, worked_off + tails.min())
    return bound


def _late_work(heads: Array, work: Array, tails: Array) -> float:
    """The best, over all times, of that time, the work that cannot start sooner, and its tail."""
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
