"""When machines and people work: shifts, named or not, overtime, closures and absences."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice, permutations

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.weeks import (
    DAY,
    Shift,
    Span,
    dated_spans,
    day_columns,
    is_dated,
    length_of,
    repeating_shifts,
    weekdays_of,
)
from scenarios.io.sheets.routes.job_details import moments
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of, some_of
from scenarios.io.tables.dates import is_midnight, is_whole_day
from scenarios.io.tables.names import Names
from scenarios.io.tables.split_dates import join_span
from scenarios.io.tables.table import Table
from scenarios.io.tables.words import joined_names
from scheduler.model.calendar import MAX_OPENINGS, Calendar
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.hours import hours_of
from scheduler.model.ticks import Time, from_ticks, to_ticks

ALWAYS = "24h"
_PAUSE = re.compile(r"break|lunch|pause|休息")
_ALWAYS = re.compile(
    r"24 ?(h|hrs?|hours)|24[/x-]7|7x24|unattended|always( open)?|continuous|calendar( days)?"
    r"|round the clock|durchgehend|rund um die uhr|kalendertage|全天"
)


def read_shifts(table: Table, draft: Draft) -> None:
    """Read shifts. Repeating rows replace a machine's or person's hours; dated rows add to them."""
    dated, repeating = _by_date(table, draft)
    if dated.rows:
        draft.overtime.append(dated)
    if repeating.rows and _is_on_free_days(repeating, draft):
        # Nobody means to work on Saturdays alone.
        table.warn("these days were free, so they are added to the week; call them 'overtime'")
        draft.overtime.append(repeating)
    elif repeating.rows:
        _read_repeating(repeating, draft)


def _by_date(table: Table, draft: Draft) -> tuple[Table, Table]:
    """The rows that come once, and those that repeat."""
    dated = [is_dated(table, row, draft.timing) for row in range(len(table))]
    once, repeating = ([r for r, own in enumerate(dated) if own == kind] for kind in (True, False))
    return table.part(once), table.part(repeating)


def _is_on_free_days(table: Table, draft: Draft) -> bool:
    """Whether all rows are for those who have weekly shifts already, but on other days."""
    known, clock = Names("shift", draft.shifts), draft.timing.clock
    scopes, labels = draft.machines_by_row(table, people=True), table.optional("shift", name_of)
    for new, (_, names), label in zip(
        repeating_shifts(table, draft.timing), scopes, labels, strict=True
    ):
        weeks = list(map(draft.calendar_of, names))
        if label:
            weeks = [draft.shifts.get(known.find(label) or "", Calendar())]
        old = [Shift(list(week.shifts), week.period) for week in weeks]
        worked = {day for one in old for day in weekdays_of(one, clock)} if clock else set()
        if not (clock and worked and (days := weekdays_of(new, clock))) or worked & days:
            return False
    return True


def keep_own_hours(table: Table, draft: Draft) -> None:
    """Keep the rows of machines or people that give working hours, to read with the shifts."""
    days = list(day_columns(table))
    columns = table.roles.get("from") or (days if len(days) >= 5 else [])
    if rows := [
        r for r, row in enumerate(table.rows) if not all(is_nothing(row[c]) for c in columns)
    ]:
        draft.rosters.append(roster := table.part(rows))
        roster.roles = {role: at for role, at in table.roles.items() if role != "shift"}


def assign_shifts(draft: Draft) -> None:
    """Once all shifts are read, put machines and people on those that their own rows name."""
    known = Names("shift", draft.shifts)
    for name, (pattern, table, row) in draft.patterns.items():
        labels = [pattern] if known.find(pattern) else joined_names(pattern)
        if name not in draft.machines and name not in draft.resources:
            continue
        if not known.find(pattern) and _ALWAYS.fullmatch(folded(pattern)):
            _set_hours(draft, name, Shift([], None))
            draft.on_shifts.add(name)
        elif strangers := [label for label in labels if not known.find(label)]:
            if not draft.shifts and not table.sheet.keyed:
                table.used.discard(table.index("shift"))  # it is then reported as unread
            elif name not in draft.outside:
                raise table.fault(unknown("shift", strangers[0], draft.shifts), row, "shift")
        else:
            draft.change(name, shift=list(map(known, labels)))
    for roster in draft.rosters:
        draft.on_shifts -= {
            name for _, own in draft.machines_by_row(roster, people=True) for name in own
        }
        _read_repeating(roster, draft)
    draft.patterns, draft.rosters = {}, []


def read_overtime(table: Table, draft: Draft) -> None:
    """Add hours to the usual ones, on a date or every week, for those who work shifts."""
    known, workers = Names("shift", draft.shifts), set()
    for part, hours_in in zip(_by_date(table, draft), (dated_spans, repeating_shifts), strict=True):
        # On a sheet of shifts, a dated row may have a name of its own.
        crews = part.optional("shift", known.find if table.kind == "shifts" else known)
        scopes = draft.machines_by_row(part, people=True)
        for row, more in enumerate(hours_in(part, draft.timing) if part.rows else ()):
            crew, (directness, names) = crews[row], scopes[row]
            workers |= set(names)
            usual = [draft.shifts[crew]] if crew and not directness else _usual_hours(names, draft)
            length = sum(to_ticks(end) - to_ticks(start) for start, end in more.spans)
            if length and usual and all(_overlap(one, more) == length for one in usual):
                cause = "these hours lie within the usual ones, and change nothing"
                part.warn(f"{cause}; to shorten a day, list the rest of it as a closure", row)
            with located(part.place(row)):
                if crew and not directness:
                    draft.shifts[crew] = _with_more(draft.shifts[crew], more)
                elif not [name for name in names if _add_hours(draft, name, more)]:
                    part.warn("these hours change nothing, as no shifts limit their owner", row)
            if more.period is None and more.spans and _is_closed(more, names, draft):
                part.warn("these hours fall into a closure, which goes before them", row)
    if workers.isdisjoint(draft.resources) and (idle := _without_people(workers, draft)):
        table.warn(
            f"{some_of(idle)} cannot run without people, who get none of these hours; "
            "name a 'resource' too, or a 'shift' in place of the machine"
        )


def _usual_hours(names: Sequence[str], draft: Draft) -> list[Calendar]:
    """The repeating hours of those who work shifts, be these named or their own."""
    calendars = []
    for name in names:
        parts = [draft.shifts[shift] for shift in draft.worker(name).shift] or [
            draft.calendar_of(name)
        ]
        spans = [span for one in parts if one.period == parts[0].period for span in one.shifts]
        calendars += [Calendar(spans, parts[0].period)] if spans else []
    return calendars


def _is_closed(hours: Shift, names: Sequence[str], draft: Draft) -> bool:
    days = (hours_of(Calendar(closures=draft.calendar_of(name).closures)) for name in names)
    return not any(day.open_time(*map(to_ticks, span)) for day in days for span in hours.spans)


def _without_people(machines: set[str], draft: Draft) -> list[str]:
    """Those of the machines that need an operator who works shifts."""
    people = (
        one for one in draft.resources.values() if one.shift or draft.calendar_of(one.name).shifts
    )
    skills = {skill for one in people for skill in (one.name, *one.skills)}
    operated = {
        m for m, needs in draft.operated.items() if any(n.resource in skills for n in needs)
    }
    return sorted(machines & operated.union(*map(draft.centres.members, skills)))


def read_closures(table: Table, draft: Draft) -> None:
    """Read closures and absences. A date without a time closes that whole day."""
    timing = draft.timing
    join_span(table, "from", "to", timing)
    table.read("from", table.timed("from", timing.moment))  # unlike an end, it is needed
    table.optional("reason", str)
    starts, first_cells = moments(table, "from", timing), table.cells("from")
    ends, lengths = moments(table, "to", timing), table.times("duration", timing.duration)
    last_cells = table.cells("to") if "to" in table else [""] * len(table)
    crews = table.optional("shift", Names("shift", draft.shifts))
    closures: dict[str, list[Span]] = defaultdict(list)
    for row, (directness, names) in enumerate(draft.machines_by_row(table, people=True)):
        start, end, length = starts[row] or 0, ends[row], lengths[row]
        if end is None and length is not None:
            end = start + length
        elif timing.clock and _are_whole_days(first_cells[row], last_cells[row]):
            end = (start if end is None else end) + length_of(DAY, timing.clock)
        if end is None:
            raise table.fault("the closure needs its end ('to') or its duration", row)
        if end <= start:
            raise table.fault("the closure must end after it starts", row)
        if table.kind == "absences":
            _check_absence(table, row, draft, names if directness else [])
        for name in names if end > 0 else ():
            closures[name] += _closed(
                max(start, 0), end, draft.worker(name).shift, crews[row], draft
            )
    for name, spans in (pair for pair in closures.items() if pair[1]):
        _change(draft, name, closures=[*draft.calendar_of(name).closures, *spans])


def _closed(
    start: Time, end: Time, worked: Sequence[str], shift: str | None, draft: Draft
) -> list[Span]:
    """The spans to close. If only one `shift` of those `worked` closes, they are its hours."""
    if shift is None or list(worked) == [shift]:
        return [(start, end)]
    hours = hours_of(draft.shifts[shift]).between(to_ticks(start), to_ticks(end))
    return [
        (from_ticks(a), from_ticks(b)) for a, b in islice(hours, MAX_OPENINGS * (shift in worked))
    ]


def _check_absence(table: Table, row: int, draft: Draft, names: Sequence[str]) -> None:
    if not names:
        raise table.fault("an absence needs the resource that is away", row)
    for one in (draft.resources[name] for name in names if name in draft.resources):
        if one.count > 1:
            cause = f"all {one.count} of {one.name} are taken to be away; list apart one who is"
            table.warn(cause, row)


def _are_whole_days(first: Cell, last: Cell) -> bool:
    """Whether a closure's cells mean whole days. 00:00 does only with no other end."""
    if is_nothing(last) or last == first:
        return is_midnight(first)
    return is_midnight(first) and is_whole_day(last)


