"""From what a cell says to a time in the problem's unit."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta, timezone
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from scenarios.io.doubts import warn
from scenarios.io.tables.cells import Cell, Sheet, check_formula, folded, shown, text_of
from scenarios.io.tables.dates import Dates, is_whole_day, time_of_day
from scenarios.io.tables.numbers import SECONDS, UNITS, Numbers, seconds_in
from scenarios.io.tables.records import cell_of
from scheduler.model.clock import SECONDS_PER_UNIT, Clock
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem
from scheduler.model.ticks import HORIZON, Time, as_time, from_ticks, to_ticks

_LAST_SERIAL = 2_958_465  # 9999-12-31 in a spreadsheet
_GIVE_UNIT = "give the unit as in --unit minute, or in the heading, as in 'Duration (min)'"


class Timing:
    """The unit and the start of a problem, as far as they are known, and readers that use them.

    While `open`, the first time that names a unit settles it, unless plain numbers came before.
    """

    def __init__(self, sheets: Sequence[Sheet] = (), dates: str | None = None) -> None:
        self.number, self.date = Numbers(sheets), Dates(sheets, dates)
        self.unit: str | None = None
        self.start: datetime | None = None
        self.due_time: timedelta | None = None
        self.open = True
        self._plain_seen = False
        self._unit_assumed = False
        self._given_start: Cell = ""

    @classmethod
    def of(
        cls, clock: Clock | None, sheets: Sequence[Sheet] = (), dates: str | None = None
    ) -> Self:
        """The timing for a table that is read against the clock of an existing problem."""
        timing = cls(sheets, dates)
        timing.open = False
        if clock:
            timing.keep(clock)
        return timing

    def keep(self, clock: Clock) -> None:
        self.unit, self.start = clock.unit, clock.start
        self.date.offset, self.date.converts = clock.offset, clock.offset is not None
        if clock.zone and not self.date.zone:
            self.set_zone(clock.zone)
        self.due_time = clock.due_time if self.due_time is None else self.due_time

    @property
    def warnings(self) -> list[str]:
        if self.date.offset is None or self.date.converts or self.date.zone:
            return []
        return [
            f"dates in {timezone(self.date.offset)} are taken as the shop's own time; "
            "to convert them, name the shop's own time zone with --zone"
        ]

    def warnings_for(self, problem: Problem) -> list[str]:
        """`warnings`, and one about offsets that differ if the problem has shifts."""
        workers: list[Machine | Resource] = [*problem.machines, *problem.resources]
        if not (
            self.date.offsets_differ and any(w.calendar and w.calendar.shifts for w in workers)
        ):
            return self.warnings
        return [
            "the dates have different offsets from UTC, and are all converted to the start's, so "
            "after a change of the clocks they are an hour off against the shifts; name the "
            "shop's time zone with --zone"
        ]

    @property
    def clock(self) -> Clock | None:
        if self.start and not self.unit:
            raise InputError(f"real dates need the unit of the durations; {_GIVE_UNIT}")
        if not (self.start and self.unit):
            return None
        zone, offset = (self.date.zone.key, None) if self.date.zone else (None, self.date.offset)
        return Clock(self.start, self.unit, offset=offset, due_time=self.due_time, zone=zone)

    def set_zone(self, given: Cell) -> None:
        try:
            self.date.zone = ZoneInfo(text_of(given))
        except (KeyError, ValueError, OSError):
            known = {folded(name): name for name in sorted(available_timezones())}
            if folded(given) not in known:
                near = [name for key, name in known.items() if key.endswith(f"/{folded(given)}")]
                example = next(iter(near), "Europe/Berlin")
                raise InputError(f"{shown(given)!r} is not a time zone such as {example}") from None
            self.date.zone = ZoneInfo(known[folded(given)])
        self.date.offsets_differ = False
        if self._given_start:
            self.set_start(self._given_start)

    def set_unit(self, given: Cell) -> None:
        if (unit := UNITS.get(folded(given))) not in SECONDS_PER_UNIT:
            raise InputError(unknown("time unit", given, SECONDS_PER_UNIT))
        self.unit = unit

    def set_start(self, given: Cell) -> None:
        if not (start := self.date(given)):
            raise InputError(
                f"the start must be a date such as 2026-03-02 06:00, not {shown(given)}"
            )
        self.start, self.date.converts = start, self.date.offset is not None
        self._given_start = given

    def set_due_time(self, given: Cell) -> None:
        seconds = time_of_day(given) if isinstance(given, str) else None
        if isinstance(given, time | timedelta):
            seconds = seconds_in(given, self.number)
        if seconds is None or not 0 <= seconds <= SECONDS["day"]:
            raise InputError(f"the due time must be one such as 17:00, not {shown(given)}")
        self.due_time = timedelta(seconds=seconds)

    def duration(self, cell: Cell, unit: str | None = None) -> float:
        """A length of time, not yet rounded to ticks. `unit` is that of the cell's column."""
        length = self._amount(cell, unit, "one duration")
        if length < 0:
            raise InputError(f"a duration must be 0 or more, not {shown(cell)}")
        if unit in ("minute", "second") and isinstance(cell, str) and cell.count(":") == 1:
            raise InputError(
                f"in a column of {unit}s, {cell} could be hours:minutes or minutes:seconds; "
                f"write {cell}:00 or 0:{cell}"
            )
        return length

    def exact_duration(self, cell: Cell, unit: str | None = None) -> Time:
        return as_time(self.duration(cell, unit), "the duration")

    def moment(self, cell: Cell, unit: str | None = None) -> Time:
        """A date, or a time since the start; negative before it."""
        if date := self.date(cell):
            if not (clock := self.clock):
                raise InputError(
                    f"{shown(cell)} is a date, so the problem needs the date of time 0; "
                    "give the day and time at which the plan begins, "
                    f'written like --start "{date.date()} 00:00"'
                )
            return clock.time_of(date)
        on_a_clock = isinstance(cell, time) or (isinstance(cell, str) and ":" in cell)
        length = self._amount(cell, unit, "a time or a date")
        if on_a_clock and self.start and self.start.time() != time():
            raise InputError(
                f"{shown(cell)} could be a time of day or a time since the start; "
                "write the date too, or a duration such as 2h"
            )
        return from_ticks(to_ticks(length))

    def due(self, cell: Cell, unit: str | None = None) -> Time:
        """A moment, but a date without a time means the due time on that day, or its end."""
        return self.due_on(cell) if is_whole_day(cell) else self.moment(cell, unit)

    def due_on(self, day: Cell) -> Time:
        midnight = self.moment(day)
        hour = timedelta(days=1) if self.due_time is None else self.due_time
        return from_ticks(to_ticks(midnight) + to_ticks(self.duration(hour)))

    def resembles_date(self, cell: Cell) -> bool:
        """Whether a number could be a date that lost its format: 46085, or 20260304."""
        number = self.number(cell) or 0
        return (
            43_831 <= number < 51_136 or number == _LAST_SERIAL or 2020_01_01 <= number < 2040_01_01
        )

    def length(self, cell: Cell) -> Time:
        """A length of time that may be negative, such as -1h."""
        if isinstance(cell, str) and cell.startswith(("-", "+")) and self.number(cell) is None:
            return self.exact_duration(cell[1:]) * (-1 if cell[0] == "-" else 1)
        return from_ticks(to_ticks(self._amount(cell, None, "one duration")))

    def _amount(self, cell: Cell, unit: str | None, what: str) -> float:
        if unit and self.unit is None:
            self._adopt(unit)
        if (number := self.number(cell)) is not None:
            length = self._in_column_unit(number, unit, cell)
        elif (seconds := seconds_in(cell, self.number)) is not None:
            length = seconds / SECONDS[self._unit_for(cell)] if seconds else 0
        elif cell == "":
            raise InputError(f"this cell is empty, but needs {what}")
        else:
            check_formula(cell)
            raise InputError(f"{shown(cell)} is not {what}")
        if not math.isfinite(length) or abs(length) > HORIZON:
            raise InputError(f"{shown(cell)} is beyond the limit of {HORIZON:,}; use a larger unit")
        return length

    def _in_column_unit(self, number: float, unit: str | None, cell: Cell) -> float:
        if unit and self.unit:
            return number if unit == self.unit else number * SECONDS[unit] / SECONDS[self.unit]
        if number and self._unit_assumed:
            raise InputError(f"{shown(cell)} has no unit, but other times do; {_GIVE_UNIT}")
        self._plain_seen |= bool(number)
        return number

    def _adopt(self, unit: str) -> None:
        """Take a column's unit as the problem's. Earlier plain numbers would hardly be in days."""
        if self._plain_seen and SECONDS[unit] > SECONDS["hour"]:
            raise InputError(f"this is in {unit}s, but other times have no unit; {_GIVE_UNIT}")
        self.unit = {"millisecond": "second", "week": "day"}.get(unit, unit)

    def _unit_for(self, cell: Cell) -> str:
        if self.unit is None:
            if not self.open:
                raise InputError(
                    f"{shown(cell)} has a unit, but the problem has no clock; "
                    "write a plain number, or give --start and --unit"
                )
            if self._plain_seen:
                raise InputError(f"{shown(cell)} has a unit, but other times do not; {_GIVE_UNIT}")
            self.unit, self._unit_assumed = "minute", True
        return self.unit


def parse_time(value: object, clock: Clock | None, what: str, *, due: bool = False) -> Time:
    """A user's number, duration such as "1.5h", or date, as a time; negative before the start.

    If it is a `due` date and has no time of day, it means the end of its day.
    """
    timing = Timing.of(clock)
    with located(what):
        moment = (timing.due if due else timing.moment)(cell_of(value))
    warn(*timing.warnings)
    return moment


def parse_duration(value: object, clock: Clock | None, what: str) -> Time:
    """A user's length of time, which may be negative but is never a date."""
    with located(what):
        return Timing.of(clock).length(cell_of(value))
