"""A scenario: a problem, an objective, and all that may disturb the shop."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from scenarios.disturbances import (
    Arrivals,
    Breakdowns,
    Cancellation,
    Delay,
    Delivery,
    Durations,
    Rush,
)
from scenarios.random_routes import bounds, check_alternatives, is_sample_shop, sample_shop
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem
from scheduler.model.staffing import refuse_unstaffable_work
from scheduler.model.ticks import Time, as_count, as_time

Section = TypeVar("Section", Arrivals, Breakdowns, Cancellation, Delay, Delivery, Durations, Rush)

DISTURBANCES = (
    "durations",
    "breakdowns",
    "arrivals",
    "delays",
    "deliveries",
    "rush",
    "cancellations",
)
_NO_PROBLEM: Any = None
_MAYBE_RANGES = ("at", "duration", "by", "after", "due_factor")


@dataclass(frozen=True, slots=True, repr=False)
class Scenario:
    """A problem with its objective and its disturbances.

    Each disturbance is a dict with the keys of its section in a scenario file:
    ``Scenario(problem, durations={"cv": 0.2}, breakdowns=[{"machine": "M2", "at": 30}])``.

    Parameters
    ----------
    problem : Problem, optional
        The jobs and machines, or anything that `Problem` takes as its jobs. Arrivals with random
        routes need none: it is then their machines, with ten sample routes.
    seed : int
        The seed of all random disturbances.
    objective : Weights or dict, optional
        The weights of the measures. By default they suit the kind of scenario: see `weights`.
    lookahead : float or "all"
        How long before its release a job becomes known. With ``math.inf`` or "all", every job
        is known from the start.
    warmup : float
        The statistics of a run leave out the time before this.
    horizon : float, optional
        A run stops at this time, and reports what is unfinished.
    durations : dict, optional
        How real durations vary around the planned ones.
    breakdowns : list of dict
        Failures of machines and tools, and unplanned absences, at given times or at random.
    arrivals : dict, optional
        A random stream of jobs, drawn from those of the problem or with random routes.
    delays : list of dict
        Jobs that are released late.
    deliveries : list of dict
        Receipts of material that come late.
    rush : list of dict
        Orders that turn up unannounced.
    cancellations : list of dict
        Jobs that are withdrawn.
    variants : dict of dict
        Named sets of changed settings, for `whatif`.
    name : str
        The name in reports; by default the problem's.
    files : tuple of Path
        The files that the scenario was read from.

    Raises
    ------
    InputError
        If a key or a value is invalid, or names a job or machine that the problem lacks.
    """

    problem: Problem = _NO_PROBLEM
    _: KW_ONLY
    seed: int = 0
    objective: Weights | None = None
    lookahead: Time = 0
    warmup: Time = 0
    horizon: Time | None = None
    durations: Durations | None = None
    breakdowns: Sequence[Breakdowns] = ()
    arrivals: Arrivals | None = None
    delays: Sequence[Delay] = ()
    rush: Sequence[Rush] = ()
    cancellations: Sequence[Cancellation] = ()
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=FrozenDict, hash=False)
    name: str = ""
    files: tuple[Path, ...] = field(default=(), compare=False)
    deliveries: Sequence[Delivery] = ()

    def __post_init__(self) -> None:
        problem, arrivals = _shop(self.problem, _optional(Arrivals, self.arrivals, "arrivals"))
        rush = enumerate(_sections(Rush, self.rush, "rush"), 1)
        everything_known = self.lookahead in (math.inf, "all")
        with located("objective"):
            objective = None if self.objective is None else Weights.of(self.objective)
        settle(
            self,
            problem=problem,
            seed=as_count(self.seed, "seed", least=0),
            objective=objective,
            lookahead=math.inf if everything_known else as_time(self.lookahead, "lookahead"),
            warmup=as_time(self.warmup, "warmup"),
            horizon=None if self.horizon is None else as_time(self.horizon, "horizon"),
            durations=_optional(Durations, self.durations, "durations"),
            breakdowns=_sections(Breakdowns, _by_name(self.breakdowns, problem), "breakdowns"),
            arrivals=arrivals,
            delays=_sections(Delay, self.delays, "delays"),
            deliveries=_sections(Delivery, self.deliveries, "deliveries"),
            rush=tuple(replace(one, name=one.name or f"rush{number}") for number, one in rush),
            cancellations=_sections(Cancellation, self.cancellations, "cancellations"),
            variants=FrozenDict(self.variants),
            name=self.name or problem.name,
        )
        refuse_unstaffable_work(problem)
        self._check_end()
        self._check_size()
        self._check_machines()
        self._check_jobs()
        self._check_receipts()

    def __repr__(self) -> str:
        present = ", ".join(name for name in DISTURBANCES if getattr(self, name))
        return f"<Scenario of {self.problem!r}, seed {self.seed}: {present or 'undisturbed'}>"

    @property
    def weights(self) -> Weights:
        """The objective in force. A stream's makespan says little, so its default is another."""
        if self.objective:
            return self.objective
        if not self.arrivals:
            return DEFAULT_WEIGHTS
        dated = any(job.due is not None for job in self.problem.jobs)
        if dated or self.arrivals.due_factor is not None:
            return Weights(flow_time=0.2, tardiness=0.8)
        return Weights(flow_time=1)

    def _check_end(self) -> None:
        if self.horizon is not None and self.horizon <= self.warmup:
            raise InputError(f"the horizon must be later than {self.warmup}, when measuring begins")
        if self.arrivals and not (self.arrivals.listed or self.horizon):
            raise InputError("arrivals: count is missing; or give measured_jobs, or a horizon")
        if self.arrivals and self.arrivals.measured_jobs and self.lookahead == math.inf:
            raise InputError("with measured_jobs the arrivals have no end, so not all can be known")

    def _check_size(self) -> None:
        count = sum(rush.count for rush in self.rush)
        each = self.problem.size / len(self.problem.jobs)
        if arrivals := self.arrivals:
            count += arrivals.listed or 0
            each = sum(bounds(arrivals.operations or each)) / 2
        check_size(operations=int(count * each))

    def _check_machines(self) -> None:
        machines = [machine.name for machine in self.problem.machines]
        resources = [resource.name for resource in self.problem.resources]
        kind = "machine or resource" if resources else "machine"
        for number, breakdowns in enumerate(self.breakdowns, 1):
            _check_known(kind, breakdowns.machine, machines + resources, f"breakdowns {number}")
        for number, rush in enumerate(self.rush, 1):
            for name in (name for step in rush.operations for name in step.durations):
                if name is not None and name not in machines:
                    raise InputError(f"rush {number}: {unknown('machine', name, machines)}")

    def _check_receipts(self) -> None:
        materials = {material.name: material for material in self.problem.materials}
        for number, delivery in enumerate(self.deliveries, 1):
            place = f"deliveries {number}"
            _check_known("material", delivery.material, materials, place)
            own = (one for one in materials.values() if delivery.material in (one.name, ANY))
            if not (names := [receipt.name for one in own for receipt in one.receipts]):
                raise InputError(f"{place}: there is no such receipt; list them under Receipts")
            _check_known("receipt", delivery.receipt, names, place)

    def _check_jobs(self) -> None:
        listed = dict.fromkeys(job.name for job in self.problem.jobs)
        for name in (self.arrivals and self.arrivals.mix) or ():
            if name not in listed:
                raise InputError(f"arrivals: {unknown('job', name, listed)}")
        for job in self.problem.jobs if self.arrivals and not self.arrivals.operations else ():
            if job.after:
                cause = f"{job.name} comes after {job.after[0]}, and a stream's jobs stand alone"
                raise InputError(f"arrivals cannot draw assemblies: {cause}")
        jobs = dict(listed)
        for number, rush in enumerate(self.rush, 1):
            _check_known("job", rush.like, listed, f"rush {number}")
            if taken := jobs.keys() & rush.names:
                raise InputError(f"rush {number}: there is already a job named {min(taken)!r}")
            jobs.update(dict.fromkeys(rush.names))
        for number, delay in enumerate(self.delays, 1):
            _check_known("job", delay.job, listed, f"delays {number}")
        for number, cancellation in enumerate(self.cancellations, 1):
            _check_known("job", cancellation.job, jobs, f"cancellations {number}")


