"""Finding the best of a few choices by sampling, with samples spent where the choice is close."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from scheduler.engine.shop import Array

# Plays so many new futures after each of these choices. Returns the costs, a row for each future,
# and the work that it took.
Sampler = Callable[[Sequence[int], int], tuple[Array, int]]

# A choice is dropped once it is this many standard errors behind the leader.
_DROP = 1.5
# The first choice is the one to beat. It has a lead of this many over the root of the number of
# futures: of several rivals, one always looks good in a few.
_LEAD = 4


def select(sample: Sampler, choices: int, first_round: int, allowance: float) -> tuple[int, int]:
    """The choice with the lowest mean cost over common futures, and the work that was done.

    Each round doubles the futures of the choices that are still close to the leader, until one is
    left or the `allowance` of work is used up.
    """
    alive = list(range(choices))
    costs, spent = sample(alive, first_round)
    per_play = spent / costs.size
    while True:
        lags, errors = _lags(costs, 0)
        lead = _LEAD / math.sqrt(len(costs)) if alive[0] == 0 else 0
        leader = int(np.argmin(lags + lead * errors))
        if leader:
            lags, errors = _lags(costs, leader)
        close = lags < _DROP * errors
        close[leader] = True
        best, costs = alive[leader], costs[:, close]
        alive = [choice for choice, kept in zip(alive, close.tolist(), strict=True) if kept]
        count = min(len(costs), int((allowance - spent) / per_play / len(alive)))
        if len(alive) == 1 or 4 * count < len(costs):
            return best, spent
        more, work = sample(alive, count)
        costs, spent = np.concatenate((costs, more)), spent + work


def _lags(costs: Array, reference: int) -> tuple[Array, Array]:
    """By how much each choice costs more than the reference on average, and the standard error."""
    lags = costs - costs[:, reference, None]
    return lags.mean(axis=0), lags.std(axis=0) / math.sqrt(max(1, len(lags) - 1))
