"""What we look up in a workbook ourselves, before calamine reads its values.

calamine lays out a sheet's whole range, and a copy of its text for each cell, and aborts the
process if memory runs out. It also reads a failed formula as an empty cell, which in a wide table
means "cannot run here", and it gives a date for any whole number of days, whatever the format.
"""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Literal

from scenarios.io.tables.cells import SHEET_ERRORS, Cell, check_cells
from scheduler.model.errors import InputError

# A row and a column, both counted from 0.
Place = tuple[int, int]
TimeFormat = Literal["time", "date and time"]

MAX_TEXT = 200_000_000

# The built-in number formats that show a time of day, with those of East Asia.
_BUILT_IN: dict[int, TimeFormat] = {
    **dict.fromkeys([18, 19, 20, 21, 32, 33, 45, 47], "time"),
    22: "date and time",
}
# A greater number of days, shown as a time of day, is a date and no duration.
_LONGEST_DURATION = 10_000


@dataclass(slots=True)
class Survey:
    """One sheet. `values` replace calamine's, and the dates in `timed` show a time of day."""

    values: dict[Place, Cell] = field(default_factory=dict)
    timed: set[Place] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)

    def add_time(self, place: Place, shown_as: TimeFormat, days: float) -> None:
        """A number in a format with a time of day: 24:00 and 1600:00 both show as hh:mm."""
        if shown_as == "time" and 1 <= days < _LONGEST_DURATION:
            self.values[place] = timedelta(seconds=round(days * 86400, 3))
        elif days >= 1 and days % 1 < 1e-8:
            self.timed.add(place)


class Size:
    """The cells and the text of all sheets so far, which must stay within the limits."""

    def __init__(self) -> None:
        self._cells = self._text = 0

    def add(self, *, cells: int = 0, text: int = 0) -> None:
        self._cells += cells
        self._text += text
        check_cells(self._cells)
        if self._text > MAX_TEXT:
            raise InputError(f"its cells hold more text than the limit of {MAX_TEXT // 10**6} MB")


def time_format(number: int, codes: dict[int, str]) -> TimeFormat | None:
    """What a number format shows, if that includes a time of day. `codes` are the custom ones."""
    if number not in codes:
        return _BUILT_IN.get(number)
    code = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general', "", codes[number][:255].lower())
    if not re.search("[hs]", code):
        return None
    return "date and time" if re.search("[dy]", code) else "time"


def error_named(code: bytes) -> str:
    text = code.decode(errors="replace")
    return text if text in SHEET_ERRORS else "#ERROR!"
