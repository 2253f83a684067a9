"""A complete solution with its times and cost, and its translation to and from a schedule."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scheduler.kernels.partial import SPAN, new_partial, timetable
from scheduler.kernels.shop import INDEX, Array, Goal, Shop
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import from_ticks
from scheduler.solvers.packing import open_operations, pinned_operations


@dataclass(frozen=True, eq=False)
class Candidate:
    cost: float
    sequence: Array  # in order of start
    options: Array  # by operation, as are starts and ends
    starts: Array
    ends: Array
    loads: Array  # by machine

    @classmethod
    def of(cls, shop: Shop, goal: Goal, sequence: Array) -> Self:
        partial, spans = new_partial(shop), np.empty(len(sequence), SPAN)
        cost = timetable(shop, goal, partial, sequence, spans)
        operations = shop.options["operation"][sequence]
        options = np.empty_like(sequence)
        options[operations] = sequence
        by_start = sequence[np.argsort(spans["start"][operations], kind="stable")]
        return cls(cost, by_start, options, spans["start"], spans["end"], partial.machines["load"])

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
        options = shop.options[self.sequence]
        operations = options["operation"]
        columns = operations, options["machine"], self.starts[operations], self.ends[operations]
        return tuple(
            Slot(jobs[at], positions[at], machines[machine], from_ticks(start), from_ticks(end))
            for at, machine, start, end in zip(*(c.tolist() for c in columns), strict=True)
        )


def cheapest(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def planned_prefix(shop: Shop, snapshot: Snapshot) -> Array:
    """The part of the plan in force that can still be followed, as the start of a sequence."""
    numbers = {name: number for number, name in enumerate(open_operations(snapshot))}
    rows = [numbers.get((slot.job, slot.operation)) for slot in snapshot.plan]
    operations, options = shop.operations, shop.options
    # An operation's last option on its planned machine is the one that waits, if it has that.
    on_plan = options["machine"] == operations["planned_machine"][options["operation"]]
    chosen = {
        int(options["operation"][option]): option for option in np.flatnonzero(on_plan).tolist()
    }
    starts, jobs = operations["planned_start"].tolist(), operations["job"].tolist()
    upcoming = shop.jobs["first"].tolist()
    prefix = []
    for operation in sorted((row for row in rows if row is not None), key=starts.__getitem__):
        if upcoming[jobs[operation]] == operation and operation in chosen:
            upcoming[jobs[operation]] += 1
            prefix.append(chosen[operation])
    return np.array(prefix, INDEX)
