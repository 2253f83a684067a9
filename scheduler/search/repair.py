"""Repairing the plan in force: move what has to move, and other work only where that pays.

Each move has a price, in terms of the objective. It is a share of the cost that is still to be
decided, so it means the same in a shop with slack and in one that is far behind.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scheduler.engine.shop import NEVER, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timelines.loading import GOES_FIRST
from scheduler.engine.timetable import Given, priced
from scheduler.search.local_search import LocalSearch
from scheduler.search.settings import Settings
from scheduler.search.stages import StagedSearch
from scheduler.search.supervisor import Supervisor

# Moving a tenth of the operations has to save a tenth of this share of the cost. A small shop is
# taken to have the second number of operations, or no move in it could pay.
_PRICE, _FEW = 0.15, 200
# A policy repairs at every event, and what it gives up each time adds up.
_POLICY_PRICE = 0.02
# With nobody late a move still has a price: this share of a short delay to the lightest job.
_LEAST_PRICE = 1e-4
# The shares of a whole solve's work, or of the time, before and after the price is set again.
_WORK, _ROUNDS = 0.16, (0.3, 0.7)
# The share of that for random starts, the work of one, and the most of each kind.
_FOR_STARTS, _LOAD_WORK, _CALL_WORK, _MOST_STARTS, _MOST_TRIES = 0.25, 4_000, 500_000, 200, 12


def is_mostly_planned(shop: Shop) -> bool:
    return bool(np.mean(shop.operations["planned_start"] != NONE) >= 0.5)


@dataclass
class Repair:
    local: LocalSearch
    settings: Settings
    supervisor: Supervisor
    budget: int

    @property
    def _work(self) -> float:
        """A policy's decisions have little work as it is."""
        return self.budget * (1 if self.settings.repair else _WORK)

    def run(self, given: Given) -> list[PackedSolution]:
        """The repaired plan, priced by the aims alone."""
        random, size = np.random.default_rng(self.settings.seed), len(given.modes)
        found = self.starts(given)
        if len(found) == 1 and self._is_untroubled(found[0]):
            return found
        plain = cheapest(found)
        for share in _ROUNDS:
            local, work = self._with_price(plain), int(share * self._work)
            start = cheapest(priced(local.shop, one, local.aims) for one in found)
            search = StagedSearch(size, self.supervisor, random, 0, work, share)
            best = search.run(*local.reinsertion.members_and_phases(work), start)[0]
            found.append(
                plain := priced(local.shop, local.mend(best, self.budget), self.local.aims)
            )
        return [plain]

    def starts(self, given: Given) -> list[PackedSolution]:
        """A right shift first. The others differ in who gives way to what is hit or new."""
        planned, found = given.modes != NONE, [self.local.load(given, as_planned=True)]
        hit = not np.array_equal(found[0].starts[planned], given.starts[planned])
        if hit or not planned.all():
            found += self._pushing_slack(given)
        return [*found, *self._ejecting_slack(given)] if hit else found

    def _pushing_slack(self, given: Given) -> Iterator[PackedSolution]:
        """New work goes first, and the rest is delayed.

        In each next try, the jobs that this made late, or that have no slack, keep their times.
        """
        shop, owners = self.local.shop, self.local.shop.operations["job"]
        lacking, firsts, dues = given.modes == NONE, shop.jobs["first"], shop.jobs["due"]
        limits = np.maximum(dues, np.maximum.reduceat(given.ends, firsts))
        whole, kept = ~np.maximum.reduceat(lacking, firsts), np.zeros(len(firsts), bool)
        slack = _slack_and_weight(shop, given.ends, dues)[0]
        by_machine = np.lexsort((given.starts, shop.modes["machine"][given.modes]))
        ahead = np.roll(by_machine, 1)[np.argsort(by_machine)]
        for _ in range(_MOST_TRIES):
            patience = np.where(kept[owners] | lacking, GOES_FIRST, NEVER - 1)
            yield (found := self.local.load(given, patience=patience, as_planned=True))
            harmed = whole & (_slack_and_weight(shop, found.ends, limits)[0] < 0)
            more = harmed | (whole & (slack <= 0))
            # One that was to keep its time and could not has lost the changeover that it had.
            more[owners[ahead[kept[owners] & (found.starts > given.starts)]]] = True
            if not harmed.any() or not (more & whole & ~kept).any() or self.supervisor.halted:
                return
            kept |= more & whole

    def _ejecting_slack(self, given: Given) -> Iterator[PackedSolution]:
        """What is hit is delayed and pushes on, until a job that can afford to goes into gaps."""
        shop, goal = self.local.shop, self.local.goal
        random = np.random.default_rng(self.settings.seed)
        slack, weight = _slack_and_weight(shop, given.ends, shop.jobs["due"])
        horizon, work = int(given.ends.max()) - goal.now, _FOR_STARTS * self._work
        yield self.local.load(given, patience=0, as_planned=True)
        for _ in range(int(min(work / (_LOAD_WORK * len(given.modes) + _CALL_WORK), _MOST_STARTS))):
            if self.supervisor.halted:
                return
            risk = weight * np.exp(
                -np.maximum(0, slack) / (1 + horizon * random.uniform(0.02, 0.5))
            )
            risk *= random.lognormal(0, 0.5, len(risk))
            yields = (risk <= np.quantile(risk, random.uniform()))[shop.operations["job"]]
            patience = np.where(yields, int(goal.tolerance * random.uniform()), NEVER - 1)
            yield self.local.load(given, patience=patience, as_planned=True)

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
        rate = _POLICY_PRICE if self.settings.repair else _PRICE
        lightest = jobs["weight"][jobs["weight"] > 0].min(initial=1)
        least = _LEAST_PRICE * first.tardiness * lightest * goal.tolerance
        price = float(max(rate * cost / max(_FEW, len(shop.operations)), least)) or 1.0
        aims = aims._replace(first=first._replace(moves=price))
        bounds = self.local.bounds._replace(cost=0.0)
        return replace(self.local, goal=goal._replace(moves=price), aims=aims, bounds=bounds)


def _slack_and_weight(shop: Shop, ends: Array, limits: Array) -> tuple[Array, Array]:
    """By job, how long before its limit it ends, and its weight. A part shares its assembly's."""
    jobs, owners = shop.jobs, shop.operations["job"]
    slack = (limits - np.maximum.reduceat(ends, jobs["first"])).astype(float)
    weight = jobs["weight"].copy()
    links = np.c_[owners[shop.arcs["before"]], owners[shop.arcs["after"]]]
    for part, assembly in links[links[:, 0] != links[:, 1]][::-1].tolist():
        slack[part], weight[part] = (
            min(slack[part], slack[assembly]),
            max(weight[part], weight[assembly]),
        )
    return slack, weight
