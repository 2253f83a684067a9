"""Running the shop to a plan: machines keep its order, and it is redone when a trigger fires."""

from collections import defaultdict, deque
from collections.abc import Iterable
from time import perf_counter
from typing import NamedTuple

from scheduler.schedule import Schedule, Slot
from scheduler.ticks import from_ticks, to_ticks
from shopsim.policies.changes import changes_between
from shopsim.policies.planners import Planner
from shopsim.shop.floor import Floor
from shopsim.shop.orders import Order
from shopsim.shop.station import Station
from shopsim.shop.view import snapshot_of

# Left to itself, the plan has drifted when an operation ends this many mean durations off it.
DRIFT_IN_DURATIONS = 0.5


class Triggers(NamedTuple):
    """When to plan again: every `period` ticks, or else whenever some work has no place.

    Without a period it is also on these `events` (None: all), and when an operation ends `drift`
    ticks off its plan (0: never; None: by the size of the operations).
    """

    events: tuple[str, ...] | None = None
    drift: int | None = None
    period: int = 0


class Follower:
    def __init__(self, floor: Floor, planner: Planner, triggers: Triggers, plan: Schedule) -> None:
        self._floor = floor
        self._planner = planner
        self._triggers = triggers
        self._slots: dict[tuple[str, int], Slot] = {}  # the plan, after the work under way
        self._queues: dict[str, deque[Slot]] = {}
        self._by_end: deque[Slot] = deque()
        self._tolerance = 0
        self._incomplete = self._ahead = False
        self._decided_at = -1
        self._stirred: list[Station] = []
        self._adopt(plan)

    def announced(self, order: Order) -> None:
        self._incomplete |= (order.name, 1) not in self._slots

    def waiting(self, order: Order) -> None:
        if slot := self._slots.get((order.name, order.started + 1)):
            self._stirred.append(self._floor.stations[slot.machine])
        if self._tolerance and (done := self._slots.get((order.name, order.started))):
            self._ahead |= to_ticks(done.end) - order.ready >= self._tolerance

    def handed_back(self, order: Order, station: Station) -> None:
        self._queues[station.name].appendleft(self._slots[order.name, order.started + 1])

    def withdrawn(self, order: Order) -> None:
        self._stirred += self._floor.stations.values()

    def failed(self, station: Station) -> None:
        self._incomplete |= station.lost

    def act(self, stations: Iterable[Station], news: list[str]) -> None:
        now = self._floor.now
        if now > self._decided_at and (trigger := self._trigger(news, now)):
            self._decide(trigger, now)
        self._set_alarm(now)
        stirred, self._stirred = self._stirred, []
        for station in (*stations, *stirred):
            if not station.order and not station.down:
                self._serve(station, now)

    def _trigger(self, news: list[str], now: int) -> str:
        events, _, period = self._triggers
        if period:
            return "period" if now % period == 0 and (now or self._incomplete) else ""
        if events is not None and not self._incomplete:
            news = [kind for kind in news if kind in events]
        behind = self._by_end and (limit := self._drift_limit()) and limit <= now
        return ", ".join(dict.fromkeys(news)) or ("drift" if behind or self._ahead else "")

    def _set_alarm(self, now: int) -> None:
        if (period := self._triggers.period) and self._floor.orders:
            self._floor.call_at((now // period + 1) * period)
        if self._by_end and (limit := self._drift_limit()) > now:
            self._floor.call_at(limit)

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
        snapshot = snapshot_of(self._floor, tuple(filter(self._is_open, self._slots.values())))
        plan = self._planner.plan(snapshot) if snapshot.jobs else ()
        self._adopt(plan)
        self._decided_at, self._incomplete, self._ahead = now, False, False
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
        self._stirred += stations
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

    def _serve(self, station: Station, now: int) -> None:
        """Take the next operation in the station's order, if its job is there and it is time."""
        queue = self._queues[station.name]
        while queue and not self._is_open(queue[0]):
            queue.popleft()
        if not queue:
            return
        slot = queue[0]
        order = self._floor.orders[slot.job]
        if order.station or not order.released or order.started + 1 < slot.operation:
            return
        not_before = self._planner.not_before(slot, self._floor.log.planned[slot[:2]])
        take, start = station.timing(order, to_ticks(not_before))
        if take > now:
            self._floor.call_at(take, station)
        else:
            queue.popleft()
            station.take(order, start)
