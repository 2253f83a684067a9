"""Repairing the plan in force: move what has to move, and other work only where that pays.

Each move has a price, in terms of the objective. It is a share of the cost that is still to be
decided, so it means the same in a shop with slack and in one that is far behind.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scheduler.engine.shop import NEVER, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import Given, priced
from scheduler.search.local_search import LocalSearch
from scheduler.search.settings import Settings
from scheduler.search.stages import StagedSearch
from scheduler.search.supervisor import Supervisor

# Moving a tenth of the operations has to save a tenth of this share of the cost.
_PRICE = 0.25
# With nobody late a move still has a price: this share of a short delay to the lightest job.
_LEAST_PRICE = 1e-4
# The shares of a whole solve's work, or of the time, before and after the price is set again.
_WORK, _ROUNDS = 0.2, (0.3, 0.7)
_FOR_STARTS, _LOAD_WORK, _MOST_STARTS = 0.25, 4_000, 200


def is_mostly_planned(shop: Shop) -> bool:
    return 2 * np.count_nonzero(shop.operations["planned_start"] != NONE) >= len(shop.operations)


@dataclass
class Repair:
    local: LocalSearch
    settings: Settings
    supervisor: Supervisor
    budget: int

    def run(self, given: Given) -> list[PackedSolution]:
        """The repaired plan, priced by the aims alone."""
        random, size = np.random.default_rng(self.settings.seed), len(given.modes)
        found = self._starts(given, random)
        if len(found) == 1 and self._is_untroubled(found[0]):
            return found
        plain = cheapest(found)
        for share in _ROUNDS:
            local, work = self._with_price(plain), int(_WORK * share * self.budget)
            start = cheapest(priced(local.shop, one, local.aims) for one in found)
            search = StagedSearch(size, self.supervisor, random, 0, work, share)
            best = search.run(*local.reinsertion.members_and_phases(work), start)[0]
            found.append(
                plain := priced(local.shop, local.mend(best, self.budget), self.local.aims)
            )
        return [plain]

    def _starts(self, given: Given, random: np.random.Generator) -> list[PackedSolution]:
        """What is hit is delayed, and pushes on, until work that can afford to gives way.

        That goes into the next gaps. The starts differ in which jobs are taken to afford it.
        """
        shop, load = self.local.shop, partial(self.local.load, given, as_planned=True)
        found = [load()]
        if np.array_equal(found[0].starts[given.modes != NONE], given.starts[given.modes != NONE]):
            return found
        count = int(
            np.clip(
                _WORK * self.budget * _FOR_STARTS / (_LOAD_WORK * len(given.modes)), 2, _MOST_STARTS
            )
        )
        jobs, horizon = shop.operations["job"], int(given.ends.max()) - self.local.goal.now
        slack, weight = _slack_and_weight(shop, given)
        for number in range(count):
            if self.supervisor.halted:
                break
            risk = weight * np.exp(
                -np.maximum(0, slack) / (1 + horizon * random.uniform(0.02, 0.5))
            )
            risk *= random.lognormal(0, 0.5, len(risk))
            yields = risk <= np.quantile(risk, random.uniform() if number else 1)
            found.append(
                load(
                    patience=np.where(
                        yields[jobs],
                        int(self.local.goal.tolerance * random.uniform()) * bool(number),
                        NEVER,
                    )
                )
            )
        return found

    def _is_untroubled(self, solution: PackedSolution) -> bool:
        """Whether the plan holds as it is, with nobody late and nothing new."""
        shop = self.local.shop
        in_place = np.array_equal(solution.starts, shop.operations["planned_start"])
        return in_place and not solution.cost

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


def _slack_and_weight(shop: Shop, given: Given) -> tuple[Array, Array]:
    """By job, how long before its due date it was to end. A part also has its assembly's."""
    jobs, owners = shop.jobs, shop.operations["job"]
    slack = (jobs["due"] - np.maximum.reduceat(given.ends, jobs["first"])).astype(float)
    weight = jobs["weight"].copy()
    links = np.c_[owners[shop.arcs["before"]], owners[shop.arcs["after"]]]
    for part, assembly in links[links[:, 0] != links[:, 1]][::-1].tolist():
        slack[part], weight[part] = (
            min(slack[part], slack[assembly]),
            max(weight[part], weight[assembly]),
        )
    return slack, weight
