"""What waits for a machine under dispatching: its queue, and its reservations for pins."""

import heapq
import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable

from scheduler.model.calendar import FOREVER
from scheduler.model.ticks import to_ticks
from scheduler.rules import slack_penalty
from shopsim.simulation.entities import Order, RouteStep, Station
from shopsim.simulation.policies.rules import Rule

# A queue of this length is quicker to read through than to keep in two parts.
SHORT = 30

# A waiting order: the deadline of its job's next pin, its rank, a ticket number for ties, and
# its duration in this queue.
Entry = tuple[int, float, int, Order, int]


class Queue:
    """`entries` go by rank. In a long queue, those with slack wait apart until it runs out.

    The orders `elsewhere` wait for another machine, but could run on this one.
    """

    __slots__ = ("_early", "_least_rank", "_rule", "elsewhere", "entries", "size", "work")

    def __init__(self, rule: Rule) -> None:
        self.entries: list[Entry] = []
        self.size = self.work = 0
        self.elsewhere: dict[Order, None] = {}
        self._rule = rule
        self._early: list[tuple[float, Entry]] = []
        self._least_rank = math.inf

    def add(self, entry: Entry) -> None:
        deadline, rank, _, order, duration = entry
        self.size += 1
        self.work += duration
        if self.size > SHORT and self._rule.urgent_at and deadline == FOREVER:
            insort(self._early, (self._rule.urgent_at(order, duration), entry))
            self._least_rank = min(self._least_rank, rank)
        else:
            insort(self.entries, entry)

    def remove(self, entry: Entry) -> None:
        self.size -= 1
        self.work -= entry[4]
        index = bisect_left(self.entries, entry)
        if self._early and self._rule.urgent_at and self.entries[index : index + 1] != [entry]:
            del self._early[bisect_left(self._early, (self._rule.urgent_at(*entry[3:]), entry))]
        else:
            del self.entries[index]

    def by_urgency(self, now: int) -> Iterable[Entry]:
        """Every entry, each with a lower bound on its rank now, in the order of those bounds."""
        while self._early and self._early[0][0] <= now:
            insort(self.entries, self._early.pop(0)[1])
        if not self._early:
            return self.entries
        mean = self.work / self.size
        early = (
            (entry[0], self._least_rank + slack_penalty(urgent_at - now, mean), *entry[2:])
            for urgent_at, entry in self._early
        )
        return heapq.merge(self.entries, early)


class Reservations:
    """Keeps stations free for pinned operations, each known as (order, index of the step)."""

    def __init__(self) -> None:
        self._booked: dict[Station, dict[tuple[Order, int], RouteStep]] = defaultdict(dict)
        self._stations: dict[tuple[Order, int], Station] = {}

    def __bool__(self) -> bool:
        return bool(self._stations)

    def book(self, order: Order) -> None:
        """Reserve for each of the order's pins the fastest machine that can keep it."""
        for index, operation in enumerate(order.job.operations):
            if operation.start is not None:
                self.move(order, index, self._best_station(order.steps[index]))

    def station_of(self, order: Order, index: int) -> Station | None:
        return self._stations.get((order, index))

    def move(self, order: Order, index: int, station: Station) -> None:
        self.release(order, index)
        self._stations[order, index] = station
        self._booked[station][order, index] = order.steps[index]

    def release(self, order: Order, index: int) -> None:
        if station := self._stations.pop((order, index), None):
            del self._booked[station][order, index]

    def endangered_pin(self, station: Station, order: Order, now: int, end: int) -> int | None:
        """The pin that would be missed if `order` held the station until `end`, if any."""
        own = order.steps[order.started].deadline
        for (other, _), step in self._booked[station].items():
            # Once a pin has passed, waiting for its job could block the very work that it needs.
            if other is not order and now < step.pin < own:
                setup = to_ticks(station.machine.setup_time(order.family, other.family))
                if station.hours.end(end, setup) > step.pin:
                    return step.pin
        return None

    def _best_station(self, step: RouteStep) -> Station:
        def cost(station: Station) -> tuple[bool, bool, int]:
            hours, duration = station.hours, step.durations[station]
            taken = any(
                other.pin < hours.end(step.pin, duration)
                and step.pin < hours.end(other.pin, other.durations[station])
                for other in self._booked[station].values()
            )
            return station.lost, taken or hours.start(step.pin, duration) > step.pin, duration

        return min(step.durations, key=cost)
