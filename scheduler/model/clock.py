"""What a problem's times mean in real dates."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import Time, format_time, from_ticks, to_ticks

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SECONDS_PER_UNIT = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True, slots=True)
class Clock:
    """Time 0 is `start`, and 1 is one `unit`. Dates are wall-clock times without a zone.

    The other fields say how further dates are read. One with an offset from UTC is converted to
    the shop's IANA `zone` or, without that, to its `offset`. A due date without a time means
    `due_time`, or else the end of its day.
    """

    start: datetime
    unit: str = "minute"
    offset: timedelta | None = field(default=None, kw_only=True, compare=False, repr=False)
    due_time: timedelta | None = field(default=None, kw_only=True, compare=False, repr=False)
    zone: str | None = field(default=None, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime) or self.start.tzinfo is not None:
            raise InputError(f"a clock starts at a date and time without a zone, not {self.start}")
        if self.unit not in SECONDS_PER_UNIT:
            raise InputError(unknown("time unit", self.unit, SECONDS_PER_UNIT))

    def date_of(self, time: Time) -> datetime:
        """The date of `time`, to the nearest second."""
        try:
            return self.start + timedelta(seconds=round(time * SECONDS_PER_UNIT[self.unit]))
        except OverflowError:
            when = f"{format_time(time)} {self.unit}s after {self.start}"
            raise InputError(f"{when} is beyond the year 9999; is the time unit right?") from None

    def time_of(self, date: datetime) -> Time:
        """The time of `date`; negative before the start."""
        seconds = (date - self.start).total_seconds()
        return from_ticks(to_ticks(seconds / SECONDS_PER_UNIT[self.unit]))


def format_moment(clock: Clock | None, time: Time) -> str:
    """An instant, as a date if there is a clock."""
    if clock is None:
        return format_time(time)
    date = clock.date_of(time)
    return date.isoformat(" ", "seconds" if date.second else "minutes")


def day_named(word: str, now: datetime) -> datetime | None:
    """The next day from `now` on that a lower-case word such as "wed" or "tomorrow" names."""
    if word in ("today", "tomorrow"):
        return now + timedelta(days=word == "tomorrow")
    for weekday, name in enumerate(_DAYS):
        if len(word) >= 3 and name.startswith(word):
            return now + timedelta(days=(weekday - now.weekday()) % 7)
    return None
