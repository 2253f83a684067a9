"""CSV that a spreadsheet opens as text, never as formulas, and that reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from scheduler.model.ticks import format_time

# Apostrophes that are already there get one more, so that taking one off always restores the text.
_FORMULA = re.compile(r"'*(?:\s*[-+=@].|[\t\r])", re.DOTALL)


def csv_text(rows: Iterable[Mapping[str, Any] | Sequence[Any]], delimiter: str = ",") -> str:
    """Rows are dicts, whose keys become the header, or sequences that begin with the header."""
    table: list[Any] = list(rows)
    if table and isinstance(table[0], Mapping):
        header = list(dict.fromkeys(key for row in table for key in row))
        table = [header, *([row.get(key) for key in header] for row in table)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_field, row) for row in table)
    # Without the byte-order mark, Excel reads UTF-8 in the local code page.
    return written if (written := text.getvalue()).isascii() else "\ufeff" + written


def unguarded(text: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running `text` as a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _field(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, float) and round(value, 6) == value:
        return format_time(value)
    return value.isoformat(" ") if isinstance(value, datetime) else value
