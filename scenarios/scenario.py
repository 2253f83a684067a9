"""A scenario: a problem, an objective, and all that may disturb the shop."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

from scenarios.distributions import Durations
from scenarios.disturbances import Arrivals, Breakdowns, Cancellation, Delay, Delivery, Rush
from scenarios.pool import Pool
from scenarios.random_routes import bounds, check_alternatives, is_sample_shop, sample_shop
from scenarios.recorded import recorded_durations
from scenarios.values import optional_section, sections_of
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem
from scheduler.model.staffing import refuse_unstaffable_work
from scheduler.model.ticks import Time, as_count, as_time
from scheduler.model.wording import code_of

DISTURBANCES = (
    "durations",
    "breakdowns",
    "arrivals",
    "delays",
    "deliveries",
    "rush",
    "cancellations",
    "pool",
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
        How real durations vary around the planned ones, and any that were recorded.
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
    pool : dict or callable, optional
        Order release: jobs wait in a pool until its `rule` lets them onto the floor. That is
        "conwip", "planned", "lums-cor", or a function of (snapshot, jobs) that returns those to
        release.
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
    pool: Pool | None = None
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=FrozenDict, hash=False)
    name: str = ""
    files: tuple[Path, ...] = field(default=(), compare=False)
    deliveries: Sequence[Delivery] = ()

    def __post_init__(self) -> None:
        problem, arrivals = _shop(
            self.problem, optional_section(Arrivals, self.arrivals, "arrivals")
        )
        rush = enumerate(sections_of(Rush, self.rush, "rush"), 1)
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
            durations=_durations(self.durations, problem),
            pool=_pool(self.pool),
            breakdowns=sections_of(Breakdowns, _by_name(self.breakdowns, problem), "breakdowns"),
            arrivals=arrivals,
            delays=sections_of(Delay, self.delays, "delays"),
            deliveries=sections_of(Delivery, self.deliveries, "deliveries"),
            rush=tuple(replace(one, name=one.name or f"rush{number}") for number, one in rush),
            cancellations=sections_of(Cancellation, self.cancellations, "cancellations"),
            variants=FrozenDict(self.variants),
            name=self.name or problem.name,
        )
        refuse_unstaffable_work(problem)
        self._check_end()
        self._check_size()
        self._check_machines()
        self._check_jobs()
        self._check_durations()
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
        if dated or self.arrivals.sets_due_dates:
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

    def _check_durations(self) -> None:
        if not (self.durations and self.durations.has_exceptions):
            return
        routes = {job.name: job.operations for job in self.problem.jobs}
        routes |= {name: one.operations for one in self.rush for name in one.names}
        machines = [machine.name for machine in self.problem.machines]
        for number, own in enumerate(self.durations.own, 1):
            place = f"durations: own {number}"
            _check_known("job", own.job, routes, place)
            _check_known("machine", own.machine, machines, place)
            named = [route for name, route in routes.items() if own.job in (name, ANY)]
            found = (own.covers(*one) for route in named for one in enumerate(route, 1))
            if all(named) and not any(found):
                raise InputError(f"{place}: there is no operation {own.operation!r}")
        for job, position, machine, _ in () if self.arrivals else self.durations.recorded:
            _check_known("job", job, routes, "durations: recorded")
            _check_known("machine", machine or ANY, machines, "durations: recorded")
            if 0 < len(routes[job]) < position:
                raise InputError(f"durations: recorded: {job} has no operation {position}")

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
        or (scenario.durations and scenario.durations.are_random)
        or any(isinstance(time, tuple) for time in times)
        or any(one.mtbf for one in scenario.breakdowns)
        or any(0 < getattr(one, "probability", 1) < 1 for one in sections)
        or any(one.like == ANY and not one.operations for one in scenario.rush)
    )


def _durations(given: Any, problem: Problem) -> Durations | None:
    if isinstance(given, Mapping) and "recorded" in given:
        with located("durations: recorded"):
            given = {**given, "recorded": list(recorded_durations(given["recorded"], problem))}
    return optional_section(Durations, given, "durations")


def _pool(given: Any) -> Pool | None:
    if isinstance(given, Mapping) and given.get("rule") == "none":
        return None
    return optional_section(Pool, {"rule": given} if callable(given) else given, "pool")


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
        if isinstance(one, Mapping):
            given = one.keys() & {"machine", "resource"}
            one = {**one, **{key: code_of(problem, str(one[key])) for key in given if one[key]}}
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
