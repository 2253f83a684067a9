"""The problem: jobs, and the machines and resources that can do their work."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from scheduler.model.calendar import Calendar, with_shifts
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, RouteError, located, unknown
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.horizon import check_horizon
from scheduler.model.job import Job, Operation, as_jobs, family_of, from_data
from scheduler.model.limits import check_size
from scheduler.model.machine import (
    ANY,
    NO_PAIRS,
    Machine,
    PairTimes,
    Resource,
    as_pair_times,
    transport_time,
)
from scheduler.model.materials import Material, demand_of, with_purchases
from scheduler.model.modes import modes_of
from scheduler.model.precedence import check_precedences
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, format_time, from_ticks

Worker = TypeVar("Worker", Machine, Resource)
_Named = TypeVar("_Named", Machine, Resource, Material)
_NO_SHIFTS: Mapping[str, Calendar] = FrozenDict()


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Problem:
    """Jobs to schedule on machines.

    Parameters
    ----------
    jobs : list or dict
        Jobs, or plain data: `{"gear": [{"lathe": 3, "mill": 4}, {"drill": 2}]}`. Routes in a
        list are named J1, J2, ...
    machines : list of Machine or str, optional
        By default, those that the operations name.
    transport : dict, optional
        Transport times by (from, to) machine; "*" stands for any other machine.
    clock : Clock, optional
        What its times mean in real dates.
    name : str, optional
    resources : list of Resource or str, optional
        The operators and tools that operations need.
    shifts : dict of Calendar, optional
        Named shifts, for the `shift` of machines and resources.
    materials : list of Material, optional
        What operations use up, with its stock and receipts.

    Raises
    ------
    InputError
        If a name is unknown or used twice, precedences form a cycle, an operation can never
        run, or the problem is over the limits.
    """

    jobs: tuple[Job, ...]
    machines: tuple[Machine, ...]
    transport: PairTimes
    clock: Clock | None
    name: str
    resources: tuple[Resource, ...]
    shifts: Mapping[str, Calendar]
    materials: tuple[Material, ...]

    def __init__(
        self,
        jobs: Iterable[Job | Sequence[Any] | Mapping[str, Any]] | Mapping[str, Any],
        machines: Iterable[Machine | str] = (),
        transport: PairTimes = NO_PAIRS,
        clock: Clock | None = None,
        name: str = "",
        *,
        resources: Iterable[Resource | str] = (),
        shifts: Mapping[str, Calendar] = _NO_SHIFTS,
        materials: Iterable[Material] = (),
    ) -> None:
        settle(self, jobs=as_jobs(jobs), clock=clock, name=name, shifts=_named_shifts(shifts))
        listed = list(machines) or dict.fromkeys(
            machine for _, step in self._open() for machine in step.durations if machine
        )
        settle(
            self,
            machines=tuple(self._on_shift(_built(Machine, given)) for given in listed),
            resources=tuple(self._on_shift(_built(Resource, given)) for given in resources),
            transport=as_pair_times(transport, "transport"),
            materials=tuple(_built(Material, given) for given in materials),
        )
        self._check_size()
        self._check_names()
        check_precedences({job.name: job for job in self.jobs})
        check_horizon(self.jobs, self.machines, self.resources, self.transport)
        self._check_calendars()
        self._set_up_for_running_work()
        if self.materials:
            settle(self, materials=with_purchases(self.materials, demand_of(self.jobs)))

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {self.size} operations, {len(self.machines)} machines"
        return f"<Problem {self.name}: {size}>" if self.name else f"<Problem: {size}>"

    @property
    def size(self) -> int:
        """The number of operations to schedule, which leaves out those that are done."""
        return sum(step.status != "done" for job in self.jobs for step in job.operations)

    def transport_time(self, origin: str | None, destination: str | None) -> Time:
        """The time to move a job from one machine to another."""
        return transport_time(self.transport, origin, destination)

    def with_releases(self, releases: Sequence[Time] | Mapping[str, Time]) -> Self:
        """A copy with other release times: one for every job in order, or some by name."""
        names = [job.name for job in self.jobs]
        if not isinstance(releases, Mapping):
            if len(releases) != len(names):
                raise InputError(f"{len(releases)} release times were given for {len(names)} jobs")
            releases = dict(zip(names, releases, strict=True))
        if strangers := releases.keys() - set(names):
            raise InputError(unknown("job", min(strangers, key=str), names))
        jobs = (replace(job, release=releases.get(job.name, job.release)) for job in self.jobs)
        return replace(self, jobs=tuple(jobs))

    def _open(self) -> Iterator[tuple[Key, Operation]]:
        for job in self.jobs:
            for position, step in enumerate(job.operations, 1):
                if step.status != "done":
                    yield (job.name, position), step

    def _on_shift(self, worker: Worker) -> Worker:
        if not worker.shift:
            return worker
        with located(worker.name):
            if strangers := set(worker.shift) - self.shifts.keys():
                raise InputError(unknown("shift", min(strangers), self.shifts))
            worked = [self.shifts[name] for name in worker.shift]
            return replace(worker, calendar=with_shifts(worker.calendar, worked))

    def _check_size(self) -> None:
        if not self.jobs:
            raise InputError("a problem needs at least one job")
        steps = [step for _, step in self._open()]
        check_size(
            operations=len(steps),
            machines=len(self.machines),
            options=sum(len(step.durations) + len(step.resource_durations) for step in steps),
            units=sum(resource.count for resource in self.resources),
        )

    def _check_names(self) -> None:
        machines = dict.fromkeys(machine.name for machine in self.machines).keys()
        for kind, names in (
            ("jobs", [job.name for job in self.jobs]),
            ("machines", [machine.name for machine in self.machines]),
            ("machines and resources", [*machines, *(one.name for one in self.resources)]),
            ("materials", [material.name for material in self.materials]),
        ):
            for name, uses in Counter(names).most_common(1):
                if uses > 1:
                    raise InputError(f"{uses} {kind} are named {name!r}")
        places = {None, *machines}
        skills = {name: None for one in self.resources for name in (one.name, *one.skills)}
        materials = {material.name for material in self.materials}
        for key, step in self._open():
            if step.materials and (unlisted := step.materials.keys() - materials):
                raise _fault(key, f" takes an {unknown('material', min(unlisted), materials)}")
            if not step.durations.keys() <= places:
                stranger = min(map(str, step.durations.keys() - places))
                raise _fault(key, f": {unknown('machine', stranger, machines)}")
            if step.needs or step.resource_durations:
                wanted = [need.resource for need in step.needs]
                for name in (*wanted, *(worker for _, worker in step.resource_durations)):
                    if name not in skills:
                        raise _fault(key, f" needs an {unknown('resource or skill', name, skills)}")
                for name in {need.machine for need in step.needs} - {"", *machines}:
                    raise _fault(key, f": {unknown('machine', name, machines)}")
        if strangers := {name for pair in self.transport for name in pair} - machines - {ANY}:
            raise InputError(f"transport: {unknown('machine', min(strangers), machines)}")

    def _check_calendars(self) -> None:
        if all(not m.calendar or m.calendar.pause for m in self.machines):
            return
        machines = {machine.name: machine for machine in self.machines}
        for key, step in self._open():
            times = [(m.machine, from_ticks(m.duration)) for m in modes_of(step, machines)]
            if not any(name is None or machines[name].fits(time) for name, time in times):
                least = format_time(min(time for _, time in times))
                raise _fault(
                    key,
                    f" takes at least {least}, longer than every opening "
                    f"of {', '.join(map(str, step.durations))}, and may not pause over a closure",
                )

    def _set_up_for_running_work(self) -> None:
        families = {
            machine: family_of(job, step)
            for job in reversed(self.jobs)
            for step in job.operations
            if step.status == "running" and len(step.durations) == 1
            for machine in step.durations
        }
        machines = (
            replace(m, family=families[m.name]) if m.setups and m.name in families else m
            for m in self.machines
        )
        settle(self, machines=tuple(machines))


def _built(kind: type[_Named], given: Any) -> _Named:
    if isinstance(given, Mapping):
        return from_data(kind, given, name=None)
    return given if isinstance(given, kind) else kind(given)


def _named_shifts(given: object) -> Mapping[str, Calendar]:
    if not isinstance(given, Mapping) or not all(isinstance(c, Calendar) for c in given.values()):
        raise InputError(f"shifts gives each named shift its Calendar, not {given!r}")
    return FrozenDict(given)


def _fault(key: Key, rest: str) -> RouteError:
    return RouteError(f"{key[0]} operation {key[1]}{rest}", [key])