def _read_repeating(table: Table, draft: Draft) -> None:
    """Define the named shifts, and set the hours of machines and people.

    Each gets the rows that name it most directly, unless its own row names its shifts.
    """
    shifts, labels = repeating_shifts(table, draft.timing), table.optional("shift", name_of)
    scopes = draft.machines_by_row(table, people=True)
    for row in range(1, len(table)):  # a name may stand on its first row alone
        if not (labels[row] or scopes[row][0] or table.sheet.keyed):
            labels[row] = labels[row - 1]

    def joined(name: str, own: list[int]) -> Shift:
        period = table.agreed([shift.period for shift in shifts], own, f"{name} two periods")
        if not (spans := [span for row in own for span in shifts[row].spans]):
            raise table.fault(f"{name} works on no day; give it hours, or remove it", own[0])
        _warn_of_exceptions(table, {row: shifts[row] for row in own}, labels, draft)
        return Shift(spans, period)

    known = Names("shift", draft.shifts)
    replaced: list[str] = []
    for label in filter(None, dict.fromkeys(labels)):
        own = [row for row, one in enumerate(labels) if one == label and shifts[row].spans]
        if own := [row for row in own if not scopes[row][0]] or [
            row for row in own if scopes[row] == scopes[own[0]]
        ]:
            name = known.find(label) or label
            before, hours = draft.shifts.get(name, Calendar()), joined(name, own)
            replaced += [name] * _replaces_all(before, hours)
            draft.shifts[name] = replace(before, shifts=hours.spans, period=hours.period)
    rostered = any(draft.worker(name).shift for name in (*draft.machines, *draft.resources))
    rows: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (directness, names) in enumerate(scopes):
        for name in names:
            has_hours = draft.patterns and draft.calendar_of(name).shifts
            for_others = name in draft.resources or name in draft.patterns
            if directness or not (for_others or (labels[row] and (rostered or has_hours))):
                rows[name][directness].append(row)
    if twice := draft.on_shifts & rows.keys():
        raise table.fault(f"another sheet has shifts for {min(twice)} too; put them on one")
    draft.on_shifts |= rows.keys()
    for name, by_directness in rows.items():
        hours = joined(name, by_directness[max(by_directness)])
        if (clock := draft.timing.clock) and by_directness.get(0) and max(by_directness):
            usual, days = joined(name, by_directness[0]), weekdays_of(hours, clock)
            if (
                len(days) < 3
                and days < weekdays_of(usual, clock)
                and _overlap(Calendar(*usual), hours)
            ):
                cause = (
                    f"{name} works these days alone, as its own rows replace those for everybody"
                )
                table.warn(
                    f"{cause}; list its other days too", by_directness[max(by_directness)][0]
                )
        replaced += [name] * _replaces_all(draft.calendar_of(name), hours)
        _set_hours(draft, name, hours)
    if replaced:
        table.warn(f"these hours replace all of {some_of(replaced)}; to add, call them 'overtime'")
    always = [n for n in draft.machines if not (draft.calendar_of(n).shifts or n in draft.patterns)]
    if rows and always and table.kind == "shifts":
        draft.notes.append(f"no shifts limit {some_of(always, 5)}")


