"""A plan that is known already, such as the one in force, in the terms of a packed shop."""

from collections.abc import Iterator
from heapq import heappush, heapreplace
from operator import itemgetter

import numpy as np

from scheduler.engine.packing import Packing
from scheduler.engine.partial import STRETCH
from scheduler.engine.shop import INDEX, JOINS, NONE, TICKS, Array
from scheduler.engine.timetable import Given, without_variants
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.ticks import to_ticks

_MOST_HELD = 32  # operations or batches that stand ahead of what they wait for


class GivenPlan:
    """Slots of operations that are not open, or on machines that are gone, are passed over."""

    def __init__(self, packing: Packing, plan: Plan) -> None:
        self._packing, self._shop, self._plan = packing, packing.shop, plan
        self._crews: dict[Key, list[str]] = {}
        begins = {slot[:2]: slot.start for slot in plan.schedule}
        for row in plan.assignments:
            self._crews.setdefault(row[:2], []).append(row.resource)
            begins[row[:2]] = min(row.start, begins.get(row[:2], row.start))
        batches: dict[tuple[object, ...], list[str]] = {}
        for slot in plan.schedule if plan.assignments else ():
            machine = packing.equipment.by_name.get(slot.machine or "")
            if machine and machine.batch:  # its people may be listed under any member
                shared = batches.setdefault(slot[2:], [])
                shared += self._crews.get(slot[:2], [])
                self._crews[slot[:2]] = shared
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

    def as_it_stands(self) -> Given:
        count = len(self._shop.operations)
        modes, (starts, ends), order = (
            np.full(count, NONE),
            np.zeros((2, count), TICKS),
            np.arange(count),
        )
        turns = {slot[:2]: turn for turn, slot in enumerate(self._plan.schedule)}
        numbers = {}
        for slot, number, mode in self._rows:
            numbers[slot[:2]], modes[number], order[number] = number, mode, turns[slot[:2]]
            starts[number], ends[number] = to_ticks(slot.start), to_ticks(slot.end)
        return Given(
            without_variants(self._shop, modes), starts, ends, self._duties(numbers), order
        )

    def _duties(self, numbers: dict[Key, int]) -> Array:
        """The rows name resources. Each goes to the unit of its own that has been free longest."""
        units: dict[str, list[tuple[int, int]]] = {}
        for number, unit in enumerate(self._packing.equipment.units):
            heappush(
                units.setdefault(unit.resource.name, []),
                (int(self._shop.staff.units["free"][number]), number),
            )
        rows = []
        for job, position, name, start, end in sorted(self._plan.assignments, key=itemgetter(3)):
            if name in units and (job, position) in numbers:
                number = units[name][0][1]
                heapreplace(units[name], (to_ticks(end), number))
                rows.append((numbers[job, position], number, to_ticks(start), to_ticks(end)))
        return np.array(rows, STRETCH)

    def _with_modes(self, slots: list[Slot]) -> Iterator[tuple[Slot, int, int]]:
        """Each slot with its operation, and the mode on its machine that is most like it."""
        packing, kinds = self._packing, self._packing.equipment.kinds
        numbers = {key: number for number, key in enumerate(packing.keys)}
        spans = self._shop.operations[["first", "stop"]].tolist()
        details = self._shop.details[["variant", "preferred"]].tolist()

        def likeness(number: int) -> tuple[int, ...]:
            mode, (_, kind) = packing.modes[number], details[number]
            named = bool(mode.needs) and mode.needs[0].resource in crew
            preferred = bool(crew) and kind == kinds.get(crew[0])
            return named, preferred, -mode.duration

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
