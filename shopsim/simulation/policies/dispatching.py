"""Running the shop without a plan: route each job to a queue, and serve queues by a rule."""

from collections.abc import Iterable
from itertools import count, islice
from time import perf_counter

from scheduler.model.calendar import FOREVER
from scheduler.model.objective import Weights
from shopsim.simulation.floor import Floor
from shopsim.simulation.orders import Order
from shopsim.simulation.policies.queues import Entry, Queue
from shopsim.simulation.policies.reservations import Reservations
from shopsim.simulation.policies.rules import Rule
from shopsim.simulation.station import Station

# Routing counts an operation's own time this many times over, since time spent on a slow
# machine also holds up every job that comes after it; and more so if the objective has workload.
WORK_PRICE = 3
WORKLOAD_PRICE = 25
# How many waiting operations an idle or a failed machine has routed afresh.
REVIEWED = 20


class Dispatcher:
    def __init__(self, floor: Floor, rule: Rule, weights: Weights) -> None:
        self._floor = floor
        self._rule = rule
        self._price = WORK_PRICE + round(WORKLOAD_PRICE * weights.total_workload)
        self._queues = {station: Queue(rule) for station in floor.stations.values()}
        self._queued: dict[Order, tuple[Station, Entry]] = {}
        self._unrouted: list[Order] = []
        self._reservations = Reservations()
        self._tickets = count()
        machines = [station.machine for station in self._queues]
        # Whether whatever waits at a free machine can start at once.
        self._plain = not (floor.transport or any(m.setups or m.calendar for m in machines))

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
                self._floor.call(station)

    def failed(self, station: Station) -> None:
        entries = self._queues[station].by_urgency(self._floor.now)
        for *_, order, _ in list(islice(entries, None if station.lost else REVIEWED)):
            self._leave(order)
            self._unrouted.append(order)

    def act(self, stations: Iterable[Station], news: list[str]) -> None:
        began, now = perf_counter(), self._floor.now
        stations = list(stations)
        unrouted, self._unrouted = self._unrouted, []
        for order in unrouted:
            if not order.withdrawn:
                stations.append(self._route(order))
        if not (waiting := len(self._queued)):
            return
        for station in stations:
            if not (station.order or station.down) and self._queues[station].size:
                self._serve(station, now)
        for station in stations:
            if not (station.order or station.down) and self._take_over(station):
                self._serve(station, now)
        decisions = self._floor.log.decisions
        if unrouted or len(self._queued) < waiting:
            seconds = perf_counter() - began
            if decisions and decisions[-1][0] == now:  # after an operation that took no time
                _, trigger, earlier, waiting, _ = decisions.pop()
                seconds += earlier
            else:
                trigger = ", ".join(dict.fromkeys(news)) if news else "waiting work"
            decisions.append((now, trigger, seconds, waiting, ()))

    def _route(self, order: Order) -> Station:
        durations = order.steps[order.started].durations
        if not self._plain and self._reservations.station_of(order, order.started):
            best = self._for_pin(order)
        elif len(durations) == 1:
            (best,) = durations
        else:
            lowest = FOREVER
            for station, duration in durations.items():
                if not station.lost and (cost := self._cost(order, station, duration)) < lowest:
                    best, lowest = station, cost
        self._join(order, best)
        return best

    def _cost(self, order: Order, station: Station, duration: int, ahead: int | None = None) -> int:
        """When the operation would end behind the work `ahead` of it, plus its own time's price."""
        if ahead is None:
            ahead = self._queues[station].work
        if self._plain:
            return station.expected_free() + ahead + self._price * duration
        hours, setup = station.hours, station.setup_for(order)
        turn = max(hours.end(station.expected_free(), ahead), self._floor.arrival(order, station))
        end = hours.end(hours.start(hours.end(turn, setup), duration), duration)
        return end + (self._price - 1) * (setup + duration)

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

    def _take_over(self, station: Station) -> bool:
        """Give an idle station the operation that gains most by leaving another's queue."""
        queue, best, most = self._queues[station], None, 0
        for order in () if queue.size else islice(queue.elsewhere, REVIEWED):
            other, (*_, duration) = self._queued[order]
            step = order.steps[order.started]
            stay = self._cost(order, other, duration, self._queues[other].work - duration)
            gain = stay - self._cost(order, station, step.durations[station])
            if gain > most and not step.pin:
                best, most = order, gain
        if best:
            self._leave(best)
            self._join(best, station)
        return best is not None

    def _serve(self, station: Station, now: int) -> None:
        """Start the most urgent operation that can be taken now, if there is one."""
        if self._plain and not self._rule.ranker:
            order, start = self._queues[station].entries[0][3], now
        elif choice := self._choose(station, now):
            order, start = choice
            self._reservations.release(order, order.started)
        else:
            return
        self._leave(order)
        station.take(order, start)

    def _choose(self, station: Station, now: int) -> tuple[Order, int] | None:
        """The order to take now and its start. If all have to wait, an alarm is set."""
        queue, ranker = self._queues[station], None
        if self._rule.ranker and queue.size > 1:
            ranker = self._rule.ranker(self._floor, station, queue.work / queue.size)
        best, start, lowest, soonest = None, now, (FOREVER, 0.0), FOREVER
        for deadline, bound, _, order, duration in queue.by_urgency(now):
            if best and (deadline, bound) >= lowest:
                break
            take, starts = (now, now) if self._plain else self._timing(station, order, now)
            if take > now:
                soonest = min(soonest, take)
                continue
            urgency = deadline, ranker(order, duration) if ranker else bound
            if not best or urgency < lowest:
                best, start, lowest = order, starts, urgency
        if best:
            return best, start
        self._floor.call_at(soonest, station)
        return None

    def _timing(self, station: Station, order: Order, now: int) -> tuple[int, int]:
        take, start = station.timing(order)
        if take == now and self._reservations:
            end = station.hours.end(start, order.steps[order.started].durations[station])
            take = self._reservations.in_the_way(station, order, now, end) or now
        return take, start
