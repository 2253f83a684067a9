"""Planning in a shop where more jobs will arrive.

The best plan for the known jobs alone leaves machines idle for them, and uses up all their slack.
Later arrivals pay for the first, and make jobs late after the second.
"""

import numpy as np

from scheduler.kernels.shop import NEVER, Goal, Shop

# A tick of work that is put off costs this many jobs' delay, for each job that a machine has.
_PRICE = 3.0
_FORESIGHT = 0.5  # in mean job lengths
# Arrivals hold a job up by this multiple of its remaining work, for each job that a machine has.
_ALLOWANCE, _MOST_ALLOWANCE = 0.5, 2.5
_HASTE = 0.5  # of the price of tardiness, paid for all time in the shop by the share of urgent jobs


def with_foresight(shop: Shop, goal: Goal, now: int) -> tuple[Shop, Goal]:
    """The shop with earlier due dates, and the goal with a price on work that is put off."""
    if not goal.by_job:
        return shop, goal
    jobs, crowding = shop.jobs.copy(), len(shop.jobs) / len(shop.machines)
    remaining = np.maximum.reduceat(shop.operations["remaining_work"], jobs["first"])
    allowance = (min(_ALLOWANCE * crowding, _MOST_ALLOWANCE) * remaining).astype(np.int64)
    jobs["due"] -= np.where(jobs["due"] < NEVER, allowance, 0)
    urgent = max(0.05, float(np.mean(jobs["due"] < now + remaining + allowance)))
    weight = float(jobs["weight"].mean())
    flow_time = goal.flow_time + _HASTE * urgent * goal.tardiness * weight
    return shop._replace(jobs=jobs), goal._replace(
        flow_time=flow_time,
        postponement=_PRICE * crowding * (flow_time + goal.weighted_flow_time * weight),
        now=now,
        foresight=int(_FORESIGHT * jobs["total_work"].mean()) + 1,
    )
