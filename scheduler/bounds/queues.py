"""Bounds on flow time and lateness: each job's own path, and its turn at a bottleneck."""

from collections.abc import Iterable

import numpy as np

from scheduler.bounds.bottlenecks import Bottleneck
from scheduler.bounds.paths import Paths
from scheduler.engine.shop import NEVER, Array, Shop
from scheduler.engine.terms import MAKESPAN, Goal, job_prices, origins, peaks

_MAX_WEIGHT_LEVELS = 4


class Queue:
    """The `jobs` that must pass a bottleneck, taken as one fast server that may interrupt them.

    Methods take deadlines and weights for all the shop's jobs.
    """

    def __init__(self, shop: Shop, paths: Paths, bottleneck: Bottleneck) -> None:
        operations, self._whole = bottleneck.operations, paths.whole
        self.jobs, job = np.unique(shop.operations["job"][operations], return_inverse=True)
        self._work = np.bincount(job, bottleneck.work / bottleneck.size)
        self._heads, self._tails = np.full((2, len(self.jobs)), NEVER)
        np.minimum.at(self._heads, job, bottleneck.heads - bottleneck.credit)
        np.minimum.at(self._tails, job, paths.job_tails[operations])

    def largest_delay(self, deadlines: Array) -> float:
        return float(self._overruns(deadlines, np.arange(len(self.jobs)))[0].max())

    def late_jobs(self, deadlines: Array) -> float:
        """So many must be put back for the others to be on time, even if they are the longest."""
        overruns, work = self._overruns(deadlines, np.arange(len(self.jobs)))
        longest = np.maximum(1, self._whole(np.maximum.accumulate(work)))
        return float(np.minimum(np.ceil(overruns / longest), np.arange(len(work)) + 1).max())

    def total_delay(self, deadlines: Array, weights: Array) -> float:
        """Each level of weight adds its step times the plain delay of the jobs that reach it."""
        weights = weights[self.jobs]
        levels = np.unique(weights)
        levels = levels[:: -(-len(levels) // _MAX_WEIGHT_LEVELS)]
        return float(
            sum(
                step * self._plain_delay(deadlines, np.flatnonzero(weights >= level))
                for level, step in zip(levels, np.diff(levels, prepend=0), strict=True)
            )
        )

    def _plain_delay(self, deadlines: Array, chosen: Array) -> float:
        """The k-th job to leave does so no sooner than the k shortest could (Chu's bound)."""
        leaving = self._whole(self._heads[chosen].min() + np.cumsum(np.sort(self._work[chosen])))
        due = np.sort((deadlines[self.jobs] - self._tails)[chosen])
        in_turn = np.maximum(0, leaving - due).sum()
        return float(max(in_turn, self._overruns(deadlines, chosen)[0].max()))

    def _overruns(self, deadlines: Array, chosen: Array) -> tuple[Array, Array]:
        """In order of deadline: by how much the jobs so far overrun it, and each one's work."""
        due = deadlines[self.jobs] - self._tails
        order = chosen[np.argsort(due[chosen])]
        done = np.minimum.accumulate(self._heads[order]) + np.cumsum(self._work[order])
        return self._whole(done) - due[order], self._work[order]


def least_job_cost(
    shop: Shop, goal: Goal, paths: Paths, bottlenecks: Iterable[Bottleneck]
) -> float:
    """A bound on the terms of the cost that depend on when jobs end."""
    ends, release, due = paths.job_ends, shop.jobs["release"], shop.jobs["due"]
    slopes, late_slopes, fines = job_prices(goal, shop.jobs["weight"])
    sums = [term for term in ((release, slopes), (due, late_slopes)) if term[1].any()]
    maxima = list(zip(*peaks(goal, shop), origins(release, due), strict=True))
    maxima = [term for term in maxima[MAKESPAN + 1 :] if term[0]]
    if not (sums or maxima or fines.any()):
        return 0
    queues, cost = [Queue(shop, paths, bottleneck) for bottleneck in bottlenecks], 0.0
    # What a job's own path makes certain is counted first, and queues add only to that.
    for deadlines, prices in sums:
        reachable = np.maximum(deadlines, ends)
        cost += (prices * (reachable - deadlines)).sum()
        cost += max((queue.total_delay(reachable, prices) for queue in queues), default=0)
    for price, settled, deadlines in maxima:
        delays = (queue.largest_delay(deadlines) for queue in queues)
        cost += price * max(settled, (ends - deadlines).max(), *delays)
    if fines.any():
        others = np.where(ends > due, NEVER, due)
        queued = max([0, *(queue.late_jobs(others) for queue in queues)])
        cost += fines[ends > due].sum() + fines.min() * queued
    return cost
