"""Schedules made here or by other tools, and what really happened on the shop floor."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.io.doubts import warn
from scenarios.io.files import FilePath
from scenarios.io.formats.content import Content, open_content
from scenarios.io.formats.problem_json import check_format
from scenarios.io.options import Options
from scenarios.io.schedules.job_lists import job_lists_in, machine_orders
from scenarios.io.schedules.names import Row, job_names, machine_names, positions, suitability
from scenarios.io.schedules.record import RECORD, Entry, as_record, problem_met, record_in
from scenarios.io.schedules.staff_cells import StaffCells
from scenarios.io.schedules.writing import SCHEDULE_FORMAT
from scenarios.io.sheets.kinds import kind_by_name
from scenarios.io.sheets.routes.job_details import refuse_lost_date
from scenarios.io.sheets.routes.labels import split_labels
from scenarios.io.sheets.routes.options import by_row
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, Sheet, is_nothing, name_of, text_of
from scenarios.io.tables.choices import IGNORE, Choices, GivenColumns
from scenarios.io.tables.records import sheet_of_records
from scenarios.io.tables.split_dates import join_span
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.errors import InputError, as_name, located
from scheduler.model.hours import hours_of
from scheduler.model.job import Operation
from scheduler.model.modes import modes_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Schedule, Slot
from scheduler.model.ticks import Time, as_count, as_time, format_time, from_ticks, to_ticks

MachineOrders = Mapping[str, Sequence[tuple[str, int]]]

_STAFF = {"resources": "resources"}


class GivenPlan(NamedTuple):
    """A schedule as it was given. It has no `assignments` if it does not say who works when.

    A saved run may have a `record` of what happened.
    """

    schedule: Schedule | MachineOrders
    assignments: tuple[Assignment, ...] = ()
    record: Sequence[Entry] = ()


class Actual(NamedTuple):
    """An operation that really started; `end` is None while it runs."""

    job: str
    operation: int
    machine: str | None
    start: Time
    end: Time | None


def read_schedule(
    path: FilePath,
    problem: Problem,
    *,
    columns: GivenColumns = None,
    dates: str | None = None,
    encoding: str | None = None,
) -> Schedule | MachineOrders:
    """Slots, or each machine's order of work if the file has no times. Nothing is judged here."""
    return read_plan(path, problem, columns=columns, dates=dates, encoding=encoding).schedule


def read_plan(
    path: FilePath,
    problem: Problem,
    *,
    columns: GivenColumns = None,
    dates: str | None = None,
    encoding: str | None = None,
    erp: FilePath | None = None,
) -> GivenPlan:
    """The schedule, with the assignments that the file has."""
    with located(path):
        options = Options(columns, dates=dates, erp=erp)
        return plan_in(open_content(path, encoding), Path(path).name, problem, options)


def plan_in(content: Content, name: str, problem: Problem, options: Options) -> GivenPlan:
    """The plan in a file's or a DataFrame's content, which messages call `name`."""
    if not options.columns and (lists := job_lists_in(content, problem)):
        return GivenPlan(machine_orders(lists, problem))
    rows = _Rows(content, name, problem, options, actual=False)
    if not rows.timed:
        rows.tell_doubts()
        return GivenPlan(rows.machine_orders())
    starts, ends = rows.times("start"), rows.times("end")
    lengths = rows.table.times("duration", rows.timing.exact_duration) if None in ends else ends
    slots = []
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start is None:
            raise rows.table.fault("the start is missing", row)
        end = rows.end_of(row, start, lengths[row]) if end is None else end
        slots.append(Slot(*rows.key(row), start, end))
    rows.tell_doubts()
    return GivenPlan(tuple(slots), rows.assignments(slots), rows.record)


def read_actuals(
    path: FilePath,
    problem: Problem,
    *,
    columns: GivenColumns = None,
    dates: str | None = None,
    encoding: str | None = None,
    erp: FilePath | None = None,
) -> tuple[Actual, ...]:
    """The operations that have started. Rows without a start are passed over."""
    with located(path):
        content, options = open_content(path, encoding), Options(columns, dates=dates, erp=erp)
        rows = _Rows(content, Path(path).name, problem, options, actual=True)
        if "start" not in rows.table and "start_date" not in rows.table:
            raise rows.table.missing("start")
        actuals = []
        for row, (start, end) in enumerate(
            zip(rows.times("start"), rows.times("end"), strict=True)
        ):
            if start is not None:
                actuals.append(Actual(*rows.key(row), start, end))
            elif end is not None:
                raise rows.table.fault("there is an end, but no start", row)
        rows.tell_doubts()
        return tuple(actuals)


