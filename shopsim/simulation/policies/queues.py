"""What waits for the machines under dispatching: queues, and reservations for pins."""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from scheduler.model.calendar import FOREVER
from scheduler.model.control import guards_pin, reservation_cost
from scheduler.model.ticks import to_ticks
from scheduler.rules.priority import slack_penalty
from shopsim.simulation.entities import OperationState, RouteNode, Station
from shopsim.simulation.floor import Floor

# A waiting operation: the deadline of its job's next pin, its rank, a ticket number for ties, and
# its duration in this queue.
Entry = tuple[int, float, int, OperationState, int]
# What a decision can choose: an operation at a station.
Option = tuple[OperationState, Station]
Chooser = Callable[["Queues", Sequence[Option]], Option]
Ranker = Callable[[OperationState, int], float]  # of an operation and its duration


@dataclass(frozen=True, slots=True)
class Rule:
    """An operation's `rank` is fixed as it joins a queue, from its duration and arrival there.

    Where urgency changes as operations wait, `ranker` makes the function that gives it now at a
    station. The fixed rank is then a lower bound, so that a long queue need only be read until its
    ranks pass the best one found. Before the time `urgent_at`, the rank is higher by the
    `rules.slack_penalty`, and without setups by just that. A user's rule or agent is shown all the
    options, and is to `choose`. Only built-in rules and formulas have a `name`.
    """

    rank: Callable[[OperationState, int, int], float] = lambda *_: -math.inf
    ranker: Callable[[Queues, Station], Ranker] | None = None
    urgent_at: Callable[[OperationState, int], float] | None = None
    choose: Chooser | None = None
    name: str = ""


class Agent(ABC):
    """A policy that is shown all the options at once. If it `routes`, it chooses machines too."""

    name: str
    routes: bool

    @abstractmethod
    def sequence(self, queues: Queues, options: Sequence[Option]) -> Option: ...

    @abstractmethod
    def route(self, queues: Queues, options: Sequence[Option]) -> Option: ...


class Queue:
    """`entries` go by rank. Under a rule that counts slack, those with some wait apart.

    The operations `elsewhere` wait for another machine, but could run on this one.
    """

    def __init__(self, rule: Rule) -> None:
        self.entries: list[Entry] = []
        self.size = self.work = 0
        self.elsewhere: dict[OperationState, None] = {}
        self._rule = rule
        # The early entries, the soonest urgent first, and when each is. Plain numbers sort quickly.
        self._early: list[Entry] = []
        self._times: list[float] = []
        self._urgent_at: dict[int, float] = {}  # the same, by ticket
        self._least_rank = math.inf

    def add(self, entry: Entry, now: int) -> None:
        deadline, rank, ticket, operation, duration = entry
        self.size += 1
        self.work += duration
        urgent_at = self._rule.urgent_at
        if urgent_at and deadline == FOREVER and (time := urgent_at(operation, duration)) > now:
            self._urgent_at[ticket], place = time, bisect_right(self._times, time)
            self._times.insert(place, time)
            self._early.insert(place, entry)
            if rank < self._least_rank:
                self._least_rank = rank
        else:
            insort(self.entries, entry)

    def remove(self, entry: Entry) -> None:
        self.size -= 1
        self.work -= entry[4]
        if entry[2] in self._urgent_at:
            place = self._early.index(
                entry, bisect_left(self._times, self._urgent_at.pop(entry[2]))
            )
            del self._early[place], self._times[place]
        else:
            del self.entries[bisect_left(self.entries, entry)]

    def first(self, now: int) -> OperationState:
        """By fixed rank and slack penalty, in a shop that has no pins."""
        if not self._early:
            return self.entries[0][3]
        self._promote(now)
        lowest, ticket, best = self.entries[0][1:4] if self.entries else (math.inf, 0, None)
        # The penalty is in proportion to the slack, and a call for each entry would cost too much.
        scale, least = max(self.work / self.size, 1) / slack_penalty(1, 1), self._least_rank
        for urgent_at, entry in zip(self._times, self._early, strict=True):
            if least + (penalty := (urgent_at - now) / scale) > lowest:
                break
            if (rank := entry[1] + penalty) < lowest or (rank == lowest and entry[2] < ticket):
                lowest, ticket, best = rank, entry[2], entry[3]
        assert best
        return best

    def by_urgency(self, now: int) -> Iterable[Entry]:
        """Every entry, each with a lower bound on its rank now, in the order of those bounds."""
        self._promote(now)
        if not self._early:
            return self.entries
        mean = self.work / self.size
        early = (
            (entry[0], self._least_rank + slack_penalty(urgent_at - now, mean), *entry[2:])
            for urgent_at, entry in zip(self._times, self._early, strict=True)
        )
        return heapq.merge(self.entries, early)

    def _promote(self, now: int) -> None:
        while self._times and self._times[0] <= now:
            entry = self._early.pop(0)
            del self._urgent_at[entry[2]], self._times[0]
            insort(self.entries, entry)


