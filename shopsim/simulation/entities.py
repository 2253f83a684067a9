"""The entities of the simulation: stations, and the orders that visit them. Times are ticks."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from typing import NamedTuple, Protocol, cast

from simpy import Environment, Event, Interrupt
from simpy.events import EventPriority

from scenarios.sampling.sample_path import Breakdown
from scheduler.model.calendar import FOREVER, Span
from scheduler.model.hours import hours_of
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.snapshot import JobState, MachineState
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim.results.log import Log, Stretches

Process = Generator[Event, None, None]

# An operation that overruns is expected to need at least this share of its nominal time more.
OVERRUN_SHARE = 0.2

# The order of events within one instant.
# SimPy's own events, interrupts among them, have priorities 0 and 1 and so come first.
COMPLETION, REPAIR, FAILURE, CANCELLATION, RELEASE, DECISION, START = map(
    EventPriority, range(2, 9)
)


class Timer(Event):
    """A timeout that fires in a given phase. Without a `delay`, it waits to be scheduled."""

    def __init__(
        self, env: Environment, delay: int | None = None, phase: EventPriority = START
    ) -> None:
        # As in SimPy's own Timeout, calling Event.__init__ would cost too much.
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        if delay is not None:
            env.schedule(self, phase, delay)


class RouteStep(NamedTuple):
    """An operation, with its nominal duration on each station that it fits.

    `remaining` is the shortest work from here to the job's end. `pin` is 0 for an operation
    that is not pinned, and `deadline` is the last start that can keep the job's next pin.
    """

    durations: Mapping[Station, int]
    shortest: int
    remaining: int
    pin: int
    deadline: int


class Routes:
    """A cache of routes: the jobs of a stream share their product's operations."""

    def __init__(self, stations: Mapping[str, Station]) -> None:
        self._stations = stations
        self._known: dict[tuple[int, ...], list[RouteStep]] = {}

    def of(self, job: Job) -> list[RouteStep]:
        key = tuple(map(id, job.operations))
        if key not in self._known:
            steps: list[RouteStep] = []
            for operation in reversed(job.operations):
                steps.append(self._step(operation, steps[-1] if steps else None))
            self._known[key] = steps[::-1]
        return self._known[key]

    def _step(self, operation: Operation, following: RouteStep | None) -> RouteStep:
        durations = {
            station: to_ticks(duration)
            for name, duration in operation.durations.items()
            if not (station := self._stations[name]).machine.calendar
            or station.machine.fits(duration)
        }
        shortest = min(durations.values())
        remaining = shortest + (following.remaining if following else 0)
        pin = to_ticks(operation.start) if operation.start else 0
        if operation.start is not None:
            deadline = pin
        elif following and following.deadline < FOREVER:
            deadline = following.deadline - shortest
        else:
            deadline = FOREVER
        return RouteStep(durations, shortest, remaining, pin, deadline)


class Order:
    """The state of a job in the shop. `started` counts the operations that it has started.

    It has been `ready` since its release or its last operation's end, which was at `location`.
    Until it is `released`, that time and the release of `job` are only what the shop expects.
    """

    __slots__ = (
        "due",
        "family",
        "job",
        "location",
        "name",
        "ready",
        "released",
        "restarts",
        "started",
        "station",
        "steps",
        "withdrawn",
    )

    def __init__(self, job: Job, steps: list[RouteStep]) -> None:
        self.job = job
        self.name = job.name
        self.family = job.setup_family
        self.due = FOREVER if job.due is None else to_ticks(job.due)
        self.steps = steps
        self.started = 0
        self.restarts = 0
        self.ready = to_ticks(job.release)
        self.released = False
        self.withdrawn = False
        self.location: Station | None = None
        self.station: Station | None = None  # the one that holds it now

    @property
    def is_open(self) -> bool:
        """Whether it has operations still to be started."""
        return not self.withdrawn and self.started < len(self.steps)

    def state(self, now: int) -> JobState:
        place = self.station or self.location
        ready = from_ticks(self._expected_ready(now))
        return JobState(self.job, ready, self.started + 1, place.name if place else None)

    def _expected_ready(self, now: int) -> int:
        if self.station:
            return self.station.expected_free()
        if self.released or self.ready > now:
            return self.ready
        # The longer a job is overdue, the longer it is likely to stay away.
        return now + max(now - self.ready, self.steps[0].shortest, 1)


