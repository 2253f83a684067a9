"""Where a run or a new plan falls short of what was asked, found and put into words."""

from collections.abc import Collection
from itertools import islice

from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.wording import named
from shopsim.reports.summary import when

MOST_NAMED = 20


def late_pins(problem: Problem, schedule: Schedule) -> Schedule:
    routes = {job.name: job.operations for job in problem.jobs}
    return tuple(
        slot
        for slot in schedule
        if routes[slot.job][slot.operation - 1].start not in (None, slot.start)
    )


def pin_facts(problem: Problem, schedule: Schedule) -> list[tuple[str, str]]:
    late = [f"{named(s[:2])} at {when(problem, s.start)}" for s in late_pins(problem, schedule)]
    return [("later than pinned", listed(late))] if late else []


def listed(names: Collection[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(islice(names, MOST_NAMED)) + more