class _Rows:
    """The table of a schedule, in the problem's names and time."""

    def __init__(
        self, content: Content, name: str, problem: Problem, options: Options, *, actual: bool
    ) -> None:
        profile = (
            options.with_own_profile(main_file=False).profile_of(content.sheets)
            if options.erp
            else None
        )
        choices = Choices(options.columns, vocabulary.SCHEDULE, file=name, profile=profile)
        self.table = table = schedule_table(content, choices)
        choices.refuse_unmatched()
        self.record = _record(content.document, table)
        problem = problem_met(problem, self.record)
        _choose_times(table, actual=actual)
        self._name, self._doubts = name, content.warnings
        self.timing = Timing.of(problem.clock, [table.sheet], options.dates)
        if problem.clock:
            join_span(table, "start", "end", self.timing)
            self._refuse_lost_dates()
        self.timed = not table.roles.keys().isdisjoint(["start", "start_date", "end", "end_date"])
        self._problem, self._document = problem, content.document
        self._routes = {job.name: job.operations for job in problem.jobs}
        self._shop = {machine.name: machine for machine in problem.machines}
        jobs, labels = self._labels()
        machines = (
            list(map(text_of, table.cells("machine"))) if "machine" in table else repeat(None)
        )
        rows = list(map(Row, jobs, labels or repeat(""), machines, self._lengths))
        self._jobs = job_names(rows, problem)
        found = positions(rows, self._jobs, problem) if labels else self._only_visits()
        if None in found:
            row = found.index(None)
            raise table.fault(f"{self._jobs[row]} has no single operation {labels[row]!r}", row)
        self._positions = [position or 0 for position in found]

    def key(self, row: int) -> tuple[str, int, str | None]:
        return self._jobs[row], self._positions[row], self._machines[row]

    def assignments(self, slots: Sequence[Slot]) -> tuple[Assignment, ...]:
        if isinstance(self._document, dict) and "assignments" in self._document:
            return as_assignments(self._document["assignments"])
        # Beside a column of machines, "Resources" are the people and tools.
        table = self.table
        column = next((at for at, one in enumerate(table.headings) if one.role(_STAFF)), None)
        if (
            column is None
            or column in table.used
            or column in table.ignored
            or not self._problem.resources
        ):
            return ()
        cells, found = StaffCells(self._problem), []
        for row, text in enumerate(table.optional(column, text_of)):
            with located(table.sheet.place(table.places[row], column)):
                found += cells.assignments(slots[row], text or "")
        return tuple(sorted(found, key=lambda assignment: assignment.start))

    def times(self, role: str) -> list[Time | None]:
        """Each row's start or end, as a time or a date. Where both are given, they must agree."""
        table, clock, dated = self.table, self._problem.clock, f"{role}_date"
        if role not in table or dated not in table or not clock:
            return table.times(role if role in table else dated, self.timing.moment)
        times, dates = (table.times(column, self.timing.moment) for column in (role, dated))
        minute = 60 / SECONDS_PER_UNIT[clock.unit]
        for row, (time, date) in enumerate(zip(times, dates, strict=True)):
            if time is not None and date is not None and abs(time - date) >= minute:
                cause = f"{role} {format_time(time)} is {clock.date_of(time)}"
                raise table.fault(f"{cause}; correct one of the two", row, dated)
        return [date if time is None else time for time, date in zip(times, dates, strict=True)]

    def end_of(self, row: int, start: Time, length: Time | None) -> Time:
        """When a row's work ends. Without a `length`, it takes the problem's duration."""
        machine = self._machines[row]
        if length is None and ("end" in self.table or "end_date" in self.table):
            raise self.table.fault("the end is missing", row)
        modes = (m for op in self._operation(row) for m in modes_of(op, self._shop))
        nominal = min((mode.duration for mode in modes if mode.machine == machine), default=0)
        work = nominal if length is None else to_ticks(length)
        calendar = self._shop[machine].calendar if machine in self._shop and start >= 0 else None
        return from_ticks(hours_of(calendar).end(to_ticks(start), work))

    def tell_doubts(self) -> None:
        table = self.table
        if self.timed and table.roles.keys().isdisjoint(["end", "end_date", "duration"]):
            for index in self._unknown_times():
                table.warn(
                    f"no column is known as the end, but {table.title(index)} could be; "
                    f"give {table.advice('end', index)} or {table.advice(IGNORE, index)}"
                )
        doubts = (*self._doubts, *table.warnings, *self.timing.warnings_for(self._problem))
        warn(*(f"{self._name}: {doubt}" for doubt in doubts))

    def machine_orders(self) -> MachineOrders:
        table = self.table
        # Times under an unknown heading must not be dropped for an order of our own making.
        if unknown := self._unknown_times():
            raise table.missing("start", f"; or {table.advice(IGNORE, *unknown)}")
        if "duration" in table and "position" not in table:
            raise table.missing("start")
        rows = list(range(len(table)))
        if "position" in table:
            rows.sort(key=table.read("position", self.timing.duration).__getitem__)
        orders: dict[str, list[tuple[str, int]]] = {}
        for job, position, machine in map(self.key, rows):
            if machine is not None:
                orders.setdefault(machine, []).append((job, position))
        return orders

    @cached_property
    def _lengths(self) -> list[Time | None]:
        spans = zip(self.times("start"), self.times("end"), strict=True)
        return [None if start is None or end is None else end - start for start, end in spans]

    @cached_property
    def _machines(self) -> list[str | None]:
        rows = range(len(self.table))
        if "machine" not in self.table and all(len(self._durations(row)) == 1 for row in rows):
            return [next(iter(self._durations(row))) for row in rows]
        suits = suitability(self._jobs, self._positions, self._lengths, self._problem)
        cells = self.table.read("machine", lambda cell: cell)
        outside = [
            is_nothing(cell) and cell not in self._shop and None in self._durations(row)
            for row, cell in enumerate(cells)
        ]
        inside = [row for row in rows if not outside[row]]
        labels = by_row(
            self.table, "machine", lambda row: "" if outside[row] else _label(cells[row])
        )
        names = machine_names(
            [labels[row] for row in inside], self._problem, lambda at, m: suits(inside[at], m)
        )
        return list(map(dict(zip(inside, names, strict=True)).get, rows))

    def _refuse_lost_dates(self) -> None:
        """Refuse starts that are all near 46,000, which is a date that lost its format."""
        columns = [role for role in ("start", "start_date") if role in self.table]
        if len(columns) == 1:
            starts = map(self.timing.number, self.table.cells(columns[0]))
            if all(start is None or self.timing.resembles_date(start) for start in starts):
                refuse_lost_date(self.table, columns[0], self.timing, usually_dates=True)

    def _labels(self) -> tuple[list[str], list[str]]:
        table = self.table
        column = "position" if "operation" not in table and self.timed else "operation"
        labels = table.read(column, _label) if column in table else []
        names = {job for job in self._routes if not job.isdecimal()}
        if "job" not in table and labels and names >= set(labels):
            return labels, []  # the Task of a Gantt chart's data is the job
        if "job" not in table and (split := split_labels(labels)):
            return split
        return table.read("job", _label), labels

    def _only_visits(self) -> list[int | None]:
        """Each row's position, if there is no such column: the job's one visit to the machine."""
        machines = machine_names(self.table.read("machine", _label), self._problem, lambda *_: 1)
        found: list[int | None] = []
        for job, machine in zip(self._jobs, machines, strict=True):
            operations = enumerate(self._routes.get(job, ()), 1)
            visits = [position for position, op in operations if machine in op.durations]
            if len(visits) != 1:
                raise self.table.missing("operation")
            found += visits
        return found

    def _operation(self, row: int) -> Sequence[Operation]:
        """The row's operation, alone in a list that is empty if there is no such operation."""
        route, position = self._routes.get(self._jobs[row], ()), self._positions[row]
        return route[position - 1 : position] if position > 0 else ()

    def _durations(self, row: int) -> Mapping[str | None, Time]:
        return next((op.durations for op in self._operation(row)), {})

    def _unknown_times(self) -> list[int]:
        """The unread columns that hold times under an unknown heading."""
        table = self.table
        return [
            index
            for index in table.spare()
            if (heading := table.headings[index]).text
            and not (heading.role(vocabulary.SCHEDULE) or heading.is_remark)
            and all(self._is_time(cell) for cell in table.cells(index) if cell != "")
        ]

    def _is_time(self, cell: Cell) -> bool:
        return self.timing.number(cell) is not None or self.timing.date(cell) is not None


