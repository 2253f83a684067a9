"""Runs of the searches that work on the disjunctive graph."""

import numpy as np

from scheduler.kernels.graph import link
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.kernels.tabu import new_tabu_search, run_tabu_search
from scheduler.solvers.bounds import Bounds
from scheduler.solvers.disjunctive import graph_of, without_dummies

WHOLE = 1500
WINDOWS = 400, 1200
ITERATIONS = 1000


def tabu_search(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> Array:
    """The best sequence met in `budget` work. A large graph is searched a window at a time."""
    graph = graph_of(shop, sequence)
    search = new_tabu_search(goal, graph, shop.committed_until, bounds.multipliers, seed)
    size, state = len(graph.order), search.state[0]
    if size <= WHOLE:
        run_tabu_search(goal, graph, search, 0, size, budget, bounds.target, halt)
        return without_dummies(shop, search.best)
    random = np.random.default_rng(seed)
    state["best_cost"] = np.inf
    while budget > 0 and state["best_cost"] > bounds.target and not halt[0]:
        # Halfway between the earliest and the latest start, so that a window is a span of time.
        vertices = graph.vertices
        times = (vertices["end"] - vertices["duration"] - vertices["tail"])[graph.order]
        search.best[:] = search.best[np.argsort(times, kind="stable")]
        link(graph, search.best)
        width = int(random.integers(*WINDOWS))
        low = int(np.clip(random.integers(-width // 2, size - width // 2), 0, size - width))
        work = min(budget, ITERATIONS * 8 * width)
        run_tabu_search(goal, graph, search, low, low + width, work, bounds.target, halt)
        link(graph, search.best)
        budget -= int(state["work"]) + 80 * size
    return without_dummies(shop, search.best)
