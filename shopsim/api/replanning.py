"""Make a new plan for a shop that is already at work."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import datetime
from operator import attrgetter
from os import PathLike
from time import perf_counter
from typing import Any

from scenarios.io import parse_time, read_jobs
from scenarios.io.files import FilePath
from scenarios.io.loading import (
    DataFrame,
    GivenReleases,
    GivenWeights,
    Source,
    as_scenario,
    is_frame,
    load,
)
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.frozen import FrozenDict
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.problem import Job, Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, as_time, from_ticks, to_ticks
from scheduler.solvers.search import prepare
from scheduler.solvers.settings import Progress, Settings
from shopsim.api.checking import GivenSchedule, as_schedule
from shopsim.checker.verdict import Verdict, verify
from shopsim.live import history
from shopsim.live.state import State
from shopsim.results.result import certified
from shopsim.results.run import Replan
from shopsim.simulation.policies.given_plans import in_order
from shopsim.simulation.policies.planners import Reoptimiser

GivenJobs = FilePath | DataFrame | Problem | Job | Iterable[Any] | Mapping[str, Any]


def replan(
    source: Source,
    schedule: GivenSchedule,
    *,
    now: Time | str | datetime,
    actuals: history.GivenActuals | None = None,
    down: Mapping[str, Time | str | None] | None = None,
    restart: bool = False,
    add: GivenJobs = (),
    cancel: str | Iterable[str] = (),
    frozen: Time = 0,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    method: str = "hybrid",
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Replan:
    """Keep what has started by `now`, and plan the rest afresh.

    What has started is what the `actuals` list, or without them what the schedule says. `down`
    gives machines the time that their repair will take from now, or None if it never ends; the
    work on them resumes unless it must `restart`. Jobs to `add` are a file or as for `Problem`.
    Whatever the schedule starts within a `frozen` window keeps its machine and order.
    """
    scenario = as_scenario(source, weights=weights, release=release, seed=seed)
    settings = Settings(
        method=method, effort=effort, time_limit=time_limit, seed=scenario.seed, workers=workers
    )
    planner = Reoptimiser(
        scenario.weights, settings, as_time(frozen, "the frozen window"), progress
    )
    problem = scenario.problem
    refuse_contradictory_pins(problem)
    present = as_time(parse_time(now, problem.clock, "now"), "now")
    problem = _with_jobs(problem, add)
    old = history.plan_in_force(problem, as_schedule(schedule, problem))
    new = {job.name for job in problem.jobs[len(scenario.problem.jobs) :] if job.release < present}
    if new := new - {slot.job for slot in old}:
        problem = problem.with_releases(dict.fromkeys(new, present))
    repairs = _repairs(problem, down or {}, present)
    state = State(
        problem, present, repairs, _cancelled(problem, cancel), restart, actuals is not None
    )
    for slot in (
        history.started_as_planned(problem, old, present, repairs, state.cancelled)
        if actuals is None
        else history.started_in_fact(problem, old, present, actuals)
    ):
        state.start(slot)
    snapshot = state.snapshot(old)
    prepare(method)
    began = perf_counter()
    plan = planner.plan(snapshot)
    seconds = perf_counter() - began
    return Replan(
        verdict=_judged(state, plan, snapshot.plan),
        weights=scenario.weights,
        now=present,
        previous=old,
        added=_finishes(plan, old),
        stranded=state.stranded(),
        seconds=seconds,
        interrupted=planner.interrupted,
    )


def _with_jobs(problem: Problem, add: GivenJobs) -> Problem:
    jobs = read_jobs(add, problem) if isinstance(add, str | PathLike) else _jobs_in(add, problem)
    with located("the added jobs"):
        if taken := {job.name for job in jobs} & {job.name for job in problem.jobs}:
            raise InputError(f"there is already a job named {min(taken)!r}")
        return replace(problem, jobs=(*problem.jobs, *jobs)) if jobs else problem


def _jobs_in(given: Any, problem: Problem) -> tuple[Job, ...]:
    with located("the added jobs"):
        if is_frame(given):
            given = load(given, **(asdict(problem.clock) if problem.clock else {}))
        if isinstance(given, Problem):
            return given.jobs
        listed = [given] if isinstance(given, Job) else given
        return Problem(listed, problem.machines).jobs if listed else ()


def _repairs(
    problem: Problem, down: Mapping[str, Time | str | None], now: Time
) -> dict[str, Time | None]:
    if not isinstance(down, Mapping):
        raise InputError(f"down gives machines their repair times, like {{'M2': 30}}, not {down!r}")
    machines = [machine.name for machine in problem.machines]
    repairs: dict[str, Time | None] = {}
    for name, given in down.items():
        if name not in machines:
            raise InputError(f"down: {unknown('machine', name, machines)}")
        what = f"the repair time of {name}"
        if given is None or given == math.inf:
            repairs[name] = None
        elif duration := as_time(parse_time(given, problem.clock, what), what):
            repairs[name] = from_ticks(to_ticks(now) + to_ticks(duration))
    return repairs


def _cancelled(problem: Problem, cancel: str | Iterable[str]) -> dict[str, None]:
    jobs = dict.fromkeys(job.name for job in problem.jobs)
    names = dict.fromkeys([cancel] if isinstance(cancel, str) else map(str, cancel))
    for name in names:
        if name not in jobs:
            raise InputError(f"cancel: {unknown('job', name, jobs)}")
    return names


def _judged(state: State, plan: Schedule, previous: Schedule) -> Verdict:
    """The new plan must keep every rule. What has happened is a fact, whatever the rules say."""
    slots = sorted((*state.kept, *plan), key=attrgetter("start"))
    verdict = verify(state.problem, slots, execution=state.execution(), previous=previous)
    planned = {slot[:2] for slot in plan}
    faults = tuple(
        violation
        for violation in verdict.violations
        if violation.kind not in history.FORGIVEN or violation.where[-1] in planned
    )
    return certified(replace(verdict, schedule=in_order(verdict), violations=faults))


def _finishes(plan: Schedule, old: Schedule) -> Mapping[str, Time]:
    known = {slot.job for slot in old}
    return FrozenDict((slot.job, slot.end) for slot in plan if slot.job not in known)
