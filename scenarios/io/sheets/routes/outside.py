"""Rows of routes that need no machine: work at a vendor, delays, and steps that are done."""

import re
from collections.abc import Sequence

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.standards import TIME_ROLES
from scenarios.io.tables.cells import folded, is_nothing, is_zero, text_of
from scenarios.io.tables.table import Column, Table
from scenarios.io.tables.words import yes
from scenarios.routes import NO_MACHINE, Report

_NONE = frozenset(["-", "--", "–", "—", "none", NO_MACHINE, "无"])
_WORKING_DAYS = re.compile(r"(?i)(work(ing)?|business)[ _-]?days|arbeitstage|werktage|工作日")
_OUTSIDE = re.compile(r"outside|external|extern|subcontract(or|ing)?|outsourced?|vendor|外协")


def mark_outside_rows(table: Table, draft: Draft, reports: Sequence[Report | None]) -> list[bool]:
    """Put NO_MACHINE into the rows that have none, and 0 for times that they need not give."""
    machine, flags = table.index("machine"), _flags(table)
    timed = [at for role in TIME_ROLES for at in table.roles.get(role, ())]
    away = table.cells("outside") if "outside" in table else [""] * len(table)
    plain = (
        not (is_nothing(c) or _OUTSIDE.fullmatch(folded(c))) for c in set(table.cells(machine))
    )
    if all(plain) and not any(flags) and not any(away) and not any(reports):
        return [False] * len(table)

    marked, vendors, gaps = [], set(), []
    for row, cells in enumerate(table.rows):
        cell, report = cells[machine], reports[row]
        untimed = all(is_zero(cells[at]) for at in timed)
        sent = flags[row] or (untimed and not is_zero(away[row]))
        worded = folded(cell) in _NONE or _OUTSIDE.fullmatch(folded(cell))
        excused = sent or not is_zero(away[row]) or (report and report.status == "done")
        if cell == "" and not excused and not untimed:
            gaps.append(row)
        none = sent or (cell == "" and (excused or not untimed))
        marked.append(bool(none or (worded and cell not in draft.listed_names)))
        vendors |= {text_of(cell)} if sent and cell != "" else set()
        table.rows[row] = [
            NO_MACHINE
            if at == machine and marked[-1]
            else 0.0
            if at in timed and excused and is_nothing(one)
            else one
            for at, one in enumerate(cells)
        ]
    draft.outside |= vendors - set(map(text_of, table.cells(machine)))
    if gaps:
        more = f", like {len(gaps) - 1} more" if gaps[1:] else ""
        table.warn(f"the machine is missing{more}, so the step needs none; write - if so", gaps[0])
    return marked


def outside_times(table: Table, draft: Draft) -> list[float]:
    """The time away in each row. "DaysOut" is in days, though no unit ends it."""
    if "outside" not in table:
        return [0] * len(table)
    heading = table.headings[table.index("outside")]
    unit = heading.unit or ("day" if re.search("(?i)days|tage", heading.text) else None)
    times = table.optional("outside", lambda cell: draft.timing.duration(cell, unit))
    return [time or 0 for time in times]


def in_working_days(table: Table, column: Column) -> bool:
    """Whether the column's heading says so."""
    present = isinstance(column, int) or column in table
    return present and bool(_WORKING_DAYS.search(table.headings[table.index(column)].text))


def _flags(table: Table) -> list[bool]:
    """Which rows a column of yes and no sends out."""
    flags = zip(table.optional("subcontract", yes), table.optional("inside", yes), strict=True)
    return [bool(outside) or inside is False for outside, inside in flags]
