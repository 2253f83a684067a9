"""The tables beside the routes, from sheets or from a scenario, in the order they are read."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from scenarios.io.doubts import warn
from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.finishing import finished_problem
from scenarios.io.sheets.hours.calendars import (
    assign_shifts,
    read_closures,
    read_overtime,
    read_shifts,
)
from scenarios.io.sheets.hours.working_days import follow_working_days
from scenarios.io.sheets.machines import read_groups, read_machines
from scenarios.io.sheets.materials import read_receipts, read_stock
from scenarios.io.sheets.orders import read_orders
from scenarios.io.sheets.pair_times import read_setups, read_transport
from scenarios.io.sheets.parts import read_components, read_materials
from scenarios.io.sheets.pins import read_pins
from scenarios.io.sheets.progress import read_wip
from scenarios.io.sheets.resources import read_resources
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.records import sheet_of_records
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem

SECTIONS: dict[str, tuple[vocabulary.Vocabulary, Callable[[Table, Draft], None]]] = {
    "groups": (vocabulary.MACHINES, read_groups),
    "machines": (vocabulary.MACHINES, read_machines),
    "orders": (vocabulary.ORDERS, read_orders),
    "resources": (vocabulary.RESOURCES, read_resources),
    "setups": (vocabulary.SETUPS, read_setups),
    "transport": (vocabulary.TRANSPORT, read_transport),
    "shifts": (vocabulary.SHIFTS, read_shifts),
    "closures": (vocabulary.CLOSURES, read_closures),
    "absences": (vocabulary.CLOSURES, read_closures),
    "overtime": (vocabulary.SHIFTS, read_overtime),
    "stock": (vocabulary.STOCK, read_stock),
    "receipts": (vocabulary.RECEIPTS, read_receipts),
    "bom": (vocabulary.COMPONENTS, read_components),
    "materials": (vocabulary.MATERIALS, read_materials),
    "wip": (vocabulary.WIP, read_wip),
    "pins": (vocabulary.PINS, read_pins),
}
SHOP_SECTIONS = tuple(SECTIONS)


def read_sections(
    sheets: Mapping[str, Sequence[Sheet]], draft: Draft, choices: Choices | None = None
) -> None:
    for section, (words, read) in SECTIONS.items():
        for sheet in sheets.get(section, ()):
            table = draft.table(sheet, words, choices, section)
            if sheet.keyed:
                table.refuse_unknown_keys()
            if not table.rows:
                table.refuse_no_header()
            else:
                read(table, draft)
        if section == "resources":
            for table in draft.mixed:
                read_resources(table, draft, "machine")
        if section == "shifts":
            assign_shifts(draft)
        if section == "overtime":
            for table in draft.overtime:
                read_overtime(table, draft)


def apply_shop_data(problem: Problem, sections: Mapping[str, Any]) -> Problem:
    """A copy with these sections, each a list of tables whose keys are the sheet's columns."""
    sheets = {name: sheet_of_records(_entries(name, rows), name) for name, rows in sections.items()}
    draft = Draft.of(problem, Timing.of(problem.clock, list(sheets.values())))
    follow_working_days(draft)
    read_sections({name: [sheet] for name, sheet in sheets.items()}, draft)
    noted = len(draft.notes)
    changed = finished_problem(draft, problem.name)
    for note in dict.fromkeys(draft.notes[noted:]):
        logging.getLogger("shopsim").info("%s", note)
    workers: list[Machine | Resource] = [*changed.machines, *changed.resources]
    for name in sorted(changed.shifts.keys() - problem.shifts.keys()):
        if problem.shifts and not any(name in worker.shift for worker in workers):
            warn(f"shifts: nobody works {name}; name it as the 'shift' of machines and resources")
    warn(*(warning for table in draft.tables for warning in table.warnings))
    warn(*draft.warnings, *draft.timing.warnings_for(changed))
    return changed


def _entries(section: str, given: Any) -> Any:
    """[groups] lists machines under each group's name; any other single table is one entry."""
    if not isinstance(given, Mapping):
        return given
    if section == "groups":
        return [{"group": group, "machines": members} for group, members in given.items()]
    return [given]
