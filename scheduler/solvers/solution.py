"""A complete solution with its times and cost, and its translation to and from a schedule."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scheduler.kernels.partial import SPAN, new_partial, timetable
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import from_ticks
from scheduler.solvers.packing import open_operations, pinned_operations


@dataclass(frozen=True, eq=False)
class PackedSolution:
    cost: float
    sequence: Array  # in order of start
    modes: Array  # by operation, as are starts and ends
    starts: Array
    ends: Array
    loads: Array  # by machine

    @classmethod
    def of(cls, shop: Shop, goal: Goal, sequence: Array) -> Self:
        partial, spans = new_partial(shop), np.empty(len(sequence), SPAN)
        cost = timetable(shop, goal, partial, sequence, spans)
        operations = shop.modes["operation"][sequence]
        modes = np.empty_like(sequence)
        modes[operations] = sequence
        by_start = sequence[np.argsort(spans["start"][operations], kind="stable")]
        return cls(cost, by_start, modes, spans["start"], spans["end"], partial.machines["load"])

    @property
    def measures(self) -> tuple[int, int, int]:
        """F1, F2 and F3 in ticks."""
        return int(self.ends.max()), int(self.loads.sum()), int(self.loads.max())

    def missed_pins(self, shop: Shop) -> Array:
        pinned = pinned_operations(shop)
        return np.extract(self.starts[pinned] != shop.operations["pin"][pinned], pinned)

    def schedule(self, shop: Shop, snapshot: Snapshot) -> Schedule:
        jobs, positions = zip(*open_operations(snapshot), strict=True)
        machines = [state.machine.name for state in snapshot.machines]
        modes = shop.modes[self.sequence]
        operations = modes["operation"]
        columns = operations, modes["machine"], self.starts[operations], self.ends[operations]
        return tuple(
            Slot(jobs[at], positions[at], machines[machine], from_ticks(start), from_ticks(end))
            for at, machine, start, end in zip(*(c.tolist() for c in columns), strict=True)
        )


def cheapest(solutions: list[PackedSolution]) -> PackedSolution:
    return min(solutions, key=lambda solution: solution.cost)