class Queues:
    """The queue `at` each station, and where each operation is `queued`.

    `shown` keeps what a user's rule was last shown of a queued operation.
    """

    def __init__(self, floor: Floor, rule: Rule) -> None:
        self.floor = floor
        self.at = {station: Queue(rule) for station in floor.stations.values()}
        self.queued: dict[OperationState, tuple[Station, Entry]] = {}
        self.shown: dict[OperationState, Any] = {}
        self._rank = rule.rank
        self._tickets = count()
        self._load = 0, 0.0  # when it was last worked out, and what it was
        self._transport = bool(floor.problem.transport)

    def join(self, operation: OperationState, station: Station) -> None:
        node = operation.node
        duration = node.durations[station]
        arrival = self.arrival(operation, station) if self._transport else operation.ready
        rank = self._rank(operation, duration, arrival)
        entry = node.deadline, rank, next(self._tickets), operation, duration
        self.at[station].add(entry, self.floor.agenda.now)
        self.queued[operation] = station, entry
        for other in node.durations:
            if other is not station:
                self.at[other].elsewhere[operation] = None

    def leave(self, operation: OperationState) -> None:
        station, entry = self.queued.pop(operation)
        self.at[station].remove(entry)
        if self.shown:
            self.shown.pop(operation, None)
        for other in operation.node.durations:
            if other is not station:
                del self.at[other].elsewhere[operation]

    def entries_at(self, station: Station) -> list[Entry]:
        """The entries of a queue, with their fixed ranks and in no particular order."""
        return [self.queued[one[3]][1] for one in self.at[station].by_urgency(0)]

    def arrival(self, operation: OperationState, station: Station) -> int:
        """When the first pieces of a waiting operation are at the station."""
        if not self._transport:
            return operation.ready
        return self.floor.processing.transfers.arrival(
            operation, station, operation.shortest_mode(station)
        )[0]

    def end_at(self, operation: OperationState, station: Station, ahead: int) -> int:
        """When the operation is expected to end if it goes behind this much queued work."""
        hours, free = station.hours, station.expected_free(self.floor.agenda.now)
        ready = max(hours.end(free, ahead // station.capacity), self.arrival(operation, station))
        return hours.earliest(
            ready, station.setup_for(operation), operation.node.durations[station]
        )[1]

    def expected_end(self, operation: OperationState, station: Station) -> int:
        """If it goes next, or while it is being routed, if it goes behind the queue."""
        return self.end_at(
            operation, station, 0 if operation in self.queued else self.at[station].work
        )

    def work_at(self, station: Station) -> int:
        """The work that is queued at a machine, and that which it is thought to have in hand."""
        if not station.name:
            return 0
        work, now = self.at[station].work, self.floor.agenda.now
        for activity in station.in_hand:
            work += activity.expected_work(now)[1]
        return work

    def work_in_next_queue(self, operation: OperationState) -> int:
        """The least work at a machine for the operation that follows; 0 if none does."""
        following = operation.node.following
        least = FOREVER if following else 0
        for station in following.durations if following else ():
            if (work := self.work_at(station)) < least:
                least = work
        return least

    def load(self) -> float:
        """The share of the machines' time so far that has gone to processing."""
        now = self.floor.agenda.now
        if self._load[0] != now:
            machines = [station for station in self.at if station.name]
            busy = sum(station.load for station in machines)
            for activity in self.floor.processing.activities:
                if activity.station.name:
                    busy += activity.worked(now) * len(activity.group)
            self._load = now, busy / (now * sum(station.capacity for station in machines) or 1)
        return self._load[1]


class Reservations:
    """Keeps stations free for pinned operations."""

    def __init__(self) -> None:
        self.stations: dict[OperationState, Station] = {}
        self._booked: dict[Station, dict[OperationState, None]] = defaultdict(dict)

    def book(self, operations: Iterable[OperationState]) -> None:
        """Reserve for each pin the fastest machine that can keep it."""
        for operation in operations:
            if operation.node.operation.start is not None:
                self.move(operation, self._best_station(operation.node))

    def move(self, operation: OperationState, station: Station) -> None:
        self.release(operation)
        self.stations[operation] = station
        self._booked[station][operation] = None

    def release(self, operation: OperationState) -> Station | None:
        if station := self.stations.pop(operation, None):
            del self._booked[station][operation]
        return station

    def endangered_pin(
        self, station: Station, operation: OperationState, now: int, end: int
    ) -> int | None:
        """The pin that would be missed if `operation` held a place until `end`, if any."""
        endangered = []
        for other in self._booked[station]:
            if guards_pin(other.node.pin, now, operation.node.deadline):
                setup = to_ticks(station.machine.setup_time(operation.family, other.family))
                if station.hours.end(end, setup) > other.node.pin:
                    endangered.append(other.node.pin)
        return min(endangered) if len(endangered) >= station.room else None

    def _best_station(self, node: RouteNode) -> Station:
        def cost(station: Station) -> int:
            hours, duration = station.hours, node.durations[station]
            rivals = sum(
                other.pin < hours.end(node.pin, duration)
                and node.pin < hours.end(other.pin, other.durations[station])
                for other in (operation.node for operation in self._booked[station])
            )
            late = rivals >= station.capacity or hours.start(node.pin, duration) > node.pin
            return reservation_cost(duration, late, station.lost)

        return min(node.durations, key=cost)
