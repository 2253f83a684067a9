"""Estimates of what a delay costs, by which the search for an order of jobs finds its way."""

import numpy as np

from scheduler.engine.shop import Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal, job_prices

# Most changes leave a tardiness or a maximum as it is. So every job's end is given these shares of
# their cost.
_OF_TARDINESS, _OF_MAXIMA = 0.02, 0.3


def job_ends(shop: Shop, solution: PackedSolution) -> Array:
    return np.maximum.reduceat(solution.ends, shop.jobs["first"])


def slopes_of(shop: Shop, goal: Goal) -> tuple[Array, Array]:
    """What a tick's delay costs each job while it is on time, and once it is late."""
    early, late, _ = job_prices(goal, shop.jobs["weight"])
    return early, early + late + _of_steps(shop, goal)


def guide_of(shop: Shop, goal: Goal) -> Goal:
    """The goal with enough weight on flow time that a search feels jobs ending sooner."""
    count, lateness = len(shop.jobs), float(job_prices(goal, shop.jobs["weight"])[1].mean())
    maxima = (goal.makespan + goal.max_flow_time) / count + _of_steps(shop, goal)
    haste = _OF_TARDINESS * lateness + _OF_MAXIMA * maxima
    if haste <= goal.flow_time:
        return goal
    # Where a calm plan counts beside a slight flow time, the two stay in proportion.
    in_step = goal.flow_time and goal.stability * len(shop.operations) < haste * count
    stability = goal.stability * (haste / goal.flow_time if in_step else 1)
    if goal.stability and not in_step:
        haste = max(goal.flow_time, min(haste, goal.stability))
    tardiness = max(goal.tardiness, _OF_MAXIMA * _of_steps(shop, goal))
    return goal._replace(flow_time=haste, stability=stability, tardiness=tardiness)


def _of_steps(shop: Shop, goal: Goal) -> float:
    """The count of late jobs and the largest tardiness, as a slope for each late job."""
    typical = max(1.0, float(shop.jobs["total_work"].mean()))
    fine = float(job_prices(goal, shop.jobs["weight"])[2].mean())
    return fine / (4 * typical) + goal.max_tardiness / len(shop.jobs)
