"""Predictive-reactive control: machines follow a plan, which is remade when a trigger fires."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim.results.log import changes_between
from shopsim.simulation.entities import Order, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.planners import Planner

# By default, the plan has drifted when an operation ends this many mean durations off it.
DRIFT_IN_DURATIONS = 0.5


class Triggers(NamedTuple):
    """When to reschedule.

    With a `period`, in ticks, that is the only trigger. Otherwise the triggers are work that the
    plan lacks, the kinds of event in `events`, and an operation that ends `drift` ticks off its
    plan (0: never; None: `DRIFT_IN_DURATIONS`). `events=None` means every kind, and also a machine
    that idles beside waiting work once any operation has ended off plan.
    """

    events: tuple[str, ...] | None = None
    drift: int | None = None
    period: int = 0


class Follower:
    """The controller that executes a plan, and asks its planner for a new one on a trigger."""

    def __init__(self, floor: Floor, planner: Planner, triggers: Triggers, plan: Schedule) -> None:
        self._floor = floor
        self._planner = planner
        self._triggers = triggers
        self._slots: dict[tuple[str, int], Slot] = {}  # the plan, after the work under way
        self._queues: dict[str, deque[Slot]] = {}
        self._by_end: deque[Slot] = deque()
        self._tolerance = 0
        self._incomplete = self._ahead = self._off_plan = False
        self._decided_at = -1
        self._to_serve: list[Station] = []
        self._adopt(plan)
        floor.start(self, _expected_jobs(floor.scenario, plan))

    def run(self) -> None:
        while epoch := self._floor.advance():
            self._act(*epoch)

    def announced(self, order: Order) -> None:
        self._incomplete |= (order.name, 1) not in self._slots

    def waiting(self, order: Order) -> None:
        if slot := self._slots.get((order.name, order.started + 1)):
            self._to_serve.append(self._floor.stations[slot.machine])
        if self._tolerance and (done := self._slots.get((order.name, order.started))):
            lead = to_ticks(done.end) - order.ready
            self._ahead |= lead >= self._tolerance
            self._off_plan |= lead != 0

    def handed_back(self, order: Order, station: Station) -> None:
        self._queues[station.name].appendleft(self._slots[order.name, order.started + 1])

    def withdrawn(self, order: Order) -> None:
        self._to_serve += self._floor.stations.values()

    def failed(self, station: Station) -> None:
        self._incomplete |= station.lost

    def _act(self, stations: Iterable[Station], events: list[str]) -> None:
        now = self._floor.now
        if now > self._decided_at and (trigger := self._trigger(stations, events, now)):
            self._decide(trigger, now)
        self._schedule_review(now)
        to_serve, self._to_serve = self._to_serve, []
        for station in (*stations, *to_serve):
            if not station.order and not station.down:
                self._serve(station, now)

    def _trigger(self, stations: Iterable[Station], events: list[str], now: int) -> str:
        triggering, _, period = self._triggers
        if period:
            return "period" if now % period == 0 and (now or self._incomplete) else ""
        if triggering is not None and not self._incomplete:
            events = [kind for kind in events if kind in triggering]
        if events:
            return ", ".join(dict.fromkeys(events))
        if self._ahead or (self._by_end and 0 < self._drift_limit() <= now):
            return "drift"
        if triggering is None and self._off_plan and any(map(self._idles_beside_work, stations)):
            return "idle machine"
        return ""

    def _idles_beside_work(self, station: Station) -> bool:
        """Whether the plan leaves the station idle, though work that it could do is waiting."""
        if station.order or station.down or self._next_up(station):
            return False
        return any(
            order.released and not order.station and station in order.steps[order.started].durations
            for order in self._floor.orders.values()
        )

    def _schedule_review(self, now: int) -> None:
        if (period := self._triggers.period) and self._floor.orders:
            self._floor.request_epoch_at((now // period + 1) * period)
        if self._by_end and (limit := self._drift_limit()) > now:
            self._floor.request_epoch_at(limit)

    def _drift_limit(self) -> int:
        """When the plan will have drifted, unless the operation due next ends first; 0 if never."""
        while self._by_end:
            slot = self._by_end[0]
            order = self._floor.orders.get(slot.job)
            if order and not order.withdrawn and order.started - bool(order.station) < slot[1]:
                return to_ticks(slot.end) + self._tolerance
            self._by_end.popleft()
        return 0

    def _decide(self, trigger: str, now: int) -> None:
        began = perf_counter()
        snapshot = self._floor.snapshot(tuple(filter(self._is_open, self._slots.values())))
        plan = self._planner.plan(snapshot) if snapshot.jobs else ()
        self._adopt(plan)
        self._decided_at = now
        self._incomplete = self._ahead = self._off_plan = False
        if plan:
            changes = tuple(changes_between(snapshot.plan, plan))
            seconds = perf_counter() - began
            self._floor.log.decisions.append((now, trigger, seconds, len(plan), changes))

    def _is_open(self, slot: Slot) -> bool:
        order = self._floor.orders.get(slot.job)
        return order is not None and not order.withdrawn and order.started < slot.operation

    def _adopt(self, plan: Schedule) -> None:
        stations = self._floor.stations.values()
        under_way = [
            self._slots[order.name, order.started]._replace(end=from_ticks(s.expected_free()))
            for s in stations
            if (order := s.order)
        ]
        self._slots = {slot[:2]: slot for slot in (*under_way, *plan)}
        self._queues = defaultdict(deque)
        for slot in plan:
            self._queues[slot.machine].append(slot)
            self._floor.log.planned.setdefault(slot[:2], slot)
        self._to_serve += stations
        self._tolerance = self._drift_allowed(plan)
        watched = self._slots.values() if self._tolerance else ()
        self._by_end = deque(sorted(watched, key=lambda slot: slot.end))

    def _drift_allowed(self, plan: Schedule) -> int:
        if not plan:
            return 0
        if self._triggers.drift is not None:
            return self._triggers.drift
        mean_duration = sum(slot.end - slot.start for slot in plan) / len(plan)
        return to_ticks(DRIFT_IN_DURATIONS * mean_duration)

    def _next_up(self, station: Station) -> Slot | None:
        """The next operation in the station's order, if its job is ready for it."""
        queue = self._queues[station.name]
        while queue and not self._is_open(queue[0]):
            queue.popleft()
        if not queue:
            return None
        order = self._floor.orders[queue[0].job]
        ready = order.released and not order.station and order.started + 1 == queue[0].operation
        return queue[0] if ready else None

    def _serve(self, station: Station, now: int) -> None:
        if not (slot := self._next_up(station)):
            return
        order = self._floor.orders[slot.job]
        not_before = self._planner.not_before(slot, self._floor.log.planned[slot[:2]])
        begin, start, _ = station.timing(order, to_ticks(not_before))
        if begin > now:
            self._floor.request_epoch_at(begin, station)
        else:
            self._queues[station.name].popleft()
            station.take(order, start)


def _expected_jobs(scenario: Scenario, plan: Schedule) -> Iterator[Job]:
    """A plan's jobs are known from the start, and expected no later than it needs them."""
    starts = {slot.job: slot.start for slot in plan if slot.operation == 1}
    for job in scenario.problem.jobs if plan else ():
        yield job if job.release <= starts[job.name] else replace(job, release=starts[job.name])
