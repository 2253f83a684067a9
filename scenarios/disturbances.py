"""What can go differently from the plan. Each type is one section of a scenario file."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.distributions import Times
from scenarios.values import Uncertain, above_zero, as_choice, as_cv, as_uncertain, section_of
from scheduler.model.errors import InputError
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.job import Job, Operation
from scheduler.model.limits import MAX_MACHINES, MAX_OPERATIONS
from scheduler.model.machine import ANY
from scheduler.model.ticks import Time, as_amount, as_count, as_time

INTERRUPTIONS = ("resume", "restart")
_ROUTE_KEYS = ("machines", "operations", "durations", "alternatives", "slowdown", "routes")
_LONGEST_ROUTE = 1000


@dataclass(frozen=True, slots=True)
class Breakdowns:
    """One breakdown `at` a time, or random ones by mean up time `mtbf` and repair time `mttr`.

    Without a `duration`, a machine that fails `at` a time is down for good. `expected` is how
    long the shop thinks that the repair will take. `machine` may name a resource: a breakdown at a
    time then takes out one of its units, and random ones befall each unit on its own.
    """

    machine: str
    at: Uncertain | None = None
    duration: Uncertain | None = None
    expected: Time | None = None
    mtbf: Time | None = None
    mttr: Time | None = None
    repair_cv: float = 1
    interrupted: str = "resume"

    def __post_init__(self) -> None:
        scripted = any(given is not None for given in (self.at, self.duration, self.expected))
        random = self.mtbf is not None or self.mttr is not None or self.repair_cv != 1
        if (scripted and random) or (self.at is None and None in (self.mtbf, self.mttr)):
            raise InputError("give either at and duration, or mtbf and mttr")
        settle(
            self,
            machine=str(self.machine),
            at=as_uncertain(self.at, "at"),
            duration=None if self.duration == math.inf else as_uncertain(self.duration, "duration"),
            expected=None if self.expected is None else as_time(self.expected, "expected"),
            mtbf=above_zero(self.mtbf, "mtbf"),
            mttr=above_zero(self.mttr, "mttr"),
            repair_cv=as_cv(self.repair_cv, "repair_cv"),
            interrupted=as_choice(self.interrupted, "value of interrupted", INTERRUPTIONS),
        )
        if self.expected is not None and self.duration is None:
            raise InputError("expected is a repair time, so it needs a duration too")


@dataclass(frozen=True, slots=True)
class Arrivals:
    """A stream of `count` jobs, drawn from the problem's jobs as product types in shares `mix`.

    Its pace is a mean `interval` or a `utilisation`. With `cv` 1 it is a Poisson stream. The
    measures leave out the first `warmup_jobs`. With `measured_jobs` in place of a count, they take
    in so many more, and jobs keep arriving until the last of those is done.

    With `operations` and `durations`, each job has a random route instead, through the problem's
    machines or so many `machines`. An operation can run on so many `alternatives`, of which all
    but one take `slowdown` times as long. With `routes` "flow", every job takes its machines in
    the same order. `weights` gives job weights their shares.

    A job is due `due_factor` times its work, plus `due_allowance`, after it arrives.
    """

    count: int | None = None
    utilisation: float | None = None
    interval: Time | None = None
    cv: float = 1
    due_factor: Uncertain | None = None
    mix: Mapping[str, float] | None = None
    warmup_jobs: int | None = None
    measured_jobs: int | None = None
    machines: int | None = None
    operations: Uncertain | None = None
    durations: Uncertain | Times | None = None
    alternatives: Uncertain | None = None
    slowdown: Uncertain | None = None
    weights: Mapping[float, float] | None = None
    due_allowance: Uncertain | None = None
    routes: str | None = None

    def __post_init__(self) -> None:
        if (self.utilisation is None) == (self.interval is None):
            raise InputError("give either utilisation or interval, the mean time between arrivals")
        settle(
            self,
            count=_job_count(self.count, "count"),
            warmup_jobs=_job_count(self.warmup_jobs, "warmup_jobs", least=0),
            measured_jobs=_job_count(self.measured_jobs, "measured_jobs"),
            utilisation=above_zero(self.utilisation, "utilisation"),
            interval=above_zero(self.interval, "interval"),
            cv=as_cv(self.cv, "cv"),
            due_factor=as_uncertain(self.due_factor, "due_factor"),
            due_allowance=as_uncertain(self.due_allowance, "due_allowance"),
            mix=None if self.mix is None else _shares(self.mix, "mix", str, "J1 = 3, J2 = 1"),
        )
        if self.weights is not None:
            settle(self, weights=_shares(self.weights, "weights", _weight, '1 = 3, "2.5" = 1'))
        if any(getattr(self, key) is not None for key in _ROUTE_KEYS):
            self._settle_routes()
        if (self.utilisation or 0) > 2:
            raise InputError(f"utilisation is a fraction such as 0.85, not {self.utilisation}")
        if self.count and self.measured_jobs:
            raise InputError("give either count, after which no more arrive, or measured_jobs")
        if self.count and (self.warmup_jobs or 0) >= self.count:
            raise InputError(f"warmup_jobs leaves none of the {self.count:,} jobs to measure")

    def _settle_routes(self) -> None:
        for key, example in (("operations", "[2, 10]"), ("durations", "[1, 49]")):
            if getattr(self, key) is None:
                raise InputError(f"{key} is missing, which random routes need; such as {example}")
        if self.mix:
            raise InputError("give either mix, for the instance's jobs, or random routes")
        settle(
            self,
            operations=_whole(self.operations, "operations", _LONGEST_ROUTE),
            alternatives=_whole(self.alternatives, "alternatives", MAX_MACHINES),
            durations=section_of(Times, self.durations, "durations")
            if isinstance(self.durations, Mapping | Times)
            else as_uncertain(self.durations, "durations"),
            routes=self.routes and as_choice(self.routes, "kind of routes", ("random", "flow")),
            slowdown=as_uncertain(self.slowdown, "slowdown"),
        )
        if self.machines is not None:
            settle(self, machines=as_count(self.machines, "machines", most=MAX_MACHINES))
        if self.durations in (0, (0, 0)):
            raise InputError("durations must be above 0")
        least = self.slowdown[0] if isinstance(self.slowdown, tuple) else self.slowdown
        if least is not None and least < 1:
            raise InputError("slowdown is at least 1, since durations are on the fastest machine")

    @property
    def sets_due_dates(self) -> bool:
        return self.due_factor is not None or self.due_allowance is not None

    @property
    def listed(self) -> int | None:
        """The number of jobs up to the last measured one; None if a horizon decides that."""
        return self.count or (self.measured_jobs and self.measured_jobs + (self.warmup_jobs or 0))


@dataclass(frozen=True, slots=True)
class Delay:
    """A job that is released later than the shop expects, or earlier if `by` is negative."""

    job: str
    by: Uncertain
    probability: float = 1

    def __post_init__(self) -> None:
        by = as_uncertain(self.by, "by", signed=True)
        settle(self, job=str(self.job), by=by, probability=_probability(self.probability))


@dataclass(frozen=True, slots=True)
class Delivery:
    """Receipts that come later than promised, or earlier if `by` is negative.

    They are those with this name and of this material. Receipts of one name come together.
    """

    by: Uncertain
    receipt: str = ANY
    material: str = ANY
    probability: float = 1

    def __post_init__(self) -> None:
        settle(
            self,
            by=as_uncertain(self.by, "by", signed=True),
            receipt=str(self.receipt),
            material=str(self.material),
            probability=_probability(self.probability),
        )


@dataclass(frozen=True, slots=True)
class Cancellation:
    """A job that is withdrawn `at` a time, or some time `after` its release."""

    job: str
    at: Uncertain | None = None
    after: Uncertain | None = None
    probability: float = 1

    def __post_init__(self) -> None:
        if (self.at is None) == (self.after is None):
            raise InputError("give either at, a time, or after, the time since the job's release")
        settle(
            self,
            job=str(self.job),
            at=as_uncertain(self.at, "at"),
            after=as_uncertain(self.after, "after"),
            probability=_probability(self.probability),
        )


@dataclass(frozen=True, slots=True)
class Rush:
    """Jobs that turn up unannounced, with their own `operations` or `like` one of the problem's."""

    at: Uncertain
    name: str = ""
    like: str = ANY
    operations: Sequence[Operation] = ()
    count: int = 1
    due: Time | None = None
    due_factor: Uncertain | None = None
    weight: float | None = None
    family: str = ""

    def __post_init__(self) -> None:
        if self.operations and self.like != ANY:
            raise InputError("give either operations or like, the job whose route it shares")
        if self.due is not None and self.due_factor is not None:
            raise InputError("give either due or due_factor")
        settle(
            self,
            at=as_uncertain(self.at, "at"),
            name=str(self.name),
            like=str(self.like),
            operations=Job("its", self.operations).operations if self.operations else (),
            count=as_count(self.count, "count", most=MAX_OPERATIONS),
            due=None if self.due is None else as_time(self.due, "due"),
            due_factor=as_uncertain(self.due_factor, "due_factor"),
            weight=None if self.weight is None else as_amount(self.weight, "weight"),
            family=str(self.family),
        )

    @property
    def names(self) -> list[str]:
        if self.count == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]


