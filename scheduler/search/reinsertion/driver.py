"""The phases and temperatures of ruin and recreate, and the terms that guide it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scheduler.engine.shop import Array, Shop
from scheduler.engine.solution import NO_COSTS, PackedSolution
from scheduler.engine.terms import Goal, job_prices, peak_costs
from scheduler.engine.timetable import Aims
from scheduler.search.reinsertion.runs import Cooling, Run
from scheduler.search.stages import Phase, Stage

# The work of one cooling, for each operation and job, beyond which more runs do better.
_RUN_WORK, _MOST_MEMBERS, _MOST_CYCLES = 400_000, 8, 50
# A temperature of 1 is the cost of delaying a typical job by a typical duration.
_HOT_PER_JOB, _HOT_RANGE, _COOLING = 0.13, (1.5, 4), 0.2
# In a repair it is the price of a move: the first and the last, and those of its last phase.
_REPAIR_HEAT = (0.3, 0.1), (0.1, 0.05)
_MENDING_HEAT = 0.2  # for each attempt so far, in breaches of a typical size
# The share of the last phase, which cools the best schedule further; and where it has the aims
# that come after lateness to see to.
_POLISH, _SECOND_AIMS = 0.1, 0.2
_BRIEF = 20_000_000  # work, of which a last phase would not repay its setting up
# A maximum is felt by few jobs, and a count of late jobs by few delays. This share of their cost is
# taken for a typical job's, and the other is spread over all jobs' ends to guide the search.
_FELT, _GUIDING = 0.15, 0.3
_FELT_BY_WORK = 0.1  # how much of that share time on a machine is charged for


@dataclass
class RuinAndRecreate:
    shop: Shop
    aims: Aims
    goal: Goal  # the aims as one number
    target: float  # a cost by the goal that cannot be beaten
    halt: Array

    def members_and_phases(self, work: int) -> tuple[int, list[Phase]]:
        """As many runs side by side, and one after another, as the work allows."""
        shop, jobs = self.shop, len(self.shop.jobs)
        run_work = _RUN_WORK * len(shop.operations) * max(jobs, 10) * (1 if shop.plain else 3)
        runs = work // run_work
        members = min(max(2, runs - runs % 2), _MOST_MEMBERS)
        cycles = min(max(1, runs // members), _MOST_CYCLES)
        hot = float(np.clip(_HOT_PER_JOB * jobs, *_HOT_RANGE))
        # A short run could not win back what the full heat would undo.
        hot *= float(np.clip(np.sqrt(work / (members * run_work)), _COOLING, 1))
        last = _POLISH if self.aims.first == self.goal else _SECOND_AIMS
        cooling = Phase(partial(self._advance, hot, False), (1 - last) / cycles)
        polish = Phase(partial(self._advance, hot * _COOLING, True), last)
        brief = work < _BRIEF and self.aims.first == self.goal
        return members, [cooling] * cycles + [polish] * (not brief)

    def improve(self, start: PackedSolution, seed: int, work: int) -> PackedSolution:
        """The best of one short run."""
        return self._advance(_HOT_RANGE[0] * _COOLING, False, start, Stage(0, 0, 1, work, seed))[1]

    def mend(self, start: PackedSolution, attempt: int, work: int) -> PackedSolution:
        """A run that ends as soon as nothing is breached. Its result is priced by that alone."""
        guide, unit = self._guide(start, False, 1)
        aim = NO_COSTS._replace(penalty=1.0, tolerance=guide.tolerance)
        heat = unit + _MENDING_HEAT * attempt * guide.penalty * guide.tolerance
        search = RuinAndRecreate(self.shop, Aims(aim, self.goal), aim, 0, self.halt)
        return search.run(start, guide, Cooling(heat, unit, work, attempt))[1]

    def settle_ties(self, start: PackedSolution, seed: int, work: int) -> PackedSolution:
        """A short run for less tardiness, all of which weighs less than any of the cost."""
        guide = self.goal._replace(tardiness=1e-5 * max(start.cost, 1) / start.second)
        unit = guide.tardiness * guide.tolerance
        return replace(self, target=-1).run(
            start, guide, Cooling(unit, unit * _COOLING, work, seed)
        )[1]

    def run(
        self, start: PackedSolution, guide: Goal, cooling: Cooling
    ) -> tuple[PackedSolution, PackedSolution]:
        """The schedule at which a run by the `guide` ends, and the best by the aims that it met."""
        target = self.target if self.aims.first == self.goal else -1
        return Run(self.shop, self.aims, guide, start, self.halt).cool(cooling, target)

    def _advance(
        self, hot: float, polishing: bool, start: PackedSolution, stage: Stage
    ) -> tuple[PackedSolution, PackedSolution]:
        goal = self.goal
        if goal.moves:
            guide = goal._replace(
                total_workload=goal.total_workload + 0.1 * goal.moves / goal.tolerance
            )
            first, last = goal.moves * stage.between(*_REPAIR_HEAT[polishing])
        else:
            guide, unit = self._guide(start, polishing, 1 - stage.begin if polishing else 1)
            first, last = unit * stage.between(hot, hot * _COOLING)
        return self.run(start, guide, Cooling(first, last, stage.work, stage.seed))

    def _guide(self, start: PackedSolution, polishing: bool, thrift: float) -> tuple[Goal, float]:
        """The goal with terms that guide the search, and the cost of a typical delay."""
        shop, jobs, goal = self.shop, self.shop.jobs, self.goal
        duration = max(1.0, float(shop.modes["duration"][start.modes].mean()))
        rate, late, fine = (prices.mean() for prices in job_prices(goal, jobs["weight"]))
        steps = sum(peak_costs(goal)) + fine / max(1, jobs["total_work"].mean())
        felt = _FELT * (steps + goal.total_workload + goal.max_workload)
        felt += _FELT * goal.setup_time * min(1.0, float(shop.setups.max() / duration))
        # Where tardiness outweighs the rest by far, the rest is felt only at a far lower heat.
        on_time = np.all(start.ends <= jobs["due"][shop.operations["job"]])
        dominant = late > 100 * (rate + felt)
        if not rate + felt or not (on_time or (polishing and dominant)):
            rate += late
        # A longer mode delays the jobs behind it, of which those still out are not yet priced.
        behind = len(jobs) / (2 * max(1, int(np.count_nonzero(shop.machines["places"]))))
        price = thrift * (rate + _FELT_BY_WORK * felt) * behind
        # A weight on stability that could never pay for waiting only settles ties.
        slight = goal.stability * len(shop.operations) < 0.01 * (rate + felt) * len(jobs)
        guide = goal._replace(
            stability=0.0 if slight or self.aims.first != goal else goal.stability,
            flow_time=float(goal.flow_time + _GUIDING * steps / len(jobs)),
            total_workload=float(goal.total_workload + price),
            setup_time=float(goal.setup_time + price),
        )
        return guide, float((rate + felt or goal.stability or 1) * duration)
