"""Taking over a schedule that was made elsewhere."""

from collections.abc import Sequence

from scenarios.io import GivenPlan, GivenRows, MachineOrders, as_plan
from scenarios.io.files import FilePath
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan
from scheduler.model.wording import counted
from shopsim.checker.verdict import verify
from shopsim.checker.violations import Violation
from shopsim.results.result import Result

GivenSchedule = FilePath | Result | Plan | MachineOrders | GivenRows


def given_plan(given: GivenSchedule, problem: Problem) -> GivenPlan:
    """A schedule in any form that users give, not yet checked."""
    if isinstance(given, Result):
        return GivenPlan(given.schedule, given.assignments, given._record)
    return as_plan(given, problem)


def accepted_plan(plan: GivenSchedule, scenario: Scenario) -> Plan:
    """A plan to execute. A job that comes later than it assumed is just another disturbance."""
    if scenario.arrivals:
        raise InputError("a plan cannot be given for an arrival stream, whose jobs are not known")
    problem = scenario.problem
    schedule, assignments, _ = given_plan(plan, problem)
    verdict = verify(problem, schedule, assignments=assignments)
    if not verdict.feasible:
        on_time = problem.with_releases([0] * len(problem.jobs))
        verdict = verify(on_time, schedule, assignments=assignments)
    refuse_faults("the plan", verdict.violations)
    return Plan(verdict.schedule, verdict.assignments)


def refuse_faults(what: str, violations: Sequence[Violation]) -> None:
    if violations:
        raise InputError(f"{what} is infeasible: {summarised(violations)}")


def summarised(violations: Sequence[Violation]) -> str:
    others = len(violations) - 1
    return violations[0].message + (f" (and {counted(others, 'more violation')})" if others else "")