def is_disturbed(scenario: Scenario) -> bool:
    return any(getattr(scenario, name) for name in DISTURBANCES)


def is_random(scenario: Scenario) -> bool:
    """Whether its replications can differ."""
    sections = (*scenario.breakdowns, *scenario.delays, *scenario.rush, *scenario.cancellations)
    sections += tuple(scenario.deliveries)
    times = (getattr(one, key, None) for one in sections for key in _MAYBE_RANGES)
    return bool(
        scenario.arrivals
        or (scenario.durations and scenario.durations.cv)
        or any(isinstance(time, tuple) for time in times)
        or any(one.mtbf for one in scenario.breakdowns)
        or any(0 < getattr(one, "probability", 1) < 1 for one in sections)
        or any(one.like == ANY and not one.operations for one in scenario.rush)
    )


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(unknown("key", key, known))


def _shop(given: Any, arrivals: Arrivals | None) -> tuple[Problem, Arrivals | None]:
    """The problem, and the arrivals without their number of machines, which it then holds."""
    problem = given if isinstance(given, Problem | None) else Problem(given)
    if not (arrivals and arrivals.operations):
        if problem is None:
            raise InputError("a scenario needs a problem, or arrivals with random routes")
        return problem, arrivals
    with located("arrivals"):
        if problem is None or is_sample_shop(problem):
            return sample_shop(arrivals, problem), replace(arrivals, machines=None)
        if arrivals.machines:
            raise InputError("the instance has the machines already; leave out one or the other")
        check_alternatives(arrivals, len(problem.machines))
    return problem, arrivals


