"""The shop floor: jobs come and go, and a controller is asked what the machines do next."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from simpy import Environment, Event

from scenarios.sampling.sample_path import SamplePath
from scheduler.model.problem import Job, pair_time
from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.solvers.settings import Progress
from shopsim.results.log import Log
from shopsim.simulation.orders import Order, Routes
from shopsim.simulation.station import CANCELLATION, DECISION, RELEASE, Process, Station, Timer

# An operation that has lost its work this often is too long for its machine's up times.
MAX_RESTARTS = 1_000


class Controller(Protocol):
    """It is told what happens to jobs and machines, and gives work to the stations."""

    def announced(self, order: Order) -> None: ...

    def waiting(self, order: Order) -> None:
        """The order is ready for its next operation."""

    def handed_back(self, order: Order, station: Station) -> None:
        """The order's operation has to start all over again."""

    def withdrawn(self, order: Order) -> None: ...

    def failed(self, station: Station) -> None: ...

    def act(self, stations: Iterable[Station], news: list[str]) -> None:
        """After all else at this instant, look at these stations, knowing what has happened."""


class Floor:
    """One run of a future. `orders` are the unfinished jobs that the shop knows of."""

    def __init__(
        self, future: SamplePath, random_durations: bool, progress: Progress | None
    ) -> None:
        self.env = Environment()
        self.log = Log()
        self.transport = future.problem.transport
        self.stations = {
            machine.name: Station(self, machine, future.breakdowns(machine.name))
            for machine in future.problem.machines
        }
        self.orders: dict[str, Order] = {}
        self._admitted: set[str] = set()
        self._future = future
        self._random_durations = random_durations
        self._progress = progress
        self._routes = Routes(self.stations)
        self._unsettled = len(future.problem.jobs)
        self._all_settled = self.env.event()
        self._any_lost = False
        self._news: list[str] = []
        self._stirred: dict[Station, None] = {}
        self._called = False
        self._alarms: set[tuple[int, Station | None]] = set()

    @property
    def now(self) -> int:
        return self.env._now  # type: ignore[return-value]  # `now` would cost a second call

    def run(self, controller: Controller, known: Iterable[Job] = ()) -> None:
        """Run until every job is finished, cancelled or stranded.

        The `known` jobs need no announcement; they are expected at the releases that they have.
        """
        self._controller = controller
        for job in known:
            self._admit(job)
        self.env.process(self._cancellations())
        self.env.process(self._releases())
        self.env.run(until=self._all_settled)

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
        return to_ticks(self._future.duration(order.name, order.started, station.name))

    def call(self, station: Station | None = None) -> None:
        """Have the controller act at this instant, and look at the station."""
        if station:
            self._stirred[station] = None
        if not self._called:
            self._called = True
            # In a callback, an error of a user's policy reaches the user as it was raised.
            Timer(self.env).set(0, DECISION).callbacks.append(self._act)

    def call_at(self, tick: int, station: Station | None = None) -> None:
        def ring(_: Event) -> None:
            self._alarms.remove((tick, station))
            self.call(station)

        if (tick, station) not in self._alarms:
            self._alarms.add((tick, station))
            Timer(self.env).set(tick - self.now, RELEASE).callbacks.append(ring)

    def note(self, kind: str, order: Order, station: Station) -> None:
        self.log.events.append((self.now, kind, order.name, order.started, station.name))

    def report(self, kind: str, job: str | None = None, station: Station | None = None) -> None:
        """Log an event that a policy may want to react to."""
        self.log.events.append((self.now, kind, job, None, station.name if station else None))
        self._news.append(kind)
        self.call(station)

    def finish(self, order: Order, station: Station) -> None:
        order.ready, order.location, order.restarts = self.now, station, 0
        self.log.events.append((order.ready, "finish", order.name, order.started, station.name))
        self.call(station)
        if order.started == len(order.steps):
            self.log.cancelled.pop(order.name, None)  # any cancellation came too late
            self._settle(order.name)
        elif order.withdrawn:
            self._settle(order.name)
        else:
            self._controller.waiting(order)

    def hand_back(self, order: Order, station: Station, *, lost: bool) -> None:
        if lost:
            self.note("lost", order, station)
        self.call(station)
        order.started -= 1
        order.restarts += 1
        if order.withdrawn:
            self._settle(order.name)
        elif order.restarts >= MAX_RESTARTS or self._is_stuck(order):
            self._withdraw(order, "stranded", self.log.stranded)
        else:
            self._controller.handed_back(order, station)

    def fail(self, station: Station) -> None:
        self.report("failure", station=station)
        if station.lost:
            self._any_lost = True
            for order in list(filter(self._is_stuck, self.orders.values())):
                self._withdraw(order, "stranded", self.log.stranded)
        self._controller.failed(station)

    def _act(self, _: Event) -> None:
        stations, news = self._stirred, self._news
        self._stirred, self._news, self._called = {}, [], False
        self._controller.act(stations, news)

    def _is_stuck(self, order: Order) -> bool:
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
            self._settle(order.name)

    def _settle(self, name: str) -> None:
        self.orders.pop(name, None)
        self._unsettled -= 1
        if self._progress:
            self._progress(1 - self._unsettled / len(self._future.problem.jobs))
        if not self._unsettled:
            self._all_settled.succeed()

    def _cancellations(self) -> Process:
        pending = sorted((to_ticks(at), name) for name, at in self._future.cancellations.items())
        for tick, name in pending:
            yield Timer(self.env).set(tick - self.now, CANCELLATION)
            order = self.orders.get(name)
            if order and not order.withdrawn:
                self._withdraw(order, "cancellation", self.log.cancelled)
            elif name not in self._admitted:
                self.log.cancelled[name] = tick
                self._settle(name)

    def _releases(self) -> Process:
        pending: list[tuple[Time, Callable[[Job], None], Job]] = []
        for job in self._future.problem.jobs:
            announced, expected = self._future.announcements[job.name]
            if job.name in self.orders:
                announced, expected = -1, self.orders[job.name].job.release
            elif announced < job.release:
                pending.append((announced, self._announce, job))
            if announced < expected < job.release:
                pending.append((expected, self._miss, job))
            pending.append((job.release, self._release, job))
        for time, happen, job in sorted(pending, key=lambda entry: entry[0]):
            yield Timer(self.env).set(to_ticks(time) - self.now, RELEASE)
            if job.name not in self.log.cancelled and job.name not in self.log.stranded:
                happen(job)

    def _announce(self, job: Job) -> None:
        expected = self._future.announcements[job.name].expected_release
        self.report("announcement", job.name)
        self._admit(job if expected == job.release else replace(job, release=expected))

    def _miss(self, job: Job) -> None:
        self.report("release overdue", job.name)

    def _release(self, job: Job) -> None:
        order = self.orders.get(job.name)
        if order and order.ready == self.now:  # as expected, and so no news
            self.log.events.append((self.now, "release", job.name, None, None))
            self.call()
        else:
            self.report("release", job.name)
        order = order or self._admit(job)
        order.job, order.ready, order.released = job, self.now, True
        if not order.withdrawn:
            self._controller.waiting(order)

    def _admit(self, job: Job) -> Order:
        order = self.orders[job.name] = Order(job, self._routes.of(job))
        self._admitted.add(job.name)
        if self._is_stuck(order):
            self._withdraw(order, "stranded", self.log.stranded)
        else:
            self._controller.announced(order)
        return order
