"""A row for each job and a column for each step: machines on one sheet and times on another,
or both in the cells of one."""

import re
from collections.abc import Callable
from itertools import dropwhile

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.job_details import with_details
from scenarios.io.sheets.routes.options import Listed, OptionReader, Options
from scenarios.io.sheets.routes.sequence import machine_spellings
from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of, shown
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.table import Table
from scenarios.routes import Route, RouteOperation
from scheduler.model.errors import InputError

_STEP = re.compile(
    r"(?:o|op|oper|operation|step|task|stage|process|工序|第)?[ _#.-]*(\d{1,6})(?:道?工序)?"
)


def operation_columns(table: Table) -> list[int]:
    """The columns headed O1, Op 2, 3 or the like, in that order; none in a table of operations."""
    # The corner may name what the cells hold.
    held = [at for role in ("machine", "duration") for at in table.roles.get(role, ())]
    if "step" in table or held not in ([], [table.leftmost]):
        return []
    matches = (_STEP.fullmatch(folded(heading.name)) for heading in table.headings)
    numbers = {at: int(match[1]) for at, match in enumerate(matches) if match}
    if "operation" in table and table.roles["operation"] != [table.leftmost]:
        return []
    return sorted(numbers, key=numbers.__getitem__)


def holds_pairs(table: Table) -> bool:
    columns = operation_columns(table)
    return bool(columns and table.rows and lists.pairs(table.rows[0][columns[0]]))


def read_pairs(table: Table, draft: Draft) -> str:
    reader = OptionReader(draft.timing, None)
    columns = operation_columns(table)
    options = {index: table.optional(index, reader.paired) for index in columns}
    _read_jobs(table, draft, lambda row, operation: options[columns[operation]][row] or [])
    return "a row of operations for each job"


def read_two_sheets(machines: Table, times: Table, draft: Draft) -> str:
    columns, time_columns = operation_columns(machines), operation_columns(times)
    if len(columns) != len(time_columns):
        raise times.fault(f"its operations are not those of {machines.sheet.place()}")
    jobs, time_rows = _job_rows(machines), _job_rows(times)
    for table, own, other in ((times, time_rows, jobs), (machines, jobs, time_rows)):
        if missing := [job for job in other if job not in own]:
            raise table.fault(f"it has no row for {missing[0]}")
    beside = [time_rows[job] for job in jobs]
    machines.used.update(columns)
    times.used.update(time_columns)
    times.meanings |= {at: f"durations of operation {n}" for n, at in enumerate(time_columns, 1)}
    zero_pads = _zero_pads(machines, [times.rows[row] for row in beside], columns, time_columns)
    unit = times.headings[time_columns[0]].unit or heading_of(times.sheet.name).unit
    reader = OptionReader(draft.timing, unit)

    def options(row: int, operation: int) -> Options:
        named, timed = (
            machines.rows[row][columns[operation]],
            times.rows[beside[row]][time_columns[operation]],
        )
        rest = [machines.rows[row][at] for at in columns[operation:]]
        # Short jobs are padded with 0, but machine 0 with a time is a machine.
        if all(map(_is_padding, rest)) and (
            _is_padding(timed) or (zero_pads and not is_nothing(named))
        ):
            return []
        if is_nothing(named) and _is_padding(timed):
            return []
        if is_nothing(named):
            raise machines.fault(
                f"the duration {shown(timed)} has no machine", row, columns[operation]
            )
        try:
            return reader.options(Listed.of(named), timed)
        except InputError as error:
            raise times.fault(error, beside[row], time_columns[operation]) from None

    _read_jobs(machines, draft, options)
    draft.jobs = with_details(draft.jobs, [[row] for row in beside], times, draft)
    return "sheets of machines and of times"


def _read_jobs(table: Table, draft: Draft, options_at: Callable[[int, int], Options]) -> None:
    columns = operation_columns(table)
    jobs: dict[str, list[Options]] = {}
    named: dict[str, int] = {}
    for job, row in _job_rows(table).items():
        operations = []
        for operation, column in enumerate(columns):
            options = options_at(row, operation)
            if len(dict(options)) < len(set(options)):
                raise table.fault("a machine is listed twice, with two durations", row, column)
            operations += [options] if options else []
            named |= {machine: row for machine, _ in options if machine not in named}
        if not operations:
            raise table.fault(f"{job} has no operations", row)
        jobs[job] = operations
    spellings = machine_spellings(table, named, draft)
    routes = [
        Route(
            job, [RouteOperation({spellings[name]: time for name, time in op}) for op in operations]
        )
        for job, operations in jobs.items()
    ]
    table.meanings |= {at: f"operation {n}" for n, at in enumerate(columns, 1)}
    draft.jobs = with_details(routes, [[row] for row in range(len(table))], table, draft)


def _job_rows(table: Table) -> dict[str, int]:
    column = next(
        (table.index(r) for r in ("job", "order", "product") if r in table), table.leftmost
    )
    if column in operation_columns(table):
        return {f"J{row + 1}": row for row in range(len(table))}
    table.meanings[column] = "job"
    rows: dict[str, int] = {}
    for row, job in enumerate(table.read(column, name_of)):
        if rows.setdefault(job, row) != row:
            raise table.clash(rows[job], row, f"both have job {job}")
    return rows


def _zero_pads(
    machines: Table, times: list[list[Cell]], columns: list[int], time_columns: list[int]
) -> bool:
    """Whether a 0 among the machines fills up a short job even where it has a duration.

    It is a machine if any job goes on after it, or if no job has it twice.
    """
    counts = []
    for named, timed in zip(machines.rows, times, strict=True):
        operations = [(named[at], timed[to]) for at, to in zip(columns, time_columns, strict=True)]
        tail = list(
            dropwhile(
                lambda operation: not _is_padding(operation[0]) or is_nothing(operation[0]),
                operations,
            )
        )
        if not all(_is_padding(machine) for machine, _ in tail):
            return False
        counts.append(sum(not is_nothing(m) and not _is_padding(time) for m, time in tail))
    if max(counts, default=0) > 1:
        machines.warn(
            "the zeros that end a row are read as padding, and their durations are dropped; "
            "if 0 is a machine call it M0, and if not, leave those durations empty"
        )
    elif 0 < sum(counts) < len(counts):
        machines.warn(
            "the 0 that ends some rows is read as a machine, since it has a duration; "
            "if it only pads a short job, leave that duration empty, and if not, call it M0"
        )
    return max(counts, default=0) > 1


def _is_padding(cell: Cell) -> bool:
    return is_nothing(cell) or cell in (0, "0", "[]", "[0]")
