"""The hybrid method: the beam's schedules, improved by local search and path relinking.

The members of a generation are searched side by side, each with its own seed and work, so the
number of threads changes only how long that takes.
"""

from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from scheduler.engine.shop import INDEX, NEVER, Array
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.search.beam.driver import beam_search
from scheduler.search.dispatch.driver import by_every_rule, dispatch
from scheduler.search.dispatch.job_orders import JobOrders
from scheduler.search.local_search import LocalSearch
from scheduler.search.settings import Settings
from scheduler.search.stages import StagedSearch
from scheduler.search.supervisor import Supervisor
from scheduler.search.tabu.driver import staged_plan, start_at_bound, suits_tabu

# A tabu run is some thousand iterations long.
_TABU_WORK_PER_OPERATION, _GROWTH_FROM = 45_000, 240
_MOST_MEMBERS = 32
# Orders of jobs get more of the work the slower other steps are, up to this share at this size.
_FOR_ORDERS, _ORDERED_SIZE = 0.3, 8_000
_ADOPTED_OPERATIONS = 20_000  # of all the starts that have to be loaded into a timetable
# Settling ties by tardiness gets this share of the work, and at most this much for each operation.
_FOR_TIES, _TIE_WORK = 0.04, 2_000_000
# Survivors keep this share of the first generation's spread apart, falling to none by the end.
_SPACING = 0.3


