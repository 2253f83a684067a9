"""Delimited text as a sheet."""

import csv
import io
import re
from collections import Counter
from functools import cache
from itertools import islice

from scenarios.io.csv_writing import unguarded
from scenarios.io.tables.cells import Cell, Sheet, check_cells, clean
from scenarios.io.tables.headers import is_heading
from scheduler.model.errors import InputError

_DELIMITERS = (",", ";", "\t", "|", "，", " ")
_SAMPLE_ROWS = 60


def read_delimited(text: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    # The declaration leaves an empty row, so that rows keep the numbers of their lines.
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(text, d))
    check_cells(text.count(delimiter) + text.count("\n"))
    cell = cache(_cell)
    return Sheet([list(map(cell, row)) for row in _rows(text, delimiter)], delimiter=delimiter)


def _cell(field: str) -> Cell:
    if field.startswith('="') and field.endswith('"'):  # how exports keep leading zeros
        field = field[2:-1]
    return clean(unguarded(field))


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
    """Two stray quotes make one cell of all the rows between them."""
    for number, row in enumerate(rows, 1):
        for field in row:
            if "\n" in field and field.partition("\n")[2].count(delimiter) >= max(3, len(row) - 1):
                raise InputError(f"row {number} opens a quote that swallows the rows after it")
