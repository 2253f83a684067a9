"""The start, the time unit, the due time and the time zone, from a sheet of settings."""

from collections.abc import Iterator

from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, Sheet
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError


def has_settings(sheet: Sheet) -> bool:
    return any(_settings(sheet))


def read_settings(sheet: Sheet, timing: Timing) -> None:
    """Set what the sheet says, unless an option has set it already."""
    for key, row, column in _settings(sheet):
        value = next(iter(sheet.rows[row][column:]), "")
        try:
            if key == "start" and not timing.start:
                timing.set_start(value)
            elif key == "unit" and not timing.unit:
                timing.set_unit(value)
            elif key == "due_time" and timing.due_time is None:
                timing.set_due_time(value)
            elif key == "zone" and not timing.date.zone:
                timing.set_zone(value)
        except InputError as error:
            raise sheet.fault(error, row, column) from None


def _settings(sheet: Sheet) -> Iterator[tuple[str, int, int]]:
    """Each setting and the place of its value: below a row of mere labels, or else to its right."""
    for row, cells in enumerate(sheet.rows):
        keys = {column: _key(cell) for column, cell in enumerate(cells) if cell != ""}
        below = all(keys.values()) and row + 1 < len(sheet.rows)
        for column, key in keys.items():
            if key and (below or column + 1 in keys):
                yield (key, row + 1, column) if below else (key, row, column + 1)


def _key(cell: Cell) -> str | None:
    found = heading_of(cell).role(vocabulary.SETTINGS)
    return found[0] if found else None
