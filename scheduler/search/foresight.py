"""Planning in a shop where more jobs will arrive.

The best plan for the known jobs alone leaves machines idle for them, and uses up all their slack.
Later arrivals pay for the first, and make jobs late after the second.
"""

import numpy as np

from scheduler.engine.shop import Shop
from scheduler.engine.terms import Goal

# A tick of work that is put off costs this many jobs' delay, for each job that a machine has.
_PRICE = 3.0
_FORESIGHT = 0.5  # in mean job lengths
# Arrivals hold a job up by this multiple of its remaining work, for each job that a machine has.
_ALLOWANCE, _MOST_ALLOWANCE = 0.2, 1.0


def with_foresight(shop: Shop, goal: Goal, now: int) -> tuple[Shop, Goal]:
    """The shop and the goal with prices on slack that is used up, and on work that is put off."""
    if not goal.by_job:
        return shop, goal
    jobs, crowding = shop.jobs.copy(), len(shop.jobs) / len(shop.machines)
    slope = goal.weighted_flow_time + goal.tardiness
    if goal.tardiness:
        # A delay costs a job its tardiness times the risk that it will end late.
        remaining = np.maximum.reduceat(shop.operations["remaining_work"], jobs["first"])
        needed = (1 + min(_ALLOWANCE * crowding, _MOST_ALLOWANCE)) * np.maximum(1, remaining)
        risk = (needed / np.maximum(needed, jobs["due"] - now)) ** 2
        jobs["weight"] *= (goal.weighted_flow_time + goal.tardiness * risk) / slope
    return shop._replace(jobs=jobs), goal._replace(
        weighted_flow_time=slope,
        postponement=_PRICE * crowding * (goal.flow_time + slope * float(jobs["weight"].mean())),
        now=now,
        foresight=int(_FORESIGHT * jobs["total_work"].mean()) + 1,
    )
