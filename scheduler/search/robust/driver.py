"""The robust search: from a good plan to plans that do better over sampled futures.

Chains of annealing meet a few new futures at each stage, so that they cannot fit themselves to
any. They then polish the best sequence that they met, on more futures at a time.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing, goal_of
from scheduler.engine.partial import new_partial
from scheduler.engine.running_work import RunningWork
from scheduler.engine.shop import Array, Shop, supports
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.engine.timing import SEQUENCE_FEATURES
from scheduler.model.objective import Weights
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.search.dispatch.driver import by_rule, complete
from scheduler.search.robust.sampled_annealing import anneal, new_chain
from scheduler.search.robust.sampled_costs import sampled_cost
from scheduler.search.robust.sampled_shop import Sample, SampledShop
from scheduler.search.settings import Progress, Settings, work_allowed
from scheduler.search.supervisor import Supervisor


class Cooling(NamedTuple):
    """A phase, over which the share of worse sequences accepted falls from `hot` to `cold`."""

    share: float  # of the work or the time
    lanes: int
    hot: tuple[float, float]  # of one chain and of the next
    cold: float


PHASES = Cooling(0.7, 64, (0.2, 0.05), 0.01), Cooling(0.3, 256, (0.01, 0.01), 0.001)
_CHAINS, _STAGES = 2, 40
# Units of work for each operation in a move, and for each lane of it; and how much more other
# shops take than plain ones.
_OPERATION_WORK, _LANE_WORK, _GENERAL_WORK = 12, 0.12, 2.5
_STRETCHES_PER_OPERATION = 8


class RobustSearch:
    """Minimises the mean of F over futures in which a plan starts early, or its `quantile`."""

    def __init__(
        self,
        snapshot: Snapshot,
        weights: Weights,
        quantile: float | None,
        settings: Settings,
        progress: Progress | None,
    ) -> None:
        self.supervisor = Supervisor(settings, progress)
        self._running, self._weights = RunningWork(snapshot), weights
        self._quantile, self._settings = quantile, settings

    def run(self, start: Plan, sample: Sample) -> list[Plan]:
        """The best plan of each chain, if it keeps the pins and is not where it started."""
        running = self._running
        if not running.rest.jobs:
            return []
        packing = Packing(running.rest, settled=running.settled)
        found = self.supervisor.supervise(lambda: self._search(packing, start, sample))
        return [running.followed_by(one.plan(packing)) for one in found]

    def _search(self, packing: Packing, plan: Plan, sample: Sample) -> list[PackedSolution]:
        shop, supervisor = packing.shop, self.supervisor
        goal, sampled = goal_of(shop, self._weights), SampledShop(packing, sample, self._quantile)
        start = complete(shop, goal, by_rule(goal, "fifo"), GivenPlan(packing, plan).prefix())
        # Under a time limit repeatability is given up, so no thread need be idle.
        count = max(_CHAINS, supervisor.threads) if supervisor.time_limit else _CHAINS
        seed = self._settings.seed
        chains = [_Annealer(shop, goal, sampled, start.sequence, seed, n) for n in range(count)]
        work = work_allowed(self._settings, len(shop.operations)) // count // _STAGES
        began, seconds, before = supervisor.seconds, supervisor.seconds_left, 0.0
        for phase in PHASES:
            for chain in chains:
                chain.return_to_best()
            while supervisor.done < before + phase.share - 0.5 / _STAGES and not supervisor.halted:
                cooled = (supervisor.done - before) / phase.share
                stage = partial(
                    _Annealer.advance, phase=phase, cooled=cooled, work=work, halt=supervisor.halt
                )
                supervisor.map(stage, chains)
                supervisor.done += 1 / _STAGES
                if supervisor.time_limit:
                    supervisor.done = (supervisor.seconds - began) / max(seconds, 1e-9)
            before += phase.share
        moved = (chain.best for chain in chains if not np.array_equal(chain.best, start.sequence))
        found = [PackedSolution.of(shop, goal, sequence) for sequence in moved]
        if not supports(SEQUENCE_FEATURES, shop):
            found = [solution_of(loaded(shop, Given.of(shop, one)), Aims.of(goal)) for one in found]
        return [one for one in found if not one.breached]


class _Annealer:
    """A chain, and the `best` sequence at which a stage of it ended, by futures kept for that."""

    def __init__(
        self, shop: Shop, goal: Goal, sampled: SampledShop, start: Array, seed: int, number: int
    ) -> None:
        self._shop, self._goal, self._sampled, self._number = shop, goal, sampled, number
        self._random = np.random.default_rng([seed, number])
        stretches = _STRETCHES_PER_OPERATION * len(start) if shop.staff else 0
        self._partial = new_partial(shop, stretches)
        self._kept = sampled.lanes(self._random, PHASES[-1].lanes)
        self.best, self._least = start, self._cost(start)
        self._chain = new_chain(shop, start, int(self._random.integers(1 << 60)), self._least)

    def return_to_best(self) -> None:
        self._chain.sequence[:] = self.best

    def advance(self, phase: Cooling, cooled: float, work: int, halt: Array) -> None:
        shop, goal, chain = self._shop, self._goal, self._chain
        lanes, hot = self._sampled.lanes(self._random, phase.lanes), phase.hot[self._number % 2]
        each = len(shop.operations) * (_OPERATION_WORK + _LANE_WORK * lanes.times.shape[1])
        moves = 1 + int(work / each / (1 if shop.plain else _GENERAL_WORK))
        anneal(
            shop, goal, self._partial, lanes, chain, moves, hot * (phase.cold / hot) ** cooled, halt
        )
        # In order of time, operations that compete for a machine stand close together.
        chain.sequence[:] = PackedSolution.of(shop, goal, chain.sequence).sequence
        if (cost := self._cost(chain.sequence)) < self._least:
            self.best, self._least = chain.sequence.copy(), cost

    def _cost(self, sequence: Array) -> float:
        return sampled_cost(self._shop, self._goal, self._partial, self._kept, sequence, 0)