def as_assignments(rows: Any) -> tuple[Assignment, ...]:
    """Assignments from tuples or dicts of job, operation, resource, start and end."""
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"assignments are a list of rows, not {rows!r:.60}")
    found = []
    for number, row in enumerate(rows, 1):
        values = [row.get(key) for key in Assignment._fields] if isinstance(row, Mapping) else row
        with located(f"assignment {number}"):
            if not isinstance(values, tuple | list) or len(values) != len(Assignment._fields):
                raise InputError(f"expected {', '.join(Assignment._fields)}, not {row!r:.60}")
            job, operation, resource, start, end = values
            key = as_name(job, "job"), as_count(operation, "the operation")
            times = as_time(start, "the start"), as_time(end, "the end")
            found.append(Assignment(*key, as_name(resource, "resource"), *times))
    return tuple(found)


def _record(document: Any, table: Table) -> list[Entry]:
    if isinstance(document, dict) and RECORD in document:
        return as_record(document[RECORD])
    column = next((at for at, one in enumerate(table.headings) if one.text == RECORD), None)
    record = []
    for row, cell in enumerate(table.cells(column)) if column is not None else ():
        with located(table.sheet.place(table.places[row], column)):
            record += record_in(str(cell))
    return record


def _choose_times(table: Table, *, actual: bool) -> None:
    """Of scheduled and actual columns side by side, keep the ones that are asked for."""
    prefixes = tuple(vocabulary.ACTUAL.split())
    real = {
        at for at, one in enumerate(table.headings) if "".join(one.keys[:1]).startswith(prefixes)
    }
    roles = [(at, one.role(table.words)) for at, one in enumerate(table.headings)]
    starts = [
        at for at, found in roles if found and "start" in found[0] and at not in table.ignored
    ]
    if {at in real for at in starts} != {True, False}:
        return
    if chosen := table.chosen.get("start"):
        actual = chosen[0] in real
    for role in ("machine", "start", "end", "start_date", "end_date", "duration"):
        own = [at for at in table.candidates(role) if (at in real) == actual]
        if role not in table.chosen and (own or role != "machine"):
            table.chosen[IGNORE] = [*table.ignored, *(set(table.candidates(role)) - set(own))]
            kept = [at for at in table.roles.pop(role, ()) if at in own] or own
            table.roles |= {role: kept} if kept else {}
    if chosen:
        return
    taken, other = (
        next(at for at in starts if (at in real) == kind) for kind in (actual, not actual)
    )
    table.warn(
        f"it has scheduled and actual times, and those of {table.title(taken)} are read; give "
        f"{table.advice('start', taken)} to confirm that, or {table.advice('start', other)}"
    )


