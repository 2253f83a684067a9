"""Numbers with either decimal mark, and durations with their own unit: 1.5h, 1h 30min, 01:30."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property

from scenarios.io.tables.cells import Cell, Sheet, folded
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.errors import InputError

_SIMPLE = re.compile(r"\d{1,15}(\.\d\d?)?")
_PLAIN = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
SECONDS = {**SECONDS_PER_UNIT, "millisecond": 0.001, "week": 7 * 86400}
UNITS = {
    spelling: unit
    for unit, spellings in {
        "millisecond": "ms milliseconds",
        "second": "s sec secs second seconds 秒",
        "minute": "m min mins minute minutes minuten 分 分钟",
        "hour": "h hr hrs hour hours stunden 时 小时",
        "day": "d day days tage 天",
        "week": "week weeks wk 周",
    }.items()
    for spelling in spellings.split()
}

_PART = r"(\d[\d.,]*|\.\d+) ?([^\W\d]+)\.?,? ?"
_ON_A_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# A workbook shows 25:00 in a cell formatted hh:mm as a moment early in 1900.
_DAY_ZERO = datetime(1899, 12, 31)


class Numbers:
    """Reads the numbers of some sheets. Whether 1,250 is a fraction, their other cells tell."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._sheets = sheets
        self.semicolons = any(sheet.delimiter == ";" for sheet in sheets)

    def __call__(self, cell: Cell) -> float | None:
        """The cell's number, or None if it holds something else."""
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) else None
        if _SIMPLE.fullmatch(cell):
            return float(cell) if "." in cell else int(cell)
        text = folded(cell).replace("−", "-").removeprefix("'")
        if either := _EITHER.fullmatch(text):
            return float(text.replace(either[1], "." if self._is_decimal(either[1], text) else ""))
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None

    def _is_decimal(self, mark: str, text: str) -> bool:
        if mark == "." and not self.semicolons and self._decimal_marks != {","}:
            return True
        if mark == "." and any(sheet.delimiter == "," for sheet in self._sheets):
            return True
        if len(self._decimal_marks) == 1:
            return mark in self._decimal_marks
        raise InputError(
            f"the {mark!r} in {text} could mark decimals or thousands; "
            f"write {text}0 or {text.replace(mark, '')}"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in cells that can only be decimals. 1,3 may be a list if it needs quotes."""
        marks = set()
        for sheet in self._sheets:
            for cell in {cell for row in sheet.rows for cell in row if isinstance(cell, str)}:
                found = re.fullmatch(r"-?(?:\d+|\d{1,3}(?:[., ]\d{3})+)([.,])\d+", cell)
                if not found or _EITHER.fullmatch(cell) or cell.count(found[1]) > 1:
                    continue
                if sheet.delimiter != "," or not re.fullmatch(r"[1-9]\d*,[1-9]\d*", cell):
                    marks.add(found[1])
        return marks


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell is meant as a number or a time, even if it is not a valid one."""
    return not isinstance(cell, str) or bool(
        re.fullmatch(r"[-+~]?[.,]?\d[\d\W]*([eE][-+]\d+|(\w{1,7} ?\d*){0,2})", cell[:30])
    )


def seconds_in(cell: Cell, number: Callable[[str], float | None]) -> float | None:
    """The length in seconds, if the cell states its own unit. `number` reads the digits."""
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return (moment - _DAY_ZERO).total_seconds() if cell.year == 1900 else None
    if isinstance(cell, time):
        return (datetime.combine(_DAY_ZERO, cell, None) - _DAY_ZERO).total_seconds()
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    text = folded(cell)
    if len(text) > 40:
        return None
    if match := _ON_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    text = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1m", text.removeprefix("pt"))  # 1h30, PT1H30M
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    total = 0.0
    for digits, unit in re.findall(_PART, text):
        if unit not in UNITS or (amount := number(digits)) is None:
            return None
        total += amount * SECONDS[UNITS[unit]]
    return total
