"""The sheets of one file, sorted by what they hold, and the choice of those with the routes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from scenarios.io.draft import Draft
from scenarios.io.layouts import grids
from scenarios.io.layouts.rows import read_rows
from scenarios.io.sheet_kinds import UNKNOWN, evident_kind, kind_by_headings, kind_by_name
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError, unknown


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
