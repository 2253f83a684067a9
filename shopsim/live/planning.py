"""A new plan for the work that has not started, checked together with the past."""

from collections.abc import Iterable
from dataclasses import replace

from scenarios.scenario import Scenario
from scheduler.model.frozen import FrozenDict
from scheduler.model.objective import DUE_DATES
from scheduler.model.schedule import Plan
from scheduler.model.ticks import Time
from scheduler.solvers.search import prepare
from scheduler.solvers.settings import WORK_PER_SECOND, Progress, Settings, work_allowed
from scheduler.solvers.stopwatch import stopwatch
from shopsim.live.state import State
from shopsim.results.live import Fact, Hurt, Revision
from shopsim.results.result import certified
from shopsim.simulation.policies.planners import Reoptimiser


def replanned(
    before: State,
    state: State,
    facts: Iterable[Fact],
    settings: Settings,
    frozen: Time = 0,
    progress: Progress | None = None,
) -> tuple[State, Revision]:
    """Plan the `state` afresh. The result tells what has changed since `before`."""
    planner = Reoptimiser(state.scenario.weights, settings, frozen, progress)
    snapshot = state.snapshot()
    prepare(settings.method)
    began = stopwatch.seconds()
    after = state.with_plan(planner.plan(snapshot) if snapshot.jobs else Plan())
    seconds = stopwatch.seconds() - began
    return after, revision(before, after, facts, seconds, interrupted=planner.interrupted)


def revision(
    before: State, after: State, facts: Iterable[Fact], seconds: float, *, interrupted: bool = False
) -> Revision:
    old = before.plan.schedule
    known = {slot.job for slot in old}
    return Revision(
        verdict=certified(after.verdict(tuple(s for s in old if s[:2] not in after.durations))),
        weights=after.scenario.weights,
        now=after.now,
        previous=old,
        added=FrozenDict((job, end) for job, end in after.ends.items() if job not in known),
        stranded=after.stranded,
        seconds=seconds,
        interrupted=interrupted,
        facts=tuple(facts),
    )


def with_live_objective(scenario: Scenario) -> Scenario:
    """For a shop at work, due dates come first unless it says otherwise."""
    if scenario.objective is None and any(job.due is not None for job in scenario.problem.jobs):
        return replace(scenario, objective=DUE_DATES)
    return scenario


def brief_effort(operations: int) -> float:
    """The effort of a search for which somebody is waiting: it does not grow with the shop."""
    return float(
        f"{min(1, 0.8 * WORK_PER_SECOND / (work_allowed(Settings(), operations) or 1)):.1g}"
    )


def hurt_by(before: State, after: State) -> tuple[Hurt, ...]:
    """The orders that are late now and were not, or are later than they were; the worst first."""
    rows = [
        Hurt(name, before.ends[name], after.ends[name], job.due)
        for name, job in before.open_jobs.items()
        if job.due is not None and name in before.ends and name in after.ends
        if after.ends[name] > max(job.due, before.ends[name])
    ]
    return tuple(sorted(rows, key=lambda row: max(row.before, row.due) - row.after))
