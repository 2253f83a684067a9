"""Telling which sheet is which, and reading them all into a draft."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from scenarios.formats.draft import Draft
from scenarios.formats.layouts import grids
from scenarios.formats.layouts.rows import read_rows
from scenarios.formats.layouts.wide import numbered_machines
from scenarios.formats.shop.sections import SECTIONS
from scenarios.formats.tables import vocabulary
from scenarios.formats.tables.cells import Sheet, folded
from scenarios.formats.tables.choices import Choices
from scenarios.formats.tables.headers import heading_of
from scenarios.formats.tables.table import Table
from scenarios.formats.tables.timing import Timing
from scheduler.errors import InputError, unknown

_SETTINGS = {
    "start": "start starttime startdate planstart 开始时间",
    "unit": "unit timeunit 时间单位 单位",
}
_FILLERS = (
    r"times?|matrix|list|table|data|sheet|info|planned|machine(?=.)|weekly|public|表|矩阵|信息|\d+"
)


class Book:
    """Sheets by what they hold: "routes", "settings", a section, or "" if that is not known."""

    def __init__(self, sheets: Sequence[Sheet], choices: Choices, chosen: Sheet | None) -> None:
        self._choices = choices
        self.sheets: defaultdict[str, list[Sheet]] = defaultdict(list)
        self._tables: dict[Sheet, Table] = {}
        for sheet in sheets:
            kind = "routes" if sheet is chosen or len(sheets) == 1 else self._kind(sheet)
            self.sheets["" if chosen and sheet is not chosen and kind == "routes" else kind].append(
                sheet
            )
        if not self.sheets["routes"] and not self.sheets["grids"]:
            self._fall_back()

    def read_settings(self, timing: Timing) -> None:
        """Each setting has its value to its right, or below it. Options that were given stand."""
        for sheet in self.sheets["settings"]:
            for row, column, key in _labels(sheet):
                beside = sheet.rows[row][column + 1 : column + 2]
                across = beside and beside[0] != "" and not heading_of(beside[0]).role(_SETTINGS)
                at = (
                    (row, column + 1) if across or row + 1 == len(sheet.rows) else (row + 1, column)
                )
                value = next(iter(sheet.rows[at[0]][at[1] :]), "")
                try:
                    if getattr(timing, key) is None:
                        (timing.set_start if key == "start" else timing.set_unit)(value)
                except InputError as error:
                    raise sheet.fault(error, *at) from None

    def read_routes(self, draft: Draft) -> str:
        """Give the draft its jobs, and name the layout."""
        candidates = self.sheets["routes"]
        if not candidates:
            return self._read_grids(draft)
        self.sheets[""] += self.sheets.pop("grids", [])
        named = [sheet for sheet in candidates if kind_by_name(sheet) == "routes"]
        if len(named) == 1 and not any(
            s.rows[0] == named[0].rows[0] for s in candidates if s not in named
        ):
            self.sheets[""] += [sheet for sheet in candidates if sheet not in named]
        elif len(candidates) > 1:
            names = " and ".join(repr(sheet.name) for sheet in candidates)
            raise InputError(f"sheets {names} could each hold the routes; choose with --sheet")
        draft.tables.append(table := self._table((named or candidates)[0]))
        return (
            grids.read_pairs(table, draft) if grids.holds_pairs(table) else read_rows(table, draft)
        )

    def _read_grids(self, draft: Draft) -> str:
        found = self.sheets["grids"]
        if len(found) == 1 and grids.holds_pairs(table := self._table(found[0])):
            draft.tables.append(table)
            return grids.read_pairs(table, draft)
        times = [s for s in found if re.search("time|dur|时", folded(s.name))]
        machines = [
            s
            for s in found
            if s not in times and re.search("mach|seq|rout|机|设备", folded(s.name))
        ]
        if len(found) == 2 and len(times + machines) == 1:
            times, machines = (
                times or [s for s in found if s not in machines],
                machines or [s for s in found if s not in times],
            )
        if len(times) != 1 or len(machines) != 1:
            raise found[0].fault(
                "a column for each operation needs two sheets with the same headings "
                "(O1, O2, ...), one named 'Machines' and one named 'Times'"
            )
        self.sheets[""] += [sheet for sheet in found if sheet not in times + machines]
        draft.tables += (tables := [self._table(machines[0]), self._table(times[0])])
        return grids.read_two_sheets(tables[0], tables[1], draft)

    def _table(self, sheet: Sheet) -> Table:
        if sheet not in self._tables:
            self._tables[sheet] = Table(sheet, vocabulary.ROUTES, self._choices)
        return self._tables[sheet]

    def _kind(self, sheet: Sheet) -> str:
        named = kind_by_name(sheet)
        if named in ("settings", *SECTIONS) and named not in ("machines", "orders"):
            return named
        table = self._table(sheet)
        if len(grids.step_columns(table)) > 1 and named != "routes":
            return "grids"
        keyed = any(role in table for role in ("job", "order", "product"))
        stepped = "operation" in table or "step" in table
        timed = any(role in table for role in ("duration", "per_piece"))
        if {"start", "end"} <= Table(sheet, vocabulary.SCHEDULE).roles.keys() and not timed:
            return ""
        routed = ("machine" in table and timed and (keyed or stepped)) or len(
            numbered_machines(table)
        ) > 1
        if named == "routes" or (routed and (keyed or stepped or named != "machines")):
            return "routes"
        detailed = not table.roles.keys().isdisjoint(vocabulary.JOB_DETAILS)
        if not stepped and (named == "orders" or (keyed and detailed)):
            return "orders"
        return "machines" if named == "machines" else ""

    def _fall_back(self) -> None:
        """Let the likeliest sheet be read, or say what it lacks."""
        kind = next((kind for kind in ("", "orders") if self.sheets[kind]), None)
        if kind is None:
            raise InputError(
                "no sheet has the jobs' operations; name one 'Routes', or give --sheet"
            )
        best = max(self.sheets[kind], key=lambda s: (len(self._table(s).roles), len(s.rows[0])))
        self.sheets[kind].remove(best)
        self.sheets["routes"].append(best)


def kind_by_name(sheet: Sheet) -> str:
    keys = heading_of(sheet.name).keys
    for key in (*keys, *(re.sub(_FILLERS, "", key) for key in keys)):
        for kind, names in vocabulary.SHEETS.items():
            if key in names.split():
                return kind
    # "Setups (lathes)" or "Holidays and maintenance" must not be passed over.
    words = set(re.findall(r"[^\W\d_]+", folded(sheet.name)))
    kinds = ("setups", "transport", "closures", "shifts", "pins")
    return next((kind for kind in kinds if words & set(vocabulary.SHEETS[kind].split())), "")


def sheet_named(name: str, sheets: Sequence[Sheet]) -> Sheet:
    with suppress(StopIteration):
        return next(sheet for sheet in sheets if folded(sheet.name) == folded(name))
    raise InputError(unknown("sheet", name, [sheet.name for sheet in sheets if sheet.name]))


def _labels(sheet: Sheet) -> list[tuple[int, int, str]]:
    return [
        (row, column, found[0])
        for row, cells in enumerate(sheet.rows)
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and (found := heading_of(cell).role(_SETTINGS))
    ]
