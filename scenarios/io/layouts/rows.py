"""Routes from a table with a row or more for each operation: long, wide, or with lists."""

import re
from collections.abc import Mapping, Sequence

from scenarios.io.draft import Draft
from scenarios.io.layouts.ambiguities import check_alternatives, check_zeros, refuse_rates
from scenarios.io.layouts.details import with_details
from scenarios.io.layouts.options import (
    OptionReader,
    Options,
    machine_lists,
    read_options,
)
from scenarios.io.layouts.steps import StepRows, machine_spellings, rows_by_step
from scenarios.io.layouts.wide import column_pairs, numbered_machines, side_by_side, wide_options
from scenarios.io.names import Names
from scenarios.io.routes import Route, Step
from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import basis_in, heading_of
from scenarios.io.tables.numbers import UNITS, looks_numeric
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError
from scheduler.model.ticks import format_time

_TIME_ROLES = ("per_piece", "duration", "per_lot")
_SETUP = re.compile("(?i)set|准备|rüst")


def read_rows(table: Table, draft: Draft) -> str:
    """Give the draft its jobs, and name the layout."""
    if not table.rows:
        raise table.fault("there are no rows under the header")
    table.refuse_no_header()
    refuse_rates(table)
    bases = _bases(table)
    _apply_unit_column(table)
    alternatives = column_pairs(table)
    wide = not alternatives and _is_wide(table)
    if not (wide or alternatives):
        _refuse_no_times(table)
    jobs = rows_by_step(table, wide=wide)
    rows = [[row for step in route for row in step.rows] for route in jobs.values()]
    if wide:
        options, fixed = wide_options(table, rows, draft), _fixed_for_all(table, draft)
    elif alternatives:
        options, fixed = side_by_side(table, alternatives, draft), _fixed_for_all(table, draft)
    else:
        options, fixed = _listed(table, draft)
    named = {machine: row for row in reversed(range(len(table))) for machine, _ in options[row]}
    spellings = machine_spellings(table, named, draft)
    if any(name != spelling for name, spelling in spellings.items()):
        options, fixed = _respelt(options, spellings), fixed and _respelt(fixed, spellings)
    if bases:
        options, fixed = _by_basis(options, fixed, bases)
    per_piece = "per_piece" in table or bool(bases)
    steps = _StepMaker(table, draft, options, fixed, one_row=wide)
    routes = [
        Route(
            job,
            [steps.make(job, step, at) for at, step in enumerate(route, 1)],
            per_piece=per_piece,
        )
        for job, route in jobs.items()
    ]
    draft.jobs = with_details(routes, rows, table, draft)
    if per_piece:
        draft.products = draft.jobs
    by_step = [step.rows for route in jobs.values() for step in route]
    check_alternatives(table, by_step, options, len(jobs))
    check_zeros(table, by_step, _summed(options, fixed) if fixed else options)
    listed = any(len(found) > 1 for found in options)
    return "wide table" if wide else "table with lists of machines" if listed else "long table"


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
    for index in [table.index(role) for role in _TIME_ROLES if role in table] + numbered_machines(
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
    return len(numbered_machines(table)) > 1 and not any(role in table for role in _TIME_ROLES)


def _refuse_no_times(table: Table) -> None:
    """Before the steps are looked for, or a column of times under a strange name is offered."""
    roles = [role for role in _TIME_ROLES if role in table]
    first = str(table.cells("machine")[0])
    # (1, 3) on its own is two machines, whose column of durations is missing.
    paired = lists.pairs(first) and not re.fullmatch(r"\W[^()\[\]:=]*\W", first)
    only_setup = roles == ["per_lot"] and _SETUP.search(table.title("per_lot"))
    if not (roles or paired) or (only_setup and "per_lot" not in table.chosen):
        raise table.missing("duration")


def _listed(table: Table, draft: Draft) -> tuple[list[Options], list[Options] | None]:
    """The options by row, and their fixed times if a second column has those."""
    roles = [role for role in _TIME_ROLES if role in table]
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


class _StepMaker:
    """Joins the rows of a step, which must not contradict each other."""

    def __init__(
        self,
        table: Table,
        draft: Draft,
        options: list[Options],
        fixed: list[Options] | None,
        one_row: bool,
    ) -> None:
        self._table, self._options, self._fixed, self._one_row = table, options, fixed, one_row
        self._rank = {name: rank for rank, name in enumerate(draft.machines)}
        self._starts = table.times("pinned_start", draft.timing.moment)
        known = Names("machine", draft.machines)
        self._pinned = table.optional("pinned_machine", lambda c: known.find(c) or name_of(c))

    def make(self, job: str, step: StepRows, position: int) -> Step:
        table, (first, *others) = self._table, step.rows
        if not others and len(self._options[first]) == 1 and self._fixed is None:
            return Step(
                dict(self._options[first]),
                step.name,
                start=self._starts[first],
                machine=self._pinned[first],
            )
        what = f"{job} operation {step.name or position}"
        if self._one_row and others:
            raise table.clash(first, others[0], f"both have {what}")
        times = self._joined(self._options, step.rows, what)
        start = table.agreed(self._starts, step.rows, f"{what} two pinned starts")
        machine = table.agreed(self._pinned, step.rows, f"{what} two pinned machines")
        if self._fixed is None:
            return Step(times, step.name, start=start, machine=machine)
        fixed = self._joined(self._fixed, step.rows, what)
        fixed = dict.fromkeys(times, fixed[""]) if "" in fixed else fixed
        return Step(times, step.name, fixed, start, machine)

    def _joined(self, options: list[Options], rows: Sequence[int], what: str) -> dict[str, float]:
        found: dict[str, tuple[int, float]] = {}
        for row in rows:
            for machine, time in options[row]:
                first, known = found.setdefault(machine, (row, time))
                if known != time:
                    both = f"{format_time(known)} and {format_time(time)}"
                    raise self._table.clash(
                        first, row, f"give {what} on {machine} two durations, {both}"
                    )
                if first != row and machine and self._table.rows[first] != self._table.rows[row]:
                    raise self._table.clash(first, row, f"both have {what} on {machine}")
        return {m: found[m][1] for m in sorted(found, key=lambda m: self._rank.get(m, 0))}
