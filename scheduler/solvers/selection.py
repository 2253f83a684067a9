"""Finding the best of a few choices by sampling, with samples spent where the choice is close."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from scheduler.kernels.shop import Array

# Plays so many new futures after each of these choices. Returns the costs, a row for each future,
# and the work that it took.
Sampler = Callable[[Sequence[int], int], tuple[Array, int]]

FIRST_ROUND = 8
# A choice is dropped once it is this many standard errors behind the leader.
DROP = 1.5
# The first choice is the rule's, which is right more often than not: it leads by this many.
PRIOR = 0.3


def select(sample: Sampler, choices: int, first_round: int, allowance: float) -> tuple[int, int]:
    """The choice with the lowest mean cost over common futures, and the work that was done.

    Rounds of futures go on until one choice is left, or the `allowance` of work would be passed.
    """
    alive, count = list(range(choices)), first_round
    costs, spent = sample(alive, count)
    per_play = spent / costs.size
    while True:
        leader = _leader(costs, alive[0] == 0)
        lags = costs - costs[:, [leader]]
        errors = _standard_errors(lags)
        close = (lags.mean(axis=0) < DROP * errors) & (errors > 0)
        close[leader] = True
        best, costs = alive[leader], costs[:, close]
        alive = [choice for choice, kept in zip(alive, close, strict=True) if kept]
        count = min(len(costs), int((allowance - spent) / per_play / len(alive)))
        if len(alive) == 1 or 4 * count < len(costs):
            return best, spent
        more, work = sample(alive, count)
        costs, spent = np.vstack((costs, more)), spent + work


def _leader(costs: Array, rule_is_in: bool) -> int:
    lags = costs - costs[:, :1]
    return int(np.argmin(lags.mean(axis=0) + rule_is_in * PRIOR * _standard_errors(lags)))


def _standard_errors(lags: Array) -> Array:
    return np.asarray(lags.std(axis=0) / math.sqrt(max(1, len(lags) - 1)))
