"""The part of a plan that work lists are limited to: days, shifts, work centres or people."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta

from scenarios.io import parse_time
from scheduler.model.clock import Clock, day_named
from scheduler.model.errors import InputError, unknown
from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, to_ticks
from scheduler.model.wording import code_of, short_day
from shopsim.checker.working_time import Span, union
from shopsim.reports.wording import OUTSIDE

_DAY = timedelta(days=1)


@dataclass
class Selection:
    """Any of its `days`, in any of its `shifts`, at any of its `places`. None of a kind means all.

    `places` are machines, people, and `OUTSIDE`. `words` say what was chosen.
    """

    problem: Problem
    days: list[Span] = field(default_factory=list)
    shifts: list[str] = field(default_factory=list)
    places: set[str] = field(default_factory=set)
    words: list[str] = field(default_factory=list)

    def has(self, name: str, worked: Iterable[str] = ()) -> bool:
        """Whether it has the list of this machine, or of a person who `worked` these shifts."""
        if self.places:
            return name in self.places
        return not (self.shifts and worked) or not set(worked).isdisjoint(self.shifts)

    def times(self, now: int, end: int) -> list[Span]:
        """From `now` on, unless days were named. A night shift goes by the day that it begins."""
        days = self.days or [(now, end + 1)]
        if not self.shifts:
            return union(days)
        worked = []
        for hours in (hours_of(self.problem.shifts[name]) for name in self.shifts):
            for start, stop in days:
                for opens, _ in hours.between(start, stop):
                    begun = self.days and opens == start > 0 and hours.open_time(start - 1, start)
                    closes = hours.opening(opens)[1]
                    overnight = closes - opens < stop - start
                    if not (begun and overnight):
                        worked.append((opens, closes if overnight else min(closes, stop)))
        return union(worked)


def selection_of(problem: Problem, only: str | Iterable[str], now: Time) -> Selection:
    """The shop's own names go before those of days. Raises InputError for anything else."""
    selection, places = Selection(problem), {OUTSIDE: {OUTSIDE}}
    for machine in problem.machines:
        places.setdefault(machine.group or machine.name, set()).add(machine.name)
        places.setdefault(machine.name, {machine.name})
    places |= {resource.name: {resource.name} for resource in problem.resources}
    known = [*problem.shifts, *places]
    spellings = {name.casefold(): name for name in known} | {name: name for name in known}
    for given in map(str, [only] if isinstance(only, str) else only):
        text = code_of(problem, given.strip())
        name = spellings.get(text) or spellings.get(text.casefold(), "")
        if name in problem.shifts:
            selection.shifts.append(name)
            selection.words.append(f"shift {name}")
        elif name:
            selection.places |= places[name]
            selection.words.append(name)
        elif problem.clock and (days := _days(problem.clock, text, now)):
            selection.days.append(days[0])
            selection.words.append(days[1])
        else:
            kind = f"{'day, ' if problem.clock else ''}shift, work centre or person"
            raise InputError(f"only: {unknown(kind, given, known)}")
    return selection


def _days(clock: Clock, text: str, now: Time) -> tuple[Span, str] | None:
    """A date, a day's name or "FROM..TO", with its words."""
    dates, today = [], clock.date_of(now)
    for word in text.split("..", 1):
        if not (day := day_named(word.strip().casefold(), today)):
            if word.strip().replace(".", "", 1).isdecimal():  # a time, and no date
                return None
            try:
                day = clock.date_of(parse_time(word.strip(), clock, "the day"))
            except InputError:
                return None
        dates.append(today := day.replace(hour=0, minute=0, second=0))
    if dates[-1] < dates[0]:
        raise InputError(f"only: {text} ends before it begins")
    start, end = (max(0, to_ticks(clock.time_of(one))) for one in (dates[0], dates[-1] + _DAY))
    return (start, end), " to ".join(short_day(clock, one) for one in dict.fromkeys(dates))