def _warn_of_exceptions(
    table: Table, shifts: dict[int, Shift], labels: Sequence[str | None], draft: Draft
) -> None:
    """Warn of a row within another's hours, such as Friday in Mon-Fri: rows only add up."""
    if not (clock := draft.timing.clock):
        return
    days = {row: weekdays_of(shift, clock) for row, shift in shifts.items()}
    for row, other in permutations(shifts, 2) if len(shifts) < 100 else ():
        pause = days[row] == days[other] and _PAUSE.search(folded(labels[row] or ""))
        narrower = (
            days[row]
            and (days[row] < days[other] or pause)
            and shifts[row].period == shifts[other].period
        )
        # A shift with a name and a crew of its own may well overlap another.
        apart = labels[row] != labels[other] and {labels[row], labels[other]} & _crewed(draft)
        if narrower and not apart and _overlap(Calendar(*shifts[other]), shifts[row]):
            table.warn(
                f"these hours are added to those of row {table.places[other] + 1}, and do not "
                "replace or interrupt them; leave these days or hours out of that row",
                row,
            )


def _crewed(draft: Draft) -> set[str]:
    return {name for pattern, _, _ in draft.patterns.values() for name in joined_names(pattern)}


def _overlap(calendar: Calendar, other: Shift) -> int:
    """How many ticks of the other hours lie within the calendar's shifts."""
    hours = hours_of(Calendar(calendar.shifts, calendar.period))
    return sum(hours.open_time(*map(to_ticks, span)) for span in other.spans)


