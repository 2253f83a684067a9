"""What the methods share: a shop with its aims, and local search by whichever kernel suits it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scheduler.bounds import Bounds
from scheduler.engine.shop import NEVER, NONE, Array, Shop, supports
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.terms import Goal
from scheduler.engine.timetable import Aims, Given, loaded, priced, solution_of
from scheduler.engine.timing import SEQUENCE_FEATURES
from scheduler.search.reinsertion.driver import RuinAndRecreate
from scheduler.search.tabu.driver import suits_tabu, tabu_search

# Work to mend a plan: the most for each pair of operations, and what is worth another attempt.
_WORK_PER_PAIR, _LEAST_WORK, _SMALL_WORK = 30_000, 2_000_000, 30_000_000


@dataclass(frozen=True)
class LocalSearch:
    """The `goal` is the `aims` as one number. Searches end early at the bound, or on `halt`."""

    shop: Shop
    goal: Goal
    aims: Aims
    bounds: Bounds
    halt: Array

    @property
    def reinsertion(self) -> RuinAndRecreate:
        return RuinAndRecreate(self.shop, self.aims, self.goal, self.bounds.target, self.halt)

    def load(
        self, given: Given, *, patience: Array | int = NEVER, as_planned: bool = False
    ) -> PackedSolution:
        return solution_of(
            loaded(self.shop, given, patience=patience, as_planned=as_planned), self.aims
        )

    def priced(self, solution: PackedSolution) -> PackedSolution:
        """A schedule that was found for other aims."""
        if solution.duties is None:
            return PackedSolution.of(self.shop, self.goal, solution.sequence)
        return priced(self.shop, solution, self.aims)

    def takes(self, solution: PackedSolution) -> bool:
        """Whether a sequence's schedule and cost hold as they are."""
        return self._sequences_will_do and not solution.breached

    @cached_property
    def _sequences_will_do(self) -> bool:
        return supports(SEQUENCE_FEATURES, self.shop) and self.aims.first == self.goal

    def adopt(self, solution: PackedSolution, *, mend: bool = True) -> PackedSolution:
        """A sequence's schedule, made to keep what sequences do not know, priced by the aims."""
        if self.takes(solution):
            return solution
        shop, given = self.shop, Given.of(self.shop, solution)
        if not (found := self.load(given)).breached:
            return found
        # Whole jobs, one after another, can always wait for room.
        others = self.load(given, patience=0), self.load(Given.in_order(_turns(shop, solution)))
        found = cheapest([found, *others])
        return (
            self.mend(found, min(_SMALL_WORK, _LEAST_WORK * len(given.modes) // 20))
            if mend
            else found
        )

    def mend(self, solution: PackedSolution, budget: int) -> PackedSolution:
        """Search only until it keeps the pins, the largest waits and the allowed changeovers."""
        budget = min(budget, _WORK_PER_PAIR * len(solution.modes) ** 2)
        # A little work is done whatever the time, so that a time limit seldom costs a pin.
        halt = self.halt if budget > _SMALL_WORK else np.zeros(1, np.bool_)
        search, attempts = replace(self.reinsertion, halt=halt), 1 + min(budget // _LEAST_WORK, 3)
        for attempt in range(attempts):
            if solution.breached and not halt[0]:
                found = search.mend(solution, attempt, budget >> attempts - attempt)
                solution = cheapest([solution, self.priced(found)])
        return solution

    def improve(self, solution: PackedSolution, seed: int, work: int) -> PackedSolution:
        """The best schedule met in one run."""
        shop, goal = self.shop, self.goal
        if not suits_tabu(shop, goal):
            return self.reinsertion.improve(solution, seed, work)
        best = tabu_search(shop, goal, solution.sequence, self.bounds, seed, work, self.halt)
        return PackedSolution.of(shop, goal, best)


def _turns(shop: Shop, solution: PackedSolution) -> Array:
    """First what leads to a pin or a deadline, by that; then whole jobs, as they end."""
    operations = shop.operations
    limits = np.where(operations["pin"] == NONE, operations["deadline"], operations["pin"]).tolist()
    for before, after in shop.arcs[["before", "after"]][::-1].tolist():
        limits[before] = min(limits[before], limits[after])
    ends = np.maximum.reduceat(solution.ends, shop.jobs["first"])[operations["job"]]
    return np.argsort(np.lexsort((ends, limits)))
