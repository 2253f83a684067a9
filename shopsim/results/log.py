"""What is written down during a run, cheaply and in ticks.

Entries are only ever appended, so the log is sound wherever Ctrl-C cuts a run off.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduler.model.calendar import Span
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, to_ticks


class Change(NamedTuple):
    """What a new plan does to an operation. One that is "moved" stays on its machine."""

    job: str
    operation: int
    kind: Literal["moved", "reassigned", "added", "removed"]
    before: Slot | None
    after: Slot | None


class Decision(NamedTuple):
    """A call of the policy: why, what it cost in `seconds`, and what it did to the plan."""

    time: Time
    trigger: str
    seconds: float
    open_operations: int
    changes: tuple[Change, ...] = ()


class Event(NamedTuple):
    """One line of the event log."""

    time: Time
    kind: str
    job: str | None
    operation: int | None
    machine: str | None


class Duty(NamedTuple):
    """One unit of a resource at an operation. Duties of one `number` that touch are one row."""

    number: int
    job: str
    operation: int
    resource: str
    start: int
    end: int


Stretches = tuple[Span, ...]
# Job, operation, machine, the stretches of work, whether that was finished, its real duration if
# that differs, the stretches of setup, and who was at it.
Attempt = tuple[str, int, str | None, Stretches, bool, int | None, Stretches, tuple[Duty, ...]]


@dataclass(slots=True)
class Log:
    """Rows are plain tuples with the fields of their public types, which cost more to keep."""

    events: list[tuple[int, str, str | None, int | None, str | None]] = field(default_factory=list)
    decisions: list[tuple[int, str, float, int, tuple[Change, ...]]] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    downtime: list[tuple[str, int, int | None]] = field(default_factory=list)
    cancelled: dict[str, int] = field(default_factory=dict)
    entered: dict[str, int] = field(default_factory=dict)  # when each job left the pool, if any
    stranded: dict[str, int] = field(default_factory=dict)
    planned: dict[tuple[str, int], Slot] = field(default_factory=dict)  # each one's first slot
    plan_given: bool = False  # so that even the first decision replaces a plan
    stopped: int | None = None  # when the run ended, if work was left then


def changes_between(before: Iterable[Slot], after: Iterable[Slot]) -> Iterator[Change]:
    old = {slot[:2]: slot for slot in before}
    for new in after:
        was = old.pop(new[:2], None)
        if was is None:
            yield Change(new.job, new.operation, "added", None, new)
        elif was != new:
            same_machine = was.machine == new.machine
            yield Change(
                new.job, new.operation, "moved" if same_machine else "reassigned", was, new
            )
    for was in old.values():
        yield Change(was.job, was.operation, "removed", was, None)


def moves_between(
    problem: Problem, before: Iterable[Slot], after: Iterable[Slot]
) -> tuple[Change, ...]:
    """The operations that change machine, or start over an hour sooner or later, soonest first."""
    least = to_ticks(an_hour(problem))
    return tuple(
        change
        for change in changes_between(before, after)
        if (old := change.before) and (new := change.after)
        if old.machine != new.machine or abs(to_ticks(new.start) - to_ticks(old.start)) > least
    )


def next_day_end(problem: Problem, now: Time) -> Time:
    return now + 24 * an_hour(problem)


def an_hour(problem: Problem) -> Time:
    """In the problem's unit of time; 0 if it has none."""
    return 3600 / SECONDS_PER_UNIT[problem.clock.unit] if problem.clock else 0
