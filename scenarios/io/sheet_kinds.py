"""Telling what a sheet holds, by its name and its headings."""

import re

from scenarios.io.layouts.grids import step_columns
from scenarios.io.layouts.wide import numbered_machines
from scenarios.io.shop.settings import has_settings
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.table import Table

UNKNOWN = ""

_FILLERS = re.compile(
    r"times?|matrix|list|table|data|sheet|info|planned|machine(?=.)|weekly|public|表|矩阵|信息|\d+"
)
_OF_TIMES = ("setups", "transport", "closures", "shifts")


def kind_by_name(sheet: Sheet) -> str:
    keys = heading_of(sheet.name).keys
    for key in (*keys, *(_FILLERS.sub("", key) for key in keys)):
        for kind, names in vocabulary.SHEETS.items():
            if key in names.split():
                return kind
    # "Setups (lathes)" or "Holidays and maintenance" must not be passed over.
    words = set(re.findall(r"[^\W\d_]+", folded(sheet.name)))
    kinds = (kind for kind in (*_OF_TIMES, "pins") if words & set(vocabulary.SHEETS[kind].split()))
    return next(kinds, UNKNOWN)


def evident_kind(sheet: Sheet) -> str | None:
    """The kind, where the name decides it. A sheet called Setup may still be mere instructions."""
    named = kind_by_name(sheet)
    if named == "settings":
        return "settings" if has_settings(sheet) else UNKNOWN
    if named in _OF_TIMES:
        has_times = any(re.search(r"\d", str(cell)) for row in sheet.rows for cell in row)
        return named if has_times else UNKNOWN
    return named if named in ("groups", "pins") else None


def kind_by_headings(table: Table) -> str:
    """The kind of a sheet that was opened as routes; "grids" has a column for each operation."""
    named, roles = kind_by_name(table.sheet), table.roles.keys()
    keyed = not roles.isdisjoint(["job", "order", "product"])
    stepped = not roles.isdisjoint(["operation", "step"])
    timed = not roles.isdisjoint(["duration", "per_piece"])
    if len(step_columns(table)) > 1:
        return "grids"
    if not timed and {"start", "end"} <= Table(table.sheet, vocabulary.SCHEDULE).roles.keys():
        return UNKNOWN
    long = "machine" in table and timed and (keyed or stepped)
    if named == "routes" or long or len(numbered_machines(table)) > 1:
        return "routes"
    detailed = keyed and not roles.isdisjoint(vocabulary.JOB_DETAILS)
    if not stepped and (named == "orders" or detailed):
        return "orders"
    return "machines" if named == "machines" else UNKNOWN
