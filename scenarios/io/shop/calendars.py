"""Shifts that repeat, and closures that do not."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import NamedTuple

from scenarios.io.draft import Draft
from scenarios.io.layouts.details import moments
from scenarios.io.shop.weeks import DAY, weekly_hours
from scenarios.io.tables.dates import is_whole_day
from scenarios.io.tables.split_dates import join_span
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.calendar import Calendar
from scheduler.model.clock import Clock
from scheduler.model.errors import located
from scheduler.model.ticks import Time

Span = tuple[Time, Time]


class _Shift(NamedTuple):
    spans: list[Span]
    period: Time


def read_shifts(table: Table, draft: Draft) -> None:
    """A machine works the shifts of the rows that name it most directly."""
    shifts = (
        _numeric_shifts(table, draft.timing)
        if "period" in table
        else _weekly_shifts(table, draft.timing)
    )
    rows: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (directness, machines) in enumerate(draft.machines_by_row(table)):
        for name in machines:
            rows[name][directness].append(row)
    if twice := draft.on_shifts & rows.keys():
        raise table.fault(f"another sheet has shifts for {min(twice)} too; put them on one")
    draft.on_shifts |= rows.keys()
    for name, by_directness in rows.items():
        own = by_directness[max(by_directness)]
        period = table.agreed([shift.period for shift in shifts], own, f"{name} two periods")
        if not (spans := [span for row in own for span in shifts[row].spans]):
            raise table.fault(f"{name} works on no day; give it hours, or remove it", own[0])
        _change(draft, name, shifts=spans, period=period)
    if rows and (
        always := [n for n, m in draft.machines.items() if not (m.calendar and m.calendar.shifts)]
    ):
        draft.notes.append(
            f"no shifts limit {', '.join(always[:5])}{', ...' if always[5:] else ''}"
        )


def read_closures(table: Table, draft: Draft) -> None:
    """A date without a time closes that whole day, also as the last of several."""
    timing = draft.timing
    join_span(table, "from", "to", timing)
    table.read("from", table.timed("from", timing.moment))  # unlike an end, it is needed
    table.optional("reason", str)
    starts, first_cells = moments(table, "from", timing), table.cells("from")
    ends, lengths = moments(table, "to", timing), table.times("duration", timing.duration)
    last_cells = table.cells("to") if "to" in table else [""] * len(table)
    closures = defaultdict(list)
    for row, (_, machines) in enumerate(draft.machines_by_row(table)):
        start, end, length = starts[row] or 0, ends[row], lengths[row]
        if end is None and length is not None:
            end = start + length
        elif (
            timing.clock
            and is_whole_day(first_cells[row])
            and (end is None or is_whole_day(last_cells[row]))
        ):
            end = (start if end is None else end) + _length(DAY, timing.clock)
        if end is None:
            raise table.fault("the closure needs its end ('to') or its duration", row)
        if end <= start:
            raise table.fault("the closure must end after it starts", row)
        for name in machines if end > 0 else ():
            closures[name].append((max(start, 0), end))
    for name, spans in closures.items():
        _change(
            draft, name, closures=[*(draft.machines[name].calendar or Calendar()).closures, *spans]
        )


def _change(draft: Draft, name: str, **changes: object) -> None:
    machine = draft.machines[name]
    with located(f"the calendar of {name}"):
        calendar = replace(machine.calendar or Calendar(), **changes)  # type: ignore[arg-type]
    draft.machines[name] = replace(machine, calendar=calendar)


def _numeric_shifts(table: Table, timing: Timing) -> list[_Shift]:
    """Times since the start, for a cycle of any length."""
    if "days" in table:
        raise table.fault("shifts repeat either on days of the week or after a period, not both")
    columns = [
        table.read(role, table.timed(role, timing.exact_duration))
        for role in ("from", "to", "period")
    ]
    shifts = []
    for row, (start, end, period) in enumerate(zip(*columns, strict=True)):
        if not period or start == end:
            raise table.fault("a shift and its period must be longer than 0", row)
        shifts.append(_Shift([(start, end if end > start else end + period)], period))
    return shifts


def _weekly_shifts(table: Table, timing: Timing) -> list[_Shift]:
    rows = weekly_hours(table, timing)
    if not (clock := timing.clock):
        raise table.fault(
            "shifts by time of day need the date of time 0: give it with --start, "
            "or give each shift a 'period' after which it repeats"
        )
    monday = datetime.combine(clock.start.date(), time()) - clock.start.weekday() * DAY
    week = 7 * DAY

    def span(opens: timedelta, closes: timedelta) -> Span:
        start = (monday + opens - clock.start) % week
        return _length(start, clock), _length(start + closes - opens, clock)

    return [_Shift([span(*hours) for hours in row], _length(week, clock)) for row in rows]


def _length(span: timedelta, clock: Clock) -> Time:
    return clock.time_of(clock.start + span)
