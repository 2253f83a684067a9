"""Making a schedule keep its pins.

Rules look no further than the next step, and local search moves one operation at a time. So the
pinned operations and all that precedes them are scheduled on their own, and the rest fitted around.
"""

from functools import cached_property

import numpy as np

from scheduler.kernels.merging import RESERVATION, Merge, merge_around
from scheduler.kernels.partial import new_partial
from scheduler.kernels.shop import INDEX, Array, Goal, Shop
from scheduler.model.objective import Weights
from scheduler.solvers.beam import dispatch
from scheduler.solvers.bounds import lower_bounds
from scheduler.solvers.candidate import Candidate
from scheduler.solvers.local_search import improve
from scheduler.solvers.packing import goal_of, pinned_operations

_ATTEMPTS = 8
_WORK_PER_PAIR = 2_000  # of operations, in the first attempt; each further one gets double


class Reservations:
    """`budget` limits the work spent on the pinned operations, and `halt` stops it."""

    def __init__(self, shop: Shop, goal: Goal, budget: int, halt: Array) -> None:
        self._shop, self._goal, self._budget, self._halt = shop, goal, budget, halt

    def kept_by(self, candidate: Candidate) -> Candidate:
        """The candidate itself, unless making way for its missed pins gives a better one."""
        shop = self._shop
        if not len(candidate.missed_pins(shop)):
            return candidate
        reservations, upcoming = self._reservations
        reserved_as = np.full(len(shop.operations), -1)
        reserved_as[shop.options["operation"][reservations["option"]]] = range(len(reservations))
        merged = np.empty_like(candidate.sequence)
        partials = new_partial(shop), new_partial(shop)
        merge = Merge(*partials, reservations, upcoming.copy(), reserved_as, merged)
        merge_around(shop, merge, candidate.sequence)
        return min(candidate, Candidate.of(shop, self._goal, merged), key=lambda one: one.cost)

    @cached_property
    def _reservations(self) -> tuple[Array, Array]:
        part, origins = _up_to_pins(self._shop)
        planned = self._plan(part)
        machines = part.options["machine"][planned.options]
        ready, location = np.roll(planned.ends, 1), np.roll(machines, 1)
        ready[part.jobs["first"]], location[part.jobs["first"]] = (
            part.jobs["ready"],
            part.jobs["location"],
        )
        order = part.options["operation"][planned.sequence]
        reservations = np.zeros(len(order), RESERVATION)
        reservations["option"] = origins[planned.sequence]
        reservations["arrival"] = (ready + part.transport[location, machines])[order]
        reservations["start"] = planned.starts[order]
        upcoming = np.full(len(part.machines), len(order))
        for index, machine in reversed(list(enumerate(machines[order].tolist()))):
            reservations["following"][index], upcoming[machine] = upcoming[machine], index
        return reservations, upcoming

    def _plan(self, part: Shop) -> Candidate:
        goal = goal_of(part, Weights(total_workload=1, flow_time=1))
        best, bounds = dispatch(part, goal, "eet", 0), lower_bounds(part, goal, thorough=False)
        for attempt in range(_ATTEMPTS):
            if not len(best.missed_pins(part)):
                break
            work = _WORK_PER_PAIR * len(part.operations) ** 2 << attempt
            work = min(work, self._budget // _ATTEMPTS)
            best = improve(part, goal, best.sequence, bounds, attempt, work, self._halt)
        return best


def _up_to_pins(shop: Shop) -> tuple[Shop, Array]:
    """The shop with each job cut off after its last pin, and where its options came from."""
    pinned = pinned_operations(shop)
    stops = np.zeros(len(shop.jobs), INDEX)
    np.maximum.at(stops, shop.operations["job"][pinned], pinned + 1)
    kept = np.arange(len(shop.operations)) < stops[shop.operations["job"]]
    origins = np.flatnonzero(kept[shop.options["operation"]])
    jobs, operations, options = shop.jobs[stops > 0], shop.operations[kept], shop.options[origins]

    job_numbers = np.cumsum(stops > 0) - 1
    operations["job"], options["job"] = job_numbers[operations["job"]], job_numbers[options["job"]]
    options["operation"] = (np.cumsum(kept) - 1)[options["operation"]]
    for owners, owner_of in ((jobs, operations["job"]), (operations, options["operation"])):
        owners["first"] = np.searchsorted(owner_of, range(len(owners)))
        owners["stop"] = np.searchsorted(owner_of, range(len(owners)), side="right")
    return shop._replace(jobs=jobs, operations=operations, options=options), origins
