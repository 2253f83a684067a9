"""Checking, timing and completing the plan that a user's policy returns."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from scenarios.io import parse_row
from scheduler.engine.timetable import Booking, Timetable, right_shift
from scheduler.model.errors import InputError, unknown
from scheduler.model.modes import modes_of
from scheduler.model.residual import in_precedence_order
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import format_time, from_ticks, to_ticks
from scheduler.model.wording import counted, named
from shopsim.results.result import Result

FORMS = "rows of (job, operation, machine) or (job, operation, machine, start, end)"


def checked_plan(given: object, snapshot: Snapshot) -> tuple[Plan, bool]:
    """The whole plan, and whether its times are to be waited for.

    Rows without times start as early as their order lets. What the rows leave out comes behind
    them in the order of the plan in force, or else goes into the earliest gaps.
    """
    if isinstance(given, Plan):  # from `solve`
        _check_operations(given.schedule, snapshot)
        planned = replace(snapshot, plan=given.schedule, assignments=given.assignments)
        return right_shift(planned), False
    if isinstance(given, Result):
        given = given.schedule
    slots, timed = _slots(given)
    _check_operations(slots, snapshot)
    timetable = Timetable(snapshot)
    timetable.book_running()
    slots = [slot for slot in slots if slot[:2] in timetable.tasks]
    # Rows may share a batch if their times are equal, or without times if they are neighbours.
    together = attrgetter("start", "end") if timed else attrgetter("machine")
    for _, rows in groupby(sorted(slots, key=together) if timed else slots, together):
        _book(list(rows), timetable, snapshot, timed=timed)
    for group, _ in timetable.groups(snapshot.plan):
        timetable.book(timetable.at_end(group))
    for key in list(in_precedence_order(timetable.tasks) if timetable.tasks else ()):
        if key in timetable.tasks:
            timetable.book(timetable.in_best_gap(key))
    return timetable.plan, timed


def _slots(given: object) -> tuple[list[Slot], bool]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"a plan is {FORMS}, not {given!r}")
    rows = [parse_row(row, required=3) for row in given]
    missing = {time is None for row in rows for time in row[3:]}
    if len(missing) > 1:
        raise InputError("either every row of a plan has a start and an end, or none has times")
    return [Slot(*row[:3], row[3] or 0, row[4] or 0) for row in rows], missing == {False}


def _check_operations(slots: Iterable[Slot], snapshot: Snapshot) -> None:
    """Only open operations may be there, and each only once."""
    jobs = {state.job.name: state.job for state in snapshot.jobs}
    is_open, seen = set(snapshot.open_operations), set[Key]()
    for slot in slots:
        key = slot[:2]
        if (job := jobs.get(slot.job)) is None:
            raise InputError(f"{unknown('job', slot.job, jobs)} (of those with work to plan)")
        if slot.operation > len(job.operations):
            size = counted(len(job.operations), "operation")
            raise InputError(f"there is no {named(key)}: the job has {size}, counted from 1")
        if key not in is_open:
            raise InputError(f"{named(key)} has already started, and cannot be moved")
        if key in seen:
            raise InputError(f"{named(key)} is planned twice")
        seen.add(key)


def _book(rows: list[Slot], timetable: Timetable, snapshot: Snapshot, *, timed: bool) -> None:
    slots = {slot[:2]: slot for slot in rows}
    for group, start in timetable.groups(rows):
        booking = timetable.at_end(group, start)
        if timed:
            _check_times(slots[next(iter(group))], booking, timetable, snapshot)
        timetable.book(booking)
    for key, slot in slots.items():
        if key in timetable.tasks:
            raise InputError(f"{named(key)} {_why_not(slot, timetable, snapshot)}")


def _why_not(slot: Slot, timetable: Timetable, snapshot: Snapshot) -> str:
    task = timetable.tasks[slot[:2]]
    if task.arcs and timetable.modes_on(slot[:2], slot.machine):
        ahead = [arc.before for arc in task.arcs]
        job, position = next((key for key in ahead if key in timetable.tasks), ahead[-1])
        return (
            f"comes before {f'operation {position}' if job == slot.job else named((job, position))}"
        )
    states = {state.machine.name: state for state in snapshot.machines}
    state = states.get(slot.machine or "")
    if slot.machine not in task.operation.durations:
        cause = f"only on {', '.join(name or 'no machine' for name in task.operation.durations)}"
    elif state and state.free is None:
        cause = "which is down for good"
    elif state and not any(
        state.machine.fits(from_ticks(mode.duration))
        for mode in modes_of(task.operation, {state.machine.name: state.machine})
        if mode.machine
    ):
        cause = "whose openings are all too short for it"
    else:
        cause = "where its needs can never be met"
    return f"cannot run on {slot.machine or 'no machine'}, {cause}"


def _check_times(slot: Slot, booking: Booking, timetable: Timetable, snapshot: Snapshot) -> None:
    start, end = to_ticks(slot.start), to_ticks(slot.end)
    # Rows name no people, so in a shop with staff their times are only the earliest allowed.
    if (start, end) == (booking.start, booking.end) or (
        snapshot.resources and slot.start >= snapshot.now
    ):
        return
    where = slot.machine or "no machine"
    starts = f"{named(slot[:2])} starts at {format_time(slot.start)} on {where}"
    if start == booking.start:
        raise InputError(f"{starts} and so ends at {_shown(booking.end)}, not at {_shown(end)}")
    last = timetable.last_on(slot.machine, booking.place) if slot.machine else None
    if slot.start < snapshot.now:
        cause = "which is in the past"
    elif start < booking.ready:
        cause = f"before the job is there at {_shown(booking.ready)}"
    elif last and start < last.end:
        busy = f"busy with {next(iter(last.group))[0]}" if last.group else "not free"
        cause = f"which is {busy} until {_shown(last.end)}"
    else:
        holds = "its pieces, its setup, its pin or the calendar hold it"
        cause = f"but {holds} until {_shown(booking.start)}"
    raise InputError(f"{starts}, {cause}")


def _shown(ticks: int) -> str:
    return format_time(from_ticks(ticks))
