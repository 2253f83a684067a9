"""The flexible job-shop problem: jobs, their operations, and the machines that can run them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from scheduler.model.calendar import Calendar, openings_of
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, unknown
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.limits import check_size
from scheduler.model.ticks import HORIZON, Time, as_amount, as_time, format_time, to_ticks

# In a table of setup or transport times, this stands for every other family or machine.
ANY = "*"

PairTimes = Mapping[tuple[str, str], Time]
_NO_PAIRS: PairTimes = FrozenDict()


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a job, with its duration on each machine that can run it.

    `start` pins the time at which its processing starts. `name` is only a label.
    """

    durations: Mapping[str, Time]
    name: str = ""
    start: Time | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.durations, Mapping) or not self.durations:
            raise InputError(f"expected machines with their durations, not {self.durations!r}")
        durations = FrozenDict(
            (_name(machine, "machine"), as_time(duration, f"the duration on {machine}"))
            for machine, duration in self.durations.items()
        )
        start = None if self.start is None else as_time(self.start, "the pinned start")
        settle(self, durations=durations, start=start)


@dataclass(frozen=True, slots=True)
class Job:
    """Operations that run one after another, the first not before `release`.

    `weight` multiplies the job's tardiness. `family` decides its setups, and is the job's own
    name when left empty.
    """

    name: str
    operations: Sequence[Operation]
    release: Time = 0
    due: Time | None = None
    weight: float = 1
    family: str = ""

    def __post_init__(self) -> None:
        name = _name(self.name, "job")
        if not isinstance(self.operations, Sequence) or not self.operations:
            raise InputError(f"{name} needs a list of operations, not {self.operations!r}")
        weight = as_amount(self.weight, f"the weight of {name}")
        settle(
            self,
            name=name,
            operations=tuple(map(self._operation, enumerate(self.operations, 1))),
            release=as_time(self.release, f"the release of {name}"),
            due=None if self.due is None else _due(self.due, f"the due date of {name}"),
            weight=int(weight) if weight.is_integer() else weight,
            family=_name(self.family, "family") if self.family else "",
        )

    @property
    def setup_family(self) -> str:
        return self.family or self.name

    def _operation(self, numbered: tuple[int, Any]) -> Operation:
        position, given = numbered
        try:
            return given if isinstance(given, Operation) else Operation(given)
        except InputError as error:
            raise InputError(f"{self.name} operation {position}: {error}") from None


