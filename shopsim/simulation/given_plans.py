"""Taking over a schedule that was made elsewhere."""

from collections.abc import Sequence

from scenarios.io import GivenRows, MachineOrders, as_schedule
from scenarios.io.files import FilePath
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.wording import counted
from shopsim.checker.verdict import Verdict, verify
from shopsim.checker.violations import Violation
from shopsim.results.result import Result

GivenSchedule = FilePath | Result | MachineOrders | GivenRows


def given_schedule(given: GivenSchedule, problem: Problem) -> Schedule | MachineOrders:
    """A schedule in any form that users give, not yet checked."""
    return given.schedule if isinstance(given, Result) else as_schedule(given, problem)


def accepted_plan(plan: GivenSchedule, scenario: Scenario) -> Schedule:
    """A plan to execute. A job that comes later than it assumed is just another disturbance."""
    if scenario.arrivals:
        raise InputError("a plan cannot be given for an arrival stream, whose jobs are not known")
    problem = scenario.problem
    schedule = given_schedule(plan, problem)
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
