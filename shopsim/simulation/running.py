"""Run a scenario in the simulated shop under one policy, and check what was executed."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from operator import attrgetter
from time import perf_counter
from typing import Literal

from scenarios.collector import collector_paused
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Plan, Schedule, Slot
from scheduler.model.ticks import HORIZON, from_ticks
from scheduler.search.settings import Progress, Settings
from scheduler.search.solving import prepare
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.checker.verdict import verify
from shopsim.results.log import Duty, Log
from shopsim.results.result import certified
from shopsim.results.run import Run
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.choice import ParsedPolicy
from shopsim.simulation.policies.dispatching import Dispatcher
from shopsim.simulation.policies.following import Follower
from shopsim.simulation.policies.planners import (
    Planner,
    Reoptimiser,
    RightShift,
    UsersPolicy,
    with_tie_break,
)


def run_policy(
    scenario: Scenario,
    policy: ParsedPolicy,
    settings: Settings,
    plan: Plan | Schedule = (),
    replication: int = 0,
    progress: Progress | None = None,
) -> Run:
    """Simulate one replication, and check what was executed.

    `settings` are those of each search, but for its method, which is the policy's, and its seed,
    which is the scenario's. A `plan` to start from must be feasible and in order of time.
    """
    plan = _with_people(plan, scenario.problem)
    if plan.schedule and policy.rule:
        raise InputError(f"policy {policy.name} follows no plan; use right-shift, or give none")
    if not plan.schedule and not scenario.arrivals:
        refuse_contradictory_pins(scenario.problem)
    settings = replace(settings, method=policy.method or "hybrid", seed=scenario.seed)
    driver = policy.rule or _planner(policy, scenario, settings, plan.schedule)
    cut_short = False
    # Searches and users' functions may leave cycles behind; the shop and its own rules do not.
    with collector_paused() if policy.is_built_in_rule else nullcontext():
        floor = Floor(scenario, replication, progress)
        controller: Follower | Dispatcher
        if isinstance(driver, Planner):
            controller = Follower(floor, driver, policy.triggers, plan, early=policy.early)
        elif policy.rollout is None:
            controller = Dispatcher(floor, driver, policy.routing)
        else:
            from shopsim.simulation.policies.rollout import Rollout

            controller = Rollout(floor, policy.rollout, settings)
        try:
            controller.run()
        except KeyboardInterrupt:
            cut_short = True
        run = checked_run(floor, policy.name, cut_short=cut_short)
    interrupted = isinstance(driver, Planner) and driver.interrupted
    return replace(run, interrupted=True) if interrupted else run


def checked_run(floor: Floor, policy: str, *, cut_short: bool = False) -> Run:
    """The result of a run that is over, or was `cut_short`, once the checker has passed it."""
    scenario, schedule = floor.scenario, _executed(floor.log)
    seconds = perf_counter() - floor.began
    if any(slot.end > HORIZON for slot in schedule):
        raise InputError(f"the run lasts beyond the limit of {HORIZON:,}; use a larger time unit")
    problem = floor.problem_met()
    verdict = verify(
        problem,
        schedule,
        assignments=_assignments(floor.log) if problem.resources else (),
        execution=_execution(floor, problem, cut_short=cut_short),
        previous=sorted(floor.log.planned.values(), key=attrgetter("start")),
        warmup=scenario.warmup,
    )
    return Run(
        verdict=certified(verdict),
        weights=scenario.weights,
        policy=policy,
        seed=scenario.seed,
        replication=floor.replication,
        warmup=scenario.warmup,
        seconds=seconds,
        interrupted=cut_short,
        overload=floor.backlog.overload,
        _given=scenario.problem,
        _log=floor.log,
    )


def _planner(
    policy: ParsedPolicy, scenario: Scenario, settings: Settings, plan: Schedule
) -> Planner:
    if policy.function:
        return UsersPolicy(policy.function, policy.name, policy.frozen)
    if plan and not policy.method:
        return RightShift()
    prepare(settings.method)
    weights, open_ended = (
        with_tie_break(scenario.weights),
        bool(policy.method and scenario.arrivals and not policy.repairs),
    )
    settings = replace(settings, repair=policy.repairs)
    search = Reoptimiser(weights, settings, policy.frozen, open_ended=open_ended)
    return search if policy.method else RightShift(search)


def _with_people(plan: Plan | Schedule, problem: Problem) -> Plan:
    """The checker finds people for a schedule that names none."""
    schedule, assignments = plan if isinstance(plan, Plan) else (plan, ())
    if schedule and problem.resources and not assignments:
        on_time = problem.with_releases([0] * len(problem.jobs))
        assignments = verify(problem, schedule).assignments or verify(on_time, schedule).assignments
    return Plan(schedule, assignments)


def _executed(log: Log) -> Schedule:
    slots = [
        Slot(job, operation, machine, from_ticks(work[0][0]), from_ticks(work[-1][1]))
        for job, operation, machine, work, finished, _, _, _ in log.attempts
        if finished
    ]
    return tuple(sorted(slots, key=attrgetter("start")))


def _assignments(log: Log) -> tuple[Assignment, ...]:
    rows: dict[tuple[int, int], Duty] = {}  # by number and end
    for duty in (duty for attempt in log.attempts for duty in attempt[-1]):
        earlier = rows.pop((duty.number, duty.start), duty)
        rows[duty.number, duty.end] = earlier._replace(end=duty.end)
    return tuple(
        Assignment(job, operation, resource, from_ticks(start), from_ticks(end))
        for _, job, operation, resource, start, end in sorted(
            rows.values(), key=attrgetter("start")
        )
    )


def _execution(floor: Floor, problem: Problem, *, cut_short: bool) -> Execution:
    """What the checker needs to know. Only a run that was stopped may leave jobs unfinished."""
    log, unfinished = floor.log, set[str]()
    if cut_short or log.stopped is not None:
        done = Counter(attempt[0] for attempt in log.attempts if attempt[4])
        unfinished = {
            job.name
            for job in problem.jobs
            if done[job.name] < sum(step.status != "done" for step in job.operations)
        } - {*log.cancelled, *log.stranded}
    return Execution(
        stints=tuple(sorted(_segments(log), key=attrgetter("start"))),
        downtime=tuple(
            Downtime(name, from_ticks(start), None if end is None else from_ticks(end))
            for name, start, end in log.downtime
        ),
        durations={
            attempt[:2]: from_ticks(attempt[5])
            for attempt in log.attempts
            if attempt[5] is not None
        },
        cancelled={job: from_ticks(tick) for job, tick in log.cancelled.items()},
        stranded=frozenset(log.stranded),
        unfinished=frozenset(unfinished),
        entered={job: from_ticks(tick) for job, tick in log.entered.items()}
        if floor.scenario.pool
        else None,
        unmeasured=frozenset(floor.unmeasured),
    )


def _segments(log: Log) -> Iterator[Segment]:
    for job, operation, machine, work, finished, _, setups, _ in log.attempts:
        for start, end in setups:
            yield Segment(job, operation, machine, from_ticks(start), from_ticks(end), "setup")
        kind: Literal["work", "lost"] = "work" if finished else "lost"
        for start, end in work:
            yield Segment(job, operation, machine, from_ticks(start), from_ticks(end), kind)