@dataclass
class HybridSearch:
    local: LocalSearch
    settings: Settings
    supervisor: Supervisor
    budget: int
    share: float = 1  # of the budget or the time limit

    def __post_init__(self) -> None:
        self.shop, self.goal, self.bounds = self.local.shop, self.local.goal, self.local.bounds
        self._work = max(1, int(self.budget * self.share))
        self._random = np.random.default_rng(self.settings.seed)

    def run(self, given: list[PackedSolution]) -> list[PackedSolution]:
        """The best schedule and the last population. `given` schedules are among the starts."""
        shop, goal = self.shop, self.goal
        if goal.tardiness or np.all(shop.jobs["due"] == NEVER):
            return self._search(given, self.share)
        found = self._search(given, self.share * (1 - 2 * _FOR_TIES))
        best = cheapest(found)
        if not best.second or self.supervisor.halted:
            return found
        work = min(int(_FOR_TIES * self._work), _TIE_WORK * len(shop.operations))
        return [self.local.reinsertion.settle_ties(best, self.settings.seed, work), *found]

    def _search(self, given: list[PackedSolution], share: float) -> list[PackedSolution]:
        shop, goal, supervisor = self.shop, self.goal, self.supervisor
        began, done_before = supervisor.seconds, supervisor.done
        limits = self.bounds, self._work, supervisor.halt
        staged = None if goal.postponement else staged_plan(shop, goal, *limits)
        starts = self._starts(given, with_beam=not (staged or goal.by_job))
        if staged or not suits_tabu(shop, goal):
            del starts[2:]
            ordered = self.local.aims.first != goal
            if not staged and (ordered or starts[0].cost > self.bounds.target):
                starts = [cheapest([starts[0], self._by_job_order(starts[0])])]
            search = StagedSearch(
                len(shop.operations),
                supervisor,
                self._random,
                -1 if ordered else self.bounds.target,
                self._work,
                share,
            )
            plan = staged or self.local.reinsertion.members_and_phases(self._work)
            return search.run(*plan, *starts)
        members, generations = self._shape()
        best, spread, done = starts[0], 0.0, 0.0
        population: list[PackedSolution] = []
        for generation in count(1):
            if best.cost <= self.bounds.target or supervisor.halted or done >= 1:
                break
            parents = self._offspring(population) or [
                starts[n % len(starts)] for n in range(members)
            ]
            children = self._improved(parents, self._work // (members * generations))
            best = cheapest([best, *children])
            done = generation / generations
            if supervisor.time_limit:
                done = (supervisor.seconds - began) / (share * supervisor.time_limit)
            supervisor.done = done_before + min(1, done) * share
            spread = spread or sum(_distance(children[0], c) for c in children) / (members - 1)
            spacing = _SPACING * spread * max(0, 1 - done)
            population = _survivors([*children, *population], members, spacing)
        return [best, *population]

    def _shape(self) -> tuple[int, int]:
        """How many members and generations the work allows."""
        size = len(self.shop.operations)
        runs = int(self._work / (_TABU_WORK_PER_OPERATION * size * max(1, size / _GROWTH_FROM)))
        members = min(2 * max(1, round(runs**0.5 / 3)), _MOST_MEMBERS)
        if self.supervisor.time_limit:  # repeatability is given up, so no thread need be idle
            members += -members % self.supervisor.threads
        return members, max(1, runs // members)

    def _starts(self, given: list[PackedSolution], with_beam: bool) -> list[PackedSolution]:
        """The starting solutions, best first. The beam search gets at most a third of the work."""
        shop, goal, settings, supervisor = self.shop, self.goal, self.settings, self.supervisor
        starts = supervisor.map(self._lagrangian_start, self._random.spawn(2))
        starts += by_every_rule(shop, goal, settings.seed, supervisor).values()
        modes = cheapest(given + starts).modes
        tight = start_at_bound(shop, goal, modes, self.bounds, self._work, supervisor.halt)
        starts += [] if tight is None else [PackedSolution.of(shop, goal, tight)]
        if with_beam and not supervisor.halted:
            starts += beam_search(shop, goal, settings, supervisor, self._work // 3)
        starts.sort(key=lambda solution: solution.rank)
        starts = self._adopted(starts)
        best, *others = sorted(given + starts, key=lambda solution: solution.rank)
        # A local search mends a poor order more easily than a poor choice of machines.
        lightest = min(others, key=lambda solution: solution.loads.sum(), default=best)
        return [best, lightest, *(other for other in others if other is not lightest)]

    def _adopted(self, starts: list[PackedSolution]) -> list[PackedSolution]:
        """The starts as this shop allows them. If the best cannot be mended, none is tried."""
        local, count = self.local, max(3, _ADOPTED_OPERATIONS // len(self.shop.operations))
        taken = [one for one in starts if local.takes(one)]
        others = {one.sequence.tobytes(): one for one in starts[:count] if not local.takes(one)}
        if not others:
            return taken
        first, *rest = others.values()
        mend = not (first := local.adopt(first)).breached
        return [*taken, first, *self.supervisor.map(partial(local.adopt, mend=mend), rest)]

    def _lagrangian_start(self, random: np.random.Generator) -> PackedSolution:
        """Give each operation its cheapest machine under the bound's multipliers, then dispatch."""
        shop, goal, scarcity = self.shop, self.goal, self.bounds.multipliers
        multipliers = goal.total_workload + scarcity + 1e-3 * (scarcity.mean() or 1)
        costs = multipliers[shop.modes["machine"]] * shop.modes["duration"]
        costs *= random.uniform(1, 1.01, len(costs))  # so that near-ties split between machines
        costs[shop.details["variant"] > 0] = np.inf
        chosen = np.lexsort((costs, shop.modes["operation"]))[shop.operations["first"]]
        operations = shop.operations.copy()
        operations["first"], operations["stop"] = chosen, chosen + 1
        assigned = shop._replace(operations=operations)
        return dispatch(assigned, goal, "eet", self.settings.seed)

    def _by_job_order(self, start: PackedSolution) -> PackedSolution:
        """The best that dispatching by an order of jobs gives with few trials."""

        size, staffed = len(self.shop.operations), self.shop.staff is not None
        work = int(self._work / 2 * min(_FOR_ORDERS, size * (1 + 2 * staffed) / _ORDERED_SIZE))

        def tune(number: int) -> PackedSolution:
            orders = JobOrders(self.shop, self.goal, self.supervisor.halt)
            return self.local.adopt(orders.tune(start, work, 2 * self.settings.seed + number))

        return cheapest(self.supervisor.map(tune, (0, 1)))

    def _offspring(self, population: list[PackedSolution]) -> list[PackedSolution]:
        """One child of each member, by path relinking towards another member."""
        children = []
        for index, origin in enumerate(population):
            guide = population[index - self._random.integers(1, len(population))]
            children.append(
                PackedSolution.of(self.shop, self.goal, relink(origin, guide, self._random))
            )
        return children

    def _improved(self, starts: list[PackedSolution], work: int) -> list[PackedSolution]:
        seeds = self._random.integers(1 << 62, size=len(starts)).tolist()
        tasks = zip(starts, seeds, strict=True)
        return self.supervisor.map(lambda task: self.local.improve(*task, work), tasks)


def relink(origin: PackedSolution, guide: PackedSolution, random: np.random.Generator) -> Array:
    """A sequence part of the way from `origin` to `guide`.

    Mixing the start times keeps every order of two operations on which both agree.
    """
    share = random.uniform(0.3, 0.5)
    modes = np.where(random.random(len(origin.modes)) < share, guide.modes, origin.modes)
    # Operations are numbered in an order that respects the arcs, which settles equal times.
    times = (1 - share) * origin.starts + share * guide.starts
    return modes[np.argsort(times, kind="stable")].astype(INDEX)


def _distance(one: PackedSolution, other: PackedSolution) -> float:
    """Each differing mode counts 1, as does a start that differs by a quarter of the makespan."""
    moved = 4 * np.abs(one.starts - other.starts).sum(dtype=float) / max(1, one.ends.max())
    return float(np.count_nonzero(one.modes != other.modes) + moved)


def _survivors(pool: list[PackedSolution], size: int, spacing: float) -> list[PackedSolution]:
    """Select the best solutions that are over `spacing` apart, then the most distant ones."""
    pool = sorted(pool, key=lambda solution: (solution.cost, solution.loads.sum()))
    nearest = np.full(len(pool), np.inf)
    chosen: list[PackedSolution] = []
    while len(chosen) < size:
        apart = nearest > spacing
        index = int(apart.argmax() if apart.any() else nearest.argmax())
        chosen.append(pool[index])
        nearest = np.minimum(nearest, [_distance(pool[index], other) for other in pool])
        nearest[index] = -1
    return chosen
