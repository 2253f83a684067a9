"""The sheets of one file, sorted by what their names and headings say that they hold."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from scenarios.io.draft import Draft
from scenarios.io.layouts import grids
from scenarios.io.layouts.grids import step_columns
from scenarios.io.layouts.rows import read_rows
from scenarios.io.layouts.wide import numbered_machines
from scenarios.io.shop.settings import has_settings
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError, unknown

UNKNOWN = ""

_FILLERS = re.compile(
    r"times?|matrix|list|table|data|sheet|info|planned|machine(?=.)|weekly|public|表|矩阵|信息|\d+"
)
_OF_TIMES = ("setups", "transport", "closures", "shifts")


class Book:
    """`sheets` has them by kind. The routes are on the `chosen` sheet, if the user named one."""

    def __init__(self, sheets: Sequence[Sheet], choices: Choices, chosen: Sheet | None) -> None:
        self._table = cache(lambda sheet: Table(sheet, vocabulary.ROUTES, choices))
        self._chosen = sheets[0] if len(sheets) == 1 else chosen
        self.sheets: defaultdict[str, list[Sheet]] = defaultdict(list)
        for sheet in sheets:
            if sheet is not self._chosen:
                kind = evident_kind(sheet)
                kind = kind_by_headings(self._table(sheet)) if kind is None else kind
                self.sheets[kind].append(sheet)

    def read_routes(self, draft: Draft) -> str:
        """Give the draft its jobs, and name the layout."""
        sheets = [self._chosen] if self._chosen else self._route_sheets()
        rivals = self.sheets.pop("routes", []) + self.sheets.pop("grids", [])
        self.sheets[UNKNOWN] += [sheet for sheet in rivals if sheet not in sheets]
        tables = list(map(self._table, sheets))
        draft.tables += tables
        if len(tables) == 2:
            return grids.read_two_sheets(tables[0], tables[1], draft)
        read = grids.read_pairs if grids.holds_pairs(tables[0]) else read_rows
        return read(tables[0], draft)

    def _route_sheets(self) -> list[Sheet]:
        if not self.sheets["routes"] and len(self.sheets["grids"]) > 1:
            return _machines_and_times(self.sheets["grids"])
        found = self.sheets["routes"] or self.sheets["grids"] or [self._likeliest()]
        named = [sheet for sheet in found if kind_by_name(sheet) == "routes"]
        # A name decides, except between sheets that look like parts of one table.
        alike = named and [
            s for s in found if self._table(s).header == self._table(named[0]).header
        ]
        if len(named) == len(alike) == 1:
            return named
        if len(found) > 1:
            names = " and ".join(repr(sheet.name) for sheet in found)
            raise InputError(f"sheets {names} could each hold the routes; choose with --sheet")
        return found

    def _likeliest(self) -> Sheet:
        """The sheet to try, so that the message can say what it lacks."""
        if not (others := self.sheets[UNKNOWN] or self.sheets["orders"]):
            raise InputError("no sheet has the routes; name one 'Routes', or give --sheet")
        others.remove(best := max(others, key=lambda sheet: len(self._table(sheet).roles)))
        return best


def sheet_named(name: str, sheets: Sequence[Sheet]) -> Sheet:
    for sheet in sheets:
        if folded(sheet.name) == folded(name):
            return sheet
    raise InputError(unknown("sheet", name, [sheet.name for sheet in sheets if sheet.name]))


def _machines_and_times(sheets: list[Sheet]) -> list[Sheet]:
    """Of just two sheets, one telling name is enough."""
    times = [sheet for sheet in sheets if re.search("time|dur|时", folded(sheet.name))]
    machines = [sheet for sheet in sheets if sheet not in times]
    if len(machines) > 1:
        machines = [s for s in machines if re.search("mach|seq|rout|机|设备", folded(s.name))]
        times = times or [sheet for sheet in sheets if sheet not in machines]
    if len(machines) != 1 or len(times) != 1:
        raise sheets[0].fault(
            "a column for each operation needs two sheets with the same headings "
            "(O1, O2, ...), one named 'Machines' and one named 'Times'"
        )
    return machines + times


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
