"""A complete solution with its times and cost, and its translation to a plan."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Self

import numpy as np

from scheduler.engine.costs import timetable
from scheduler.engine.packing import Packing
from scheduler.engine.partial import STRETCH, new_partial
from scheduler.engine.shop import Array, Shop
from scheduler.engine.terms import Goal
from scheduler.model.schedule import Assignment, Plan, Slot
from scheduler.model.ticks import from_ticks

NO_COSTS = Goal(*(0.0,) * 7)


@dataclass(frozen=True, eq=False)
class PackedSolution:
    cost: float
    sequence: Array  # in order of start, unless that would change the times
    modes: Array  # by operation, as are starts and ends
    starts: Array
    ends: Array
    loads: Array  # by machine
    second: float  # settles ties: by default, the weighted sum of tardiness
    breached: bool  # whether it misses a pin or a largest wait, or has a forbidden changeover
    duties: Array | None = None  # if it comes from a timetable, and not from its sequence
    bookings: Array | None = None  # likewise

    @classmethod
    def of(cls, shop: Shop, goal: Goal, sequence: Array) -> Self:
        partial = new_partial(shop)
        cost = timetable(shop, goal, partial, sequence)
        modes, starts, ends = (partial.operations[f][:-1].copy() for f in ("mode", "start", "end"))
        if only_machines_compete(shop):
            sequence = sequence[
                np.argsort(starts[shop.modes["operation"][sequence]], kind="stable")
            ]
        jobs = shop.jobs
        done = np.maximum(np.maximum.reduceat(ends, jobs["first"]), jobs["committed"])
        tardiness = float(jobs["weight"] @ np.maximum(0, done - jobs["due"]))
        loads, breached = partial.machines["load"], bool(partial.tally["pin_delay"][0])
        return cls(cost, sequence.copy(), modes, starts, ends, loads, tardiness, breached)

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better. Costs that differ by no more than rounding count as equal."""
        return float(f"{self.cost:.14g}"), self.second

    @property
    def measures(self) -> tuple[int, int, int]:
        """F1, F2 and F3 in ticks."""
        return int(self.ends.max()), int(self.loads.sum()), int(self.loads.max())

    def plan(self, packing: Packing) -> Plan:
        keys, machines = packing.keys, packing.equipment.names
        modes = packing.shop.modes[self.sequence]
        modes = modes[np.argsort(self.starts[modes["operation"]], kind="stable")]
        operations = modes["operation"]
        columns = operations, modes["machine"], self.starts[operations], self.ends[operations]
        schedule = tuple(
            Slot(keys[at][0], keys[at][1], machines[machine], from_ticks(start), from_ticks(end))
            for at, machine, start, end in zip(*(c.tolist() for c in columns), strict=True)
        )
        return Plan(schedule, self._assignments(packing) if packing.shop.staff else ())

    def duties_in(self, shop: Shop) -> Array:
        """Who works when: a row for each unit's unbroken work on an operation."""
        if self.duties is not None or not shop.staff:
            return np.zeros(0, STRETCH) if self.duties is None else self.duties
        size = 0
        while True:
            partial = new_partial(shop, size)
            timetable(shop, NO_COSTS, partial, self.sequence)
            if (logged := int(partial.tally[0]["logged"])) <= size:
                return joined(partial.log[:logged])
            size = logged

    def _assignments(self, packing: Packing) -> tuple[Assignment, ...]:
        duties = self.duties_in(packing.shop)
        names = [unit.resource.name for unit in packing.equipment.units]
        rows = duties[np.argsort(duties["start"], kind="stable")].tolist()
        keys = packing.keys
        return tuple(
            Assignment(keys[at][0], keys[at][1], names[unit], from_ticks(start), from_ticks(end))
            for at, unit, start, end in rows
        )


def joined(stretches: Array) -> Array:
    """The stretches, with those that go on from each other made one."""
    rows = np.unique(stretches)
    goes_on = np.zeros(len(rows) + 1, bool)
    goes_on[1:-1] = rows["start"][1:] == rows["end"][:-1]
    for field in ("operation", "unit"):
        goes_on[1:-1] &= rows[field][1:] == rows[field][:-1]
    whole: Array = rows[~goes_on[:-1]]
    whole["end"] = rows["end"][~goes_on[1:]]
    return whole


def only_machines_compete(shop: Shop) -> bool:
    """Whether the order on each machine settles the times, whatever else a sequence says."""
    return shop.plain or not (shop.staff or shop.machines["batch_size"].any() or len(shop.places))


def cheapest(solutions: Iterable[PackedSolution]) -> PackedSolution:
    return min(solutions, key=attrgetter("rank"))
