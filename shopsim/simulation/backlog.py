"""Noticing that a stream of jobs overloads the shop."""

import math
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from statistics import fmean

from scenarios.sampling.overload import offered_overload
from scenarios.scenario import Scenario
from shopsim.simulation.entities import Order

# A shop that only just keeps up has queues that wander by about the root of its arrivals.
_WANDER, _LEAST_GROWTH = 0.75, 10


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
        if self.overload or not (quarter := len(self.sizes) // 4):
            return
        means = (fmean(self.sizes[n * quarter : (n + 1) * quarter]) for n in range(4))
        noise = _LEAST_GROWTH + _WANDER * math.sqrt(self._machines * len(self.sizes))
        if all(later - earlier > noise for earlier, later in pairwise(means)):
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