def _check_known(kind: str, name: str, known: Collection[str], place: str) -> None:
    if name != ANY and name not in known:
        raise InputError(f"{place}: {unknown(kind, name, known)}")


def _by_name(breakdowns: object, problem: Problem) -> object:
    """Breakdowns with any `resource` under the key machine; "*" gives one for each resource."""
    if not isinstance(breakdowns, list | tuple | Mapping):
        return breakdowns
    names, found = [resource.name for resource in problem.resources], []
    for number, one in enumerate(
        [breakdowns] if isinstance(breakdowns, Mapping) else breakdowns, 1
    ):
        if not isinstance(one, Mapping) or "resource" not in one:
            found.append(one)
            continue
        rest, place = dict(one), f"breakdowns {number}"
        if "machine" in rest or not names:
            cause = "give either machine or resource" if names else "the shop has no resources"
            raise InputError(f"{place}: {cause}")
        _check_known("resource", wanted := str(rest.pop("resource")), names, place)
        found += [{**rest, "machine": name} for name in names if wanted in (name, ANY)]
    return found


def _section(kind: type[Section], given: object, place: str) -> Section:
    if isinstance(given, kind):
        return given
    keys = {key.name: key.default for key in fields(kind)}
    with located(place):
        if not isinstance(given, Mapping):
            raise InputError(f"expected a table with keys from {', '.join(keys)}, not {given!r}")
        check_keys(given, keys)
        for key, default in keys.items():
            if default is MISSING and given.get(key) is None:
                raise InputError(f"{key} is missing")
        return kind(**given)


def _optional(kind: type[Section], given: object, place: str) -> Section | None:
    return None if given is None or given is False else _section(kind, given, place)


def _sections(kind: type[Section], given: object, place: str) -> tuple[Section, ...]:
    listed = (
        given
        if isinstance(given, list | tuple)
        else []
        if given is None or given is False
        else [given]
    )
    return tuple(_section(kind, one, f"{place} {number}") for number, one in enumerate(listed, 1))
