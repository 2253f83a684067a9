"""Dates and times of day, as they are written around the world."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone
from functools import cached_property
from zoneinfo import ZoneInfo

from scenarios.io.tables.cells import Cell, Sheet, folded, shown
from scheduler.model.errors import InputError, unknown

DATE_ORDERS = ("dmy", "mdy")

_MONTHS = "january february march april may june july august september october november december"
_TIME = (
    r"(?P<hour>\d\d?)(?=[: ap])(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TAIL = rf"(?:(?:t|,? |(?<=日)){_TIME} ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(_WEEKDAY + form + _TAIL)
    for form in (
        rf"(?P<year>\d{{4}})[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}日?",
        rf"{_DAY}\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"{_DAY}\.?[- /]?(?P<month>[a-z]{{3,9}})\.?,?[- /]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.?[- ]{_DAY},?[- ]{_YEAR}",
        rf"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
    )
]


class Dates:
    """Reads the dates of some sheets. Whether 03/04/2026 is in March, their other cells tell."""

    def __init__(self, sheets: Sequence[Sheet], order: str | None = None) -> None:
        if order not in (None, *DATE_ORDERS):
            raise InputError(unknown("order of dates", order, DATE_ORDERS))
        self._sheets, self._given = sheets, order
        # The shop's offset from UTC: that of the start, or else the first that is met.
        self.offset: timedelta | None = None
        self.converts = True
        self.zone: ZoneInfo | None = None
        self.offsets_differ = False

    def __call__(self, cell: Cell) -> datetime | None:
        """The cell's date and time, or None if it holds something else."""
        if isinstance(cell, datetime):
            local = cell.replace(tzinfo=None)
            return self._converted(local, cell.utcoffset(), cell) if cell.year > 1900 else None
        if isinstance(cell, date):
            return datetime.combine(cell, time()) if cell.year > 1900 else None
        if not (match := _match(cell)):
            return None
        parts = match.groupdict()
        year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
        month, day = self._month_and_day(parts, cell)
        try:
            local = datetime(year, month, day) + timedelta(seconds=_seconds(match))
        except (ValueError, OverflowError):
            raise InputError(f"there is no such date as {shown(cell)}") from None
        return self._converted(local, _offset(parts["zone"]) if parts["zone"] else None, cell)

    def _month_and_day(self, parts: dict[str, str], cell: Cell) -> tuple[int, int]:
        if "first" not in parts:
            return _month(parts["month"]), int(parts["day"])
        first, other = int(parts["first"]), int(parts["other"])
        orders = {self._given} if self._given else self._clues or _orders_of(first, other)
        if len(orders) != 1 and first != other:
            raise InputError(
                f"{shown(cell)} could have the day or the month first"
                f"{', and the file has dates of both kinds' if orders else ''}; "
                "write it as year-month-day, or give --dates dmy or --dates mdy"
            )
        return (other, first) if "dmy" in orders else (first, other)

    @cached_property
    def _clues(self) -> set[str]:
        cells = {cell for sheet in self._sheets for row in sheet.rows for cell in row}
        dates = [match for match in map(_match, cells) if match and "first" in match.groupdict()]
        return {order for d in dates for order in _orders_of(int(d["first"]), int(d["other"]))}

    def _converted(self, local: datetime, offset: timedelta | None, cell: Cell) -> datetime:
        """The date on the shop's wall clock: in its zone, or else at the start's offset.

        If the start has no offset either, the first one is taken as the shop's, and others are
        refused.
        """
        if offset is None:
            return local
        if abs(offset) >= timedelta(days=1) or not 1 < local.year < 9999:
            raise InputError(f"there is no such date as {shown(cell)}")
        if self.zone:
            return local.replace(tzinfo=timezone(offset)).astimezone(self.zone).replace(tzinfo=None)
        self.offset = offset if self.offset is None else self.offset
        if offset != self.offset and not self.converts:
            raise InputError(
                f"{shown(cell)} is in another time zone than the dates before it; "
                "name the shop's own with --zone, or write the start with its offset from UTC"
            )
        self.offsets_differ |= offset != self.offset
        return local + (self.offset - offset)


def stands_for_no_date(cell: Cell) -> bool:
    """Whether the cell has what databases keep in place of a date: 9999-12-31, or 0001-01-01."""
    if isinstance(cell, date):
        return not 1899 < cell.year < 9000 or str(cell)[:10] == "1900-01-01"
    match = _match(cell)
    year = match["year"] if match else ""
    return (len(year) == 4 and not 1900 < int(year) < 9000) or cell in ("99991231", 99991231)


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, date) or bool(_match(cell))


def is_whole_day(cell: Cell) -> bool:
    """Whether the cell is a date without a time of day."""
    if isinstance(cell, date):
        return not isinstance(cell, datetime) and cell.year > 1900
    return bool(match := _match(cell)) and match is not None and match["hour"] is None


def is_midnight(cell: Cell) -> bool:
    """Whether the cell is a date without a time of day, or with 00:00."""
    if isinstance(cell, datetime):
        return cell.time() == time() and cell.year > 1900
    match = _match(cell)
    clock = (match[part] or 0 for part in ("hour", "minute", "second")) if match else ()
    return is_whole_day(cell) or bool(match and not match["half"] and not any(map(float, clock)))


def time_of_day(cell: Cell) -> float | None:
    """Seconds since midnight for 14:30, 2:30 pm or 6am."""
    match = re.fullmatch(_TIME, folded(cell))
    try:
        return _seconds(match) if match else None
    except ValueError:
        return None


def clock_time(since_midnight: timedelta) -> str:
    """A time of day as text, such as 17:00 or 24:00."""
    hours, minutes = divmod(since_midnight // timedelta(minutes=1), 60)
    return f"{hours:02}:{minutes:02}"


def _match(cell: Cell) -> re.Match[str] | None:
    if not isinstance(cell, str) or not 6 <= len(cell) <= 60:
        return None
    text = folded(cell)
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def _orders_of(first: int, other: int) -> set[str]:
    return {order for order, day in (("dmy", first), ("mdy", other)) if day > 12}


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    return next((n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)), 0)


def _seconds(match: re.Match[str]) -> float:
    hour = int(match["hour"] or 0)
    if hour > (12 if match["half"] else 24):
        raise ValueError(hour)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return (hour * 60 + int(match["minute"] or 0)) * 60 + float(match["second"] or 0)


def _offset(zone: str) -> timedelta:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) * (-1 if "-" in zone else 1)
