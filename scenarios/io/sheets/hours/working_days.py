"""The days on which the plant works, for a vendor's time and for waits."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.weeks import DAY, Shift, length_of, weekdays_of
from scenarios.routes import CALENDARS, Route, RouteOperation
from scheduler.model.calendar import Calendar, with_shifts
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located
from scheduler.model.hours import hours_of
from scheduler.model.ticks import to_ticks

_MONDAY_TO_FRIDAY = range(5)


def working_days(draft: Draft) -> Calendar:
    """Open round the clock on the weekdays that most machines work, but for the plant's holidays.

    If no machine has weekly shifts it goes by the people, and if none of those has, by Mon-Fri.
    """
    if (clock := draft.timing.clock) is None:
        raise InputError('working days need the date of time 0, as in --start "2027-03-01 06:00"')
    machines = [_hours(draft, name) for name in draft.machines if name not in draft.outside]
    people = [_hours(draft, name) for name in draft.resources]
    weekdays = _usual_weekdays(machines, clock) or _usual_weekdays(people, clock)
    if not weekdays:
        draft.notes.append("working days are taken to be Monday to Friday")
    midnight = clock.start.replace(hour=0, minute=0, second=0, microsecond=0)
    day, week = length_of(DAY, clock), length_of(7 * DAY, clock)
    dates = (midnight + timedelta(days=ahead) for ahead in range(1, 8))
    worked = [date for date in dates if date.weekday() in (weekdays or _MONDAY_TO_FRIDAY)]
    days = [(clock.time_of(date), clock.time_of(date) + day) for date in worked]
    return Calendar(days, week, _holidays(machines or people, clock))


def follow_working_days(draft: Draft) -> None:
    """Let the jobs that count the plant's working days go on doing so, as its hours change."""
    counting = [one for job in draft.jobs for one in job.operations if _calendars(one)]
    days = working_days(draft) if counting and draft.timing.clock else None

    def following(operation: RouteOperation) -> RouteOperation:
        own = {key: True for key, calendar in _calendars(operation).items() if calendar == days}
        return operation._replace(details={**operation.details, **own}) if own else operation

    if days:
        draft.jobs = [replace(j, operations=list(map(following, j.operations))) for j in draft.jobs]


def settle_working_days(draft: Draft, routes: Iterable[Route]) -> None:
    """Give the draft the plant's working days, if these routes or its products count them."""
    operations = (
        one for route in (*routes, *draft.products) for one in route.operations if one.details
    )
    if counting := next((one for one in operations if True in _calendars(one).values()), None):
        with located(counting.place or counting.name):
            draft.working_days = working_days(draft)


def _calendars(operation: RouteOperation) -> dict[str, object]:
    return {key: operation.details[key] for key in CALENDARS if key in operation.details}


def _hours(draft: Draft, name: str) -> Calendar:
    shifts = [draft.shifts[one] for one in draft.worker(name).shift if one in draft.shifts]
    return with_shifts(draft.calendar_of(name), shifts) if shifts else draft.calendar_of(name)


def _usual_weekdays(calendars: Iterable[Calendar], clock: Clock) -> set[int]:
    weeks = [weekdays_of(Shift(list(one.shifts), one.period), clock) for one in calendars]
    counts = Counter(weekday for week in weeks for weekday in week)
    return {weekday for weekday, count in counts.items() if 2 * count >= sum(map(bool, weeks))}


def _holidays(calendars: list[Calendar], clock: Clock) -> list[tuple[float, float]]:
    """The days that a closure of everything touches, and on which most then do not work."""
    shared = set.intersection(*(set(one.closures) for one in calendars)) if calendars else set()
    holidays = set()
    for start, end in shared:
        date = clock.date_of(start).replace(hour=0, minute=0, second=0)
        while clock.time_of(date) < end:
            day = max(0, clock.time_of(date)), clock.time_of(date + DAY)
            idle = sum(not hours_of(one).open_time(*map(to_ticks, day)) for one in calendars)
            holidays |= {day} if 2 * idle > len(calendars) else set()
            date += DAY
    return sorted(holidays)
