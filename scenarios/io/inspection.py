"""How each sheet and column of a file is understood, even if the file does not load."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from scenarios.io.formats.content import open_content
from scenarios.io.problem_reading import Options, ProblemReader, Reading
from scenarios.io.scenario_file import open_scenario
from scenarios.io.sheets.kinds import UNKNOWN
from scenarios.io.sheets.sections import SECTIONS
from scenarios.io.sheets.unread import could_matter
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, letters, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError, located

SCHEDULE = "schedule"

_EXAMPLES = 3


class ColumnReading(NamedTuple):
    """How a column is read. If it is not, `meaning` is None and `remark` says if that matters."""

    letter: str
    heading: str
    meaning: str | None
    remark: str
    examples: list[str]


class SheetReading(NamedTuple):
    """A sheet with what it is taken to hold, and as a table if it is one."""

    sheet: Sheet
    kind: str
    table: Table | None
    columns: list[ColumnReading]


@dataclass
class Inspection:
    """Either the `reading` of the instance at `path`, or the `error` that stopped it.

    `profile` names the system whose profile was used, if any.
    """

    path: Path
    options: Options
    reading: Reading | None = None
    error: str | None = None
    sheets: list[SheetReading] = field(default_factory=list)
    profile: str = ""


def inspect_file(path: Path, options: Options) -> Inspection:
    """Inspect an instance, or the one that a scenario file names."""
    if path.suffix.lower() == ".toml":
        with located(path):
            _, instance, options = open_scenario(path, options)
            if instance is None:
                raise InputError("it names no instance, so there is no table to inspect")
        path = instance
    content = open_content(path, options.encoding)
    with located(path):
        reader = ProblemReader(content, path, options)
    found = Inspection(path, options, profile=reader.choices.profile.system)
    try:
        found.reading = reader.read()
    except InputError as error:
        found.error = str(error)
    kinds = {sheet: kind for kind, sheets in reader.sheets.items() for sheet in sheets}
    tables = {table.sheet: table for table in reader.draft.tables}
    for sheet in (*reader.all_sheets, *reader.orders):
        kind = kinds.get(sheet, "orders" if sheet.file else UNKNOWN)
        table = tables[sheet] if sheet in tables else _opened(sheet, kind, reader)
        if found.error and kind == "routes" and table is not None and table.is_schedule:
            kind, table = SCHEDULE, _opened(sheet, SCHEDULE, reader)
        columns = [] if table is None else list(_columns(table, kind, loaded=not found.error))
        found.sheets.append(SheetReading(sheet, kind, table, columns))
    return found


def _opened(sheet: Sheet, kind: str, reader: ProblemReader) -> Table | None:
    """Open a sheet that the reader did not reach or did not use, to show its columns."""
    known = {section: words for section, (words, _) in SECTIONS.items()}
    known |= {
        "routes": vocabulary.ROUTES,
        "grids": vocabulary.ROUTES,
        SCHEDULE: vocabulary.SCHEDULE,
    }
    with suppress(InputError):
        if kind != "settings":
            return Table(sheet, known.get(kind, {}), reader.choices, kind)
    return None


def _columns(table: Table, kind: str, *, loaded: bool) -> Iterator[ColumnReading]:
    roles = {at: role for role, own in table.roles.items() for at in own}
    for at, heading in enumerate(table.headings):
        # As they were written: readers convert some.
        cells = (cell for place in table.places for cell in table.sheet.rows[place][at : at + 1])
        examples = [shown(cell) for cell in dict.fromkeys(cells) if cell != ""]
        meaning, remark = None, ""
        if at in table.ignored:
            remark = "set aside"
        elif at in table.used or (at in roles and not loaded):
            named = heading.role(table.words)
            meaning = table.meanings.get(at) or roles.get(at) or (named[0] if named else "values")
            remark = f"in {heading.unit}s" if heading.unit and table.holds_times(at) else ""
        elif kind not in (UNKNOWN, IGNORE) and could_matter(table, at):
            remark = "could change the plan"
        if examples or heading.text:
            yield ColumnReading(
                letters(at), text_of(table.header[at]), meaning, remark, examples[:_EXAMPLES]
            )
