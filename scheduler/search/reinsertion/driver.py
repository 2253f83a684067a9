"""The temperatures, phases and windows of ruin and recreate."""

import os
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scheduler.engine.costs import cost_of_bookings
from scheduler.engine.shop import NEVER, Array, Goal, Shop
from scheduler.engine.solution import NO_COSTS, PackedSolution
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.search.reinsertion.annealing import RUN, Annealing, Best, anneal
from scheduler.search.reinsertion.clock import clock_of
from scheduler.search.reinsertion.insertion import new_insertion
from scheduler.search.reinsertion.lanes import pricing_of
from scheduler.search.reinsertion.ruin import new_ruin
from scheduler.search.stages import Phase, Stage


def T(name, default):
    return type(default)(os.environ.get(name, default))


# The work of one cooling, for each operation and job, beyond which more runs do better.
_RUN_WORK, _MOST_MEMBERS, _MOST_CYCLES = T("RUN", 400_000), 8, 50
# A temperature of 1 is the cost of delaying a typical job by a typical duration.
_HOT_PER_JOB, _HOT_RANGE, _COOLING = 0.13, (1.5, 4), T("COOL", 0.2)
_POLISH = 0.1  # the share of the last phase, which cools the best schedule further
# A maximum is felt by few jobs, and a count of late jobs by few delays. This share of their cost is
# taken for a typical job's, and the other is spread over all jobs' ends to guide the search.
_FELT, _GUIDING = T("FELT", 0.2), T("GUID", 0.3)
# Up to the first size all operations are in hand. Beyond, a window has about the second.
_WHOLE, _WINDOW, _WINDOW_WORK = T("WHOLE", 450), T("WIN", 150), T("WWORK", 10_000_000)
_MENDING_HEAT = 0.2
_MOST_TAILS = 2 * 10**7


