"""One run of local search, by whichever kernel suits the shop and the goal."""

from scheduler.kernels.annealing import anneal, new_annealer
from scheduler.kernels.graph import graph_of
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.kernels.tabu import new_tabu_search, run_tabu_search
from scheduler.solvers.bounds import Bounds
from scheduler.solvers.packing import pinned_operations
from scheduler.solvers.solution import PackedSolution


def suits_tabu(shop: Shop, goal: Goal) -> bool:
    """Whether longest paths and workloads are all there is to the cost."""
    other_terms = goal.flow_time or goal.tardiness or goal.stability
    return shop.plain and not other_terms and not len(pinned_operations(shop))


def improve(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> PackedSolution:
    """The best schedule met in `budget` work from `sequence`; it ends early at the bound."""
    if suits_tabu(shop, goal):
        search = new_tabu_search(shop, goal, sequence, bounds.multipliers, seed)
        run_tabu_search(shop, goal, graph_of(shop, sequence), search, budget, bounds.target, halt)
        return PackedSolution.of(shop, goal, search.best)
    annealer = new_annealer(shop, sequence, seed)
    anneal(shop, goal, annealer, budget, bounds.target, halt)
    return PackedSolution.of(shop, goal, annealer.best)
