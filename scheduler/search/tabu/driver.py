"""Which search on the disjunctive graph suits a shop and a goal, and runs of the tabu search."""

from dataclasses import dataclass

import numpy as np

from scheduler.bounds import Bounds
from scheduler.engine.shop import NONE, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.search.stages import Phase, Stage
from scheduler.search.tabu.disjunctive import graph_of, paths_give_times, without_dummies
from scheduler.search.tabu.graph import link
from scheduler.search.tabu.moves import new_tabu_search, run_tabu_search
from scheduler.search.tabu.pools import PoolSearch, has_pools
from scheduler.search.tabu.smoothing import mirror, new_smoothing, sweep
from scheduler.search.tabu.tight_start import sequence_within
from scheduler.search.tabu.workers import has_named_workers, worker_search

_LARGE = 1500  # operations, above which a shop is searched a window at a time
_LONG, _MOST_DISPATCHING = 500, 5 * 10**8  # operations from which, and work up to which, it pays
# A window has about this many operations for each machine, within these limits.
_WINDOW_DEPTH, _WINDOW_LIMITS, _WINDOW_ITERATIONS = 22, (500, 3000), (300, 2000)
_WINDOW_TENURE = 0.35  # of a whole search's: these runs are too short to cycle for long
# The width of the rounding and the temperature over the sweeps, in mean durations.
_WIDTHS, _TEMPERATURES = (2.2, 0.3), (0.25, 0.03)
_SWEEPS_ONE_WAY = 50
_SWEEP_WORK, _LEAST_SWEEPS = 50, 200  # for each operation; fewer would not repay the heat


def suits_tabu(shop: Shop, goal: Goal) -> bool:
    """Whether the longest path and the workloads are all there is to the cost."""
    if goal.by_job or _follows_plan(shop, goal):
        return False
    if shop.staff is None:
        return paths_give_times(shop)
    loads = goal.total_workload or goal.max_workload
    return bool(goal.makespan and not loads) and has_named_workers(shop)


def staged_plan(
    shop: Shop, goal: Goal, bounds: Bounds, work: int, halt: Array
) -> tuple[int, list[Phase]] | None:
    """The members and phases of a search in stages, if one suits better than a population."""
    size = len(shop.operations)
    if _follows_plan(shop, goal) or not paths_give_times(shop):
        return None
    if shop.staff:
        if goal.by_job or not goal.makespan or suits_tabu(shop, goal) or not has_pools(shop):
            return None
        return PoolSearch(shop, goal, bounds.target, halt).members_and_phases(work)
    if not goal.by_job and size > _LARGE:
        return 2, _LargeShop(shop, goal, bounds, halt).phases(work)
    return None


def start_at_bound(
    shop: Shop, goal: Goal, modes: Array, bounds: Bounds, work: int, halt: Array
) -> Array | None:
    """A sequence with these modes whose makespan is the lower bound, if one is quickly found."""
    if len(modes) < _LONG or not (shop.plain and goal.makespan and suits_tabu(shop, goal)):
        return None
    return sequence_within(shop, modes, bounds.makespan, min(work // 20, _MOST_DISPATCHING), halt)


def tabu_search(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> Array:
    """The best sequence met in `budget` work. A large shop is searched a window at a time."""
    if shop.staff:
        return worker_search(shop, sequence, seed, budget, bounds.target / goal.makespan, halt)
    graph = graph_of(shop, sequence)
    search = new_tabu_search(goal, graph, shop.committed_until, bounds.multipliers, seed)
    size, state = len(graph.order), search.state[0]
    if len(sequence) <= _LARGE:
        run_tabu_search(goal, graph, search, 0, size, budget, bounds.target, halt)
        return without_dummies(shop, search.best)
    search, random = (
        search._replace(tenure=_WINDOW_TENURE * search.tenure),
        np.random.default_rng(seed),
    )
    typical = np.clip(_WINDOW_DEPTH * len(shop.machines), *_WINDOW_LIMITS)
    state["best_cost"] = np.inf
    while budget > 0 and state["best_cost"] > bounds.target and not halt[0]:
        # Halfway between the earliest and the latest start, so that a window is a span of time.
        vertices = graph.vertices
        times = (vertices["end"] - vertices["duration"] - vertices["tail"])[graph.order]
        search.best[:] = search.best[np.argsort(times, kind="stable")]
        link(graph, search.best)
        width = min(size, int(typical * random.uniform(0.6, 1.4)))
        low = int(np.clip(random.integers(-width // 2, size - width // 2), 0, size - width))
        work = min(budget, int(np.exp(random.uniform(*np.log(_WINDOW_ITERATIONS)))) * 8 * width)
        run_tabu_search(goal, graph, search, low, low + width, work, bounds.target, halt)
        link(graph, search.best)
        budget -= int(state["work"]) + 80 * size
    return without_dummies(shop, search.best)


def _follows_plan(shop: Shop, goal: Goal) -> bool:
    return bool((goal.stability or goal.moves) and np.any(shop.operations["planned_start"] != NONE))


def _has_idle_time(solution: PackedSolution) -> bool:
    """If not, only other machines can shorten the schedule, and sweeps never change them."""
    return bool(solution.ends.max() - solution.starts.min() > 1.01 * solution.loads.max())


@dataclass
class _LargeShop:
    shop: Shop
    goal: Goal
    bounds: Bounds
    halt: Array

    def phases(self, work: int) -> list[Phase]:
        """Tabu search settles the machines and ends an easy case; then sweeps start it afresh."""
        smoothing = Phase(self._sweeps, 0.45, suits=_has_idle_time)
        sweeps = work * smoothing.share / (2 * _SWEEP_WORK * len(self.shop.operations))
        # The starts are compared only when both have been searched for a while.
        first, last = Phase(self._tabu, 0.1, most_stages=1), Phase(self._tabu, 0.45)
        if self.goal.makespan and sweeps >= _LEAST_SWEEPS:
            return [first, smoothing, last]
        return [first, last._replace(share=0.9)]

    def _tabu(self, start: PackedSolution, stage: Stage) -> tuple[PackedSolution, PackedSolution]:
        shop, goal, limits = self.shop, self.goal, (self.bounds, stage.seed, stage.work, self.halt)
        best = PackedSolution.of(shop, goal, tabu_search(shop, goal, start.sequence, *limits))
        return best, best

    def _sweeps(self, start: PackedSolution, stage: Stage) -> tuple[PackedSolution, PackedSolution]:
        sequence = start.sequence
        graph, count = graph_of(self.shop, sequence), stage.work // (_SWEEP_WORK * len(sequence))
        duration = max(1, self.shop.modes["duration"][sequence].mean())
        widths, temperatures = stage.between(*_WIDTHS, count), stage.between(*_TEMPERATURES, count)
        state = new_smoothing(graph, stage.seed)
        for part in np.array_split(np.arange(count), 2 * (1 + count // (2 * _SWEEPS_ONE_WAY))):
            sweep(graph, state, duration * widths[part], duration * temperatures[part], self.halt)
            state = mirror(graph, state)
        sequence = without_dummies(self.shop, graph.vertices["mode"][graph.order])
        last = PackedSolution.of(self.shop, self.goal, sequence)
        return last, last
