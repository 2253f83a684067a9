"""Durations that were recorded, to be replayed under any policy."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from scenarios.distributions import Recorded
from scheduler.model.errors import InputError, located
from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.ticks import as_count, as_time, from_ticks, to_ticks

_FORMS = "(job, operation, machine, start, end) or (job, operation, machine, duration)"


def recorded_durations(given: Any, problem: Problem) -> Iterator[Recorded]:
    """From rows, from durations by (job, operation), or from a result with a schedule.

    Between a start and an end, only the hours in which the machine is open count. A row without an
    end is left out. A simulated run knows its real durations, without any pauses.
    """
    if isinstance(given, Mapping):
        given = [
            (*key, None, time) if isinstance(key, tuple) else key for key, time in given.items()
        ]
    elif hasattr(given, "schedule"):
        real = getattr(getattr(given, "execution", None), "durations", None)
        slots = given.schedule
        given = slots if real is None else [(*s[:3], real[s[:2]]) for s in slots if s[:2] in real]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"expected rows of {_FORMS}, not {given!r}")
    calendars = {machine.name: machine.calendar for machine in problem.machines}
    for number, row in enumerate(given, 1):
        with located(f"row {number}"):
            if not isinstance(row, tuple | list) or len(row) not in (4, 5):
                raise InputError(f"expected {_FORMS}, not {row!r}")
            job, operation, machine, *times = row
            if times[-1] is None:
                continue
            ticks = [to_ticks(as_time(time, "a time")) for time in times]
            if ticks != sorted(ticks):
                raise InputError("it ends before it starts")
            hours = hours_of(calendars.get(machine))
            worked = hours.open_time(*ticks) if len(ticks) == 2 else ticks[0]
            yield Recorded(str(job), as_count(operation, "operation"), machine, from_ticks(worked))
