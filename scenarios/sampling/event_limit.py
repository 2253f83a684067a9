"""A run handles every failure and every pause, so one with absurdly many is refused."""

from collections.abc import Iterator
from typing import TypeVar

from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.horizon import pace_of
from scheduler.model.machine import ANY
from scheduler.model.problem import Problem

Event = TypeVar("Event")
_EVENTS, _EVENTS_PER_OPERATION = 100_000, 100
_CHECK_MTBF = "check that mtbf and mttr are in the unit of the durations"


def check_events(scenario: Scenario, problem: Problem) -> None:
    """Refuse at once what an estimate can foresee. `problem` has the jobs that turn up."""
    pauses = {m.name: pace_of(m.calendar, m.efficiency).pauses for m in problem.machines}
    random = [(one.machine, one.mtbf, one.mttr) for one in scenario.breakdowns if one.mtbf]
    if not random and not any(pauses.values()):
        return
    failures = dict.fromkeys([*pauses, *(resource.name for resource in problem.resources)], 0.0)
    last_release, while_idle = max(job.release for job in problem.jobs), 0.0
    for given, mtbf, mttr in random:
        for name in pauses if given == ANY else [given]:
            failures[name] += 1 / mtbf
            while_idle += last_release / (mtbf + (mttr or 0))
    for rates, count, what, advice in (
        (failures, while_idle, "breakdowns", _CHECK_MTBF),
        (pauses, 0, "pauses", "check that shifts and durations are in the same unit"),
    ):
        if any(rates.values()) and (count := count + _at_least(problem, rates)) > _most(problem):
            limit = f"more than the limit of {_most(problem):,} for a shop of this size"
            raise InputError(f"a run would have about {count:,.0f} {what}, {limit}; {advice}")


def limited(breakdowns: Iterator[Event], problem: Problem, name: str) -> Iterator[Event]:
    """End a run that outlasts the estimate, as when one machine waits for another's repair."""
    for count, breakdown in enumerate(breakdowns):
        if count and count % _EVENTS == 0 and count >= _most(problem):
            raise InputError(f"{name} broke down more than {count:,} times in a run; {_CHECK_MTBF}")
        yield breakdown


def _most(problem: Problem) -> int:
    return _EVENTS + _EVENTS_PER_OPERATION * problem.size


def _at_least(problem: Problem, rates: dict[str, float]) -> float:
    """The events during the work, if each operation takes the machine on which it meets fewest."""
    return sum(
        min(time * rates.get(name or "", 0) for name, time in step.durations.items())
        for job in problem.jobs
        for step in job.operations
        if step.status != "done"
    )
