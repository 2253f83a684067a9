"""Finding the header and the rows of data among titles, empty rows, totals and footnotes."""

import re
from collections.abc import Callable
from itertools import zip_longest
from typing import NamedTuple

from scenarios.io.tables.cells import Cell, Sheet, check_cells, folded, is_nothing
from scenarios.io.tables.numbers import UNITS, looks_numeric

RoleOf = Callable[[Cell], str | None]

_HEADER_WITHIN = 30
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|makespan|c_?max|合计|总计|小计):?")
_SUBTOTAL = re.compile(r"(.* |sub)?totals?:?|total .*|.*(合计|总计|小计|汇总)")
_RULE = re.compile(r":?[-=]{3,}:?")


class Frame(NamedTuple):
    """Rows as wide as the header, their `places` in the sheet, those of rows left out, and the
    header's."""

    header: list[Cell]
    places: list[int]
    rows: list[list[Cell]]
    skipped: list[int]
    top: int = 0


def frame(sheet: Sheet, role_of: RoleOf) -> Frame:
    filled = [at for at, row in enumerate(sheet.rows) if any(row) or row.count("") < len(row)]
    if sheet.keyed:
        return Frame(sheet.rows[0], filled[1:], [[*sheet.rows[at]] for at in filled[1:]], [])
    if not filled:
        raise sheet.fault("there is nothing in it")
    top = _header_place(sheet, filled, role_of)
    header, body = sheet.rows[top], [place for place in filled if place > top]
    if body and _is_rule(sheet.rows[body[0]]):
        del body[0]
    if body and (joined := _joined(header, sheet.rows[body[0]], role_of)):
        header = joined
        del body[0]
    repeated = sheet.rows[top], header
    body = [place for place in body if sheet.rows[place] not in repeated]
    skipped = _asides(sheet, body, header, role_of)
    body = [place for place in body if place not in skipped] if skipped else body
    if sheet.delimiter:
        _check_widths(sheet, body, header)
    rows = list(map(sheet.rows.__getitem__, body))
    width = max([len(header), *map(len, rows)])
    check_cells(width * len(body))
    rows = [row.copy() if len(row) == width else _padded(row, width) for row in rows]
    return Frame(_padded(header, width), body, rows, sorted(skipped), top)


def _header_place(sheet: Sheet, filled: list[int], role_of: RoleOf) -> int:
    """The first row with the most known headings, or else the first that is as wide as the data."""
    rows = {place: sheet.rows[place] for place in filled[:_HEADER_WITHIN]}

    def known(place: int) -> int:
        roles = {role_of(cell) for cell in _filled(rows[place]) if isinstance(cell, str)}
        return len(roles - {None})

    best = max(rows, key=known)
    if known(best) > 1:
        return best
    widths = sorted(len(_filled(row)) for row in rows.values())
    least = min(widths[-1], max(2, widths[len(widths) // 2] - 1))
    return next(place for place, row in rows.items() if len(_filled(row)) >= least)


def _joined(header: list[Cell], row: list[Cell], role_of: RoleOf) -> list[Cell] | None:
    """One header from two rows: units under the headings, or M1, M2 under "Machines"."""
    pairs = list(zip_longest(header, row, fillvalue=""))
    first, under_first = next((up, low) for up, low in pairs if up != "")
    if not role_of(first) or not (is_nothing(under_first) or under_first == first):
        return None
    units = {
        low: folded(low).strip("()[]") for up, low in pairs if low != up and not is_nothing(low)
    }
    if all(unit in UNITS for unit in units.values()):
        return [f"{up} ({units[low]})" if low in units else up for up, low in pairs]
    if any(up == "" and low != "" for up, low in pairs) and not any(map(looks_numeric, units)):
        return [low if low in units else up for up, low in pairs]
    return None


def _asides(sheet: Sheet, body: list[int], header: list[Cell], role_of: RoleOf) -> set[int]:
    """Comments and subtotals anywhere, and totals and notes below the last row of data."""
    gappy = [place for place in body if len(row := sheet.rows[place]) < 2 or "" in row]
    asides = {place for place in gappy if _is_comment(sheet.rows[place])}
    roles = [role_of(cell) for cell in header]
    if not {"step", "operation"}.isdisjoint(roles):
        keys = [at for at, role in enumerate(roles) if role in ("step", "operation", "machine")]
        blank = [place for place in gappy if "" in sheet.rows[place][keys[0] : keys[0] + 1]]
        asides.update(place for place in blank if _is_subtotal(sheet.rows[place], keys))
    for place in reversed(body[1:]):
        first, *others = _filled(sheet.rows[place])
        apart = not _filled(sheet.rows[place - 1]) or folded(first).count(" ") >= 2
        note = not others and len(_filled(header)) > 2 and apart and not looks_numeric(first)
        if not (note or place in asides or _is_total(sheet, place, roles)):
            break
        asides.add(place)
    return asides


def _is_subtotal(row: list[Cell], keys: list[int]) -> bool:
    """A row such as "Gear Total", with nothing in the `keys` of operation and machine."""
    if any(row[at] != "" for at in keys if at < len(row)):
        return False
    return bool(_SUBTOTAL.fullmatch(folded(_filled(row)[0])))


def _is_total(sheet: Sheet, place: int, roles: list[str | None]) -> bool:
    """Whether a last row is a total. A job called Total has a machine and a first operation."""
    row = sheet.rows[place]
    first = _filled(row)[0]
    if not _TOTAL.fullmatch(folded(first)) or sheet.rows[place - 1][:1] == [first]:
        return False
    cells = dict(zip(roles, row, strict=False))
    named = (cells.get(role, "") for role in ("machine", "step", "operation"))
    return all(
        cell in ("", first) or (looks_numeric(cell) and cell not in (1, "1")) for cell in named
    )


def _check_widths(sheet: Sheet, body: list[int], header: list[Cell]) -> None:
    """Refuse a row of text with a separator too many or too few, which shifts its values."""
    width = len(header)
    odd = [place for place in body if len(sheet.rows[place]) != width]
    for place in odd:
        row = sheet.rows[place]
        # 0,4 without quotes pushes its 4 into an empty last column.
        split = len(odd) < len(body) and all(map(looks_numeric, row[width - 2 : width]))
        if len(row) > width and (_filled(row[width:]) or split):
            raise sheet.fault(
                f"there are {len(row)} values under {width} headings; "
                f"a value that holds {sheet.delimiter!r} must be in quotes",
                place,
            )
    # Where other rows spell out their empty last cells, one short row is no habit.
    short = len(odd) == 1 and len(sheet.rows[odd[0]]) < width
    if short and any(sheet.rows[at][-1] in ("", "-", "0") for at in body if at not in odd):
        raise sheet.fault(f"it ends after {len(sheet.rows[odd[0]])} of {width} values", odd[0])


def _is_comment(row: list[Cell]) -> bool:
    return row.count("") == len(row) - 1 and bool(re.match(r"#(?!\d)|```", str(row[0])))


def _is_rule(row: list[Cell]) -> bool:
    return all(_RULE.fullmatch(str(cell)) for cell in _filled(row))


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _padded(row: list[Cell], width: int) -> list[Cell]:
    """A copy of the row that is `width` long. Readers rewrite cells, so the sheet keeps its own."""
    return row + [""] * (width - len(row))
