"""What the times of routes are counted in: their units, per piece or per lot, or pieces an hour."""

import re
from functools import partial

from scenarios.io.sheets.routes.job_details import amount
from scenarios.io.tables.cells import Cell, folded, is_zero, shown
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import Standard, basis_in, heading_of, rate_unit, standard_in
from scenarios.io.tables.numbers import SECONDS, UNITS
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.words import is_yes_or_no, yes
from scheduler.model.errors import InputError

TIME_ROLES = ("per_piece", "duration", "per_lot")

_ABBREVIATIONS = {"hp": "h/pc", "mp": "min/pc", "ph": "pc/h", "pm": "pc/min", "hr": "h/lot"}
_UNIT = re.compile(r"(?i)\b(units?|uom|einheit)\b")
_PER = re.compile(r"(?:/|\bper\b) ?(\w+)")


def settle_standards(table: Table, timing: Timing, machines: list[int]) -> list[Standard] | None:
    """Give each time its unit, and turn rates into times. `machines` are columns of times too.

    The result is the standard of each row's run time, if a column or a profile says it.
    """
    _find_ticks(table)
    standards = _standards(table)
    for column, timed in _unit_columns(table, machines).items():
        _apply_units(table, timing, timed, column)
    for column in (at for role in TIME_ROLES[:2] for at in table.roles.get(role, [])[:1]):
        unit = rate_unit(table.headings[column].text)
        stated = Standard("per_piece", unit, rate=True) if unit else None
        if own := table.standards.get(column) or stated:
            standards = [own] * len(table)
        else:
            _refuse_other_rate(table, column)
        if standards and any(standard.unit for standard in standards):
            _rewrite(table, timing, column, standards)
    if "base_quantity" not in table:
        return standards
    sizes = table.optional("base_quantity", partial(amount, timing))
    pairs = zip(standards or [Standard("per_piece")] * len(table), sizes, strict=True)
    return [one._replace(pieces=size) if size and not one.rate else one for one, size in pairs]


def _find_ticks(table: Table) -> None:
    """Warn of times that are all 0 or 1. Under "Fixed Time" or "Outside", read them as ticks."""
    if table.roles.keys().isdisjoint(TIME_ROLES[:2]) or "unit" in table:
        return
    headed = (table.headings[at].role(table.words) for at in table.roles.get("per_piece", ()))
    per_piece = any(found and found[0] == "per_piece" for found in headed)
    for role in ("per_lot", "outside", "wait"):
        for at in [] if role in table.chosen else table.candidates(role):
            cells = {folded(cell) for cell in set(table.cells(at))} - {""}
            if (
                table.headings[at].unit
                or not all(map(is_yes_or_no, cells))
                or not any(map(yes, cells))
            ):
                continue
            cause, remedy = f"{table.title(at)} has only ticks", "put their unit in the heading"
            fixed = role == "per_lot" and "fix" in table.headings[at].spaced and not per_piece
            if (fixed and "basis" not in table) or (
                role == "outside" and "subcontract" not in table
            ):
                table.choose(tick := "basis" if fixed else "subcontract", at)
                if cells <= {"0", "1"}:
                    meaning = "a time is for the lot" if fixed else "a step is sent out"
                    table.warn(
                        f"{cause}, and is taken to say whether {meaning}; give "
                        f"{table.advice(tick, at)} if so, and if they are times, {remedy}"
                    )
            elif cells == {"0", "1"}:
                table.warn(f"{cause}, but is read as times; if they are, {remedy}")


def _basis_in(table: Table, cell: Cell) -> Standard | None:
    """A cell's standard. A tick says yes to the heading, as under "Fixed Time" or "Per Piece"."""
    heading = folded(table.title("basis"))
    if (cell == "" or is_yes_or_no(cell)) and re.search("fix|lot|batch|piece|unit|each", heading):
        for_lot = bool(re.search("fix|lot|batch", heading)) == (cell != "" and yes(cell))
        return Standard("per_lot" if for_lot else "per_piece")
    found = standard_in(_ABBREVIATIONS.get(folded(cell), cell))
    return found if found and found.basis else None