def _replaces_all(before: Calendar, new: Shift) -> bool:
    """Whether the new hours have nothing in common with those that were worked."""
    return bool(before.shifts) and not _overlap(before, new)


def _set_hours(draft: Draft, name: str, hours: Shift) -> None:
    if hours.spans or draft.calendar_of(name).shifts:
        _change(draft, name, shifts=hours.spans, period=hours.period)
    draft.change(name, shift=())


def _with_more(before: Calendar, more: Shift) -> Calendar:
    if more.period is None:
        return replace(before, extra=[*before.extra, *more.spans])
    if more.period != before.period:
        raise InputError("overtime must repeat after the same period as the usual shifts")
    return replace(before, shifts=[*before.shifts, *more.spans])


def _add_hours(draft: Draft, name: str, more: Shift) -> bool:
    """Whether the machine or resource works shifts, to which these hours are then added."""
    worker = draft.worker(name)
    if worker.shift and more.period is not None:
        # Named shifts take the place of a calendar's own, so these hours need a name too.
        hours = Calendar(more.spans, more.period)
        labels = (f"overtime {n}".removesuffix(" 1") for n in count(1))
        label = next(label for label in labels if draft.shifts.setdefault(label, hours) == hours)
        draft.change(name, shift=[*worker.shift, label])
    elif worker.shift or draft.calendar_of(name).shifts:
        draft.change(name, calendar=_with_more(draft.calendar_of(name), more))
    else:
        return False
    return True


def _change(draft: Draft, name: str, **changes: object) -> None:
    with located(f"the calendar of {name}"):
        draft.change(name, calendar=replace(draft.calendar_of(name), **changes))  # type: ignore[arg-type]
