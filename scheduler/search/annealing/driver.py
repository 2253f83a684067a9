"""The search for any shop and any goal: orders of whole jobs, and then sequences in windows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from operator import attrgetter

import numpy as np

from scheduler.engine.packing import pinned_operations
from scheduler.engine.partial import new_partial
from scheduler.engine.shop import INDEX, NONE, Array, Goal, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.search.annealing.job_orders import JobOrders, Ordering
from scheduler.search.annealing.moves import new_mover
from scheduler.search.annealing.slopes import guide_of, job_ends, slopes_of
from scheduler.search.annealing.windows import CONTROL, Annealer, Prices, anneal
from scheduler.search.stages import Phase, Stage
from scheduler.search.supervisor import Supervisor

# The shares of the work for orders of jobs and for the last, cool run.
_ORDERS, _POLISH = 0.4, 0.1
_MOST_ORDERED = 3_000  # operations, since each order is dispatched whole
_LEAST_ORDERED = 50_000_000  # work; less would try too few orders
_CYCLE_WORK = 20_000_000  # for each operation; with more, several coolings do better than one
# Up to the first size, a window reaches to the end of the sequence. Beyond, it has the second.
_WHOLE, _WIDTH = 600, 256
_STRIDE, _REACH, _TRIALS, _JOB_SHARE = 12, 48, 24, 0.15
# The share of worse candidates that is accepted at first, and what a run leaves of that. With fewer
# trials for each operation than the last number, it begins cooler.
_HOT, _COOLING, _TRIALS_FOR_HEAT = 0.07, 0.06, 3_000
# Beyond a window, a delay costs this much more than a gain saves, and a job's progress has this
# share of its slope. At the end, machines that are free sooner have this share of the makespan's.
_AVERSION, _PROGRESS, _IDLING = 1.0, 0.3, 0.5


@dataclass
class GeneralSearch:
    shop: Shop
    goal: Goal
    target: float  # a cost that cannot be beaten
    halt: Array
    _members: dict[int, tuple[JobOrders, Iterator[int]]] = field(default_factory=dict)
    _reached: dict[int, dict[int, Ordering]] = field(default_factory=dict)  # by stage and member
    _temperatures: dict[int, float] = field(default_factory=dict)

    def first_order(
        self, start: PackedSolution, work: int, supervisor: Supervisor
    ) -> PackedSolution:
        """The best that dispatching by an order of jobs gives with few trials."""
        tuners = [JobOrders(self.shop, self.goal, self.halt) for _ in range(2)]
        best = cheapest(
            supervisor.map(lambda n: tuners[n].tune(start, 1 + 2 * n, work // 2, n), (0, 1))
        )
        held = self.goal.stability or len(pinned_operations(self.shop))
        if not held or best.cost <= 1.5 * start.cost:  # orders know nothing of plans or pins
            self._reached[0] = {NONE: min((one.current for one in tuners), key=attrgetter("cost"))}
        return best

    def members_and_phases(self, work: int) -> tuple[int, list[Phase]]:
        size = len(self.shop.operations)
        hot = _HOT * min(1, work / (2 * self._trial_work() * size * _TRIALS_FOR_HEAT))
        cycles = int(np.clip(work / (_CYCLE_WORK * size), 1, 8))
        worthwhile = size <= _MOST_ORDERED and work >= _LEAST_ORDERED
        orders = _ORDERS if self._reached and worthwhile else 0
        cooling = Phase(partial(self._anneal, hot, False), (1 - orders - _POLISH) / cycles)
        phases = [*[cooling] * cycles, Phase(partial(self._anneal, hot / 8, True), _POLISH)]
        return 2, [Phase(self._reorder, orders), *phases] if orders else phases

    def improve(self, sequence: Array, seed: int, work: int) -> Array:
        """One short run on the sequence alone."""
        return self._anneal(_HOT, False, sequence, Stage(0, 0, 1, work, seed))[1]

    def polish(self, sequence: Array, seed: int, work: int) -> Array:
        """One short, cool run by the goal alone, which finds what its slightest terms prefer."""
        return self._anneal(_HOT / 8, True, sequence, Stage(0, 0, 1, work, seed))[1]

    def _reorder(self, _: Array, stage: Stage) -> tuple[Array, Array]:
        """The member that did worst in the last stage goes on from where the best one is."""
        if stage.member not in self._members:
            self._members[stage.member] = JobOrders(self.shop, self.goal, self.halt), count()
        orders, stages = self._members[stage.member]
        last = self._reached[number := next(stages)]
        if stage.member not in last or last[stage.member].cost >= max(
            o.cost for o in last.values()
        ):
            orders.current = last[min(sorted(last), key=lambda member: last[member].cost)]
        best = orders.anneal(stage)
        self._reached.setdefault(number + 1, {})[stage.member] = orders.current
        return best, best

    def _anneal(
        self, hot: float, polishing: bool, sequence: Array, stage: Stage
    ) -> tuple[Array, Array]:
        shop, goal, size = self.shop, self.goal, len(sequence)
        start, stride = PackedSolution.of(shop, goal, sequence), min(_STRIDE, size // 4 + 1)
        stops, trials = size / (stride + 0.5), stage.work / self._trial_work()
        sweeps = max(1, int(trials / stops / _TRIALS))
        first, last = stage.between(hot, hot * _COOLING)
        control = np.zeros(1, CONTROL)
        control["width"], control["stride"], control["reach"] = self._width(), stride, _REACH
        control["trials"], control["job_share"] = max(0, trials / stops / sweeps - 1), _JOB_SHARE
        control["heat"], control["cooling"] = first, (last / first) ** (1 / (stops * sweeps))
        control["temperature"] = self._temperatures.get(stage.member, 0) if stage.begin else 0
        control["aversion"], control["best_cost"], control["target"] = (
            _AVERSION,
            start.cost,
            self.target,
        )
        guide = goal if polishing else guide_of(shop, goal)
        state = Annealer(
            partial=new_partial(shop),
            before=new_partial(shop),
            after=new_partial(shop),
            mover=new_mover(shop, stage.seed),
            prices=self._prices(start, guide, polishing),
            guide=guide,
            current=start.sequence.copy(),
            trial=start.sequence.copy(),
            best=start.sequence.copy(),
            exits=np.zeros(size, INDEX),
            control=control,
        )
        anneal(shop, goal, state, sweeps, self.halt)
        self._temperatures[stage.member] = float(control["temperature"][0])
        return state.current, state.best

    def _width(self) -> int:
        size = len(self.shop.operations)
        return size if size <= _WHOLE else _WIDTH

    def _trial_work(self) -> float:
        shop, width = self.shop, self._width()
        each = 9 if shop.plain else (55 if shop.staff else 20) * (1.8 if len(shop.openings) else 1)
        timed = width * (0.55 if width == len(shop.operations) else 1)
        timed += 0.4 * width * bool(self.goal.postponement)
        return 150 + 4 * len(shop.machines) + each * timed

    def _prices(self, start: PackedSolution, guide: Goal, polishing: bool) -> Prices:
        shop, size = self.shop, len(start.sequence)
        early, late = slopes_of(shop, guide)
        slopes = np.where(job_ends(shop, start) >= shop.jobs["due"], late, early)
        last = np.zeros(len(slopes), int)
        last[shop.modes["job"][start.sequence]] = np.arange(size)
        positions = np.append(np.cumsum(np.bincount(last, slopes, size)[::-1])[::-1], 0)
        positions += guide.makespan + guide.max_tardiness + guide.max_flow_time
        if self._width() == size:
            positions[size] = 0 if polishing else _IDLING * guide.makespan
        # It is the busiest machines, and the staff, that pass a delay on.
        loads = (start.loads - shop.machines["load"]) / np.maximum(1, shop.machines["places"])
        units = np.ones(len(shop.staff.units) if shop.staff else 0)
        shares = np.append((loads / max(1, loads.max())) ** 4, units)
        return Prices(positions, shares / max(1, shares.sum()), _PROGRESS * slopes)
