"""Running the shop without a plan: route each job to a queue, and sequence each queue."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from itertools import count, islice
from time import perf_counter
from typing import Any

from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError
from scheduler.model.ticks import format_time, from_ticks
from shopsim.simulation.entities import Order, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.queues import Entry, Queue, Reservations
from shopsim.simulation.policies.rules import Rule

# Routing weights an operation's own time by WORK_PRICE, since time on a slow machine also delays
# every job behind it, plus WORKLOAD_PRICE times the objective's weight of total workload.
WORK_PRICE = 3
WORKLOAD_PRICE = 25
# At most this many waiting operations are considered for rerouting when a machine idles or fails.
REVIEWED = 20


@dataclass(slots=True)
class Routing:
    """A decision point: at which of these stations is the order's next operation to queue?"""

    order: Order
    stations: Iterable[Station]


@dataclass(slots=True)
class Sequencing:
    """A decision point: which waiting order is this free station to take?

    `first` is one that it can take now: the best, if the rule's ranks are fixed.
    """

    station: Station
    first: Order


DecisionPoint = Routing | Sequencing
Answer = Station | Order


class Dispatcher:
    """The controller that makes no plan. It stops at each decision point for an answer.

    `run` gives the rule's answer to every one. To give others, call `step` instead:

        point = dispatcher.step()
        while point:
            point = dispatcher.step(choose(dispatcher.options(point)))

    There is no decision point for an operation with one machine or a pin, or for a queue of one.
    An order is routed again if its machine fails, or if an idle machine would end it sooner.
    """

    def __init__(self, floor: Floor, rule: Rule) -> None:
        self._floor = floor
        self._rule = rule
        self._price = WORK_PRICE + round(WORKLOAD_PRICE * floor.scenario.weights.total_workload)
        self._queues = {station: Queue(rule) for station in floor.stations.values()}
        self._queued: dict[Order, tuple[Station, Entry]] = {}
        self._unrouted: list[Order] = []
        self._reservations = Reservations()
        self._tickets = count()
        machines = [station.machine for station in self._queues]
        # Whether whatever waits at a free machine can start at once.
        self._plain = not (floor.transport or any(m.setups or m.calendar for m in machines))
        self._timings: dict[Order, tuple[int, int]] = {}  # begin and start, at the station served
        self._points = self._decision_points()
        self._point: DecisionPoint | None = None
        floor.start(self)

    def run(self) -> None:
        """Run to the end, with the rule's answers."""
        send, point = self._points.send, self._point or self.step()
        while point:
            point = send(self.rule_answer(point))
        self._point = None

    def step(self, answer: Answer | None = None) -> DecisionPoint | None:
        """Answer the open decision point, if any, and run to the next; None at the end.

        An answer that is not among the `options` raises `InputError`, and changes nothing.
        """
        if not self._point:
            self._point = next(self._points, None)
        elif answer in (options := self.options(self._point)):
            self._point = self._points.send(answer)
        else:
            raise InputError(
                f"at time {format_time(from_ticks(self._floor.now))} the choice is among "
                f"{', '.join(option.name for option in options)}, "
                f"not {getattr(answer, 'name', answer)!r}"
            )
        return self._point

    def options(self, point: DecisionPoint) -> list[Answer]:
        """The answers that the open decision point allows. There is at least one."""
        if isinstance(point, Routing):
            return [station for station in point.stations if not station.lost]
        # Jobs with a pin ahead go first, whoever decides.
        station, next_pin = point.station, point.first.steps[point.first.started].deadline
        return [
            order
            for deadline, _, _, order, _ in self._queues[station].by_urgency(self._floor.now)
            if deadline == next_pin and (self._plain or self._can_take(station, order))
        ]

    def rule_answer(self, point: DecisionPoint) -> Answer:
        """The cheapest station, or the order that the rule ranks lowest."""
        if isinstance(point, Routing):
            order, lowest_cost = point.order, FOREVER
            durations = order.steps[order.started].durations
            for station in point.stations:
                if not station.lost:
                    cost = self._cost(order, station, durations[station])
                    if cost < lowest_cost:
                        cheapest, lowest_cost = station, cost
            return cheapest
        if not self._rule.ranker:
            return point.first
        station, best, lowest = point.station, None, (FOREVER, 0.0)
        queue = self._queues[station]
        ranker = self._rule.ranker(self._floor, station, queue.work / queue.size)
        for deadline, bound, _, order, duration in queue.by_urgency(self._floor.now):
            if best and (deadline, bound) >= lowest:
                break
            if self._plain or self._can_take(station, order):
                urgency = deadline, ranker(order, duration)
                if not best or urgency < lowest:
                    best, lowest = order, urgency
        return best or point.first

    def announced(self, order: Order) -> None:
        if order.steps[0].deadline < FOREVER:
            self._plain = False
            self._reservations.book(order)

    def waiting(self, order: Order) -> None:
        self._unrouted.append(order)

    def handed_back(self, order: Order, station: Station) -> None:
        self._unrouted.append(order)

    def withdrawn(self, order: Order) -> None:
        if order in self._queued:
            self._leave(order)
        for index in range(len(order.steps)):
            if station := self._reservations.station_of(order, index):
                self._reservations.release(order, index)
                self._floor.request_epoch(station)

    def failed(self, station: Station) -> None:
        entries = self._queues[station].by_urgency(self._floor.now)
        for *_, order, _ in list(islice(entries, None if station.lost else REVIEWED)):
            self._leave(order)
            self._unrouted.append(order)

    def _decision_points(self) -> Generator[DecisionPoint | None, Any, None]:
        """In each epoch: route, serve the free stations, then offer work to those left idle."""
        floor, queues = self._floor, self._queues
        while epoch := floor.advance():
            began, now, stations = perf_counter(), floor.now, list(epoch[0])
            unrouted, self._unrouted = self._unrouted, []
            for order in unrouted:
                if not order.withdrawn:
                    eligible = order.steps[order.started].durations
                    if not self._plain and self._reservations.station_of(order, order.started):
                        station = self._for_pin(order)
                    elif len(eligible) == 1:
                        (station,) = eligible
                    else:
                        station = yield Routing(order, eligible)
                    self._join(order, station)
                    stations.append(station)
            if not (waiting := len(self._queued)):
                continue
            for station in stations:
                size = 0 if station.order or station.down else queues[station].size
                if size and (first := self._first(station)):
                    order = first if size == 1 else (yield Sequencing(station, first))
                    self._start(station, order, now)
            for station in stations:
                queue = queues[station]
                if station.order or not queue.elsewhere or queue.size or station.down:
                    continue
                if offer := self._best_offer(station):
                    rivals = self._queued[offer][0], station
                    self._leave(offer)
                    self._join(offer, (yield Routing(offer, rivals)))
                    if queue.size and self._first(station):
                        self._start(station, offer, now)
            if unrouted or len(self._queued) < waiting:
                self._log_decision(now, epoch[1], perf_counter() - began, waiting)
        yield None

    def _log_decision(self, now: int, events: list[str], seconds: float, waiting: int) -> None:
        decisions = self._floor.log.decisions
        if decisions and decisions[-1][0] == now:  # after an operation that took no time
            _, trigger, earlier, waiting, _ = decisions.pop()
            seconds += earlier
        else:
            trigger = ", ".join(dict.fromkeys(events)) if events else "waiting work"
        decisions.append((now, trigger, seconds, waiting, ()))

    def _cost(self, order: Order, station: Station, duration: int, ahead: int | None = None) -> int:
        """When the operation would end behind the work `ahead` of it, plus its own time's price."""
        if ahead is None:
            ahead = self._queues[station].work
        if self._plain:
            return station.expected_free() + ahead + self._price * duration
        hours, setup = station.hours, station.setup_for(order)
        ready = max(hours.end(station.expected_free(), ahead), self._floor.arrival(order, station))
        return hours.earliest(ready, setup, duration)[1] + (self._price - 1) * (setup + duration)

    def _for_pin(self, order: Order) -> Station:
        """The reserved station, unless another can now start the operation sooner."""
        step = order.steps[order.started]
        reserved = self._reservations.station_of(order, order.started)

        def cost(station: Station) -> tuple[bool, int, bool]:
            start = max(station.timing(order)[1], station.expected_free())
            return station.lost, start, station is not reserved

        best = min(step.durations, key=cost)
        self._reservations.move(order, order.started, best)
        return best

    def _join(self, order: Order, station: Station) -> None:
        step = order.steps[order.started]
        duration = step.durations[station]
        arrival = order.ready if self._plain else self._floor.arrival(order, station)
        rank = self._rule.rank(order, duration, arrival)
        entry = step.deadline, rank, next(self._tickets), order, duration
        self._queues[station].add(entry)
        self._queued[order] = station, entry
        for other in step.durations:
            if other is not station:
                self._queues[other].elsewhere[order] = None

    def _leave(self, order: Order) -> None:
        station, entry = self._queued.pop(order)
        self._queues[station].remove(entry)
        for other in order.steps[order.started].durations:
            if other is not station:
                del self._queues[other].elsewhere[order]

    def _best_offer(self, station: Station) -> Order | None:
        """For an idle station, the order that gains most by leaving another's queue for it."""
        best, most = None, 0
        for order in islice(self._queues[station].elsewhere, REVIEWED):
            other, (*_, duration) = self._queued[order]
            step = order.steps[order.started]
            stay = self._cost(order, other, duration, self._queues[other].work - duration)
            gain = stay - self._cost(order, station, step.durations[station])
            if gain > most and not step.pin:
                best, most = order, gain
        return best

    def _first(self, station: Station) -> Order | None:
        """An order that can be taken now, first by rank. If none can, an epoch is requested."""
        queue = self._queues[station]
        if self._plain and queue.entries:
            return queue.entries[0][3]
        self._timings.clear()
        for _, _, _, order, _ in queue.by_urgency(self._floor.now):
            if self._plain or self._can_take(station, order):
                return order
        self._floor.request_epoch_at(min(self._timings.values())[0], station)
        return None

    def _can_take(self, station: Station, order: Order) -> bool:
        """Whether the order is at the station, and its setup is due and endangers no pin."""
        now = self._floor.now
        if order not in self._timings:
            begin, start, end = station.timing(order)
            if begin == now and self._reservations:
                begin = self._reservations.endangered_pin(station, order, now, end) or now
            self._timings[order] = begin, start
        return self._timings[order][0] <= now

    def _start(self, station: Station, order: Order, now: int) -> None:
        self._leave(order)
        if self._plain:
            station.take(order, now)
        else:
            self._reservations.release(order, order.started)
            station.take(order, self._timings[order][1])