def _job_count(value: Any, what: str, least: int = 1) -> int | None:
    return None if value is None else as_count(value, what, least=least, most=MAX_OPERATIONS)


def _probability(value: Any) -> float:
    if (probability := as_amount(value, "probability")) > 1:
        raise InputError(f"probability lies between 0 and 1, not at {value}")
    return probability


def _whole(value: Any, what: str, most: int) -> Uncertain | None:
    for end in value if isinstance(value, list | tuple) else [] if value is None else [value]:
        as_count(end, what, most=most)
    return as_uncertain(value, what)


def _weight(key: Any) -> float:
    """TOML's keys are text."""
    try:
        weight = as_amount(float(key), "a weight")
    except (TypeError, ValueError):
        raise InputError(f"a weight must be a number from 0, not {key!r}") from None
    return int(weight) if weight.is_integer() else weight


def _shares(given: Any, what: str, key: Callable[[Any], Any], example: str) -> Mapping[Any, float]:
    if not isinstance(given, Mapping) or any(isinstance(n, Mapping) for n in given.values()):
        raise InputError(f"{what} gives each its share, like {{{example}}}, not {given!r}")
    shares = FrozenDict((key(one), as_amount(n, f"the share of {one}")) for one, n in given.items())
    if not 0 < sum(shares.values()) < math.inf:
        raise InputError(f"the shares in {what} must add up to a finite number above 0")
    return shares