def _standards(table: Table) -> list[Standard] | None:
    def says_so(column: int) -> bool:
        cells = set(table.cells(column))
        bases = set(map(basis_in, cells))
        worded = len(bases) > 1 or all(re.search("/|per", folded(cell)) for cell in cells)
        return None not in bases and worded

    if "basis" not in table:
        unread = (at for at in table.spare() if basis_in(table.rows[0][at]))
        if (column := next(filter(says_so, unread), None)) is None:
            return None
        table.roles["basis"] = [column]
        table.warn(
            f"{table.title(column)} is taken to say whether a time is per piece or per lot; "
            f"give {table.advice('basis', column)} if so, or else {table.advice(IGNORE, column)}"
        )
    # Of a standard and the hours that follow from it, the one before this column is meant.
    if (before := table.index("basis") - 1) in table.candidates("duration"):
        table.roles["duration"] = [before]
    runs = [table.index(role) for role in TIME_ROLES[:2] if role in table]
    standards = table.read("basis", partial(_basis_in, table))
    for row, cells in enumerate(table.rows):
        if not standards[row] and not all(is_zero(cells[at]) for at in runs):
            raise table.fault(
                f"{shown(table.cells('basis')[row]) or 'an empty cell'} says neither 'per piece' "
                "nor 'per lot'; correct it, or say what it means under [values] in a mapping",
                row,
                "basis",
            )
    unit = table.headings[runs[0]].unit if runs and not table.chosen.keys() & TIME_ROLES else None
    if unit and any(one and (one.rate or one.unit not in (None, unit)) for one in standards):
        table.warn(
            f"{table.title(runs[0])} says {unit}s, but is read as {table.title('basis')} says; "
            f"if it is the time of the whole lot, give {table.advice(IGNORE, 'basis')}"
        )
    return [standard or Standard("per_lot") for standard in standards]


def _unit_in(cell: Cell) -> str | None:
    return UNITS.get(folded(cell).rstrip(".")) or (
        heading_of(f"time ({cell})").unit if basis_in(cell) else None
    )


def _unit_columns(table: Table, machines: list[int]) -> dict[int, list[int]]:
    """Each column of units, with those of times that it is for. Units may be pieces, too.

    It is for the one that its heading names, else the one before it, or if it is alone, for all.
    """
    timed = {at: role for role in (*TIME_ROLES, "wait", "outside") for at in table.candidates(role)}
    own = table.candidates("unit")
    found = [
        at
        for at in table.spare()
        if at in own or (at not in timed and _UNIT.search(table.headings[at].spaced))
        if any(map(_unit_in, set(table.cells(at))))
    ]
    columns = {}
    for at in found:
        stem = folded(_UNIT.split(table.headings[at].spaced)[0]) if at not in own else ""
        named = [one for one in timed if stem and table.headings[one].spaced.startswith(stem)]
        if at in own and len(found) == 1:
            columns[at] = [table.index(role) for role in TIME_ROLES if role in table] + machines
        elif named or at - 1 in timed:
            columns[at] = named[:1] or [at - 1]
    return columns


def _apply_units(table: Table, timing: Timing, timed: list[int], column: int) -> None:
    units = table.read(column, _unit_in)
    table.meanings[column] = "unit"
    for row, cells in enumerate(table.rows):
        if not units[row] and not all(is_zero(cells[at]) for at in timed):
            cause = f"{shown(cells[column]) or 'an empty cell'} is not a unit of time"
            raise table.fault(cause, row, column)
    for at in timed:
        _rewrite(table, timing, at, [Standard("", unit) for unit in units])


def _rewrite(table: Table, timing: Timing, column: int, standards: list[Standard]) -> None:
    """The column takes the first of these units, and its numbers are converted to that."""
    first = next((standard.unit for standard in standards if standard.unit), None)
    table.headings[column] = table.headings[column]._replace(unit=first)
    for row, (cells, (_, unit, rate, _)) in enumerate(zip(table.rows, standards, strict=True)):
        try:
            number = timing.number(cells[column])
        except InputError as error:
            raise table.fault(error, row, column) from None
        if number and number > 0 and unit and first:
            cells[column] = (1 / number if rate else number) * SECONDS[unit] / SECONDS[first]


def _refuse_other_rate(table: Table, column: int) -> None:
    """Refuse a heading such as "h/100", whose numbers are not the time of a piece or a lot."""
    divisor = _PER.search(folded(table.headings[column].text))
    role = "duration" if column in table.roles.get("duration", ()) else "per_piece"
    if (
        divisor
        and (divisor[1] in UNITS or re.match(r"\d\d", divisor[1]))
        and role not in table.chosen
    ):
        raise table.fault(
            f"{table.title(column)} looks like a rate; give the time for one piece or one lot, "
            "or say what it is under [units] in a mapping, which `shopsim inspect --out` writes"
        )