@dataclass
class RuinAndRecreate:
    shop: Shop
    aims: Aims
    goal: Goal  # the aims as one number
    target: float
    halt: Array

    def members_and_phases(self, work: int) -> tuple[int, list[Phase]]:
        """As many runs side by side, and one after another, as the work allows."""
        jobs = len(self.shop.jobs)
        run_work = (
            _RUN_WORK * len(self.shop.operations) * max(jobs, 10) * (1 if self.shop.plain else 3)
        )
        runs = work // run_work
        members = min(max(2, runs - runs % 2), _MOST_MEMBERS)
        cycles = min(max(1, runs // members), _MOST_CYCLES)
        hot = float(np.clip(_HOT_PER_JOB * jobs, *_HOT_RANGE)) * T("HOT", 1.0)
        # A short run could not win back what the full heat would undo.
        hot *= float(np.clip(np.sqrt(work / (members * run_work)), _COOLING, 1))
        cooling = Phase(partial(self._advance, hot, False), (1 - _POLISH) / cycles)
        polish = Phase(partial(self._advance, hot * _COOLING, True), _POLISH)
        return members, [cooling] * cycles + [polish]

    def improve(self, start: PackedSolution, seed: int, work: int) -> PackedSolution:
        """The best of one short run."""
        return self._advance(_HOT_RANGE[0] * _COOLING, False, start, Stage(0, 0, 1, work, seed))[1]

    def mend(self, start: PackedSolution, seed: int, work: int) -> PackedSolution:
        """A run that ends as soon as nothing is breached."""
        guide, unit = self._guide(start, False, 1)
        aim = NO_COSTS._replace(penalty=1.0, tolerance=guide.tolerance)
        search = RuinAndRecreate(self.shop, Aims(aim, self.goal), aim, 0, self.halt)
        heat = guide.penalty * guide.tolerance * _MENDING_HEAT * seed + unit
        return search.run(start, guide, heat, unit, work, seed)[1]

    def settle_ties(self, start: PackedSolution, seed: int, work: int) -> PackedSolution:
        """A short run for less tardiness, all of which weighs less than any of the cost."""
        goal = self.goal._replace(tardiness=1e-5 * max(start.cost, 1) / start.second)
        unit = goal.tardiness * goal.tolerance
        return replace(self, target=-1).run(start, goal, unit, unit * _COOLING, work, seed)[1]

    def _advance(
        self, hot: float, polishing: bool, start: PackedSolution, stage: Stage
    ) -> tuple[PackedSolution, PackedSolution]:
        guide, unit = self._guide(start, polishing, 1 - stage.begin if polishing else 1)
        first, last = unit * stage.between(hot, hot * _COOLING)
        if self.goal.moves:
            hot, cold = (0.1, 0.05) if polishing else (T("CHOT", 0.3), 0.1)
            first, last = self.goal.moves * stage.between(hot, cold)
            guide = self.goal._replace(
                total_workload=self.goal.total_workload
                + T("CTHRIFT", 0.1) * self.goal.moves / self.goal.tolerance
            )
        return self.run(start, guide, first, last, stage.work, stage.seed)

    def run(
        self, start: PackedSolution, guide: Goal, hot: float, cold: float, work: int, seed: int
    ) -> tuple[PackedSolution, PackedSolution]:
        shop, size = self.shop, len(start.modes)
        calm = bool(guide.moves or guide.stability)
        table = loaded(shop, Given.of(shop, start), as_planned=calm)
        bookings = table.bookings[:size]
        bookings["stale"] = bookings["start"] > bookings["hold"]
        clock = clock_of(table.shop, start.modes, guide.now, int(start.ends.max()))
        run = np.zeros(1, RUN)
        run["has_waits"] = waits = bool(np.any(shop.arcs["max_wait"] < NEVER))
        run["into_gaps"], run["leeway"] = (
            T("GAPS", 0.5 if waits or guide.moves else 0.0),
            clock.pace * T("LEE", 1.0),
        )
        run["noise"], run["noisy"] = T("NOISE", 3.0), T("NOISY", 0.1)
        run["pulls"] = 0.03 if guide.moves else 0.2 * calm
        run["best"] = run["second"] = np.inf
        run["hot"], run["cold"], run["work"] = hot, cold, work
        run["target"] = self.target if self.aims.first == self.goal else -1
        habits = (
            T("JOBS", 4),
            T("SJOBS", 2),
            T("LONG", 3),
            calm,
            T("SHORT", 0.6 if self.goal.by_job else 0.85),
            T("FORCE", 1.0),
            T("TROUBLE", 0.8 if calm else 0.15 if self.goal.by_job else 0.6),
            T("PARTIAL", 0.5 if calm else 0.1),
            T("BLOCK", 0.5 if calm else 0.1),
            T("NEIGH", 0.1),
        )
        ruin = new_ruin(size, habits)
        if (
            size <= _WHOLE
            or (not shop.staff and size <= 3000)
            or ((guide.moves or start.breached) and size * len(shop.jobs) <= _MOST_TAILS)
        ):
            best = Best(*self.aims, table.bookings.copy(), table.duties.copy(), table.order.copy())
            pricing, run["keeps_best"] = pricing_of(table, guide, clock, 0, size), True
            anneal(
                Annealing(table, pricing, new_insertion(pricing, seed), ruin, best, run), self.halt
            )
            found = table._replace(bookings=best.bookings, duties=best.duties, order=best.order)
            last, found = solution_of(table, self.aims), solution_of(found, self.aims)
            if os.environ.get("SHOW"):
                print(
                    f"T {hot:.3g} steps {run['steps'][0]} kept {run['kept'][0]} work {table.tally['work'][0]:.3g} last {last.cost:.6g} best {found.cost:.6g} {found.second:.6g}"
                )
            return last, found
        random, loads = np.random.default_rng(seed), np.zeros(len(shop.machines), np.int64)
        best = Best(*self.aims, table.bookings, table.duties, table.order)
        current, left, tried, won = np.inf, work, 0, 0
        changing = (
            table.bookings,
            table.duties,
            table.order,
            table.kept_order,
            table.ranks,
            table.left,
            table.tally,
        )
        widths = [
            w
            for w in (T("WIN", 100) * 3**n for n in range(T("SIZES", 5)))
            if w < 2 * size and w * min(w, len(shop.jobs)) < 10**6
        ]
        gains, stats = np.zeros(len(widths)), np.zeros((len(widths), 3))
        kept = [array.copy() for array in changing]
        while left > 0 and not self.halt[0]:
            odds = np.maximum(gains, 0.1 * gains.max()) + 1e-30
            choice = (
                random.choice(len(widths), p=odds / odds.sum())
                if tried > len(widths)
                else tried - 1
            )
            width = min(size, int(widths[choice] * random.uniform(0.7, 1.4)))
            low = int(np.clip(random.integers(-width // 2, size - width // 2), 0, size - width))
            pricing = pricing_of(table, guide, clock, low, low + width)
            run["work"] = min(left, _WINDOW_WORK) * bool(tried)
            run["hot"], run["cold"] = (
                hot * (cold / hot) ** (1 - left / work) * share
                for share in (T("WHOT", 1.0), T("WCOLD", 0.1))
            )
            insertion = new_insertion(pricing, int(random.integers(1 << 62)))
            anneal(Annealing(table, pricing, insertion, ruin, best, run), self.halt)
            cost = cost_of_bookings(table.shop, guide, table.bookings, loads)
            spent = int(table.tally["work"][0]) + 200 * size + 500_000
            left -= spent
            if tried:
                gains[choice] += 0.25 * (max(0, current - cost) / spent - gains[choice])
                stats[choice] += 1, cost < current, max(0, current - cost) / 1e5
            better = cost <= current + T("WACC", 0.0) * hot
            current, tried, won = cost if better else current, tried + 1, won + better
            for array, copy in zip(changing, kept, strict=True):
                np.copyto(*((copy, array) if better else (array, copy)))
        last = solution_of(table, self.aims)
        if os.environ.get("SHOW"):
            print(
                f"T {hot:.3g} steps {run['steps'][0]} windows {won}/{tried} {stats.round().astype(int).tolist()} last {last.cost:.6g}"
            )
        return last, last

    def _guide(self, start: PackedSolution, polishing: bool, thrift: float) -> tuple[Goal, float]:
        """The goal with terms that guide the search, and the cost of a typical delay."""
        shop, jobs, goal = self.shop, self.shop.jobs, self.goal
        peaks = goal.makespan + goal.max_tardiness + goal.max_flow_time
        steps = peaks + goal.late_jobs / max(1, jobs["total_work"].mean())
        weight = jobs["weight"].mean()
        felt = _FELT * (steps + goal.total_workload + goal.max_workload)
        rate = goal.flow_time + goal.weighted_flow_time * weight + felt
        duration = max(1, shop.modes["duration"][start.modes].mean())
        rate += T("SETF", 0.1) * goal.setup_time * shop.setups.max() / duration
        # Where tardiness outweighs the rest by far, the rest is felt only at a far lower heat.
        on_time = np.all(start.ends <= jobs["due"][shop.operations["job"]])
        if not rate or not (on_time or (polishing and goal.tardiness * weight > 100 * rate)):
            rate += goal.tardiness * weight
        rate = float(rate or 1)
        # A longer mode delays the jobs behind it, of which those still out are not yet priced.
        machines = np.count_nonzero(shop.machines["places"])
        price = (
            T("THRIFT", 1.0)
            * thrift
            * (rate - (1 - T("PTHRIFT", 0.1)) * felt)
            * len(jobs)
            / (2 * max(1, machines))
        )
        # A weight on stability that could never pay for waiting only settles ties.
        slight = goal.stability * len(shop.operations) < 0.01 * rate * len(jobs)
        guide = goal._replace(
            stability=0.0 if slight else goal.stability,
            flow_time=float(goal.flow_time + _GUIDING * steps / len(jobs)),
            total_workload=float(goal.total_workload + price),
            setup_time=float(goal.setup_time + price * T("STHRIFT", 1.0)),
        )
        return guide, float(rate * duration)
