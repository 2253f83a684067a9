"""Making a schedule keep its pins.

Rules look no further than the next step, and local search moves one operation at a time. So the
pinned operations and all that precedes them are scheduled on their own, and the rest fitted around.
"""

from functools import cached_property

import numpy as np

from scheduler.kernels.partial import new_partial
from scheduler.kernels.pin_repair import RESERVATION, Merge, merge_around
from scheduler.kernels.shop import INDEX, Array, Goal, Shop
from scheduler.model.objective import Weights
from scheduler.solvers.bounds import lower_bounds
from scheduler.solvers.dispatch import dispatch
from scheduler.solvers.local_search import improve
from scheduler.solvers.packing import goal_of, pinned_operations
from scheduler.solvers.solution import PackedSolution

_ATTEMPTS = 8
_WORK_PER_PAIR = 2_000  # of operations, in the first attempt; each further one gets double


class PinRepair:
    """`budget` limits the work spent on the pinned operations, and `halt` stops it."""

    def __init__(self, shop: Shop, goal: Goal, budget: int, halt: Array) -> None:
        self._shop, self._goal, self._budget, self._halt = shop, goal, budget, halt

    def repair(self, solution: PackedSolution) -> PackedSolution:
        """Fit the solution around its missed pins, if it has any and that lowers its cost."""
        shop = self._shop
        if not len(solution.missed_pins(shop)):
            return solution
        reservations, upcoming = self._reservations
        reserved_as = np.full(len(shop.operations), -1)
        reserved_as[shop.modes["operation"][reservations["mode"]]] = range(len(reservations))
        merged = np.empty_like(solution.sequence)
        partials = new_partial(shop), new_partial(shop)
        merge = Merge(*partials, reservations, upcoming.copy(), reserved_as, merged)
        merge_around(shop, merge, solution.sequence)
        return min(solution, PackedSolution.of(shop, self._goal, merged), key=lambda one: one.cost)

    @cached_property
    def _reservations(self) -> tuple[Array, Array]:
        part, origins = _up_to_pins(self._shop)
        planned = self._plan(part)
        machines = part.modes["machine"][planned.modes]
        ready, location = np.roll(planned.ends, 1), np.roll(machines, 1)
        ready[part.jobs["first"]], location[part.jobs["first"]] = (
            part.jobs["ready"],
            part.jobs["location"],
        )
        order = part.modes["operation"][planned.sequence]
        reservations = np.zeros(len(order), RESERVATION)
        reservations["mode"] = origins[planned.sequence]
        reservations["arrival"] = (ready + part.transport[location, machines])[order]
        reservations["start"] = planned.starts[order]
        upcoming = np.full(len(part.machines), len(order))
        for index, machine in reversed(list(enumerate(machines[order].tolist()))):
            reservations["following"][index], upcoming[machine] = upcoming[machine], index
        return reservations, upcoming

    def _plan(self, part: Shop) -> PackedSolution:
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
    """The shop with each job cut off after its last pin, and where its modes came from."""
    pinned = pinned_operations(shop)
    stops = np.zeros(len(shop.jobs), INDEX)
    np.maximum.at(stops, shop.operations["job"][pinned], pinned + 1)
    kept = np.arange(len(shop.operations)) < stops[shop.operations["job"]]
    origins = np.flatnonzero(kept[shop.modes["operation"]])
    jobs, operations, modes = shop.jobs[stops > 0], shop.operations[kept], shop.modes[origins]

    job_numbers = np.cumsum(stops > 0) - 1
    operations["job"], modes["job"] = job_numbers[operations["job"]], job_numbers[modes["job"]]
    modes["operation"] = (np.cumsum(kept) - 1)[modes["operation"]]
    for owners, owner_of in ((jobs, operations["job"]), (operations, modes["operation"])):
        owners["first"] = np.searchsorted(owner_of, range(len(owners)))
        owners["stop"] = np.searchsorted(owner_of, range(len(owners)), side="right")
    return shop._replace(jobs=jobs, operations=operations, modes=modes), origins
