"""One run of ruin and recreate: on the whole timetable, or on one window of it after another."""

from typing import NamedTuple

import numpy as np

from scheduler.engine.costs import cost_of_bookings
from scheduler.engine.shop import NEVER, TICKS, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.search.reinsertion.annealing import CONTROL, Annealing, Best, anneal
from scheduler.search.reinsertion.clock import clock_of
from scheduler.search.reinsertion.insertion import new_insertion
from scheduler.search.reinsertion.lanes import pricing_of
from scheduler.search.reinsertion.ruin import Habits, new_ruin

# Up to so many operations all are in hand at once; beyond, a window has between the next two.
# People make each step slower, and its effects on the far future less certain.
SIZES = {"machines": (3000, 400, 1500), "people": (450, 100, 350)}
# A repair or a mending takes up few operations, wherever they are, so it keeps more in hand.
_MOST_REPAIRED, _MOST_TAILS = 2000, 2 * 10**7
# A window gets this much work for each operation in it, and takes the second for each outside.
WINDOW_WORK, _OUTSIDE_WORK = 70_000, 200
_WINDOW_HEAT = 0.3, 0.02  # first and last, since it is kept only if it ends no worse

_FOR_JOBS = Habits(most_jobs=4, short=0.55, trouble=0.15, partial=0.1, blockers=0.1)
_FOR_PEAKS = Habits(most_jobs=3, short=0.9, trouble=0.6, partial=0.1, blockers=0.1)
_FOR_REPAIR = Habits(most_jobs=4, short=0.5, trouble=0.8, partial=0.5, blockers=0.5, calm=True)


class Cooling(NamedTuple):
    hot: float
    cold: float
    work: int
    seed: int


class Run:
    def __init__(
        self, shop: Shop, aims: Aims, guide: Goal, start: PackedSolution, halt: Array
    ) -> None:
        self._aims, self._guide, self._halt, size = aims, guide, halt, len(start.modes)
        calm, waits = bool(guide.moves or guide.stability), np.any(shop.arcs["max_wait"] < NEVER)
        self._table = table = loaded(shop, Given.of(shop, start), as_planned=calm)
        bookings = table.bookings[:size]
        bookings["stale"] = bookings["start"] > bookings["hold"]
        self._clock = clock_of(table.shop, start.modes, guide.now, int(start.ends.max()))

        most, *self._widths = SIZES["people" if shop.staff else "machines"]
        most = _MOST_REPAIRED if guide.moves else most
        self._whole = size <= most or (start.breached and size * len(shop.jobs) <= _MOST_TAILS)
        habits = _FOR_REPAIR if calm else _FOR_JOBS if aims.first.by_job else _FOR_PEAKS
        few = shop.staff is not None and not self._whole
        self._ruin = new_ruin(size, habits._replace(most_jobs=2) if few else habits)
        self._control = control = np.zeros(1, CONTROL)
        control["has_waits"], control["leeway"] = waits, self._clock.pace
        control["into_gaps"] = 0.5 if waits or guide.moves else 0
        control["pulls"] = 0.03 if guide.moves else 0.2 * calm
        control["best"] = control["second"] = np.inf

    def cool(self, cooling: Cooling, target: float) -> tuple[PackedSolution, PackedSolution]:
        """The last schedule and the best. The run ends early at a cost of `target`."""
        table, self._control["target"] = self._table, target
        if not self._whole:
            self._cool_windows(cooling)
            return (last := solution_of(table, self._aims)), last
        best = Best(*self._aims, table.bookings.copy(), table.duties.copy(), table.order.copy())
        self._control["keeps_best"] = True
        self._anneal(0, len(table.order), cooling, best)
        found = table._replace(bookings=best.bookings, duties=best.duties, order=best.order)
        return solution_of(table, self._aims), solution_of(found, self._aims)

    def _cool_windows(self, cooling: Cooling) -> None:
        """What lies beyond a window is priced roughly, so each result is checked on the whole."""
        table, size = self._table, len(self._table.order)
        random, loads = np.random.default_rng(cooling.seed), np.zeros(len(table.machines), TICKS)
        unused = Best(*self._aims, table.bookings, table.duties, table.order)
        state = (
            table.bookings,
            table.duties,
            table.order,
            table.kept_order,
            table.ranks,
            table.left,
            table.tally,
        )
        kept, current, left = [array.copy() for array in state], np.inf, cooling.work
        while left > 0 and not self._halt[0]:
            width = min(size, int(np.exp(random.uniform(*np.log(self._widths)))))
            low = int(np.clip(self._centre(random) - width * random.uniform(), 0, size - width))
            heat = cooling.hot * (cooling.cold / cooling.hot) ** (1 - left / cooling.work)
            # The first only times what is stale, and finds the cost to beat.
            work = min(left, WINDOW_WORK * width) if current < np.inf else 0
            hot, cold = (heat * share for share in _WINDOW_HEAT)
            low *= bool(work)
            self._anneal(
                low, low + width, Cooling(hot, cold, work, int(random.integers(1 << 62))), unused
            )
            left -= int(table.tally["work"][0]) + _OUTSIDE_WORK * size
            cost = cost_of_bookings(table.shop, self._guide, table.bookings, loads)
            sources, targets = (state, kept) if cost <= current else (kept, state)
            for source, target in zip(sources, targets, strict=True):
                np.copyto(target, source)
            current = min(current, cost)

    def _centre(self, random: np.random.Generator) -> int:
        """Any rank; but in a repair mostly an early one of those that have moved or are new."""
        table = self._table
        if self._guide.moves and random.uniform() < _FOR_REPAIR.trouble:
            planned = table.shop.operations["planned_start"]
            moved = np.flatnonzero(
                (table.bookings["start"][: len(planned)] != planned)[table.order]
            )
            if len(moved):
                return int(moved[int(len(moved) ** random.uniform()) - 1])
        return int(random.integers(len(table.order)))

    def _anneal(self, low: int, high: int, cooling: Cooling, best: Best) -> None:
        pricing = pricing_of(self._table, self._guide, self._clock, low, high)
        self._control[["hot", "cold", "work"]] = cooling[:3]
        insertion = new_insertion(pricing, cooling.seed)
        anneal(
            Annealing(self._table, pricing, insertion, self._ruin, best, self._control), self._halt
        )
