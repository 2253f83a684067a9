"""Breeding and selecting schedules, so that a population stays varied while it improves."""

import numpy as np

from scheduler.kernels.shop import INDEX, Array, Shop
from scheduler.solvers.candidate import Candidate


def relink(shop: Shop, origin: Candidate, guide: Candidate, random: np.random.Generator) -> Array:
    """A sequence part of the way from `origin` to `guide`.

    Mixing the start times keeps every order of two operations on which both agree.
    """
    share = random.uniform(0.3, 0.5)
    options = np.where(random.random(len(origin.options)) < share, guide.options, origin.options)
    return _in_order(shop, options, (1 - share) * origin.starts + share * guide.starts)


def _in_order(shop: Shop, options: Array, times: Array) -> Array:
    """The sequence that runs `options` in order of `times`, as far as their jobs allow."""
    # Handing a job's operations their own times in sorted order keeps the job's order.
    by_job = np.lexsort((times, shop.operations["job"]))
    return options[np.argsort(times[by_job], kind="stable")].astype(INDEX)


def distance(one: Candidate, other: Candidate) -> float:
    """Another machine counts 1, and so does a start that is a quarter of the makespan away."""
    moved = 4 * np.abs(one.starts - other.starts).sum(dtype=float) / max(1, one.ends.max())
    return float(np.count_nonzero(one.options != other.options) + moved)


def survivors(pool: list[Candidate], size: int, spacing: float) -> list[Candidate]:
    """The best that are over `spacing` apart, or failing that the most distant."""
    pool = sorted(pool, key=lambda candidate: (candidate.cost, candidate.loads.sum()))
    nearest = np.full(len(pool), np.inf)
    chosen: list[Candidate] = []
    while len(chosen) < size:
        apart = nearest > spacing
        index = int(apart.argmax() if apart.any() else nearest.argmax())
        chosen.append(pool[index])
        nearest = np.minimum(nearest, [distance(pool[index], other) for other in pool])
        nearest[index] = -1
    return chosen
