"""Checking and timing the plan that a user's policy returns."""

from collections.abc import Iterable, Mapping

from scenarios.io import parse_row
from scheduler.model.errors import InputError, unknown
from scheduler.model.schedule import Key, Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import format_time, from_ticks, to_ticks
from scheduler.model.wording import counted, named
from shopsim.simulation.policies.timetable import Booking, Timetable

FORMS = "rows of (job, operation, machine) or (job, operation, machine, start, end)"


def checked_plan(given: object, snapshot: Snapshot) -> tuple[Schedule, bool]:
    """The plan, and whether it came with times. Rows without start as early as their order lets."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"a plan is {FORMS}, not {given!r}")
    rows = [parse_row(row, required=3) for row in given]
    missing = {time is None for row in rows for time in row[3:]}
    if len(missing) > 1:
        raise InputError("either every row of a plan has a start and an end, or none has times")
    slots = [Slot(*row[:3], row[3] or 0, row[4] or 0) for row in rows]
    _check_operations(slots, snapshot)
    timetable, timed = Timetable(snapshot), missing == {False}
    for slot in sorted(slots, key=lambda slot: slot[3:]) if timed else slots:
        _check_place(slot, timetable, snapshot)
        booking = timetable.at_end(slot.job, slot.machine, slot.start)
        if timed:
            _check_times(slot, booking, timetable, snapshot)
        timetable.book(booking)
    return timetable.schedule, timed


def _check_operations(slots: list[Slot], snapshot: Snapshot) -> None:
    """Each open operation must be there once, and no other."""
    states = {state.job.name: state for state in snapshot.jobs}
    seen: set[Key] = set()
    for slot in slots:
        key = slot[:2]
        if (state := states.get(slot.job)) is None:
            raise InputError(f"{unknown('job', slot.job, states)} (of those with work to plan)")
        if slot.operation > len(state.job.operations):
            size = counted(len(state.job.operations), "operation")
            raise InputError(f"there is no {named(key)}: the job has {size}, counted from 1")
        if slot.operation < state.next_operation:
            raise InputError(f"{named(key)} has already started, and cannot be moved")
        if key in seen:
            raise InputError(f"{named(key)} is planned twice")
        seen.add(key)
    for name, state in states.items():
        for operation in range(state.next_operation, len(state.job.operations) + 1):
            if (name, operation) not in seen:
                raise InputError(f"{named((name, operation))} is missing from the plan")


def _check_place(slot: Slot, timetable: Timetable, snapshot: Snapshot) -> None:
    operation, state = named(slot[:2]), timetable.jobs[slot.job]
    if slot.operation != state.next_operation:
        raise InputError(f"{operation} comes before operation {state.next_operation}")
    if timetable.can_use(slot.job, slot.machine):
        return
    eligible = state.job.operations[slot.operation - 1].durations
    if slot.machine not in eligible:
        cause = f"only on {', '.join(eligible)}"
    elif any(m.machine.name == slot.machine and m.free is None for m in snapshot.machines):
        cause = "which is down for good"
    else:
        cause = "whose openings are all too short for it"
    raise InputError(f"{operation} cannot run on {slot.machine}, {cause}")


def _check_times(slot: Slot, booking: Booking, timetable: Timetable, snapshot: Snapshot) -> None:
    start, end = to_ticks(slot.start), to_ticks(slot.end)
    if (start, end) == (booking.start, booking.end):
        return
    starts = f"{named(slot[:2])} starts at {format_time(slot.start)} on {slot.machine}"
    if start == booking.start:
        raise InputError(f"{starts} and so ends at {_shown(booking.end)}, not at {_shown(end)}")
    last = timetable.last_on(slot.machine)
    if slot.start < snapshot.now:
        cause = "which is in the past"
    elif start < booking.arrival:
        cause = f"before the job is there at {_shown(booking.arrival)}"
    elif start < last.end:
        busy = f"busy with {last.job}" if last.job else "not free"
        cause = f"which is {busy} until {_shown(last.end)}"
    else:
        cause = f"but its setup, its pin or the calendar holds it until {_shown(booking.start)}"
    raise InputError(f"{starts}, {cause}")


def _shown(ticks: int) -> str:
    return format_time(from_ticks(ticks))
