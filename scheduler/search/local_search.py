"""What the methods share: a shop with its aims, and local search by whichever kernel suits it."""

from dataclasses import dataclass

import numpy as np

from scheduler.bounds import Bounds
from scheduler.engine.shop import Array, Goal, Shop, supports
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.engine.timing import SEQUENCE_FEATURES
from scheduler.search.reinsertion.driver import RuinAndRecreate
from scheduler.search.tabu.driver import suits_tabu, tabu_search

_ATTEMPTS = 8
_WORK_PER_OPERATION = 100_000  # in the first attempt to mend a plan; each further one gets double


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

    def load(self, given: Given, *, shift: bool = True, as_planned: bool = False) -> PackedSolution:
        return solution_of(loaded(self.shop, given, shift=shift, as_planned=as_planned), self.aims)

    def priced(self, solution: PackedSolution) -> PackedSolution:
        """A schedule that was found for other aims."""
        if solution.duties is None:
            return PackedSolution.of(self.shop, self.goal, solution.sequence)
        return self.load(Given.of(self.shop, solution))

    def adopt(self, solution: PackedSolution) -> PackedSolution:
        """A sequence's schedule, made to keep what sequences do not know, and priced by the aims."""
        shop = self.shop
        if (
            self.aims.first == self.goal
            and supports(SEQUENCE_FEATURES, shop)
            and not solution.breached
        ):
            return solution
        given = Given.of(shop, solution)
        found = self.load(given)
        if found.breached:  # whole jobs, one after another, can always wait for room
            ends = np.maximum.reduceat(solution.ends, shop.jobs["first"])[shop.operations["job"]]
            others = self.load(given, shift=False), self.load(Given.in_order(ends))
            found = cheapest([found, *others])
        return found

    def mend(self, solution: PackedSolution, budget: int) -> PackedSolution:
        """Search only until it keeps the pins, the largest waits and the allowed changeovers."""
        for attempt in range(_ATTEMPTS):
            if solution.breached and not self.halt[0]:
                work = min(
                    _WORK_PER_OPERATION * len(solution.modes) << attempt, budget // _ATTEMPTS
                )
                solution = cheapest([solution, self.reinsertion.improve(solution, attempt, work)])
        return solution

    def improve(self, solution: PackedSolution, seed: int, work: int) -> PackedSolution:
        """The best schedule met in one run."""
        shop, goal = self.shop, self.goal
        if not suits_tabu(shop, goal):
            return self.reinsertion.improve(solution, seed, work)
        best = tabu_search(shop, goal, solution.sequence, self.bounds, seed, work, self.halt)
        return PackedSolution.of(shop, goal, best)
