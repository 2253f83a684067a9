"""Child tables, which some systems export in the sheet of their parent: "Work Orders/Duration"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from unicodedata import normalize

from scenarios.io.sheets.kinds import kind_by_name
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, Sheet, text_of
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.table import Table

_ROWS_SEARCHED = 30
_KEY_ROLES = {"orders": "job", "machines": "machine", "resources": "resource"}


def split_children(sheet: Sheet, choices: Choices) -> Iterator[tuple[Sheet, str | None]]:
    """The sheet's tables, each with its kind if that is known. Cells keep their places.

    A child has its headings without the pattern, and its parent's name in each of its rows.
    """
    found = {}
    for kind, patterns in choices.profile.children.items():
        for top, header in enumerate(sheet.rows[:_ROWS_SEARCHED]):
            if kind not in found and (headings := _child_headings(header, patterns)):
                found[kind] = top, headings
                if any(choices.names(header[at]) for at in headings):  # mapped as one flat table
                    yield sheet, None
                    return
    if not found:
        yield sheet, None
        return
    taken = {at for _, headings in found.values() for at in headings}
    rows = [["" if at in taken else cell for at, cell in enumerate(row)] for row in sheet.rows]
    parent, key = replace(sheet, rows=rows, spans=()), {}
    if any(cell != "" for row in rows for cell in row):
        table = Table(parent, vocabulary.ORDERS, choices.silent(), "orders")
        column = table.roles.get("job", [table.leftmost])[0]
        parent_kind = "orders" if "routes" in found else kind_by_name(sheet, choices.profile)
        key = {column: _KEY_ROLES.get(parent_kind, "shift")}
        if parent_kind in _KEY_ROLES:  # of a calendar's own row, only the name is wanted
            own = [row if any(row[column : column + 1]) else [] for row in rows]
            yield replace(parent, rows=own), parent_kind
    for kind, (top, headings) in found.items():
        name = f"{sheet.name}: {kind}" if sheet.name else kind
        yield replace(parent, rows=_child_rows(sheet, top, headings, key), name=name), kind


def _child_headings(header: Sequence[Cell], patterns: Sequence[str]) -> dict[int, str]:
    forms = "|".join("(.+)".join(map(re.escape, pattern.split("*", 1))) for pattern in patterns)
    forms = forms.replace(r"\ ", " *").replace("/", " */")
    matches = (
        (at, re.fullmatch(forms, normalize("NFKC", text_of(cell)), re.I))
        for at, cell in enumerate(header)
    )
    return {at: match[match.lastindex or 0].strip() for at, match in matches if match and match[0]}


def _child_rows(
    sheet: Sheet, top: int, headings: dict[int, str], key: dict[int, str]
) -> list[list[Cell]]:
    columns = range(len(sheet.rows[top]))
    rows: list[list[Cell]] = [[] for _ in range(top)]
    rows.append([(headings | key).get(at, "") for at in columns])
    parent: dict[int, Cell] = {}
    for row in sheet.rows[top + 1 :]:
        filled = {at: cell for at, cell in enumerate(row) if cell != ""}
        parent |= {at: filled[at] for at in key if at in filled}
        own = {at: filled[at] for at in headings if at in filled}
        rows.append([(own | parent).get(at, "") for at in columns] if own else [])
    return rows
