"""Noticing that a stream of jobs overloads the shop."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.sampling.overload import offered_overload
from scenarios.scenario import Scenario
from shopsim.simulation.entities import Order

# A shop that only just keeps up has queues that wander by about the root of its arrivals.
_WANDER, _LEAST_GROWTH = 0.75, 10
_LEAST_LATER_JOBS = 200


class Backlog:
    """The number of jobs in the shop at each arrival. `overload` names an overload, or is "".

    The law of arrivals shows most overloads. Those that changeovers, rework or the policy cause
    show as a backlog that grows from each quarter of the arrivals to the next.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.sizes: list[int] = []
        self.overload = offered_overload(scenario)
        self._machines = len(scenario.problem.machines)

    def review(self, orders: Collection[Order]) -> None:
        if not self.overload and keeps_growing(self.sizes, self._machines):
            waiting = Counter(
                station.name
                for order in orders
                for operation in order.operations.values()
                if operation.is_waiting
                for station in operation.node.durations
                if station.name
            )
            most = "".join(f", and {n:,} wait for {name}" for name, n in waiting.most_common(1))
            self.overload = f"the jobs in the shop keep growing, to {self.sizes[-1]:,}{most}"


def keeps_growing(sizes: Sequence[int] | NDArray[np.intp], machines: int, share: float = 1) -> bool:
    """Whether the backlog grows from each quarter to the next, by this share of the noise."""
    if not (quarter := len(sizes) // 4):
        return False
    means = np.reshape(sizes[: 4 * quarter], (4, quarter)).mean(axis=1)
    noise = _LEAST_GROWTH + _WANDER * math.sqrt(machines * len(sizes))
    return all(later - earlier > share * noise for earlier, later in pairwise(means))


def patience_for(listed: Collection[object]) -> int:
    """How many more jobs an overloaded shop is given, to finish those that are measured."""
    return max(len(listed), _LEAST_LATER_JOBS)
