"""Delimited text in and out. What is written opens in a spreadsheet as text, never as formulas."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any

from scenarios.io.tables.cells import Cell, Sheet, check_cells, clean
from scenarios.io.tables.headers import is_heading
from scheduler.model.errors import InputError
from scheduler.model.ticks import format_time

_DELIMITERS = (",", ";", "\t", "|", "，", " ")
_SAMPLE_ROWS = 60
# Apostrophes that are already there get one more, so that taking one off always restores the text.
# A spreadsheet that splits at semicolons, tabs or line ends finds cells inside a field too.
_FORMULA = r"""(?:^(?='*+[\t\r])|(?:^|(?<=[;\t\r\n]))(?='*+(?:[^\S\t\r\n]|")*+[-+=@].))"""
_UNGUARDED, _GUARDED = re.compile(_FORMULA, re.DOTALL), re.compile(f"{_FORMULA}'", re.DOTALL)


def read_delimited(text: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    # The declaration leaves an empty row, so that rows keep the numbers of their lines.
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(text, d))
    check_cells(text.count(delimiter) + text.count("\n"))
    rows: list[list[Any]] = _rows(text, delimiter)
    cells = {field: _cell(field) for field in set(chain.from_iterable(rows))}
    for row in rows:  # in place, and with equal cells as one object, to spare memory
        row[:] = map(cells.__getitem__, row)
    return Sheet(rows, delimiter=delimiter)


def _cell(field: str) -> Cell:
    if field.startswith('="') and field.endswith('"'):  # how exports keep leading zeros
        field = field[2:-1]
    return clean(_unguarded(field))


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    """How many known headings the delimiter reveals, then how many rows it makes equally wide."""
    lines = io.StringIO(text[:100_000])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1]
    if not rows or (delimiter == " " and re.search("[,;\t|]", "".join(rows[-1]))):
        return 0, 0
    headings = max(sum(map(is_heading, row[:50])) for row in rows)
    # Any title has spaces, so they must also give most rows the same width.
    regular = Counter(map(len, rows)).most_common(1)[0][1]
    return (
        (0, 0)
        if delimiter == " " and regular < max(2, len(rows) - 2)
        else (min(headings, 2), regular)
    )


def _rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # The extra last line is swallowed exactly if a quote is left open.
    lines = io.StringIO(f"{text}\n\0")
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            rows.append(row)
    except csv.Error:
        raise InputError(f"row {len(rows) + 1} opens a quote that it does not close") from None
    if rows[-1] != ["\0"]:
        raise InputError(f"row {len(rows)} opens a quote that it does not close")
    if len(rows) < text.count("\n") + 2:
        _check_line_breaks(rows, delimiter)
    return rows[:-1]


def _check_line_breaks(rows: list[list[str]], delimiter: str) -> None:
    """Refuse a cell that spans several rows, as two stray quotes would make."""
    for number, row in enumerate(rows, 1):
        for field in row:
            if "\n" in field and field.partition("\n")[2].count(delimiter) >= max(3, len(row) - 1):
                raise InputError(f"row {number} opens a quote that swallows the rows after it")


def csv_text(rows: Iterable[Mapping[str, Any] | Sequence[Any]], delimiter: str = ",") -> str:
    """Rows are dicts, whose keys become the header, or sequences that begin with the header."""
    table: list[Any] = list(rows)
    if table and isinstance(table[0], Mapping):
        header = list(dict.fromkeys(key for row in table for key in row))
        table = [header, *([row.get(key) for key in header] for row in table)]
    # Older Pythons quote a carriage return only if the line terminator holds one.
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter=delimiter)
    writer.writerows(map(_field, row) for row in table)
    text = "".join(line.removesuffix("\r\n") + "\n" for line in lines)
    # Without the byte-order mark, Excel reads UTF-8 in the local code page.
    return text if text.isascii() else "\ufeff" + text


def _unguarded(text: str) -> str:
    """Take off the apostrophes that keep a spreadsheet from running `text` as a formula."""
    return _GUARDED.sub("", text) if "'" in text else text


def _field(value: object) -> object:
    if isinstance(value, str):
        return _UNGUARDED.sub("'", value)
    if isinstance(value, float) and round(value, 6) == value:
        return format_time(value)
    return value.isoformat(" ") if isinstance(value, datetime) else value
