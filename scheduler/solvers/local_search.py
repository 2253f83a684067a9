"""One run of local search, by whichever kernel suits the shop and the goal."""

from scheduler.kernels.annealing import anneal, new_annealer
from scheduler.kernels.graph import graph_of
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.kernels.tabu import tabu_search
from scheduler.kernels.walk import new_walk
from scheduler.solvers.bounds import Bounds
from scheduler.solvers.candidate import Candidate
from scheduler.solvers.packing import pinned_operations


def suits_tabu(shop: Shop, goal: Goal) -> bool:
    """Whether longest paths and workloads are all there is to the cost."""
    other_terms = goal.flow_time or goal.tardiness or goal.stability
    return shop.plain and not other_terms and not len(pinned_operations(shop))


def improve(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> Candidate:
    """The best schedule met in `budget` work from `sequence`; it ends early at the bound."""
    if suits_tabu(shop, goal):
        walk = new_walk(shop, goal, sequence, bounds.prices, seed)
        tabu_search(shop, goal, graph_of(shop, sequence), walk, budget, bounds.target, halt)
        return Candidate.of(shop, goal, walk.best)
    annealer = new_annealer(shop, sequence, seed)
    anneal(shop, goal, annealer, budget, bounds.target, halt)
    return Candidate.of(shop, goal, annealer.best)
