"""Routes from a table with a row or more for each operation: long, wide, or with lists."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import count, pairwise

from scenarios.io.draft import Draft
from scenarios.io.layouts.ambiguities import check_alternatives, check_zeros, refuse_rates
from scenarios.io.layouts.details import amount, with_details
from scenarios.io.layouts.options import (
    OptionReader,
    Options,
    machine_lists,
    read_options,
)
from scenarios.io.layouts.outside import TIME_ROLES, mark_outside_rows, outside_times
from scenarios.io.layouts.step_details import StepDetails
from scenarios.io.layouts.step_times import RowTimes, StepMaker
from scenarios.io.layouts.steps import StepRows, machine_spellings, rows_by_step
from scenarios.io.layouts.wide import column_pairs, numbered_machines, side_by_side, wide_options
from scenarios.io.shop.progress import reports_in_routes
from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, is_nothing, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import basis_in, heading_of
from scenarios.io.tables.numbers import UNITS, looks_numeric
from scenarios.io.tables.table import Column, Table
from scenarios.routes import Route
from scheduler.model.errors import InputError

_SETUP = re.compile("(?i)set|准备|rüst")


def read_rows(table: Table, draft: Draft) -> str:
    """Give the draft its jobs, and name the layout."""
    if not table.rows:
        raise table.fault("there are no rows under the header")
    table.refuse_no_header()
    refuse_rates(table)
    bases = _bases(table)
    _apply_unit_column(table)
    reports = reports_in_routes(table, draft.timing)
    alternatives = column_pairs(table)
    wide = not alternatives and _is_wide(table)
    outside = [False] * len(table)
    if wide:
        _free_machine_columns(table)
    elif not alternatives:
        _refuse_no_times(table)
        outside = mark_outside_rows(table, draft, reports)
    lot_columns = _lot_columns(table)
    jobs = rows_by_step(table, wide=wide)
    rows = [[row for step in route for row in step.rows] for route in jobs.values()]
    if wide:
        options, fixed = wide_options(table, rows, draft), _fixed_for_all(table, draft)
    elif alternatives:
        options, fixed = side_by_side(table, alternatives, draft), _fixed_for_all(table, draft)
    else:
        options, fixed = _listed(table, draft)
    fixed, setups = _with_setups(table, draft, options, fixed, lot_columns)
    away = outside_times(table, draft)
    if any(outside) and any(away):
        spent = [[("", time * sent)] for time, sent in zip(away, outside, strict=True)]
        fixed = _summed(fixed or _zeros(options), spent)
    named = {machine: row for row in reversed(range(len(table))) for machine, _ in options[row]}
    spellings = machine_spellings(table, named, draft)
    if any(name != spelling for name, spelling in spellings.items()):
        options = _respelt(options, spellings)
        fixed, setups = (times and _respelt(times, spellings) for times in (fixed, setups))
    if bases:
        options, fixed = _by_basis(options, fixed, bases)
    if "base_quantity" in table:
        sizes = table.optional("base_quantity", partial(amount, draft.timing))
        options = [
            [(m, t / (n or 1)) for m, t in row] for row, n in zip(options, sizes, strict=True)
        ]
    per_piece = "per_piece" in table or "base_quantity" in table or bool(bases)
    _choose_workers(table, jobs, options)
    _split_families(table, rows)
    waits = [time * (not sent) for time, sent in zip(away, outside, strict=True)]
    details = StepDetails(table, draft, options, waits)
    maker = StepMaker(table, draft, RowTimes(options, fixed, setups), reports, one_row=wide)
    routes = []
    for (job, steps), own in zip(jobs.items(), rows, strict=True):
        extras, parts = details.of_job(job, steps, jobs)
        made = [maker.make(job, *step) for step in zip(steps, extras, count(1), strict=False)]
        routes.append(Route(job, made, per_piece=per_piece, after=parts, place=table.place(own[0])))
    draft.jobs = with_details(routes, rows, table, draft)
    if per_piece:
        draft.products = draft.jobs
    by_step = [step.rows for route in jobs.values() for step in route]
    check_alternatives(table, by_step, options, len(jobs))
    check_zeros(table, by_step, _summed(options, fixed) if fixed else options)
    listed = any(len(found) > 1 for found in options)
    return "wide table" if wide else "table with lists of machines" if listed else "long table"


def _free_machine_columns(table: Table) -> None:
    """Over a column of times, "Outside" or "Tool" is the name of a machine."""
    for role in ("outside", "subcontract", "inside", "tool", "operator", "setup_needs", "worker"):
        if role in table and role not in table.chosen and table.holds_times(table.roles[role][0]):
            del table.roles[role]


def _lot_columns(table: Table) -> list[int]:
    """A setup and another fixed time add up. The first keeps the role, and this has both."""
    columns = table.roles.get("per_lot", [])
    if len(columns) == 2 and len({bool(_SETUP.search(table.title(at))) for at in columns}) == 2:
        columns = sorted(columns, key=lambda at: not _SETUP.search(table.title(at)))
        table.roles["per_lot"], table.meanings[columns[1]] = columns[:1], "per_lot"
        for row in table.rows:
            if not is_nothing(row[columns[1]]) and is_nothing(row[columns[0]]):
                row[columns[0]] = 0.0
        return columns
    return columns[:1]


def _with_setups(
    table: Table,
    draft: Draft,
    options: list[Options],
    fixed: list[Options] | None,
    columns: list[int],
) -> tuple[list[Options] | None, list[Options] | None]:
    """All fixed times by row, and how much of each row's time is setting up the lot."""

    def for_all(column: Column) -> list[Options]:
        times = table.times(column, draft.timing.duration)
        return _summed(_zeros(options), [[("", time or 0)] for time in times])

    fixed = fixed and _summed(_zeros(options), fixed)
    setups = fixed if columns and _SETUP.search(table.title(columns[0])) else None
    if fixed and columns[1:]:
        fixed = _summed(fixed, for_all(columns[1]))
    return fixed, for_all("setup_part") if "setup_part" in table else setups


