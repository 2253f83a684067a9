"""The temperatures and phases of the search that reinserts whole jobs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from scheduler.engine.shop import Array, Goal, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.search.reinsertion.building import network_of
from scheduler.search.reinsertion.insertion import new_insertion
from scheduler.search.reinsertion.network import SLOPE
from scheduler.search.reinsertion.ruin import new_reinsertion, reinsert_jobs
from scheduler.search.stages import Phase, Stage
from scheduler.search.tabu.disjunctive import machines_of

# The work of one cooling, for each operation and job, beyond which more runs do better.
_RUN_WORK, _MOST_MEMBERS, _MOST_CYCLES = 400_000, 8, 50
# A temperature of 1 is the cost of delaying a typical job by a typical duration.
_HOT_PER_JOB, _HOT_RANGE, _COOLING = 0.13, (1.5, 4), 0.2
_POLISH = 0.1  # the share of the last phase, which cools the best schedule further
# A maximum is felt by few jobs, and a count of late jobs by few delays. This share of their cost is
# taken for a typical job's, and the other is spread over all jobs' ends to guide the search.
_FELT, _GUIDING = 0.2, 0.3
_ROUNDING = 4e-6  # of a sum of many single-precision numbers


@dataclass
class JobReinsertion:
    shop: Shop
    goal: Goal
    target: float
    halt: Array

    def members_and_phases(self, work: int) -> tuple[int, list[Phase]]:
        """As many runs side by side, and one after another, as the work allows."""
        jobs = len(self.shop.jobs)
        run_work = _RUN_WORK * len(self.shop.operations) * max(jobs, 10)
        runs = work // run_work
        members = min(max(2, runs - runs % 2), _MOST_MEMBERS)
        cycles = min(max(1, runs // members), _MOST_CYCLES)
        hot = float(np.clip(_HOT_PER_JOB * jobs, *_HOT_RANGE))
        # A short run could not win back what the full heat would undo.
        hot *= float(np.clip(np.sqrt(work / (members * run_work)), _COOLING, 1))
        cooling = Phase(partial(self._advance, hot, False), (1 - _POLISH) / cycles)
        polish = Phase(partial(self._advance, hot * _COOLING, True), _POLISH)
        return members, [cooling] * cycles + [polish]

    def _advance(
        self, hot: float, polishing: bool, sequence: Array, stage: Stage
    ) -> tuple[Array, Array]:
        shop, start = self.shop, PackedSolution.of(self.shop, self.goal, sequence)
        network, search = network_of(shop, self.goal), new_reinsertion(start.sequence)
        rate, haste = self._rates(network.lanes, start, polishing)
        totals = network.totals[0]
        totals["margin"] = _ROUNDING * (start.ends.max() - start.starts.min())
        totals["haste"] = haste
        network.prices[SLOPE, : len(shop.jobs)] += haste
        # A longer mode delays the jobs behind it, of which those still out are not yet priced.
        thrift = rate * len(shop.jobs) / (2 * max(1, machines_of(shop)))
        totals["thrift"] = thrift * (1 - stage.begin if polishing else 1)
        unit = rate * max(1, shop.modes["duration"][start.modes].mean())
        first, last = unit * stage.between(hot, hot * _COOLING)
        insertion, gap = new_insertion(network, stage.seed), start.cost - self.target
        reinsert_jobs(network, insertion, search, first, last, stage.work, gap, self.halt)
        return search.current, search.best

    def _rates(self, lanes: Array, start: PackedSolution, polishing: bool) -> tuple[float, float]:
        """What a tick of delay costs a typical job, and the slope that guides the search."""
        jobs, goal = self.shop.jobs, self.goal
        own, maxima = lanes[: len(jobs)], lanes[len(jobs) :]
        steps = maxima["slope"].sum() + goal.late_jobs / max(1, jobs["total_work"].mean())
        workloads = goal.total_workload + goal.max_workload
        rate = own["slope"].mean() + _FELT * (steps + workloads)
        # Where tardiness outweighs the rest by far, the rest is felt only at a far lower heat.
        tardiness = own["weight"].mean()
        on_time = np.all(start.ends <= jobs["due"][self.shop.operations["job"]])
        if not rate or not (on_time or (polishing and tardiness > 100 * rate)):
            rate += tardiness
        return float(rate or 1), float(_GUIDING * steps / len(jobs))
