"""The real-shop sections of a scenario file, read like the sheets of a workbook."""

from collections.abc import Mapping
from typing import Any

from scenarios.io.draft import Draft
from scenarios.io.shop.sections import SECTIONS, read_sections
from scenarios.io.tables.records import sheet_of_records
from scenarios.io.tables.timing import Timing
from scheduler.model.problem import Problem

SHOP_SECTIONS = tuple(SECTIONS)


def apply_shop_data(problem: Problem, sections: Mapping[str, Any]) -> Problem:
    """A copy with these sections, each a list of tables whose keys are the sheet's columns."""
    sheets = {name: sheet_of_records(_entries(name, rows), name) for name, rows in sections.items()}
    draft = Draft.of(problem, Timing.of(problem.clock, list(sheets.values())))
    read_sections({name: [sheet] for name, sheet in sheets.items()}, draft)
    return draft.problem(problem.name)


def _entries(section: str, given: Any) -> Any:
    """[groups] lists machines under each group's name; any other single table is one entry."""
    if not isinstance(given, Mapping):
        return given
    if section == "groups":
        return [{"group": group, "machines": members} for group, members in given.items()]
    return [given]