@dataclass(frozen=True, slots=True)
class Machine:
    """A machine, with its setup times by (from, to) family and the `family` it starts set up for.

    A setup begins only once the job is at the machine.
    """

    name: str
    setups: PairTimes = _NO_PAIRS
    family: str = ""
    calendar: Calendar | None = None

    def __post_init__(self) -> None:
        name = _name(self.name, "machine")
        if not isinstance(self.calendar, Calendar | None):
            raise InputError(f"the calendar of {name} must be a Calendar, not {self.calendar!r}")
        family = _name(self.family, "family") if self.family else ""
        settle(self, name=name, family=family, setups=_pair_times(self.setups, f"{name}'s setup"))

    def setup_time(self, before: str, after: str) -> Time:
        """The time to change between families; `before` is empty if the machine has none yet."""
        return pair_time(self.setups, before, after)

    def fits(self, duration: Time) -> bool:
        """Whether the calendar ever leaves room for an operation this long."""
        if self.calendar is None or self.calendar.pause:
            return True
        return to_ticks(duration) <= openings_of(self.calendar).longest


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Problem:
    """Jobs to schedule on machines, with `transport` times by (from, to) machine.

    Jobs may be plain data: `Problem({"gear": [{"lathe": 3, "mill": 4}, {"drill": 2}]})`, or a
    list of such routes, which are then named J1, J2, ... Machines that are left out are those
    that the operations name.
    """

    jobs: tuple[Job, ...]
    machines: tuple[Machine, ...]
    transport: PairTimes
    clock: Clock | None
    name: str

    def __init__(
        self,
        jobs: Iterable[Job | Sequence[Any] | Mapping[str, Any]] | Mapping[str, Any],
        machines: Iterable[Machine | str] = (),
        transport: PairTimes = _NO_PAIRS,
        clock: Clock | None = None,
        name: str = "",
    ) -> None:
        built = _jobs(jobs)
        listed = list(machines) or dict.fromkeys(
            machine for job in built for step in job.operations for machine in step.durations
        )
        settle(
            self,
            jobs=built,
            machines=tuple(m if isinstance(m, Machine) else Machine(m) for m in listed),
            transport=_pair_times(transport, "transport"),
            clock=clock,
            name=name,
        )
        self._check_size()
        self._check_names()
        self._check_calendars()

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {self.size} operations, {len(self.machines)} machines"
        return f"<Problem {self.name}: {size}>" if self.name else f"<Problem: {size}>"

    @property
    def size(self) -> int:
        """The number of operations."""
        return sum(len(job.operations) for job in self.jobs)

    def transport_time(self, origin: str, destination: str) -> Time:
        return pair_time(self.transport, origin, destination)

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

    def _check_size(self) -> None:
        if not self.jobs:
            raise InputError("a problem needs at least one job")
        steps = [step.durations for job in self.jobs for step in job.operations]
        check_size(operations=len(steps), machines=len(self.machines), options=sum(map(len, steps)))
        work = sum(min(durations.values()) for durations in steps)
        if max(job.release for job in self.jobs) + work > HORIZON:
            raise InputError(
                f"the last release and the total work add up to more than {HORIZON:,}; "
                "use a larger time unit"
            )

    def _check_names(self) -> None:
        for kind, named in (("jobs", self.jobs), ("machines", self.machines)):
            name, uses = Counter(item.name for item in named).most_common(1)[0]
            if uses > 1:
                raise InputError(f"{uses} {kind} are named {name!r}")
        known = dict.fromkeys(machine.name for machine in self.machines).keys()
        for job in self.jobs:
            for position, step in enumerate(job.operations, 1):
                if not step.durations.keys() <= known:
                    cause = unknown("machine", min(step.durations.keys() - known), known)
                    raise InputError(f"{job.name} operation {position}: {cause}")
        if strangers := {name for pair in self.transport for name in pair} - known - {ANY}:
            raise InputError(f"transport: {unknown('machine', min(strangers), known)}")

    def _check_calendars(self) -> None:
        strict = {m.name: m for m in self.machines if m.calendar and not m.calendar.pause}
        for job in self.jobs if strict else ():
            for position, step in enumerate(job.operations, 1):
                if not any(m not in strict or strict[m].fits(p) for m, p in step.durations.items()):
                    raise InputError(
                        f"{job.name} operation {position} takes at least "
                        f"{format_time(min(step.durations.values()))}, longer than every opening "
                        f"of {', '.join(step.durations)}, and may not pause over a closure"
                    )


def pair_time(times: PairTimes, before: str, after: str) -> Time:
    """Look up a setup or transport time. Staying put is free unless it is listed itself."""
    if (before, after) in times:
        return times[before, after]
    if before == after:
        return 0
    return times.get((ANY, after), times.get((before, ANY), times.get((ANY, ANY), 0)))


def _name(value: object, kind: str) -> str:
    if isinstance(value, str) and value.strip():
        return str(value)
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return str(value)
    raise InputError(f"a {kind} needs a name, not {value!r}")


def _due(value: Any, what: str) -> Time:
    """A due date, unlike other times, may be negative: the job was overdue before time 0."""
    if isinstance(value, int | float) and value < 0:
        return -as_time(-value, what)
    return as_time(value, what)


def _pair_times(times: PairTimes, what: str) -> PairTimes:
    if not isinstance(times, Mapping):
        raise InputError(f"{what} times map (from, to) to a time, not {times!r}")
    checked = {}
    for pair, time in times.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"{what} times are keyed by (from, to), not by {pair!r}")
        before, after = (_name(name, f"{what} time") for name in pair)
        checked[before, after] = as_time(time, f"{what} from {before} to {after}")
    return FrozenDict(checked)


def _jobs(given: Any) -> tuple[Job, ...]:
    if isinstance(given, Mapping):
        return tuple(_job(name, job) for name, job in given.items())
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"expected a list or a dict of jobs, not {given!r}")
    return tuple(_job(f"J{number}", job) for number, job in enumerate(given, 1))


def _job(name: str, given: Any) -> Job:
    if isinstance(given, Job):
        return given
    if not isinstance(given, Mapping):
        return Job(name, given)
    if strangers := given.keys() - Job.__dataclass_fields__.keys():
        cause = unknown("field", min(strangers, key=str), Job.__dataclass_fields__)
        raise InputError(f"{name}: {cause}")
    fields: dict[str, Any] = {"name": name, "operations": (), **given}
    return Job(**fields)
