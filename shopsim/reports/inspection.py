"""How a file was understood, as text and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from scenarios.io.inspection import Inspection, SheetReading
from scenarios.io.sheets.writing import operation_rows
from scenarios.io.tables.cells import shown, some_of
from scheduler.model.clock import format_moment
from scheduler.model.problem import Problem
from scheduler.model.ticks import format_time
from scheduler.model.wording import counted

_ROWS_SHOWN = 8
_INSTANTS = ("release", "due", "operation release", "pinned start")
_KINDS = {"": "not read", "ignore": "set aside", "grids": "routes"}


def inspection_text(found: Inspection) -> str:
    blocks = ["\n".join(_sheet_lines(one, found)) for one in found.sheets]
    if found.reading is None:
        as_system = f" as an export of {found.profile}" if found.profile else ""
        return "\n\n".join([*blocks, f"It does not load{as_system}: {found.error}"])
    rows = _first_rows(found.reading.problem)
    grid = _aligned([list(rows[0]), *(list(row.values()) for row in rows)])
    blocks.append("\n".join(["The first operations, as understood", *grid]))
    warnings = [f"Warning: {warning}" for warning in found.reading.warnings]
    return "\n\n".join([*blocks, "\n".join([found.reading.summary, *warnings])])


def inspection_document(found: Inspection) -> dict[str, Any]:
    reading = found.reading
    sheets = [
        {
            "name": one.sheet.name,
            "kind": _KINDS.get(one.kind, one.kind),
            "columns": [column._asdict() for column in one.columns],
        }
        for one in found.sheets
    ]
    return {
        "file": str(found.path),
        "profile": found.profile or None,
        "error": found.error,
        "summary": reading.summary if reading else None,
        "warnings": list(reading.warnings) if reading else [],
        "sheets": sheets,
        "operations": _first_rows(reading.problem) if reading else [],
    }


def _sheet_lines(one: SheetReading, found: Inspection) -> Iterator[str]:
    title = f"{one.sheet.place() or found.path.name}: {_KINDS.get(one.kind, one.kind)}"
    title = title.replace("sheet", "Sheet", 1) if title.startswith("sheet '") else title
    if (table := one.table) is None:
        yield title
        return
    skipped = some_of([place + 1 for place in table.skipped])
    size = f"{counted(len(table), 'row')} under the header in row {table.top + 1}"
    yield f"{title}; {size}{f'; passed over: row {skipped}' if skipped else ''}"
    rows = [
        [
            column.letter,
            shown(column.heading),
            ", ".join(filter(None, [column.meaning or "not read", column.remark])),
            " | ".join(column.examples),
        ]
        for column in one.columns
    ]
    yield from _aligned([["", "Heading", "Taken for", "First values"], *rows])


def _first_rows(problem: Problem) -> list[dict[str, str]]:
    def text(key: str, value: Any) -> str:
        if isinstance(value, int | float):
            return format_moment(problem.clock, value) if key in _INSTANTS else format_time(value)
        return "" if value is None else shown(str(value))

    rows = [r for r in operation_rows(problem, with_details=True) if r.get("status") != "done"]
    return [{key: text(key, value) for key, value in row.items()} for row in rows[:_ROWS_SHOWN]]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return ["  " + "  ".join(row).rstrip() for row in padded]
