"""What was left unread of a file, and which of that could change the plan."""

import re
from collections.abc import Iterator, Sequence

from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded, is_nothing, text_of
from scenarios.io.tables.choices import IGNORE, MAIN_KINDS, option
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.table import MAPPING_HINT, Table
from scenarios.io.tables.words import is_yes_or_no, yes

_PROSE = re.compile(
    r"descr|\bdesc\b|notes?\b|comment|remark|customer|client|costs?\b|price|created|modified"
    r"|updated|company|plant\b|site\b|drawing|revision|text\b|bezeichnung|bemerkung|kunde|备注|说明|描述|客户"
)
_SETTING = re.compile(
    r"\b(units?|uom|um|currency|warehouse|location|factory|facility|department|dept|division|owner"
    r"|planner|responsible|user|project|source|instance|dataset|scenario|version|werk|einheit"
    r"|shop|area|category|brand)\b"
)
_RUN_TIME = re.compile(r"\b(run|proc\w*|dur\w*|cycle|work|op\w*|mach\w*|prod\w*|std|standard)\b")
_FAMILY = re.compile(r"famil|colou?r|type|group|grade|class|material|recipe|farbe")
_PRESSING = re.compile(r"\bdue|\breq|promis|deliver|priorit|qty|quantity|termin")
_GUIDE = re.compile(r"read ?me|notes?|instructions?|help|about|cover|legend|change ?log|说明")
_NAMING = ("job", "order", "product", "machine", "step", "operation", "name", "resource")


def table_warnings(tables: Sequence[Table], *, unread_sheets: bool = False) -> Iterator[str]:
    """The tables' warnings, and one for each unread column that could change the plan.

    If there are `unread_sheets`, these may hold changeovers that go by such a column.
    """
    for table in tables:
        yield from table.warnings
        for column in table.spare():
            if column not in table.explained and could_matter(table, column):
                yield table.placed(_unread_column(table, column, tables, unread_sheets))


def sheet_warning(sheet: Sheet) -> str:
    return (
        f"sheet {sheet.name!r} is not read, and could change the plan; "
        f"say what it holds with --sheet, or give {option('sheet', f'{IGNORE}={sheet.name}')}"
    )


def could_matter(table: Table, column: int) -> bool:
    """Whether an unread column could change the plan. Remarks, zeros and second names cannot."""
    heading = table.headings[column]
    cells = table.cells(column)
    values = {text_of(cell) for cell in set(cells) if not is_nothing(cell)} - {"0"}
    found = heading.role(table.words)
    if not values or _numbers_the_rows(table, column):
        return False
    if vocabulary.LIMITS.search(folded(heading.text)):
        return True
    if found and found[0] in ("status", "priority"):
        return len(set(cells)) > 1
    if found and found[0] == "quantity":
        return values != {"1"}
    if found:
        return found[0] not in _NAMING or not _is_second_name(table, column)
    if heading.role(vocabulary.CONSTRAINTS):
        return len(set(cells)) > 1 or not heading.role({"status": "status priority"})
    text = folded(heading.text)
    if heading.is_remark or (_PROSE.search(text) and not _PRESSING.search(text)):
        return False
    if len(set(cells)) > 1 or looks_numeric(cells[0]) or table.kind not in MAIN_KINDS:
        return True
    # One word in every row may still say how the times are meant, or hold every order.
    says_no = is_yes_or_no(cells[0]) and not yes(cells[0])
    return not (says_no or _SETTING.search(heading.spaced))


def sheet_could_matter(sheet: Sheet) -> bool:
    """Whether an unread sheet is a table, and not a guide or a few lines of prose."""
    rows = [row for row in sheet.rows if len(row) - row.count("") > 1]
    numbers = (cell for row in sheet.rows for cell in row if cell != "" and looks_numeric(cell))
    return not _GUIDE.fullmatch(folded(sheet.name)) and (len(rows) > 1 or any(numbers))


def _unread_column(table: Table, column: int, tables: Sequence[Table], unread_sheets: bool) -> str:
    routes, counted = tables[0], any("quantity" in one for one in tables if one.kind in MAIN_KINDS)
    cause = f"{table.title(column)} is not read, and could change the plan"
    if vocabulary.LIMITS.search(folded(table.headings[column].text)):
        limit = (
            "limited buffers are not supported; head a largest wait 'max wait', "
            "and write 'never' as the time of a forbidden changeover"
        )
        cause = f"{table.title(column)} is not read, and the plan may break it: {limit}"
        return (
            f"{cause}; give {table.advice(IGNORE, column)} to accept that"
            if table.can_advise
            else cause
        )
    if not table.can_advise:
        return cause
    found = table.headings[column].role(table.words)
    heading = table.headings[column].spaced
    if not found and table.kind in MAIN_KINDS:
        if re.search("qty|quantity", heading) and "per_piece" in routes and not counted:
            return f"{cause}: it could be the quantity; {MAPPING_HINT}"
        timed = table.could_be_duration(column) and table.is_timed(column)
        if timed and table.kind == "routes" and _RUN_TIME.search(heading):
            return f"{cause}: it could be the duration; {MAPPING_HINT}"
        if unread_sheets and "family" not in table and _FAMILY.search(heading):
            return f"{cause}: it could be the family that changeovers go by; {MAPPING_HINT}"
    other = (
        f"give {table.advice(found[0], column)}"
        if found and found[0] not in table.chosen
        else "name its role with --columns"
    )
    if found and found[0] in ("status", "priority"):
        example = "open, running or done" if found[0] == "status" else "low, normal, high or urgent"
        weight = f", or if more counts more, give {table.advice('weight', column)}"
        numbers = found[0] == "priority" and "weight" not in table and table.holds_times(column)
        other = f"write it as {example}{weight if numbers else ''}"
    if found and found[0] == "quantity" and table.roles.get("quantity") == [column]:
        cause = f"{table.title(column)} is not read, as the durations are not headed 'per piece'"
        plain = routes.kind == "routes" and "duration" in routes
        other = f"give {routes.advice('per_piece', 'duration')}" if plain else "head them so"
    return f"{cause}; {other}, or give {table.advice(IGNORE, column)}"


def _numbers_the_rows(table: Table, column: int) -> bool:
    rows = range(len(table))
    return column == table.leftmost and any(
        all(text_of(table.rows[row][column]) == str(row + base) for row in rows) for base in (0, 1)
    )


def _is_second_name(table: Table, column: int) -> bool:
    """Whether each name in some column that was read goes with just one of this column's."""
    keys = (at for role in _NAMING for at in table.roles.get(role, ()) if at in table.used)
    for key in keys:
        pairs = {(row[key], row[column]) for row in table.rows if row[column] != ""}
        if len(dict(pairs)) == len(pairs) and "" not in dict(pairs):
            return True
    return False
