"""The shop floor: it runs from one decision epoch to the next, and a controller decides."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from time import perf_counter
from typing import Protocol

from simpy import Environment, Event

from scenarios.sampling.sample_path import draw_sample_path
from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.machine import pair_time
from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.solvers.settings import Progress
from shopsim.results.log import Log
from shopsim.simulation.entities import (
    CANCELLATION,
    DECISION,
    RELEASE,
    Order,
    Process,
    Routes,
    Station,
    Timer,
)

# A job is stranded once an operation has restarted this often: it never fits between failures.
MAX_RESTARTS = 1_000


# The stations whose state has changed, and the kinds of event that have happened.
Epoch = tuple[Iterable[Station], list[str]]


class Controller(Protocol):
    """What the floor tells a policy between decision epochs."""

    def announced(self, order: Order) -> None:
        """The order has become known; it may not be released yet."""

    def waiting(self, order: Order) -> None:
        """The order is ready for its next operation."""

    def handed_back(self, order: Order, station: Station) -> None:
        """The order's operation was given up, and has to start again."""

    def withdrawn(self, order: Order) -> None:
        """The order was cancelled or stranded."""

    def failed(self, station: Station) -> None:
        """The station has broken down."""


class Floor:
    """One replication of a scenario. `orders` are the unfinished jobs that the shop knows of."""

    def __init__(
        self, scenario: Scenario, replication: int = 0, progress: Progress | None = None
    ) -> None:
        self.began = perf_counter()
        self.scenario = scenario
        self.replication = replication
        self.sample_path = path = draw_sample_path(scenario, replication)
        self.env = Environment()
        self.log = Log()
        self.transport = path.problem.transport
        self.stations = {
            machine.name: Station(self, machine, path.breakdowns(machine.name))
            for machine in path.problem.machines
        }
        self.orders: dict[str, Order] = {}
        self._admitted: set[str] = set()
        self._random_durations = scenario.durations is not None
        self._progress = progress
        self._routes = Routes(self.stations)
        self._remaining = len(path.problem.jobs)
        self._all_left = self.env.event()
        self._any_lost = False
        self._events: list[str] = []  # since the last epoch
        self._changed: dict[Station, None] = {}
        self._epoch: Event | None = None  # the one that is scheduled
        self._timeouts: set[tuple[int, Station | None]] = set()

    @property
    def now(self) -> int:
        return self.env._now  # type: ignore[return-value]  # `now` would cost a second call

    def start(self, controller: Controller, known: Iterable[Job] = ()) -> None:
        """Begin the run. The `known` jobs need no announcement, and are expected as released."""
        self._controller = controller
        for job in known:
            self._admit(job)
        self.env.process(self._cancellations())
        self.env.process(self._releases())

    def advance(self) -> Epoch | None:
        """Run to the next decision epoch; None once every job is finished, cancelled or stranded.

        The controller decides between calls, outside SimPy, so its errors need no unwrapping.
        """
        step, end = self.env.step, self._all_left
        while end.callbacks is not None:  # SimPy's `processed`, without the cost of a call
            step()
            if self._epoch and self._epoch.callbacks is None:
                epoch = self._changed, self._events
                self._changed, self._events, self._epoch = {}, [], None
                return epoch
        return None

    def arrival(self, order: Order, station: Station) -> int:
        """When a waiting order can be at the station."""
        if not self.transport or not order.location:
            return order.ready
        return order.ready + to_ticks(pair_time(self.transport, order.location.name, station.name))

    def snapshot(self, plan: Schedule = ()) -> Snapshot:
        """What a policy is shown of the shop: no more than a real one would know."""
        now, stations = self.now, self.stations.values()
        ends = (station.expected_free() for station in stations if station.order)
        return Snapshot(
            now=from_ticks(now),
            jobs=tuple(order.state(now) for order in self.orders.values() if order.is_open),
            machines=tuple(station.state() for station in stations),
            transport=self.transport,
            plan=plan,
            committed_until=from_ticks(max(ends, default=now)),
        )

    def real_duration(self, order: Order, station: Station) -> int:
        if not self._random_durations:
            return station.nominal
        return to_ticks(self.sample_path.duration(order.name, order.started, station.name))

    def request_epoch(self, station: Station | None = None) -> None:
        """Schedule a decision epoch for this instant, in which the station is to be looked at."""
        if station:
            self._changed[station] = None
        if not self._epoch:
            self._epoch = Timer(self.env, 0, DECISION)

    def request_epoch_at(self, tick: int, station: Station | None = None) -> None:
        def on_timeout(_: Event) -> None:
            self._timeouts.remove((tick, station))
            self.request_epoch(station)

        if (tick, station) not in self._timeouts:
            self._timeouts.add((tick, station))
            Timer(self.env, tick - self.now, RELEASE).callbacks.append(on_timeout)

    def note(self, kind: str, order: Order, station: Station) -> None:
        """Log an event of the operation in hand."""
        self.log.events.append((self.now, kind, order.name, order.started, station.name))

    def report(self, kind: str, job: str | None = None, station: Station | None = None) -> None:
        """Log an event that a policy may want to react to."""
        self.log.events.append((self.now, kind, job, None, station.name if station else None))
        self._events.append(kind)
        self.request_epoch(station)

    def finish(self, order: Order, station: Station) -> None:
        order.ready, order.location, order.restarts = self.now, station, 0
        self.log.events.append((order.ready, "finish", order.name, order.started, station.name))
        self.request_epoch(station)
        if order.started == len(order.steps):
            self.log.cancelled.pop(order.name, None)  # any cancellation came too late
            self._leave(order.name)
        elif order.withdrawn:
            self._leave(order.name)
        else:
            self._controller.waiting(order)

    def hand_back(self, order: Order, station: Station, *, lost: bool) -> None:
        if lost:
            self.note("lost", order, station)
        self.request_epoch(station)
        order.started -= 1
        order.restarts += 1
        if order.withdrawn:
            self._leave(order.name)
        elif order.restarts >= MAX_RESTARTS or self._has_no_machine_left(order):
            self._withdraw(order, "stranded", self.log.stranded)
        else:
            self._controller.handed_back(order, station)

    def fail(self, station: Station) -> None:
        self.report("failure", station=station)
        if station.lost:
            self._any_lost = True
            for order in list(filter(self._has_no_machine_left, self.orders.values())):
                self._withdraw(order, "stranded", self.log.stranded)
        self._controller.failed(station)

    def _has_no_machine_left(self, order: Order) -> bool:
        if not self._any_lost or order.withdrawn:
            return False
        ahead = order.steps[order.started :]
        return any(all(station.lost for station in step.durations) for step in ahead)

    def _withdraw(self, order: Order, kind: str, register: dict[str, int]) -> None:
        """Drop the operations that have not started."""
        register[order.name] = self.now
        order.withdrawn = True
        self.report(kind, order.name)
        self._controller.withdrawn(order)
        if not order.station:
            self._leave(order.name)

    def _leave(self, name: str) -> None:
        self.orders.pop(name, None)
        self._remaining -= 1
        if self._progress:
            self._progress(1 - self._remaining / len(self.sample_path.problem.jobs))
        if not self._remaining:
            self._all_left.succeed()

    def _cancellations(self) -> Process:
        pending = sorted(
            (to_ticks(at), name) for name, at in self.sample_path.cancellations.items()
        )
        for tick, name in pending:
            yield Timer(self.env, tick - self.now, CANCELLATION)
            order = self.orders.get(name)
            if order and not order.withdrawn:
                self._withdraw(order, "cancellation", self.log.cancelled)
            elif name not in self._admitted:
                self.log.cancelled[name] = tick
                self._leave(name)

    def _releases(self) -> Process:
        pending: list[tuple[Time, Callable[[Job], None], Job]] = []
        for job in self.sample_path.problem.jobs:
            announced, expected = self.sample_path.announcements[job.name]
            if job.name in self.orders:
                announced, expected = -1, self.orders[job.name].job.release
            elif announced < job.release:
                pending.append((announced, self._announce, job))
            if announced < expected < job.release:
                pending.append((expected, self._report_overdue, job))
            pending.append((job.release, self._release, job))
        for time, handle, job in sorted(pending, key=lambda entry: entry[0]):
            yield Timer(self.env, to_ticks(time) - self.now, RELEASE)
            if job.name not in self.log.cancelled and job.name not in self.log.stranded:
                handle(job)

    def _announce(self, job: Job) -> None:
        expected = self.sample_path.announcements[job.name].expected_release
        self.report("announcement", job.name)
        self._admit(job if expected == job.release else replace(job, release=expected))

    def _report_overdue(self, job: Job) -> None:
        self.report("release overdue", job.name)

    def _release(self, job: Job) -> None:
        order = self.orders.get(job.name)
        if order and order.ready == self.now:  # as expected, so no policy need react
            self.log.events.append((self.now, "release", job.name, None, None))
            self.request_epoch()
        else:
            self.report("release", job.name)
        order = order or self._admit(job)
        order.job, order.ready, order.released = job, self.now, True
        if not order.withdrawn:
            self._controller.waiting(order)

    def _admit(self, job: Job) -> Order:
        order = self.orders[job.name] = Order(job, self._routes.of(job))
        self._admitted.add(job.name)
        if self._has_no_machine_left(order):
            self._withdraw(order, "stranded", self.log.stranded)
        else:
            self._controller.announced(order)
        return order
