"""Jobs on their way through the shop. All times are ticks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from scheduler.model.calendar import FOREVER
from scheduler.model.problem import Job, Operation
from scheduler.model.snapshot import JobState
from scheduler.model.ticks import from_ticks, to_ticks

if TYPE_CHECKING:
    from shopsim.simulation.station import Station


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
    """Works out each route once: the jobs of a stream share their product's operations."""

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
            if (station := self._stations[name]).machine.fits(duration)
        }
        shortest = min(durations.values())
        remaining = shortest + (following.remaining if following else 0)
        pin = to_ticks(operation.start or 0)
        if operation.start is not None:
            deadline = pin
        elif following and following.deadline < FOREVER:
            deadline = following.deadline - shortest
        else:
            deadline = FOREVER
        return RouteStep(durations, shortest, remaining, pin, deadline)


class Order:
    """A job that the shop knows of, `started` operations into its route.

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