def _choose_workers(
    table: Table, jobs: Mapping[str, list[StepRows]], options: list[Options]
) -> None:
    """Operators on several rows of one step and machine are alternatives, each with a time."""
    if "operator" in table and "worker" not in table:
        steps = (step.rows for route in jobs.values() for step in route)
        ways = ([machine for row in rows for machine, _ in options[row]] for rows in steps)
        if any(len(set(machines)) < len(machines) for machines in ways):
            table.roles["worker"] = table.roles.pop("operator")


def _split_families(table: Table, jobs: list[list[int]]) -> None:
    """If a job's rows name several families, they are those of its steps. Gaps repeat the last."""
    if "family" not in table or "step_family" in table:
        return
    column = table.index("family")
    families = ({table.rows[row][column] for row in rows} for rows in jobs)
    if any(sum(not is_nothing(cell) for cell in own) > 1 for own in families):
        table.roles["step_family"] = table.roles.pop("family")
        for above, row in (pair for rows in jobs for pair in pairwise(rows)):
            if is_nothing(table.rows[row][column]):
                table.rows[row][column] = table.rows[above][column]


def _zeros(options: list[Options]) -> list[Options]:
    return [[(machine, 0.0) for machine, _ in row] for row in options]


def _bases(table: Table) -> list[str] | None:
    """Whether each row's time is "per_piece" or "per_lot", if a column says so."""

    def says_so(column: int) -> bool:
        cells = set(table.cells(column))
        bases = set(map(basis_in, cells))
        worded = len(bases) > 1 or all(re.search("/|per", folded(cell)) for cell in cells)
        return None not in bases and worded

    def basis(cell: Cell) -> str:
        if not (found := basis_in(cell)):
            raise InputError(
                f"{shown(cell) or 'an empty cell'} says neither 'per piece' nor 'per lot'; "
                f"correct it, or give {table.advice(IGNORE, 'basis')}"
            )
        return found

    if "basis" not in table:
        unread = (at for at in table.spare() if basis_in(table.rows[0][at]))
        if (column := next(filter(says_so, unread), None)) is None:
            return None
        table.roles["basis"] = [column]
        table.warn(
            f"{table.title(column)} is taken to say whether a time is per piece or per lot; "
            f"give {table.advice('basis', column)} if so, or else {table.advice(IGNORE, column)}"
        )
    return table.read("basis", basis)


def _by_basis(
    options: list[Options], fixed: list[Options] | None, bases: list[str]
) -> tuple[list[Options], list[Options]]:
    """Move the times that are for the lot over to the fixed ones."""

    def only(basis: str) -> list[Options]:
        rows = zip(options, bases, strict=True)
        return [[(m, time if own == basis else 0) for m, time in row] for row, own in rows]

    return only("per_piece"), _summed(only("per_lot"), fixed) if fixed else only("per_lot")


