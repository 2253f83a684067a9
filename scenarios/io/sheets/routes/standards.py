"""What the times of routes are counted in: their units, per piece or per lot, or pieces an hour."""

import re
from typing import NamedTuple

from scenarios.io.tables.cells import Cell, folded, is_zero, shown
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import basis_in, heading_of, rate_unit
from scenarios.io.tables.numbers import SECONDS, UNITS
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError

TIME_ROLES = ("per_piece", "duration", "per_lot")

_CODES = {"hp": "h/pc", "mp": "min/pc", "ph": "pc/h", "pm": "pc/min", "hr": "h/lot"}
_UNIT = re.compile(r"(?i)\b(units?|uom|einheit)\b")
_PER = re.compile(r"(?:/|\bper\b) ?(\w+)")


class Standard(NamedTuple):
    """How a time is given: "per_piece" or "per_lot", in which unit, and whether as a rate."""

    basis: str
    unit: str | None = None
    rate: bool = False


def settle_standards(table: Table, timing: Timing, machines: list[int]) -> list[str] | None:
    """Give each time its unit, and turn rates into times. `machines` are columns of times too.

    The result is the basis of each row's run time, if a column says it.
    """
    standards = _standards(table)
    for column, timed in _unit_columns(table, machines).items():
        _apply_units(table, timing, timed, column)
    for column in (
        at for role in ("duration", "per_piece") for at in table.roles.get(role, [])[:1]
    ):
        if unit := rate_unit(table.headings[column].text):
            _rewrite(table, timing, column, [Standard("per_piece", unit, True)] * len(table))
        else:
            _refuse_other_rate(table, column)
            if standards and any(standard.unit for standard in standards):
                _rewrite(table, timing, column, standards)
    return [standard.basis for standard in standards] if standards else None


def _standard_in(cell: Cell) -> Standard | None:
    """per lot, Min/Part, Parts/Hr, FixedHrs, or a code such as MP for minutes per piece."""
    text = _CODES.get(folded(cell), re.sub(r"^fixed ?(\w+)$", r"\1/lot", folded(cell)))
    if unit := rate_unit(text):
        return Standard("per_piece", unit, True)
    basis = basis_in(text)
    return Standard(basis, heading_of(f"time ({text})").unit) if basis else None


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
    standards = table.read("basis", _standard_in)
    for row, cells in enumerate(table.rows):
        if not standards[row] and not all(is_zero(cells[at]) for at in runs):
            raise table.fault(
                f"{shown(table.cells('basis')[row]) or 'an empty cell'} says neither 'per piece' "
                f"nor 'per lot'; correct it, or give {table.advice(IGNORE, 'basis')}",
                row,
                "basis",
            )
    return [standard or Standard("per_lot") for standard in standards]


def _unit_in(cell: Cell) -> str | None:
    return UNITS.get(folded(cell)) or (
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
        if at in own or (at not in timed and _UNIT.search(_spaced(table, at)))
        if any(map(_unit_in, set(table.cells(at))))
    ]
    columns = {}
    for at in found:
        stem = folded(_UNIT.split(_spaced(table, at))[0]) if at not in own else ""
        named = [one for one in timed if stem and folded(_spaced(table, one)).startswith(stem)]
        if at in own and len(found) == 1:
            columns[at] = [table.index(role) for role in TIME_ROLES if role in table] + machines
        elif named or at - 1 in timed:
            columns[at] = named[:1] or [at - 1]
    return columns


def _spaced(table: Table, column: int) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", table.headings[column].text)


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
    for row, (cells, (_, unit, rate)) in enumerate(zip(table.rows, standards, strict=True)):
        try:
            number = timing.number(cells[column])
        except InputError as error:
            raise table.fault(error, row, column) from None
        if number and number > 0 and unit and first:
            cells[column] = (1 / number if rate else number) * SECONDS[unit] / SECONDS[first]


def _refuse_other_rate(table: Table, column: int) -> None:
    """Hours for 100 pieces must not pass for a duration."""
    divisor = _PER.search(folded(table.headings[column].text))
    role = "duration" if column in table.roles.get("duration", ()) else "per_piece"
    if (
        divisor
        and (divisor[1] in UNITS or re.match(r"\d\d", divisor[1]))
        and role not in table.chosen
    ):
        raise table.fault(
            f"{table.title(column)} looks like a rate; give the time for one piece or one lot, "
            f"or if it is that already, {table.advice(role, column)}"
        )
