"""One run of local search, by whichever kernel suits the shop and the goal."""

from scheduler.bounds import Bounds
from scheduler.engine.shop import Array, Goal, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.search.annealing.driver import GeneralSearch
from scheduler.search.tabu.driver import suits_tabu, tabu_search


def improve(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> PackedSolution:
    """The best schedule met in `budget` work from `sequence`; it ends early at the bound."""
    if suits_tabu(shop, goal):
        best = tabu_search(shop, goal, sequence, bounds, seed, budget, halt)
        return PackedSolution.of(shop, goal, best)
    search = GeneralSearch(shop, goal, bounds.target, halt)
    return PackedSolution.of(shop, goal, search.improve(sequence, seed, budget))
