"""A start that meets the lower bound on the makespan, where dispatching with repairs finds one."""

import numpy as np

from scheduler.engine.shop import NEVER, NONE, Array, Shop
from scheduler.search.tabu import discrepancy as layout
from scheduler.search.tabu.discrepancy import Descent, meet_deadline
from scheduler.search.tabu.disjunctive import releases_of


def sequence_within(
    shop: Shop, modes: Array, deadline: int, work: int, halt: Array
) -> Array | None:
    """A sequence of a plain shop with these `modes`, by operation, that ends by `deadline`."""
    count, chosen = len(modes), shop.modes[modes]
    steps = np.zeros(count + 1, layout.STEP)
    for name in ("job", "machine", "duration"):
        steps[name][:count] = chosen[name]
    steps["following"] = np.arange(count + 1) + 1
    steps["following"][shop.jobs["stop"] - 1] = count
    steps["release"], steps["preferred_at"] = np.r_[releases_of(shop)[modes], NEVER], NONE
    ahead = np.cumsum(steps["duration"][::-1])[::-1]
    steps["tail"][:count] = ahead[:count] - ahead[shop.jobs["stop"][chosen["job"]]]
    jobs = np.zeros(len(shop.jobs), layout.PROGRESS)
    jobs["next"] = shop.jobs["first"]
    machines = np.zeros(len(shop.machines), layout.BACKLOG)
    np.add.at(machines["work"], chosen["machine"], chosen["duration"])
    decisions = np.zeros(count, layout.DECISION)
    descent = Descent(steps, jobs, machines, decisions, np.zeros(1, layout.DEPTH))
    return modes[decisions["operation"]] if meet_deadline(descent, deadline, work, halt) else None
