"""The state of a tabu search: where it stands, what is banned, and its best move so far."""

from random import Random
from typing import NamedTuple

import numpy as np

from scheduler.kernels.draws import below
from scheduler.kernels.jit import inlined
from scheduler.kernels.partial import makespan_cost
from scheduler.kernels.shop import INDEX, TICKS, Array, Goal, Shop, record

_ARC_SLOTS = 1 << 14
_LAST_RESORT = 1e300
# Shortening one critical path seldom shortens the schedule, which usually has several. So only
# this share of the estimated gain may be traded against workload, which is exact.
_TRUST = 0.03
# Moves are also steered towards less work on the bottlenecks, by this share of their prices.
_STEERING = 0.02
_TENURES = 0.03, 0.25
# When only the makespan counts, this share of walks moves operations off the critical path too.
_OFF_PATH = 0.3

_STATE = record(
    iteration=np.int64,
    work=np.int64,
    makespan=TICKS,
    total_load=TICKS,
    top_load=TICKS,
    second_load=TICKS,
    top_machine=np.int64,
    best_cost=np.float64,
    best_toll=np.float64,
    # The best move offered in this iteration, and how many were as good.
    option=np.int64,
    slot=np.int64,
    score=np.float64,
    ties=np.int64,
)


class Walk(NamedTuple):
    state: Array
    stream: Array
    path: Array  # a critical path, last operation first
    tolls: Array  # by machine: what a tick of work adds to a move's score
    transfer_ban: Array  # the iteration until which an operation stays on its machine
    arc_ban: Array  # likewise, hashed, for running one operation ahead of another again
    best: Array  # the best sequence seen
    tenure: float  # how long bans last, for each operation on the critical path
    off_path: bool  # whether operations that are not critical may move


def new_walk(shop: Shop, goal: Goal, sequence: Array, prices: Array, seed: int) -> Walk:
    """No one style suits all shops, so each walk draws its own."""
    style = Random(seed)
    return Walk(
        np.zeros(1, _STATE),
        np.array([seed], np.int64),
        np.zeros(len(shop.operations), INDEX),
        _STEERING * (prices + prices.mean()) / 2,
        np.zeros(len(shop.operations), np.int64),
        np.zeros(_ARC_SLOTS, np.int32),
        sequence.copy(),
        style.uniform(*_TENURES),
        bool(goal.total_workload or goal.max_workload or style.random() < _OFF_PATH),
    )


@inlined
def path_cost(goal: Goal, walk: Walk, estimate: int) -> float:
    """The makespan's part in the cost of a move, given the longest path that it touches."""
    now, then = makespan_cost(goal, walk.state[0].makespan), makespan_cost(goal, estimate)
    return then if then >= now else now - _TRUST * (now - then)


@inlined
def offer(walk: Walk, option: int, slot: int, cost: float, toll: float, banned: bool) -> None:
    """A banned move counts if it promises a new best, or at random if all moves are banned."""
    state = walk.state[0]
    score = _LAST_RESORT if banned and cost >= state.best_cost else cost + toll
    if score < state.score:
        state.score, state.ties = score, 0
    if score == state.score:
        state.ties += 1
        if state.ties == 1 or below(walk.stream, state.ties) == 0:
            state.option, state.slot = option, slot


@inlined
def arc_slot(first: int, second: int) -> int:
    return (first * 7919 + second) & (_ARC_SLOTS - 1)
