"""A plan that is known already, such as the one in force, in the terms of a packed shop."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scheduler.engine.costs import cost_of
from scheduler.engine.packing import Packing
from scheduler.engine.partial import new_partial
from scheduler.engine.shop import INDEX, JOINS, NONE, WAITS, Array, Goal
from scheduler.model.job import family_of
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.ticks import to_ticks

_MOST_HELD = 32  # operations or batches that stand ahead of what they wait for


class GivenPlan:
    """Slots of operations that are not open, or on machines that are gone, are passed over."""

    def __init__(self, packing: Packing, plan: Plan) -> None:
        self._packing, self._shop = packing, packing.shop
        self._crews: dict[Key, list[str]] = {}
        begins = {slot[:2]: slot.start for slot in plan.schedule}
        for row in plan.assignments:
            self._crews.setdefault(row[:2], []).append(row.resource)
            begins[row[:2]] = min(row.start, begins.get(row[:2], row.start))
        self._rows = list(self._with_modes(sorted(plan.schedule, key=lambda one: begins[one[:2]])))

    def prefix(self) -> Array:
        """As much of it as can still be followed, as the beginning of a sequence."""
        shop, together = self._shop, dict[object, list[tuple[int, int]]]()
        batches = shop.details["batch"].tolist()
        for slot, number, mode in self._rows:
            key = (batches[mode], slot.start) if batches[mode] else number
            together.setdefault(key, []).append((number, mode))
        arcs, before = (
            shop.operations[["first_in", "stop_in"]].tolist(),
            shop.arcs["before"].tolist(),
        )
        placed: dict[int, int] = {}
        held: list[list[tuple[int, int]]] = []
        for group in together.values():
            # An early setup or a transfer batch can put an operation ahead of its predecessor.
            waiting, held = [group, *held[-_MOST_HELD:]], []
            for members in waiting:
                count = len(placed)
                for number, mode in members:
                    if all(one in placed for one in before[slice(*arcs[number])]):
                        placed[number] = mode + (len(placed) > count)  # the variant that joins
                if left := [member for member in members if member[0] not in placed]:
                    held.append(left)
        return np.array(list(placed.values()), INDEX)

    def cost(self, goal: Goal) -> float:
        """Its cost at its own times. It must hold every open operation."""
        shop, partial = self._shop, new_partial(self._shop)
        slots, numbers, chosen = zip(*self._rows, strict=True)
        operations, modes = shop.operations[list(numbers)], shop.modes[list(chosen)]
        starts = np.array([to_ticks(slot.start) for slot in slots])
        partial.operations["end"][list(numbers)] = [to_ticks(slot.end) for slot in slots]
        partial.machines["load"] = shop.machines["load"]
        np.add.at(partial.machines["load"], modes["machine"], modes["duration"])
        partial.machines["load"][shop.machines["places"] == 0] = 0
        moved = np.abs(starts - operations["planned_start"])
        moved += modes["duration"] * (modes["machine"] != operations["planned_machine"])
        partial.tally["moved"] = moved[operations["planned_start"] != NONE].sum(dtype=float)
        partial.tally["pin_delay"] = (starts - operations["pin"])[operations["pin"] != NONE].sum()
        partial.tally["setups"] = self._setup_time() if goal.setup_time else 0
        return cost_of(shop, goal, partial)

    def _setup_time(self) -> int:
        snapshot, total = self._packing.snapshot, 0
        jobs = {state.job.name: state.job for state in snapshot.jobs}
        visits: dict[str | None, dict[object, str]] = {}
        for slot, _, mode in sorted(self._rows, key=lambda row: row[0][3:]):
            family = family_of(jobs[slot.job], jobs[slot.job].operations[slot.operation - 1])
            visit = slot[3:] if self._shop.details["batch"][mode] else slot
            visits.setdefault(slot.machine, {})[visit] = family
        for machine, _, _, first in snapshot.machines:
            families = first, *visits.get(machine.name, {}).values()
            total += sum(to_ticks(machine.setup_time(*pair)) for pair in pairwise(families))
        return total

    def _with_modes(self, slots: list[Slot]) -> Iterator[tuple[Slot, int, int]]:
        """Each slot with its operation, and the mode on its machine that is most like it."""
        packing, kinds = self._packing, self._packing.equipment.kinds
        numbers = {key: number for number, key in enumerate(packing.keys)}
        spans = self._shop.operations[["first", "stop"]].tolist()
        details = self._shop.details[["variant", "preferred"]].tolist()

        def likeness(number: int) -> tuple[int, ...]:
            mode, (variant, kind) = packing.modes[number], details[number]
            named = bool(mode.needs) and mode.needs[0].resource in crew
            preferred = bool(crew) and kind == kinds.get(crew[0])
            return named, preferred, variant & WAITS, -mode.duration

        for slot in slots:
            if (operation := numbers.pop(slot[:2], None)) is not None:
                crew = self._crews.get(slot[:2], [])
                if modes := [
                    number
                    for number in range(*spans[operation])
                    if packing.modes[number].machine == slot.machine
                    and not details[number][0] & JOINS
                ]:
                    yield slot, operation, max(modes, key=likeness) if modes[1:] else modes[0]
