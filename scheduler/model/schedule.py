"""A schedule: where and when each operation runs, and who works on it."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from scheduler.model.ticks import Time

# An operation: its job, and its position in the job from 1.
Key = tuple[str, int]


class Slot(NamedTuple):
    """One operation in a schedule.

    Attributes
    ----------
    job : str
    operation : int
        Its position in the job, from 1.
    machine : str or None
        None for a step that needs no machine.
    start, end : number
        They enclose the processing and any pauses in it. A setup comes before `start`.
    """

    job: str
    operation: int
    machine: str | None
    start: Time
    end: Time


class Assignment(NamedTuple):
    """One operator or tool of a `resource`, at unbroken work on an operation or its setup."""

    job: str
    operation: int
    resource: str
    start: Time
    end: Time


# Slots are in order of time. Only their order tells instantaneous operations apart.
Schedule = tuple[Slot, ...]


class Plan(NamedTuple):
    """A schedule with its assignments, both in order of time."""

    schedule: Schedule = ()
    assignments: tuple[Assignment, ...] = ()


def job_ends(schedule: Schedule) -> dict[str, Time]:
    """When the last operation of each job ends."""
    return {slot.job: slot.end for slot in sorted(schedule, key=lambda slot: slot.end)}


def in_order_of_time(slots: Iterable[Slot], assignments: Iterable[Assignment]) -> Plan:
    by_start = attrgetter("start")
    return Plan(tuple(sorted(slots, key=by_start)), tuple(sorted(assignments, key=by_start)))
