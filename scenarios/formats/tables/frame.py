"""Finding the header and the rows of data among titles, empty rows, totals and footnotes."""

import re
from collections.abc import Callable
from itertools import islice, zip_longest
from typing import NamedTuple

from scenarios.formats.tables.cells import Cell, Sheet, check_cells, folded, shown
from scenarios.formats.tables.numbers import looks_numeric

RoleOf = Callable[[Cell], str | None]

_HEADER_WITHIN = 30
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|合计|总计|小计):?")
_RULE = re.compile(r":?[-=]{3,}:?")


class Frame(NamedTuple):
    """Rows as wide as the header, their `places` in the sheet, and those of rows left out."""

    header: list[Cell]
    places: list[int]
    rows: list[list[Cell]]
    skipped: list[int]


def frame(sheet: Sheet, role_of: RoleOf) -> Frame:
    filled = [place for place, row in enumerate(sheet.rows) if row.count("") < len(row)]
    if sheet.keyed:
        return Frame(sheet.rows[0], filled[1:], [sheet.rows[at] for at in filled[1:]], [])
    if not filled:
        raise sheet.fault("there is nothing in it")
    top = _header_place(sheet, filled, role_of)
    header, body = sheet.rows[top], [place for place in filled if place > top]
    if body and _continues(header, sheet.rows[body[0]], role_of):
        below = sheet.rows[body.pop(0)]
        header = [low if low != "" else up for up, low in zip_longest(header, below, fillvalue="")]
    repeats = (sheet.rows[top], header)
    body = [at for at in body if sheet.rows[at] not in repeats and not _is_rule(sheet.rows[at])]
    skipped = _asides(sheet, body, header, role_of)
    body = [place for place in body if place not in skipped]
    if sheet.delimiter:
        _check_widths(sheet, body, header)
    width = max([len(header), *(len(sheet.rows[place]) for place in body)])
    check_cells(width * len(body))
    rows = [_padded(sheet.rows[place], width) for place in body]
    return Frame(_padded(header, width), body, rows, sorted(skipped))


def _header_place(sheet: Sheet, filled: list[int], role_of: RoleOf) -> int:
    """The first row with the most known headings, of those that are no mere title."""
    first = {place: _filled(sheet.rows[place]) for place in islice(filled, _HEADER_WITHIN)}
    widths = sorted(map(len, first.values()))
    least = min(widths[-1], max(2, (widths[len(widths) // 2] + 1) // 2))

    def known(place: int) -> int:
        roles = {role_of(cell) for cell in first[place] if isinstance(cell, str)} - {None}
        return len(roles) if len(roles) > 1 or len(first[place]) >= least else -1

    best = max(first, key=known)
    if known(best) > 1:
        return best
    # With so little to go on, a known word further down is more likely somebody's name.
    wide = [place for place in first if known(place) >= 0]
    return next((at for at in wide if len(first[at]) >= widths[len(widths) // 2] - 1), wide[0])


def _continues(header: list[Cell], row: list[Cell], role_of: RoleOf) -> bool:
    """Whether `row` names the columns under a heading that spans them: M1, M2 under Machines."""
    pairs = list(zip_longest(header, row, fillvalue=""))
    under_gaps = [low for up, low in pairs if up == "" and low != ""]
    first = next((up, low) for up, low in pairs if up != "")
    spanned = under_gaps and role_of(first[0]) and first[1] in ("", first[0])
    return bool(spanned) and not any(map(looks_numeric, _filled(row)))


def _asides(sheet: Sheet, body: list[int], header: list[Cell], role_of: RoleOf) -> set[int]:
    """Comments anywhere, and totals and notes below the last row of data."""
    names = [
        at for at, cell in enumerate(header) if role_of(cell) in ("operation", "step", "machine")
    ]
    asides = set()
    for place in body:
        row = sheet.rows[place]
        if isinstance(row[0], str) and row[0].startswith("#") and row.count("") == len(row) - 1:
            asides.add(place)
    for place in reversed(body[1:]):
        row = sheet.rows[place]
        first, *others = _filled(row)
        unnamed = all(row[at] in ("", first) for at in names if at < len(row))
        total = _TOTAL.fullmatch(folded(first)) and unnamed
        apart = not _filled(sheet.rows[place - 1]) or folded(first).count(" ") >= 2
        note = not others and len(_filled(header)) > 2 and apart and not looks_numeric(first)
        if not (total or note or place in asides):
            break
        asides.add(place)
    return asides


def _check_widths(sheet: Sheet, body: list[int], header: list[Cell]) -> None:
    """In delimited text, a separator too many or too few moves values to the wrong column."""
    lengths = [len(sheet.rows[place]) for place in body]
    usual = lengths.count(len(header))
    for place, length in zip(body, lengths, strict=True):
        extra = sheet.rows[place][len(header) :]
        shifted = (
            extra and usual and sheet.rows[place][len(header) - 1] != "" and _filled(header[-1:])
        )
        if _filled(extra) or (
            shifted
            and looks_numeric(sheet.rows[place][len(header) - 1])
            and looks_numeric(sheet.rows[place][len(header) - 2])
        ):
            raise sheet.fault(
                f"there are {length} values under {len(header)} headings; "
                f"a value that holds {sheet.delimiter!r} must be in quotes",
                place,
            )
        if length < len(header) and usual == len(body) - 1 and _keeps_gaps(sheet, body):
            raise sheet.fault(
                f"the row ends after {shown(sheet.rows[place][-1]) or 'an empty cell'}, "
                f"with {length} of its {len(header)} values",
                place,
            )


def _keeps_gaps(sheet: Sheet, body: list[int]) -> bool:
    """Whether other rows spell out their empty last cells, so that a short row is no habit."""
    return any(sheet.rows[place][-1] in ("", "-", "0") for place in body)


def _is_rule(row: list[Cell]) -> bool:
    return str(row[len(row) // 2]).startswith(("---", ":--", "===")) and all(
        _RULE.fullmatch(str(cell)) for cell in _filled(row)
    )


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _padded(row: list[Cell], width: int) -> list[Cell]:
    return row if len(row) == width else row + [""] * (width - len(row))
