"""Running the shop without a plan: route each operation to a queue, and sequence each queue."""

import heapq
import math
from collections.abc import Callable, Collection, Generator, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from time import perf_counter
from typing import Any

from scheduler.model.calendar import FOREVER
from scheduler.model.control import REVIEWED, pinned_cost, routing_cost, routing_price
from shopsim.simulation.entities import RUNNING, Group, OperationState, Order, Station, Worker
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.pool import pool_of
from shopsim.simulation.policies.queues import Chooser, Option, Queues, Rule
from shopsim.simulation.policies.starts import Starts


@dataclass(slots=True)
class Routing:
    """A decision point: at which of these stations is the operation to queue?"""

    operation: OperationState
    stations: Iterable[Station]


@dataclass(slots=True)
class Sequencing:
    """A decision point: which of the operations that wait at these free stations begins next?

    The options are those that it `admits`, or all. `first` is one of them: the best, if the rule's
    ranks are fixed.
    """

    stations: Sequence[Station]
    first: Option
    admits: Callable[[OperationState, Station], bool] | None = None


DecisionPoint = Routing | Sequencing
Decisions = Generator[DecisionPoint, Option, None]


class Dispatcher:
    """The controller that makes no plan. It stops at each decision point for an answer.

    `run` gives the answers of the `rule` and the `routing`. To give others, call `step` instead:

        point = dispatcher.step()
        while point:
            point = dispatcher.step(choose(dispatcher.options(point)))

    Without a `routing`, operations go where they cost least, and idle machines take work over.
    """

    def __init__(self, floor: Floor, rule: Rule, routing: Chooser | None = None) -> None:
        self.floor = floor
        self.queues = Queues(floor, rule)
        self._agenda = floor.agenda
        self._rule = rule
        self._routing = routing
        self._price = routing_price(floor.scenario.weights)
        self._unrouted: list[OperationState] = []
        self._starts = Starts(floor, self.queues)
        self._reservations = self._starts.reservations
        problem = floor.problem
        # Whether whatever waits at a free machine can start at once.
        self._plain = not (
            problem.transport
            or problem.resources
            or problem.materials
            or any(
                machine.setups or machine.calendar or machine.batch for machine in problem.machines
            )
        )
        self._points = self._decision_points()
        self._point: DecisionPoint | None = None
        floor.start(self, pool_of(floor))

    def run(self) -> None:
        """Run to the end, with the rules' answers."""
        send, answer, point = self._points.send, self.rule_answer, self._point or self.step()
        while point:
            point = send(answer(point))
        self._point = None

    def step(self, answer: Option | None = None) -> DecisionPoint | None:
        """Answer the open decision point with one of its `options`, and run to the next, if any."""
        self._point = self._points.send(answer) if self._point else next(self._points, None)
        return self._point

    def options(self, point: DecisionPoint) -> list[Option]:
        """The answers that the open decision point allows. There is at least one."""
        if isinstance(point, Routing):
            return [(point.operation, station) for station in point.stations]
        # Jobs with a pin ahead go first, whoever decides.
        next_pin, admits = point.first[0].node.deadline, point.admits
        options = [
            (entry[3], station)
            for station in point.stations
            for entry in self.queues.at[station].by_urgency(self._agenda.now)
            if entry[0] == next_pin and (not admits or admits(entry[3], station))
        ]
        if len(point.stations) > 1:
            options.sort(key=lambda option: self.queues.queued[option[0]][1])
        return options

    def rule_answer(self, point: DecisionPoint) -> Option:
        """The station that the routing prefers, or the operation that the rule ranks lowest."""
        if isinstance(point, Routing):
            if self._routing:
                return self._routing(self.queues, self.options(point))
            operation, lowest_cost = point.operation, FOREVER
            for station in point.stations:
                if (
                    cost := self._cost(operation, station, self.queues.at[station].work)
                ) < lowest_cost:
                    cheapest, lowest_cost = station, cost
            return operation, cheapest
        if self._rule.choose:
            return self._rule.choose(self.queues, self.options(point))
        if not self._rule.ranker or (self._rule.urgent_at and not point.admits):
            return point.first
        best, lowest, admits = point.first, (FOREVER, math.inf, FOREVER), point.admits
        for station in point.stations:
            ranker = self._rule.ranker(self.queues, station)
            for entry in self.queues.at[station].by_urgency(self._agenda.now):
                if entry[:3] >= lowest:
                    break
                deadline, _, ticket, operation, duration = entry
                if not admits or admits(operation, station):
                    urgency = deadline, ranker(operation, duration), ticket
                    if urgency < lowest:
                        best, lowest = (operation, station), urgency
        return best

    def announced(self, order: Order) -> None:
        if order.route.has_pins or order.route.has_transfers:
            self._plain = False
            self._reservations.book(order.operations.values())

    def let_in(self, order: Order) -> None:
        pass

    def waiting(self, operation: OperationState) -> None:
        self._unrouted.append(operation)

    def recalled(self, operation: OperationState) -> None:
        if operation in self.queues.queued:
            self.floor.review(self.queues.queued[operation][0])
            self.queues.leave(operation)
        else:
            self._unrouted.remove(operation)

    def finished(self, operation: OperationState) -> None:
        pass

    def handed_back(self, operation: OperationState) -> None:
        if operation.is_waiting:
            self._unrouted.append(operation)

    def withdrawn(self, order: Order) -> None:
        for operation in order.operations.values():
            if station := self._reservations.release(operation):
                self.floor.review(station)

    def failed(self, equipment: Station | Worker) -> None:
        queued = self.queues.queued
        if equipment.lost:
            moving = [v for v, (at, _) in queued.items() if not self.floor.modes(v, at)]
            moving.sort(key=lambda operation: queued[operation][1])
        elif isinstance(equipment, Station):
            entries = heapq.nsmallest(REVIEWED, self.queues.entries_at(equipment))
            moving = [entry[3] for entry in entries if entry[0] != RUNNING]
        else:
            return
        for operation in moving:
            self.floor.review(queued[operation][0])
            self.queues.leave(operation)
            self._unrouted.append(operation)

    def _decision_points(self) -> Generator[DecisionPoint | None, Any, None]:
        """In each epoch: route, serve the free stations, then offer work to those left idle."""
        floor, agenda, queues, at = self.floor, self._agenda, self.queues, self.queues.at
        # Where machines compete for staff or material, they are all served together.
        everywhere = list(at) if floor.problem.resources or floor.problem.materials else None
        forbids = any(machine.forbidden for machine in floor.problem.machines)
        while epoch := floor.advance():
            began, now, stations = perf_counter(), agenda.now, epoch[0]
            unrouted, self._unrouted = self._unrouted, []
            for operation in unrouted:
                eligible = floor.usable(operation)
                if len(eligible) == 1 and self._plain:
                    (station,) = eligible
                elif not self._plain and (only := self._without_choice(operation, eligible)):
                    station = only
                else:
                    _, station = yield Routing(operation, eligible)
                queues.join(operation, station)
                stations[station] = None
            if not (waiting := len(queues.queued)):
                continue
            for station in () if everywhere else stations:
                queue = at[station]
                while self._plain and station.room and queue.size and not station.down:
                    operation = queue.first(now)
                    if queue.size > station.room:
                        operation, _ = yield Sequencing((station,), (operation, station))
                    queues.leave(operation)
                    floor.processing.take_at_once(station, operation)
                if not self._plain and station.room and queue.size:
                    yield from self._serve((station,))
            if everywhere:
                yield from self._serve(everywhere)
            for station in () if self._routing or not stations else everywhere or stations:
                queue = at[station]
                if queue.elsewhere and station.room and not (queue.size or station.down):
                    yield from self._take_over(station)
            if forbids and floor.is_at_rest:
                self._break_deadlock()
            if unrouted or len(queues.queued) < waiting:
                self._log_decision(now, epoch[1], perf_counter() - began, waiting)
        yield None

    def _break_deadlock(self) -> None:
        """Where only forbidden changeovers are left, move an operation, or give them all up."""
        floor, queued = self.floor, self.queues.queued
        stuck = [operation for operation, (at, _) in queued.items() if at.forbids(operation)]
        if len(stuck) < len(queued):  # others can go on, unless running work is ahead of them
            stuck = [operation for operation in stuck if operation.node.deadline == RUNNING]
        for operation in stuck:
            for station in floor.usable(operation):
                if not station.forbids(operation):
                    self.queues.leave(operation)
                    self.queues.join(operation, station)
                    floor.review(station)
                    return
        for order in dict.fromkeys(operation.order for operation in stuck):
            if not order.withdrawn:
                floor.strand(order)

    def _without_choice(
        self, operation: OperationState, eligible: Collection[Station]
    ) -> Station | None:
        """The station of an operation that is pinned or running, or has no other."""
        if reserved := self._reservations.stations.get(operation):

            def cost(station: Station) -> int:
                group = {operation: operation.shortest_mode(station)}
                start = self.floor.processing.timing(station, group)[1]
                free = station.expected_free(self._agenda.now)
                return pinned_cost(max(start, free), station is reserved)

            self._reservations.move(operation, best := min(eligible, key=cost))
            return best
        if len(eligible) == 1 or operation.node.deadline == RUNNING:
            return min(eligible, key=operation.node.durations.__getitem__)
        return None

    def _serve(self, stations: Sequence[Station]) -> Decisions:
        """Begin work at these stations, one operation or batch at a time, while any can begin."""
        starts, at = self._starts, self.queues.at
        while True:
            starts.forget()
            free = (one for one in stations if one.room and at[one].size and not one.down)
            if not (firsts := {one: v for one in free if (v := starts.first_in(at[one], one))}):
                return
            station = min(firsts, key=lambda one: self.queues.queued[firsts[one]][1])
            operation = firsts[station]
            if len(firsts) > 1 or at[station].size > 1:
                operation, station = yield Sequencing(
                    list(firsts), (operation, station), starts.can_begin
                )
            mode, start = starts.of(operation)
            group = {operation: mode}
            self.queues.leave(operation)
            if station.machine.batch:
                yield from self._fill(station, group)
            for member in group:
                self._reservations.release(member)
            self.floor.processing.take(station, group, start)

    def _fill(self, station: Station, batch: Group) -> Decisions:
        """Add to a batch of one operation those that can share it, as the rule prefers them."""
        entries = sorted(self.queues.entries_at(station))
        mates = self._starts.batch_mates(station, batch, (entry[3] for entry in entries))
        while mates and (room := station.capacity - len(batch)):
            operation = next(iter(mates))
            if len(mates) > room:
                operation, _ = yield Sequencing(
                    (station,), (operation, station), lambda v, _: v in mates
                )
            batch[operation] = mates.pop(operation)
            self.queues.leave(operation)

    def _take_over(self, station: Station) -> Decisions:
        """Offer an idle station the operation that gains most by leaving another's queue for it."""
        queues, best, most = self.queues, None, 0
        for operation in islice(queues.at[station].elsewhere, REVIEWED):
            other, entry = queues.queued[operation]
            stay = self._cost(operation, other, queues.at[other].work - entry[4])
            gain = stay - self._cost(operation, station, 0)
            movable = not operation.node.pin and entry[0] != RUNNING
            if gain > most and movable and station in self.floor.usable(operation):
                best, most = operation, gain
        if best:
            rivals = queues.queued[best][0], station
            queues.leave(best)
            queues.join(*(yield Routing(best, rivals)))
            yield from self._serve((station,))

    def _cost(self, operation: OperationState, station: Station, ahead: int) -> int:
        """When the operation would end behind the work `ahead` of it, plus its own time's price."""
        duration = operation.node.durations[station]
        if self._plain:
            free = station.expected_free(self._agenda.now)
            return routing_cost(free + ahead // station.capacity + duration, duration, self._price)
        if station.forbids(operation):  # as it stands, the worst choice
            return FOREVER - 1
        own_time = station.setup_for(operation) + duration
        return routing_cost(self.queues.end_at(operation, station, ahead), own_time, self._price)

    def _log_decision(self, now: int, events: list[str], seconds: float, waiting: int) -> None:
        decisions = self.floor.log.decisions
        if decisions and decisions[-1][0] == now:  # after an operation that took no time
            _, trigger, earlier, waiting, _ = decisions.pop()
            seconds += earlier
        else:
            trigger = ", ".join(dict.fromkeys(events)) if events else "waiting work"
        decisions.append((now, trigger, seconds, waiting, ()))
