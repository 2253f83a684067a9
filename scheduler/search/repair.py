"""Repairing the plan in force: move what has to move, and other work only where that pays.

Each move has a price, in terms of the objective. It is a share of the cost that is still to be
decided, so it means the same in a shop with slack and in one that is far behind.
"""

import os
from dataclasses import dataclass, replace

import numpy as np

from scheduler.engine.shop import NONE, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import Given
from scheduler.search.local_search import LocalSearch
from scheduler.search.settings import Settings
from scheduler.search.stages import StagedSearch
from scheduler.search.supervisor import Supervisor

# Moving a tenth of the operations has to save a tenth of this share of the cost.
_PRICE = float(os.environ.get("PRICE", 0.15))
# With nobody late a move still has a price: this share of a short delay to the lightest job.
_LEAST_PRICE = 1e-4
# The shares of a whole solve's work, or of the time, before and after the price is set again.
_WORK, _ROUNDS = 0.2, (0.3, 0.7)


def is_mostly_planned(shop: Shop) -> bool:
    return 2 * np.count_nonzero(shop.operations["planned_start"] != NONE) >= len(shop.operations)


@dataclass
class Repair:
    local: LocalSearch
    settings: Settings
    supervisor: Supervisor
    budget: int

    def run(self, given: Given) -> list[PackedSolution]:
        """Start from the better of delaying what was hit, and of putting that into gaps."""
        local, supervisor = self.local, self.supervisor
        found = [local.load(given, shift=shift, as_planned=True) for shift in (True, False)]
        random, size = np.random.default_rng(self.settings.seed), len(given.modes)
        starts = found
        for share in _ROUNDS:
            local = self._with_price(cheapest(found))
            starts = [local.load(Given.of(local.shop, one), as_planned=True) for one in starts]
            work = int(_WORK * share * self.budget)
            search = StagedSearch(size, supervisor, random, 0, work, share)
            best = search.run(*local.reinsertion.members_and_phases(work), cheapest(starts))[0]
            starts.append(local.mend(best, self.budget))
            found = [self.local.load(Given.of(local.shop, starts[-1]), as_planned=True)]
        return found

    def _with_price(self, solution: PackedSolution) -> LocalSearch:
        shop, aims, goal = self.local.shop, self.local.aims, self.local.goal
        jobs, first = shop.jobs, aims.first
        ends = np.maximum.reduceat(solution.ends, jobs["first"])
        cost = (
            first.tardiness
            * jobs["weight"]
            @ np.maximum(0, ends - np.maximum(jobs["due"], goal.now))
        )
        if aims.first == goal and not solution.breached:
            cost = solution.cost - first.makespan * goal.now
        lightest = jobs["weight"][jobs["weight"] > 0].min(initial=1)
        least = _LEAST_PRICE * first.tardiness * lightest * goal.tolerance
        price = float(max(_PRICE * cost / len(shop.operations), least)) or 1.0
        aims = aims._replace(first=first._replace(moves=price))
        bounds = self.local.bounds._replace(cost=0.0)
        return replace(self.local, goal=goal._replace(moves=price), aims=aims, bounds=bounds)
