"""Make a new plan for a shop that is already at work."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import datetime
from operator import attrgetter
from os import PathLike
from time import perf_counter
from typing import Any

from scenarios.io import GivenActuals, parse_time, read_jobs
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
from scheduler.model.errors import InputError, located, suggests_options, unknown
from scheduler.model.frozen import FrozenDict
from scheduler.model.job import Job
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, as_time, from_ticks, to_ticks
from scheduler.solvers.search import prepare
from scheduler.solvers.settings import Progress, Settings
from shopsim.checker.verdict import Verdict, verify
from shopsim.live import history
from shopsim.live.state import State
from shopsim.results.result import certified
from shopsim.results.run import Replan
from shopsim.simulation.given_plans import GivenSchedule, given_schedule, in_order
from shopsim.simulation.policies.planners import Reoptimiser

GivenJobs = FilePath | DataFrame | Problem | Job | Iterable[Any] | Mapping[str, Any]


@suggests_options
def replan(
    source: Source,
    schedule: GivenSchedule,
    *,
    now: Time | str | datetime,
    actuals: GivenActuals | None = None,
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

    Ctrl-C returns the best so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
    schedule : path, Result, DataFrame, rows or dict
        The schedule in force, in any form that `check` takes.
    now : float, str or datetime
        The present time. A date needs a problem with a clock.
    actuals : path, DataFrame or rows, optional
        All that has really started: (job, operation, machine, start, end), with no end if it is
        still running. By default the schedule is taken to have been kept.
    down : dict, optional
        For each machine that is down, how long its repair will take from now, or None for ever.
    restart : bool
        Whether the work on a machine that is down starts over, instead of resuming.
    add : path, DataFrame, Problem, Job, list or dict
        New jobs to fit in.
    cancel : str or iterable of str
        The jobs to drop.
    frozen : float
        Operations planned to start within this time from now keep their machine and order.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    method : {"hybrid", "beam", "dispatch", "cpsat"}
        How to search. "cpsat" needs the ``exact`` extra.
    effort : float
        Multiplies the default amount of search. The same seed and effort give the same result on
        any machine.
    time_limit : float, optional
        Seconds to search for, in place of `effort`. The result is then not repeatable.
    workers : int, optional
        The number of cores to use. By default all.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    Replan
        A `Result` of the started work and the new plan. It also has the `changes`, the ends of the
        jobs `added`, and the jobs `stranded` by machines that are down for good.

    Raises
    ------
    InputError
        If an input cannot be read, names an unknown job or machine, or contradicts the routes.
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
    old = history.plan_in_force(problem, given_schedule(schedule, problem))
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
    plan = planner.plan(snapshot).schedule
    seconds = perf_counter() - began
    return Replan(
        verdict=_verified(state, plan, snapshot.plan),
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


def _verified(state: State, plan: Schedule, previous: Schedule) -> Verdict:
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
