"""Taking over a schedule that was made elsewhere."""

from collections.abc import Sequence

from scheduler.errors import InputError
from scheduler.schedule import Schedule
from shopsim.graph.verdict import Verdict
from shopsim.graph.violations import Violation
from shopsim.graph.words import counted


def refuse_faults(what: str, violations: Sequence[Violation]) -> None:
    if violations:
        raise InputError(f"{what} is infeasible: {summarised(violations)}")


def summarised(violations: Sequence[Violation]) -> str:
    others = len(violations) - 1
    return violations[0].message + (f" (and {counted(others, 'more violation')})" if others else "")


def in_order(verdict: Verdict) -> Schedule:
    """The slots by time, in an order that machines can follow, even if some were forgiven."""
    return tuple(visit.slot for visit in verdict.timeline.visits)
