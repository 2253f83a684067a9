"""Making a schedule keep its pins.

Rules look no further than the next step, and local search makes small changes. So the pinned
operations and all that precedes them are scheduled on their own, and the rest fitted around.
"""

from functools import cached_property

import numpy as np

from scheduler.bounds import lower_bounds
from scheduler.engine.packing import goal_of, restricted
from scheduler.engine.partial import new_partial
from scheduler.engine.shop import NONE, Array, Goal, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.model.objective import Weights
from scheduler.search.annealing.pin_merge import RESERVATION, Merge, merge_around
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.local_search import improve

_ATTEMPTS = 8
_WORK_PER_PAIR = 4_000  # of operations, in the first attempt; each further one gets double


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
        merged, partials = np.empty_like(solution.sequence), (new_partial(shop), new_partial(shop))
        changeovers = bool(shop.setups.any())
        merge = Merge(*partials, reservations, upcoming.copy(), reserved_as, merged, changeovers)
        merge_around(shop, merge, solution.sequence)
        return cheapest([solution, PackedSolution.of(shop, self._goal, merged)])

    @cached_property
    def _reservations(self) -> tuple[Array, Array]:
        part, origins = restricted(self._shop, _up_to_pins(self._shop))
        planned = self._plan(part)
        modes = part.modes[planned.sequence]
        reservations = np.zeros(len(modes), RESERVATION)
        reservations["mode"] = origins[planned.sequence]
        reservations["start"] = planned.starts[modes["operation"]]
        upcoming = np.full(len(part.machines), len(modes))
        for index, machine in reversed(list(enumerate(modes["machine"].tolist()))):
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


def _up_to_pins(shop: Shop) -> Array:
    """Whether each operation is pinned, or comes before one that is."""
    kept = (shop.operations["pin"] != NONE).tolist()
    for before, after in shop.arcs[["before", "after"]][::-1].tolist():
        kept[before] |= kept[after]
    return np.array(kept)
