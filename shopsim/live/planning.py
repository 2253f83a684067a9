"""A new plan for the work that has not started, checked together with the past."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from scenarios.scenario import Scenario
from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.frozen import FrozenDict
from scheduler.model.objective import DUE_DATES
from scheduler.model.schedule import Plan
from scheduler.model.ticks import Time
from scheduler.search.frozen import search_around
from scheduler.search.settings import WORK_PER_SECOND, Progress, Settings, work_allowed
from scheduler.search.shifting import freeze
from scheduler.search.solving import prepare
from shopsim.live.changes.routes import schedule_in_positions_of
from shopsim.live.remaining import RemainingWork
from shopsim.live.shop_time import on_shop_time
from shopsim.live.state import State
from shopsim.results.expectation import Expectation
from shopsim.results.live import Fact, Hurt, Revision
from shopsim.results.log import an_hour, moves_between
from shopsim.results.releases import Chances
from shopsim.results.result import certified
from shopsim.results.run import Alternative
from shopsim.simulation.policies.planners import Reoptimiser
from shopsim.studies.planning.robust import PlannedScenario, RobustPlan, RobustPlanning

# The share of a whole solve for trying afresh, and the share of the lateness that it must save.
_TRIAL, _WORTHWHILE = 0.04, 0.05


class Search(NamedTuple):
    """How a search for a plan went. A robust one also has the plan's `expectation`.

    `afresh` is what planning afresh would gain over a repair, if that was tried and is worthwhile.
    """

    seconds: float = 0
    interrupted: bool = False
    expectation: Expectation | None = None
    afresh: Alternative | None = None
    chances: Chances | None = None


def replanned(
    state: State,
    settings: Settings,
    progress: Progress | None = None,
    robust: bool | float = False,
) -> tuple[State, Search]:
    """The shop with a new plan for the work that has not started."""
    snapshot, frozen = state.snapshot(), state.options.frozen
    releasing, in_scenario = state.options.releasing, partial(_planned_scenario, state)
    settings = releasing.applied_to(settings, state.scenario, in_scenario, robust=robust)
    prepare(settings.method)
    began, size = stopwatch.seconds(), len(snapshot.open_operations)
    if robustly := RobustPlanning.of(robust, state.scenario, size, settings, progress):
        settings, progress = robustly.first_settings, robustly.first_progress
    planner = Reoptimiser(state.scenario.weights, settings, frozen, progress)
    found = RobustPlan(planner.plan(snapshot) if size else Plan(), None, planner.interrupted)
    if robustly and size and not found.interrupted:
        kept = freeze(snapshot, frozen) if frozen else None
        rest, head = (kept.rest, kept.plan) if kept else (snapshot, Plan())
        found = robustly.improve(found.plan, rest, head, in_scenario)
    chances = (
        None if found.interrupted else releasing.chances(found.plan, in_scenario, settings.workers)
    )
    after, seconds = state.with_plan(found.plan), stopwatch.seconds() - began
    return after, Search(seconds, found.interrupted, found.expectation, chances=chances)


def replanned_with_advice(
    state: State, settings: Settings, progress: Progress | None = None, robust: bool | float = False
) -> tuple[State, Search]:
    """As `replanned`. If a repair leaves lateness, a brief search afresh follows."""
    repairs = state.scenario.weights.lateness_first and settings.method == "hybrid"
    if not repairs or settings.afresh or settings.repair or robust:
        return replanned(state, settings, progress, robust)
    limit = settings.time_limit
    after, search = replanned(
        state, replace(settings, time_limit=limit and limit * (1 - _TRIAL)), progress
    )
    if search.interrupted or not (lateness := _lateness(after)):
        return after, search
    brief = replace(
        settings,
        afresh=True,
        just_in_time=None,
        effort=settings.effort * _TRIAL,
        time_limit=limit and limit * _TRIAL,
    )
    began, snapshot = stopwatch.seconds(), after.snapshot()
    start = Plan(snapshot.plan, snapshot.assignments)
    found = search_around(
        snapshot, state.options.frozen, state.scenario.weights, brief, start=start
    )
    other = after.with_plan(Plan(found.schedule, found.assignments))
    saved, gain = round(lateness - _lateness(other), 6), None
    if saved > max(_WORTHWHILE * lateness, an_hour(state.problem)):
        moved = moves_between(state.problem, snapshot.plan, found.schedule)
        gain = Alternative(saved, len(_delays(after)) - len(_delays(other)), len(moved))
    return after, search._replace(
        seconds=search.seconds + stopwatch.seconds() - began,
        interrupted=found.interrupted,
        afresh=gain,
    )


def _delays(state: State) -> dict[str, Time]:
    """How late the open orders end that are late, counted from now at the earliest."""
    dues = ((name, job.due) for name, job in state.open_jobs.items() if name in state.ends)
    return {
        name: state.ends[name] - max(due, state.now)
        for name, due in dues
        if due is not None and state.ends[name] > due
    }


def _lateness(state: State) -> float:
    return sum(state.jobs[name].weight * delay for name, delay in _delays(state).items())


def _planned_scenario(state: State, plan: Plan) -> PlannedScenario:
    remaining = RemainingWork(state.with_plan(plan))
    return PlannedScenario(remaining.scenario, remaining.plan, partial(on_shop_time, remaining))


def revision(before: State, after: State, facts: Iterable[Fact], search: Search) -> Revision:
    """The plan of `after`, checked, with what has changed since `before`."""
    old = schedule_in_positions_of(before, after)
    known = {slot.job for slot in old}
    return Revision(
        verdict=certified(after.verdict(tuple(s for s in old if s[:2] not in after.durations))),
        weights=after.scenario.weights,
        now=after.now,
        previous=old,
        added=FrozenDict((job, end) for job, end in after.ends.items() if job not in known),
        stranded=after.stranded,
        seconds=search.seconds,
        interrupted=search.interrupted,
        robust=search.expectation,
        afresh=search.afresh,
        releases=after.releases,
        chances=search.chances,
        facts=tuple(facts),
    )


def with_live_objective(scenario: Scenario) -> Scenario:
    """For a shop at work, due dates come first unless it says otherwise."""
    if scenario.objective is None and any(job.due is not None for job in scenario.problem.jobs):
        return replace(scenario, objective=DUE_DATES)
    return scenario


def brief_effort(operations: int, seconds: float) -> float:
    """The effort that takes about this long, or 1. It goes by counted work, not the clock."""
    share = seconds * WORK_PER_SECOND / work_allowed(Settings(), operations)
    return float(f"{min(1, share):.1g}")


def hurt_by(before: State, after: State) -> tuple[Hurt, ...]:
    """The orders that are late now and were not, or are later than they were; the worst first."""
    rows = [
        Hurt(name, before.ends[name], after.ends[name], job.due)
        for name, job in before.open_jobs.items()
        if job.due is not None and name in before.ends and name in after.ends
        if after.ends[name] > max(job.due, before.ends[name])
    ]
    return tuple(sorted(rows, key=lambda row: max(row.before, row.due) - row.after))