def _summed(options: list[Options], fixed: list[Options]) -> list[Options]:
    return [
        [(machine, time + extra.get(machine, extra.get("", 0))) for machine, time in row]
        for row, extra in zip(options, map(dict, fixed), strict=True)
    ]


def _respelt(options: list[Options], spellings: Mapping[str, str]) -> list[Options]:
    return [[(spellings.get(name, name), time) for name, time in row] for row in options]


def _apply_unit_column(table: Table) -> None:
    """A column of units is for the times in its rows. It may also be of pieces or kilograms."""

    def unit_in(cell: Cell) -> str | None:
        return UNITS.get(folded(cell)) or (
            heading_of(f"time ({cell})").unit if basis_in(cell) else None
        )

    def known(cell: Cell) -> str:
        if not (unit := unit_in(cell)):
            raise InputError(f"{shown(cell) or 'an empty cell'} is not a unit of time")
        return unit

    if "unit" not in table or not any(map(unit_in, set(table.cells("unit")))):
        return

    units = table.read("unit", known)
    for index in [table.index(role) for role in TIME_ROLES if role in table] + numbered_machines(
        table
    ):
        heading = table.headings[index]
        table.headings[index] = heading_of(f"{heading.name} ({units[0]})")
        for row, unit in zip(table.rows, units, strict=True):
            if unit != units[0] and looks_numeric(row[index]):
                row[index] = f"{text_of(row[index])} {unit}"


def _is_wide(table: Table) -> bool:
    if "machine" in table.chosen:
        return len(table.chosen["machine"]) > 1
    if "machine" not in table:
        return True
    return len(numbered_machines(table)) > 1 and not any(role in table for role in TIME_ROLES)


def _refuse_no_times(table: Table) -> None:
    """Before the steps are looked for, or a column of times under a strange name is offered."""
    roles = [role for role in TIME_ROLES if role in table]
    first = str(table.cells("machine")[0])
    # (1, 3) on its own is two machines, whose column of durations is missing.
    paired = lists.pairs(first) and not re.fullmatch(r"\W[^()\[\]:=]*\W", first)
    only_setup = roles == ["per_lot"] and all(
        _SETUP.search(table.title(at)) for at in table.roles["per_lot"]
    )
    if not (roles or paired) or (only_setup and "per_lot" not in table.chosen):
        raise table.missing("duration")


def _listed(table: Table, draft: Draft) -> tuple[list[Options], list[Options] | None]:
    """The options by row, and their fixed times if a second column has those."""
    roles = [role for role in TIME_ROLES if role in table]
    if "duration" in table.chosen and "per_piece" in roles and "per_piece" not in table.chosen:
        del table.roles[roles.pop(0)]
    if not roles:
        reader = OptionReader(draft.timing, table.headings[table.index("machine")].unit)
        return table.read("machine", reader.paired), None
    machines = machine_lists(table, table.cells(roles[0]), draft.notes)
    if "per_lot" not in table:
        return read_options(table, machines, roles[0], draft.timing), None
    if roles == ["per_lot"]:
        free = [[(machine, 0.0) for machine in listed.names] for listed in machines]
        return free, read_options(table, machines, "per_lot", draft.timing)
    if roles[0] == "duration":
        draft.notes.append(f"{table.title('per_lot')} is added to {table.title('duration')}")
    times = read_options(
        table, machines, roles[0], draft.timing, 0 if roles[0] == "per_piece" else ""
    )
    fixed = read_options(table, machines, "per_lot", draft.timing, 0)
    for row, cells in enumerate(zip(table.cells(roles[0]), table.cells("per_lot"), strict=True)):
        if all(map(is_nothing, cells)):
            raise table.fault("the operation has no time", row, roles[0])
    return times, fixed


def _fixed_for_all(table: Table, draft: Draft) -> list[Options] | None:
    """A fixed time beside several machines is keyed by "", which is no machine's name."""
    if "per_lot" not in table:
        return None
    draft.notes.append(f"{table.title('per_lot')} is added to each duration")
    return [[("", time or 0)] for time in table.times("per_lot", draft.timing.duration)]
