"""Recovering the sequence behind a plan in which operators take over from each other.

The order of the starts does not tell it. Work that pauses holds its next operator until it ends,
and takes whoever is not held by work that comes before it in the sequence.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from operator import attrgetter

import numpy as np

from scheduler.engine.costs import timetable
from scheduler.engine.packing import Packing
from scheduler.engine.partial import new_partial
from scheduler.engine.shop import INDEX, JOINS, Array
from scheduler.engine.solution import NO_COSTS
from scheduler.engine.timing import place_range
from scheduler.model.schedule import Plan
from scheduler.model.ticks import to_ticks

TRIAL_WORK = 40_000
_LOOKAHEAD = 200  # steps


class Retracing:
    """Reorders a sequence, and changes whom its modes prefer, so that it gives the plan's times.

    An operation, or a whole batch, is a *step*. Steps are numbered as the sequence has them, and
    must all be in the plan.
    """

    def __init__(self, packing: Packing, plan: Plan, sequence: Array) -> None:
        self._packing, self._shop = packing, packing.shop
        leaders = np.flatnonzero(self._shop.details["variant"][sequence] & JOINS == 0)
        self._steps = np.split(sequence, leaders[1:])
        self._step_of = {
            packing.keys[operation]: step
            for step, modes in enumerate(self._steps)
            for operation in self._shop.modes["operation"][modes].tolist()
        }
        slots = [slot for slot in plan.schedule if slot[:2] in self._step_of]
        self._times = {self._step_of[s[:2]]: (to_ticks(s.start), to_ticks(s.end)) for s in slots}
        self._rows = sorted(
            (row for row in plan.assignments if row[:2] in self._step_of), key=attrgetter("end")
        )
        self._crews: dict[int, dict[str, int]] = defaultdict(dict)  # with when each is let go
        for row in self._rows:
            self._crews[self._step_of[row[:2]]][row.resource] = to_ticks(row.end)
        self._names = [unit.resource.name for unit in packing.equipment.units]
        self._partial, self._spent = new_partial(self._shop), 0
        timetable(self._shop, NO_COSTS, self._partial, sequence[:0])

    def sequence(self, work: int, halt: Array) -> Array:
        """Once the work is spent, the steps that are left stay as they are."""
        awaited, left, found = self._awaited(), dict.fromkeys(range(len(self._steps))), []
        while left and self._spent < work and not halt[0]:
            ahead = list(islice(left, _LOOKAHEAD))
            ready = [step for step in ahead if left.keys().isdisjoint(awaited[step])]
            step, modes = self._choice(ready or ahead[:1])
            place_range(self._shop, self._partial, modes, 0, len(modes))
            found.append(modes)
            del left[step]
        return np.concatenate([*found, *(self._steps[step] for step in left)])

    def _awaited(self) -> dict[int, set[int]]:
        """The steps before each in its job, on its machine, and with each of its operators."""
        shop, keys, step_of = self._shop, self._packing.keys, self._step_of
        turns: dict[int | str, list[int]] = defaultdict(list)
        for step, modes in enumerate(self._steps):
            if shop.machines["places"][machine := int(shop.modes["machine"][modes[0]])]:
                turns[machine].append(step)
        for row in self._rows:
            if self._names.count(row.resource) == 1:  # rows do not say which unit of several
                turns[row.resource].append(step_of[row[:2]])
        arcs = (
            (step_of[keys[before]], step_of[keys[after]])
            for before, after in shop.arcs[["before", "after"]].tolist()
            if keys[after] in step_of
        )
        awaited: dict[int, set[int]] = defaultdict(set)
        for before, after in chain(arcs, *map(pairwise, turns.values())):
            awaited[after] |= {before} - {after}
        return awaited

    def _choice(self, ready: list[int]) -> tuple[int, Array]:
        """A step that can keep its times and its crew, or else the first as it is."""
        for step in ready:
            for modes in self._variants(step):
                if self._outcome(modes) == (self._times[step], self._crews[step]):
                    return step, modes
        return ready[0], self._steps[ready[0]]

    def _variants(self, step: int) -> Iterator[Array]:
        yield (modes := self._steps[step])
        operation, known = self._shop.modes["operation"][modes[0]], self._packing.modes
        for other in range(*self._shop.operations[["first", "stop"]][operation].tolist()):
            joins = self._shop.details["variant"][other] & JOINS
            if other != modes[0] and known[other] == known[modes[0]] and not joins:
                yield np.array([other, *modes[1:]], INDEX)

    def _outcome(self, modes: Array) -> tuple[tuple[int, int], dict[str, int]]:
        """The times and the crew that the step would have next."""
        now, self._spent = self._partial, self._spent + TRIAL_WORK
        trial = now._replace(
            machines=now.machines.copy(), free=now.free.copy(), tally=now.tally.copy()
        )
        place_range(self._shop, trial, modes, 0, len(modes))
        units = zip(self._names, now.free.tolist(), trial.free.tolist(), strict=False)
        crew = {name: until for name, free, until in units if until != free}
        return trial.operations[self._shop.modes["operation"][modes[0]]].item()[:2], crew