class Surroundings(Protocol):
    """What a station needs of the `Floor` that it stands on."""

    env: Environment
    log: Log

    @property
    def now(self) -> int: ...
    def arrival(self, order: Order, station: Station) -> int: ...
    def real_duration(self, order: Order, station: Station) -> int: ...
    def note(self, kind: str, order: Order, station: Station) -> None: ...
    def report(self, kind: str, job: str | None = None, station: Station | None = None) -> None: ...
    def finish(self, order: Order, station: Station) -> None: ...
    def hand_back(self, order: Order, station: Station, *, lost: bool) -> None: ...
    def fail(self, station: Station) -> None: ...


class Station:
    """A machine in the shop: one SimPy process works on it, and another breaks it down.

    It holds an `order` from the beginning of its setup to the end of its processing.
    """

    def __init__(
        self, floor: Surroundings, machine: Machine, breakdowns: Iterator[Breakdown]
    ) -> None:
        self.machine = machine
        self.name = machine.name
        self.hours = hours_of(machine.calendar)
        self.family = machine.family  # as it will be after the current setup
        self.load = 0  # processing time of the attempts that have ended
        self.order: Order | None = None
        self.nominal = 0  # the duration of the operation in hand
        self.down = False
        self.lost = False  # down for good
        self._floor = floor
        self._env = floor.env
        self._setup = self._not_before = 0
        self._setups: Stretches = ()
        self._work: Stretches = ()
        self._since: int | None = None  # when the stretch under way began
        self._free = 0  # the expected end of the current operation; 0 if it must be recomputed
        self._outage: Span = (0, 0)  # the last failure and its expected repair
        self._assigned = Timer(self._env)
        self._repaired = self._env.event()
        self._process = self._env.process(self._process_orders())
        self._env.process(self._break_down(breakdowns))

    def setup_for(self, order: Order) -> int:
        if not self.machine.setups:
            return 0
        return to_ticks(self.machine.setup_time(self.family, order.family))

    def timing(self, order: Order, not_before: int = 0) -> tuple[int, int, int]:
        """When to begin a just-in-time setup for the order's next operation; its start and end."""
        step, hours, setup = order.steps[order.started], self.hours, self.setup_for(order)
        ready = max(self._floor.now, self._floor.arrival(order, self))
        start, end = hours.earliest(ready, setup, step.durations[self], max(not_before, step.pin))
        return hours.just_in_time(ready, start, setup) if setup else start, start, end

    def take(self, order: Order, start: int) -> None:
        """Set up for the order's next operation now, and process it from `start` on."""
        self.nominal = order.steps[order.started].durations[self]
        self._setup = self.setup_for(order) if self.machine.setups else 0
        self._not_before = start
        self._setups = self._work = ()
        self._free = self.hours.end(start, self.nominal)
        self.order, order.station = order, self
        order.started += 1
        self.family = order.family
        self._env.schedule(self._assigned, START)

    def expected_free(self) -> int:
        """When it will be free, by nominal durations and expected repair times."""
        now = self._floor.now
        if self._free > now:
            return self._free
        free = self._expected_repair(now) if self.down else now
        if not self.order:
            return free
        under_way = 0 if self._since is None else now - self._since
        setup_left = self._setup - _length(self._setups)
        if setup_left or not (self._work or under_way):
            setup_left -= under_way
            return self.hours.earliest(free, setup_left, self.nominal, self._not_before)[1]
        return self.hours.end(free, expected_rest(self.nominal, _length(self._work) + under_way))

    def state(self) -> MachineState:
        free = None if self.lost else from_ticks(self.expected_free())
        load = self.load + (self.nominal if self.order else 0)
        return MachineState(self.machine, free, from_ticks(load), self.family)

    def _expected_repair(self, now: int) -> int:
        failed, due = self._outage
        return due if due > now else now + max(due - failed, now - due, 1)

    def _process_orders(self) -> Process:
        floor, env = self._floor, self._env
        while True:
            self._assigned = Timer(env)
            yield self._assigned
            order, now = self.order, floor.now
            assert order
            real = floor.real_duration(order, self)
            if self._setup or self.machine.calendar:
                finished = yield from self._work_in_stretches(order, real)
            else:  # most work is done in one stretch, and that case has to be quick
                floor.log.events.append((now, "start", order.name, order.started, self.name))
                self._since = now
                try:
                    yield Timer(env, real, COMPLETION)
                    self._work, self._since, finished = ((now, now + real),), None, True
                except Interrupt as failure:
                    finished = self._can_resume(order, failure) and (
                        yield from self._work_in_stretches(order, real)
                    )
            setups, work = self._setups, self._work
            floor.log.attempts.append(
                (order.name, order.started, self.name, setups, work, finished)
            )
            self.load += real if finished else _length(work)
            self.order = order.station = None
            self._free = 0
            if finished:
                floor.finish(order, self)
            else:
                floor.hand_back(order, self, lost=bool(work))

    def _work_in_stretches(self, order: Order, real: int) -> Generator[Event, None, bool]:
        """Set up and work, stretch by stretch. False if the operation had to be given up."""
        floor, env, hours = self._floor, self._env, self.hours
        while True:
            try:
                if self.down:
                    yield self._repaired
                if left := self._setup - _length(self._setups):
                    kind, opens = "resume" if self._setups else "setup", floor.now
                elif self._work:
                    kind, opens, left = "resume", floor.now, real - _length(self._work)
                else:
                    earliest = max(floor.now, self._not_before)
                    kind, opens, left = "start", hours.start(earliest, self.nominal), real
                opens, closes = hours.opening(opens)
                yield Timer(env, opens - floor.now, START)
                if kind == "start" and order.withdrawn:
                    return False
                floor.note(kind, order, self)
                self._since = opens
                yield Timer(env, min(left, closes - opens), COMPLETION)
                self._end_stretch()
                if opens + left > closes:
                    floor.note("pause", order, self)
                elif self._work:
                    return True
            except Interrupt as failure:
                if not self._can_resume(order, failure):
                    return False

    def _can_resume(self, order: Order, failure: Interrupt) -> bool:
        """Stop for a breakdown, and say whether the operation can go on after it."""
        if self._since is not None:
            self._end_stretch()
            self._floor.note("pause", order, self)
        breakdown = cast(Breakdown, failure.cause)
        return not (self.lost or (breakdown.restart and self._work))

    def _end_stretch(self) -> None:
        assert self._since is not None
        stretch, self._since = (self._since, self._floor.now), None
        if _length(self._setups) < self._setup:
            self._setups += (stretch,)
        else:
            self._work += (stretch,)

    def _break_down(self, breakdowns: Iterator[Breakdown]) -> Process:
        floor, env = self._floor, self._env
        for breakdown in breakdowns:
            failed = to_ticks(breakdown.at)
            yield Timer(env, failed - floor.now, FAILURE)
            repaired = None if breakdown.duration is None else failed + to_ticks(breakdown.duration)
            due = failed + to_ticks(breakdown.expected_duration or 0)
            self.down, self.lost, self._free = True, repaired is None, 0
            self._outage, self._repaired = (failed, due), env.event()
            floor.log.downtime.append((self.name, failed, repaired))
            floor.fail(self)
            if self.order:
                self._process.interrupt(breakdown)
            if repaired is None:
                return
            if failed < due < repaired:
                yield Timer(env, due - failed, REPAIR)
                floor.report("repair overdue", station=self)
            yield Timer(env, repaired - floor.now, REPAIR)
            self.down = False
            self._repaired.succeed()
            floor.report("repair", station=self)


def expected_rest(nominal: int, done: int) -> int:
    """The work left of an unfinished operation. The more it overruns, the more is likely left."""
    if done < nominal:
        return nominal - done
    return max(done - nominal, round(OVERRUN_SHARE * nominal), 1)


def _length(stretches: Stretches) -> int:
    return sum(end - start for start, end in stretches) if stretches else 0
