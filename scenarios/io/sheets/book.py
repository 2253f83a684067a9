"""The sheets of one file by kind, and finding the routes among them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.kinds import (
    UNKNOWN,
    evident_kind,
    kind_by_cells,
    kind_by_headings,
    kind_by_name,
)
from scenarios.io.sheets.routes import grids
from scenarios.io.sheets.routes.grids import operation_columns
from scenarios.io.sheets.routes.labels import split_labels
from scenarios.io.sheets.routes.rows import read_rows
from scenarios.io.sheets.routes.wide import numbered_machines
from scenarios.io.sheets.unread import sheet_could_matter
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded, text_of
from scenarios.io.tables.choices import IGNORE, Choices, option
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError


class Book:
    """The sheets of a file. `sheets` has them by kind, which the user may have `chosen`."""

    def __init__(
        self, sheets: Sequence[Sheet], choices: Choices, chosen: Mapping[Sheet, str] | None = None
    ) -> None:
        self.table = cache(lambda sheet: Table(sheet, vocabulary.ROUTES, choices))
        self._chosen, self._silent = dict(chosen or {}), choices.silent()
        free = [sheet for sheet in sheets if sheet not in self._chosen]
        if len(free) == 1 and "routes" not in self._chosen.values():
            self._chosen[free[0]] = "routes"
        self.sheets: defaultdict[str, list[Sheet]] = defaultdict(list)
        for sheet in sheets:
            kind = self._chosen.get(sheet) or evident_kind(sheet, self._silent)
            kind = kind_by_headings(self.table(sheet), self._silent) if kind is None else kind
            self.sheets[kind].append(sheet)

    def read_routes(self, draft: Draft) -> str:
        """Give the draft its jobs, and name the layout."""
        sheets = self._route_sheets()
        rivals = self.sheets.pop("routes", []) + self.sheets.pop("grids", [])
        # To choose one of several sheets of routes is to set the others aside.
        shelf = IGNORE if "routes" in self._chosen.values() else UNKNOWN
        self.sheets[shelf] += [sheet for sheet in rivals if sheet not in sheets]
        self.sheets["routes"] = sheets
        try:
            layout = self._read(sheets, draft) if sheets else self._read_likeliest(draft)
        except InputError:
            for sheet in sheets[:1]:
                self._refuse_spread_routes(self.table(sheet))
            raise
        kinds = {sheet: kind for kind, own in self.sheets.items() for sheet in own}
        for sheet in (sheet for sheet in kinds if sheet not in self._chosen):
            if (shown := kind_by_cells(sheet, kinds, draft)) != kinds[sheet]:
                self.sheets[kinds[sheet]].remove(sheet)
                self.sheets[shown].append(sheet)
        return layout

    def _refuse_spread_routes(self, routes: Table) -> None:
        """Name the sheet that has the machines or the times which the routes lack."""

        def parts(table: Table) -> set[str]:
            timed = table.roles.keys() & {"duration", "per_piece"}
            return {*["machines"] * ("machine" in table), *["times"] * bool(timed)}

        if operation_columns(routes) or numbered_machines(routes):
            return
        for other in (self.table(s) for kind in (UNKNOWN, "machines") for s in self.sheets[kind]):
            if (more := sorted(parts(other) - parts(routes))) and "operation" in other:
                labels = list(map(text_of, other.cells(other.roles["operation"][0])))
                whole = len(parts(other)) == 2 and ("job" in other or split_labels(labels))
                alone = (
                    f", or to read that one alone, give {_offers([other.sheet])}" if whole else ""
                )
                raise routes.fault(
                    f"it has no {' and '.join(more)}, which are on sheet {other.sheet.name!r}; "
                    f"join the two into one table of job, step, machine and duration{alone}"
                ) from None

    def _read(self, sheets: list[Sheet], draft: Draft) -> str:
        tables = list(map(self.table, sheets))
        draft.tables += tables
        draft.pieces_matter = bool(self.sheets["stock"] or self.sheets["receipts"]) or any(
            "completed" in Table(s, vocabulary.WIP) for s in self.sheets["wip"]
        )
        rows = (row for sheet in self.sheets["machines"] for row in sheet.rows)
        draft.listed_names = {text_of(cell) for row in rows for cell in row}
        if len(tables) == 2:
            return grids.read_two_sheets(tables[0], tables[1], draft)
        read = grids.read_pairs if grids.holds_pairs(tables[0]) else read_rows
        return read(tables[0], draft)

    def _route_sheets(self) -> list[Sheet]:
        chosen = [sheet for sheet, kind in self._chosen.items() if kind == "routes"]
        if len(chosen) > 2 or (
            chosen[1:] and not all(map(operation_columns, map(self.table, chosen)))
        ):
            raise InputError("routes are on one sheet, or on one of machines and one of times")
        if chosen:
            return chosen
        if not self.sheets["routes"] and len(self.sheets["grids"]) > 1:
            return _machines_and_times(self.sheets["grids"])
        found = self.sheets["routes"] or self.sheets["grids"]
        named = [sheet for sheet in found if kind_by_name(sheet, self._silent.profile) == "routes"]
        # A name decides, except between sheets that look like parts of one table.
        alike = named and [s for s in found if self.table(s).header == self.table(named[0]).header]
        if len(named) == len(alike) == 1:
            return named
        if len(found) > 1:
            names = " and ".join(repr(sheet.name) for sheet in found)
            raise InputError(f"sheets {names} could each hold the routes; give {_offers(found)}")
        return found

    def _read_likeliest(self, draft: Draft) -> str:
        """Read the sheet that is most like routes, where none is known to hold them."""
        kinds = {s: kind for kind in (UNKNOWN, "orders") for s in self.sheets[kind]}
        if not (others := [sheet for sheet in kinds if sheet not in self._chosen]):
            raise InputError(
                "no sheet has the routes; name one 'Routes', or choose it with --sheet"
            )
        others.sort(key=lambda sheet: _likeness_to_routes(self.table(sheet)), reverse=True)
        self.sheets[kinds[others[0]]].remove(others[0])
        self.sheets["routes"] = others[:1]
        try:
            return self._read(others[:1], draft)
        except InputError as error:
            if len(others) == 1:
                raise
            offered = [others[0], *filter(sheet_could_matter, others[1:6])]
            raise InputError(
                f"no sheet is known to hold the routes; give {_offers(offered)}. "
                f"The likeliest was tried: {error}"
            ) from None


def _offers(sheets: Sequence[Sheet]) -> str:
    return " or ".join(option("sheet", sheet.name) for sheet in sheets)


def _likeness_to_routes(table: Table) -> tuple[int, bool, int]:
    roles = table.roles.keys() & {"step", "operation", "machine", "duration", "per_piece"}
    return len(roles), len(table.header) > 2, len(table)


def _machines_and_times(sheets: list[Sheet]) -> list[Sheet]:
    """The sheet of machines and that of times. Of two, only one needs a telling name."""
    times = [sheet for sheet in sheets if re.search("time|dur|时", folded(sheet.name))]
    machines = [sheet for sheet in sheets if sheet not in times]
    if len(machines) > 1:
        machines = [s for s in machines if re.search("mach|seq|rout|机|设备", folded(s.name))]
        times = times or [sheet for sheet in sheets if sheet not in machines]
    if len(machines) != 1 or len(times) != 1:
        both = option("sheet", f"routes={sheets[0].name}+{sheets[1].name}")
        raise InputError(
            "a column for each operation needs a sheet of machines and one of times; name them "
            f"'Machines' and 'Times', or give them in that order, as in {both}"
        )
    return machines + times