def _label(cell: Cell) -> str:
    """A cell as a name. Even "n/a" is kept, since a problem may have a job of that name."""
    return text_of(cell) or name_of(cell)


def schedule_table(content: Content, choices: Choices) -> Table:
    if content.text is not None:
        raise InputError("a schedule needs a header: job, operation, machine, start, end")
    sheets = content.sheets or [_sheet_of(content.document)]
    named = [sheet for sheet in sheets if kind_by_name(sheet) == "schedule"]
    tables = [Table(sheet, vocabulary.SCHEDULE, choices, "schedule") for sheet in named or sheets]
    most = max(len(table.roles) for table in tables)
    best, *rivals = (table for table in tables if len(table.roles) == most)
    if rivals:
        names = f"{best.sheet.name!r} and {rivals[0].sheet.name!r}"
        raise InputError(f"sheets {names} could each be the schedule; name only one 'Schedule'")
    return best


def _sheet_of(document: Any) -> Sheet:
    """A JSON schedule as a sheet: from a list of rows, or of [job, operation] by machine."""
    if isinstance(document, dict) and "schedule" in document:
        check_format(document.get("format", SCHEDULE_FORMAT), [SCHEDULE_FORMAT])
    given = document.get("schedule", document) if isinstance(document, dict) else document
    if not isinstance(given, dict):
        return _sheet_of_rows(given)
    listed = {key: value for key, value in given.items() if isinstance(value, list)}
    if len(listed) == len(given) > 1:
        rows = [{"machine": key, **_named(row)} for key, value in listed.items() for row in value]
        return _sheet_of_rows(rows)
    if len(listed) != 1 or "jobs" in listed:
        raise InputError("expected a schedule: rows under the key 'schedule'")
    return _sheet_of_rows(*listed.values())


def _sheet_of_rows(rows: Any) -> Sheet:
    if rows == []:
        return Sheet([list(Slot._fields)], "schedule", keyed=True)
    return sheet_of_records(rows, "schedule")


def _named(row: Any) -> dict[str, Any]:
    if isinstance(row, list) and len(row) == 2:
        return {"job": row[0], "operation": row[1]}
    if not isinstance(row, dict):
        raise InputError(f"expected [job, operation], not {row!r:.40}")
    return row
