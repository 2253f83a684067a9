"""Work in progress: what rows report of it, and the time that is then left of each step."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.pins import rows_of_operations
from scenarios.io.sheets.routes.job_details import amount, drop_placeholder_dates
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, is_nothing, name_of, shown
from scenarios.io.tables.names import Names
from scenarios.io.tables.statuses import known_statuses
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.words import (
    closed_as,
    is_yes_or_no,
    reported_status,
    status_in,
    yes,
)
from scenarios.routes import Report, Route, RouteOperation
from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.job import STATUSES, Operation, Status
from scheduler.model.machine import Machine
from scheduler.model.ticks import Time, from_ticks, to_ticks

_BOOKINGS = re.compile(r"(?i)transaction|confirmation|booking|rückmeldung")


def read_wip(table: Table, draft: Draft) -> None:
    """Read a row for each operation that has begun. An end or a start can replace its status."""
    jobs = {job.name: job for job in draft.jobs}
    reports = _reports(table, draft.timing)
    if table.roles.keys().isdisjoint([*vocabulary.PROGRESS, "left"]):
        raise table.missing("status")
    known = Names("machine", [*draft.groups, *draft.machines, *draft.outside])
    machines = table.optional("machine", lambda cell: known.find(cell) or name_of(cell))
    for (name, position), (row, *others) in rows_of_operations(table, jobs).items():
        if others and not _BOOKINGS.search(table.sheet.name):
            cause = f"both report on {name} operation {position}"
            raise table.clash(
                row, others[0], f"{cause}; to add them up, call the sheet 'Confirmations'"
            )
        operations, report = (
            list(jobs[name].operations),
            _added_up([reports[r] for r in (row, *others)]),
        )
        operation = operations[position - 1]._replace(report=report)
        able = draft.centres.by_machine(operation.times, None)
        if report and report.status == "running" and (machine := machines[row]) and any(able):
            if not draft.centres.by_machine(operation.times, machine):
                cause = f"{name} operation {position} can run only on {', '.join(map(str, able))}"
                raise table.fault(cause, row, "machine")
            operation = operation._replace(machine=machine)
        operations[position - 1] = operation
        jobs[name] = replace(jobs[name], operations=operations)
    draft.jobs = list(jobs.values())


def _added_up(bookings: Sequence[Report | None]) -> Report | None:
    """One report from several bookings: their pieces and times added, and the furthest status."""
    own = list(filter(None, bookings))
    if len(own) < 2:
        return next(iter(own), None)
    furthest = max(reversed(own), key=lambda one: STATUSES.index(one.status or "open"))
    return furthest._replace(
        completed=sum(one.completed or 0 for one in own) or None,
        worked=sum(one.worked or 0 for one in own) or None,
    )


def reports_in_routes(table: Table, timing: Timing) -> list[Report | None]:
    """What each row of the routes reports of its progress, if a column says any."""
    if "status" in table:
        of_orders = "status" not in table.chosen and _is_status_of_orders(table)
        if of_orders or not known_statuses(table):
            del table.roles["status"]
    if table.roles.keys().isdisjoint(["status", "completed", "percent", "closed"]) or is_time_left(
        table
    ):
        return [None] * len(table)
    return _reports(table, timing)


def is_time_left(table: Table) -> bool:
    """Whether the durations have the progress taken off already."""
    headings = (table.headings[at] for at in table.roles.get("duration", ()))
    return any(heading.role({"left": vocabulary.TIME_LEFT}) for heading in headings)


def with_progress(route: Route, operations: list[Operation], draft: Draft) -> list[Operation]:
    """The operations with their status, and with the time that is left of them at the start."""
    if not any(op.report for op in route.operations):
        return operations
    statuses = _statuses(route, operations, draft)
    ready = dict.fromkeys(range(len(operations)), 0.0)
    for at, (routed, status) in enumerate(zip(route.operations, statuses, strict=True)):
        report = routed.report or Report()
        if status == "done":
            done = operations[at]
            pieces = done.completed if report.completed is None else report.completed
            durations = {} if done.durations == {None: 0} else done.durations
            operations[at] = replace(done, status=status, durations=durations, completed=pieces)
            if done.wait and (finished := _time(report.finished, report, draft)) is not None:
                left = max(0, done.wait - _worked(finished, _vendor(done.wait_calendar)))
                ready[at] = from_ticks(hours_of(done.wait_calendar).end(0, to_ticks(left)))
        elif report.status == "done":  # cancelled, but it still links the steps around it
            own = operations[at]
            operations[at] = Operation({None: 0}, own.name, step=own.step, after=own.after)
        elif routed.report:
            operations[at] = _left_of(operations[at], routed, status, route, draft)
    for at, operation in enumerate(operations):
        waited = max((ready[before] for before in _before(operations, at)), default=0)
        if waited > operation.release and operation.status == "open":
            operations[at] = replace(operation, release=waited)
    return operations


def _reports(table: Table, timing: Timing) -> list[Report | None]:
    def instant(cell: Cell, unit: str | None) -> datetime | Time:
        return timing.date(cell) or timing.moment(cell, unit)

    statuses = table.optional("status", reported_status if table.kind == "wip" else status_in)
    for role in ("since", "finished"):
        drop_placeholder_dates(table, role)
    closed = table.optional("status", closed_as)
    pieces: list[float | None] = []
    flags = table.roles.get("closed", [])
    for at in (*flags, *table.roles.get("completed", ())):  # "Complete" may head ticks, or pieces
        cells = {cell for cell in table.cells(at) if not is_nothing(cell)}
        ticked = (is_yes_or_no(cell) and timing.number(cell) is None for cell in cells)
        if at in flags or (cells and all(ticked)):
            ticks = zip(table.optional(at, yes), statuses, strict=True)
            statuses = ["done" if tick else status for tick, status in ticks]
        else:
            pieces = pieces or table.optional(at, partial(amount, timing))
    columns = (
        statuses,
        pieces or [None] * len(table),
        *(table.times(role, instant) for role in ("since", "finished")),
        *(table.times(role, timing.duration) for role in ("worked", "left")),
        _shares(table, timing),
    )
    reports: list[Report | None] = []
    for row, (said, completed, since, finished, worked, left, share) in enumerate(
        zip(*columns, strict=True)
    ):
        if said is None and (finished is not None or since is not None):
            said = "running" if finished is None else "done"
        if said is None and left is not None and table.kind == "wip":
            said = "running" if left else "done"
        if share == 1:
            said = "done"
        progress = said, completed, since, finished, worked, left, share
        report = Report(*progress, table.place(row), closed[row] == "withdrawn")
        reports.append(report if said or completed or share else None)
    return reports


def _shares(table: Table, timing: Timing) -> list[float | None]:
    """Percentages. A workbook keeps 50% as 0.5, so numbers that never exceed 1 are shares."""

    def share(cell: Cell) -> float:
        signed = isinstance(cell, str) and cell.endswith("%")
        number = amount(timing, str(cell).rstrip("% ") if signed else cell)
        if number > 100:
            raise InputError(f"{shown(cell)} is more than 100%")
        return number / 100 if signed or hundreds else number

    cells = table.cells("percent") if "percent" in table else []
    hundreds = any((timing.number(cell) or 0) > 1 for cell in set(cells))
    return table.optional("percent", share)


def _is_status_of_orders(table: Table) -> bool:
    """Whether each job has one status on all its rows, though not all its steps can be running."""
    owner = next((role for role in ("job", "order", "product") if role in table), None)
    step = next((role for role in ("step", "operation") if role in table), None)
    if owner is None or step is None:
        return False
    jobs, statuses = table.cells(owner), list(map(status_in, table.cells("status")))
    running = {
        (j, s)
        for j, s, status in zip(jobs, table.cells(step), statuses, strict=True)
        if status == "running"
    }
    return len(set(zip(jobs, statuses, strict=True))) == len(set(jobs)) and len(running) > len(
        dict(running)
    )


def _before(operations: Sequence[Operation], at: int) -> Sequence[int]:
    after = operations[at].after
    return range(max(0, at - 1), at) if after is None else [position - 1 for position in after]


def _statuses(route: Route, operations: Sequence[Operation], draft: Draft) -> list[Status]:
    """What comes before a step that is done is done too; before one that has begun, unless it is
    reported otherwise. A cancelled step is done only once those before it are."""
    reports = [op.report or Report() for op in route.operations]
    statuses: list[Status] = [
        "done"
        if (report.completed or 0) >= (route.quantity or float("inf"))
        else report.status or one.status
        for report, one in zip(reports, operations, strict=True)
    ]
    cancelled = [at for at, one in enumerate(reports) if one.withdrawn and one.status == "done"]
    statuses = ["open" if at in cancelled else status for at, status in enumerate(statuses)]
    begun = [at for at, status in enumerate(statuses) if status != "open" or reports[at].completed]
    for at in begun:
        for before in _before(operations, at):
            reported = None if before in cancelled else route.operations[before].report
            if statuses[before] != "done" and (statuses[at] == "done" or not reported):
                statuses[before] = "done"
                begun.append(before)
                if reported:
                    cause = (
                        f"a later step of {route.name} is done, so this one is taken as done too"
                    )
                    draft.warnings.append(f"{reported.place}: {cause}")
    for at in cancelled:
        if all(statuses[before] == "done" for before in _before(operations, at)):
            statuses[at] = "done"
    return statuses


def _left_of(
    operation: Operation, routed: RouteOperation, status: Status, route: Route, draft: Draft
) -> Operation:
    """The operation with the time that is left of it.

    That is the reported time left, else the time for the pieces still to make, else the duration
    less the time worked, else less the open hours since it began.
    """
    report = routed.report or Report()
    completed, running = report.completed or operation.completed, status == "running"
    if report.completed and not route.quantity:
        raise InputError(f"{report.place}: a quantity completed needs the quantity of {route.name}")
    total = route.quantity or 1
    share = (total - completed) / (total - operation.completed)
    share = 1 - report.share if report.share and not report.completed else share
    by_pieces = share != 1 and not (
        running and report.since is not None and None in operation.durations
    )
    since = _time(report.since, report, draft) if running and not by_pieces else None
    since = since if report.left is None and not report.worked else None
    # No piece made means that it is still being set up, unless the whole lot is treated at once.
    setting_up = report.completed == 0 and route.per_piece and any(routed.times.values())

    def left(machine: str | None, time: Time) -> tuple[Time, Time]:
        setup = operation.setup.get(machine, 0)
        if report.left is not None:
            return report.left, min(report.left, max(0, setup - (time - report.left)))
        if by_pieces:
            kept = 0 if running else setup
            return kept + (time - setup) * share, kept
        worked = report.worked or _worked(
            since, draft.machines.get(machine or "") or _vendor(operation.calendar)
        )
        worked = min(worked, setup if setting_up and machine else time)
        return time - worked, max(0, setup - worked)

    times = {machine: left(machine, time) for machine, time in operation.durations.items()}
    if (since is not None or report.worked) and not any(time for time, _ in times.values()):
        cause = f"this step of {route.name} should have ended by now, and is taken to end at once"
        draft.warnings.append(f"{report.place}: {cause}")
    return replace(
        operation,
        durations={machine: time for machine, (time, _) in times.items()},
        setup={machine: setup for machine, (_, setup) in times.items()},
        resource_durations={
            pair: left(pair[0], time)[0] for pair, time in operation.resource_durations.items()
        },
        status=status,
        completed=completed,
    )


def _time(instant: datetime | Time | None, report: Report, draft: Draft) -> Time | None:
    if not isinstance(instant, datetime):
        return instant
    clock = draft.timing.clock
    if clock is None or instant > clock.start:
        cause = "is after the start of the plan" if clock else "needs the date of time 0"
        draft.warnings.append(
            f"{report.place}: {instant:%Y-%m-%d %H:%M} {cause}, so no time is credited; "
            "give the date of the export with --start"
        )
    return clock.time_of(instant) if clock else None


def _vendor(working_days: Calendar | None) -> Machine | None:
    """Time that counts only on working days passes as on a machine that is open on those."""
    return Machine("vendor", calendar=working_days) if working_days else None


def _worked(since: Time | None, machine: Machine | None) -> Time:
    """The work that the machine's shifts left room for between then and time 0."""
    if since is None or since >= 0:
        return 0
    if machine is None:
        return -since
    hours = machine.calendar or Calendar()
    period = to_ticks(hours.period or 1)
    end = -(to_ticks(since) // period) * period
    shifts = hours_of(Calendar(hours.shifts, hours.period))
    return from_ticks(shifts.open_time(end + to_ticks(since), end)) * machine.efficiency


def on_own_machines(routes: Sequence[Route], draft: Draft) -> list[Route]:
    """Running steps that name no machine each get one of their work centre that is free."""
    running = [
        (number, at, list(filter(None, draft.centres.by_machine(op.times, op.machine))))
        for number, route in enumerate(routes)
        for at, op in enumerate(route.operations)
        if op.report and op.report.status == "running"
    ]
    room = {name: machine.capacity for name, machine in draft.machines.items()}
    placed = list(routes)
    for number, at, able in sorted(running, key=lambda one: len(one[2])):
        free = next((name for name in able if room.get(name)), None)
        if free is None:
            continue
        room[free] -= 1
        if len(able) > 1:
            operations = list(placed[number].operations)
            operations[at] = operations[at]._replace(machine=free)
            placed[number] = replace(placed[number], operations=operations)
            draft.notes.append(f"{placed[number].name} is taken to be running on {free}")
    return placed
