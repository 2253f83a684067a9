"""One run of local search, by whichever kernel suits the shop and the goal."""

import os

import numpy as np

from scheduler.bounds import Bounds
from scheduler.candidate import Candidate
from scheduler.kernels.annealing import anneal, new_annealer
from scheduler.kernels.graph import graph_of
from scheduler.kernels.shop import NONE, Array, Goal, Shop
from scheduler.kernels.tabu import new_walk, tabu_search

K = dict(
    t0=4,
    t1=0.2,
    a0=3,
    a1=0.1,
    clamp=0.0,
    sample=64,
    off=0,
    asp=0,
    opban=0,
    price=0.5,
    cold=0.002,
    slack=0.3,
    reassign=0.5,
    swap=0.3,
    hop=0.4,
    fast=1,
    heat=0.1,
    flat=0.5,
    run=60000,
    pop=8,
    div=0.3,
    mix=0,
    saruns=8,
)


def suits_tabu(shop: Shop, goal: Goal) -> bool:
    """Whether longest paths and workloads are all there is to the cost."""
    other_terms = goal.flow_time or goal.tardiness or goal.stability
    return shop.plain and not other_terms and bool((shop.operations["pin"] == NONE).all())


def improve(
    shop: Shop, goal: Goal, sequence: Array, bounds: Bounds, seed: int, budget: int, halt: Array
) -> Candidate:
    prices, target = bounds.prices, bounds.target
    knobs = np.array(list(K.values()), float)
    if suits_tabu(shop, goal):
        scale = K["price"]
        if K["mix"]:
            scale *= K["mix"] ** np.random.default_rng(seed).uniform(-1, 1)
        walk = new_walk(
            shop,
            sequence,
            scale * ((1 - K["flat"]) * prices + K["flat"] * prices.mean()),
            seed,
            knobs,
        )
        tabu_search(shop, goal, graph_of(shop, sequence), walk, budget, target, halt)
        K_stats.append((walk.state[0]["iteration"], walk.state[0]["work"]))
        return Candidate.of(shop, goal, walk.best)
    state = new_annealer(shop, sequence, seed, knobs)
    anneal(shop, goal, state, float(K["heat"]), budget, target, halt)
    return Candidate.of(shop, goal, state.best)


K_stats = []
