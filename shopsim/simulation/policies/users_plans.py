"""Checking, timing and completing the plan that a user's policy returns."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from scenarios.io import parse_row
from scheduler.model.errors import InputError, unknown
from scheduler.model.modes import Mode, modes_of
from scheduler.model.residual import Inbound, Task, arrival, residual
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import format_time, from_ticks, to_ticks
from scheduler.model.wording import counted, named
from scheduler.search.shifting import right_shift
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
    from scheduler.engine.running_work import RunningWork

    running = RunningWork(snapshot)
    rest, tasks = running.rest, residual(running.rest)
    slots = [slot for slot in slots if slot[:2] in tasks]
    if timed:
        slots.sort(key=attrgetter("start", "end"))
    _check_order(slots, tasks, rest)
    named_rows = {slot[:2] for slot in slots}
    others = _as_soon_as_can_be(
        [slot for slot in rest.plan if slot[:2] not in named_rows],
        rest,
        ("machine", "start", "end"),
    )
    rows = slots if timed else _as_soon_as_can_be(slots, rest, ("machine",))
    plan = right_shift(replace(rest, plan=(*rows, *others)))
    if timed:
        _check_times(slots, plan, tasks, rest)
    return running.followed_by(plan), timed


def _as_soon_as_can_be(
    slots: Iterable[Slot], snapshot: Snapshot, alike: tuple[str, ...]
) -> list[Slot]:
    """The slots without their times. Neighbours that are `alike` keep one end, to share a batch."""
    groups = enumerate(
        groupby(slots, attrgetter(*alike)), len(alike) * len(snapshot.open_operations)
    )
    return [slot._replace(start=0, end=number) for number, (_, rows) in groups for slot in rows]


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


def _check_order(slots: Iterable[Slot], tasks: Mapping[Key, Task], snapshot: Snapshot) -> None:
    """Each must be on a machine that can take it, and behind all that it waits for."""
    seen: set[Key] = set()
    for slot in slots:
        task = tasks[key := slot[:2]]
        if all(mode.machine != slot.machine for mode in task.modes):
            raise InputError(f"{named(key)} {_why_not(slot, task, snapshot)}")
        for job, position in (arc.before for arc in task.arcs if arc.before not in seen):
            other = f"operation {position}" if job == slot.job else named((job, position))
            raise InputError(f"{named(key)} comes before {other}")
        seen.add(key)


def _why_not(slot: Slot, task: Task, snapshot: Snapshot) -> str:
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


def _check_times(
    slots: Iterable[Slot], plan: Plan, tasks: Mapping[Key, Task], snapshot: Snapshot
) -> None:
    booked = {slot[:2]: slot for slot in plan.schedule}
    for slot in slots:
        found = booked[slot[:2]]
        # Rows name no people, so in a shop with staff their times are only the earliest allowed.
        same = [*map(to_ticks, slot[3:])] == [*map(to_ticks, found[3:])]
        if same or (snapshot.resources and slot.start >= snapshot.now):
            continue
        where = slot.machine or "no machine"
        starts = f"{named(slot[:2])} starts at {format_time(slot.start)} on {where}"
        if to_ticks(slot.start) == to_ticks(found.start):
            raise InputError(
                f"{starts} and so ends at {format_time(found.end)}, not at {format_time(slot.end)}"
            )
        raise InputError(f"{starts}, {_what_holds(slot, booked, tasks[slot[:2]], snapshot)}")


def _what_holds(slot: Slot, booked: Mapping[Key, Slot], task: Task, snapshot: Snapshot) -> str:
    if slot.start < snapshot.now:
        return "which is in the past"
    machines = {state.machine.name: state.machine for state in snapshot.machines}
    ahead = ((arc, booked[arc.before]) for arc in task.arcs if arc.share == 1)
    inbound = [Inbound(arc, Mode(one.machine, 0), to_ticks(one.end)) for arc, one in ahead]
    mode = next(mode for mode in task.modes if mode.machine == slot.machine)
    there = arrival((*task.inbound, *inbound), mode, machines, snapshot.transport)[0]
    if slot.start < (ready := from_ticks(max(there, task.release))):
        return f"before the job is there at {format_time(ready)}"
    found, free = booked[slot[:2]], {s.machine.name: s.free or 0 for s in snapshot.machines}
    others = (one for one in booked.values() if one.machine == slot.machine and one is not found)
    last = max(
        (one for one in others if one.end <= found.start), key=attrgetter("end"), default=None
    )
    if slot.machine and last and slot.start < last.end:
        return f"which is busy with {last.job} until {format_time(last.end)}"
    if slot.machine and slot.start < free[slot.machine]:
        return f"which is not free until {format_time(free[slot.machine])}"
    holds = "its pieces, its material, its setup, its pin or the calendar hold it"
    return f"but {holds} until {format_time(found.start)}"
