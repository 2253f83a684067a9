"""Taking over a schedule that was made elsewhere."""

from collections.abc import Sequence

from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.schedule import Schedule
from scheduler.model.wording import counted
from shopsim.api.checking import GivenSchedule, as_schedule
from shopsim.checker.verdict import Verdict, verify
from shopsim.checker.violations import Violation


def accepted_plan(plan: GivenSchedule, scenario: Scenario) -> Schedule:
    """A plan to execute. A job that comes later than it assumed is just another disturbance."""
    if scenario.arrivals:
        raise InputError("a plan cannot be given for an arrival stream, whose jobs are not known")
    problem = scenario.problem
    schedule = as_schedule(plan, problem)
    verdict = verify(problem, schedule)
    if not verdict.feasible:
        verdict = verify(problem.with_releases([0] * len(problem.jobs)), schedule)
    refuse_faults("the plan", verdict.violations)
    return in_order(verdict)


def refuse_faults(what: str, violations: Sequence[Violation]) -> None:
    if violations:
        raise InputError(f"{what} is infeasible: {summarised(violations)}")


def summarised(violations: Sequence[Violation]) -> str:
    others = len(violations) - 1
    return violations[0].message + (f" (and {counted(others, 'more violation')})" if others else "")


def in_order(verdict: Verdict) -> Schedule:
    """The slots by time, in an order that machines can follow, even if some were forgiven."""
    return tuple(visit.slot for visit in verdict.timeline.visits)
