"""Who works on an operation, and when. All times are ticks.

An operation works only while its machine is open and all its needs are met. Whoever takes it up
stays until it ends, the machine closes or their own shift does. Then another takes over, or the
work pauses and holds nobody.
"""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import lcm
from operator import itemgetter
from typing import NamedTuple, TypeVar

from scheduler.model.calendar import FOREVER, Calendar, Span, openings_of
from scheduler.model.errors import RouteError
from scheduler.model.hours import Hours, hours_of
from scheduler.model.job import WHOLE, Need
from scheduler.model.machine import Machine, Resource
from scheduler.model.modes import Mode, modes_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key
from scheduler.model.ticks import from_ticks

Member = TypeVar("Member")
# Calendars whose periods differ are compared over at most this many of the longest.
_MOST_PERIODS = 60


@dataclass(eq=False, slots=True)
class Unit:
    """One operator or tool of a resource, and when it is `booked`, in order.

    Work that takes only a share of it is `shared`, as (start, end, load).
    """

    resource: Resource
    hours: Hours
    booked: list[Span] = field(default_factory=list)
    shared: list[tuple[int, int, int]] = field(default_factory=list)

    def book(self, start: int, end: int, load: int = WHOLE) -> None:
        if load < WHOLE:
            self.shared.append((start, end, load))
        else:
            insort(self.booked, (start, end))

    def available_from(self, tick: int, until: int, load: int = WHOLE) -> int:
        """`tick` if it can work from then to `until` or its shift's end; else when to ask again."""
        opens, closes = self.hours.opening(tick)
        if opens != tick:
            return opens
        until = min(until, closes)
        following = bisect_right(self.booked, tick, key=itemgetter(1))
        if following < len(self.booked) and self.booked[following][0] < until:
            return self.booked[following][1]
        for instant in sorted(max(tick, start) for start, _, _ in self.shared if start < until):
            busy = [one for one in self.shared if one[0] <= instant < one[1]]
            if load + sum(one[2] for one in busy) > WHOLE:
                return min(one[1] for one in busy)
        return tick


class Stretch(NamedTuple):
    """Unbroken work by the same units."""

    start: int
    end: int
    units: tuple[Unit, ...]


class Roster:
    """The units of some resources, with their bookings.

    `free` says when each unit of a resource is first free; by default all are from time 0.
    """

    def __init__(
        self, resources: Iterable[Resource], free: Mapping[str, Iterable[int]] | None = None
    ) -> None:
        self.units = [
            Unit(resource, hours_of(resource.calendar), [(0, since)] if since else [])
            for resource in resources
            for since in (free or {}).get(resource.name, [0] * resource.count)
        ]
        # Those with many skills are kept for the work that nobody else can do.
        self.units.sort(key=lambda unit: len(unit.resource.skills))
        self._qualified: dict[str, list[Unit]] = {}
        self._possible: dict[object, bool] = {}

    def qualified(self, wanted: str) -> list[Unit]:
        if wanted not in self._qualified:
            self._qualified[wanted] = [u for u in self.units if u.resource.serves(wanted)]
        return self._qualified[wanted]

    def book(self, stretches: Iterable[Stretch]) -> None:
        for start, end, units in stretches:
            for unit in units:
                unit.book(start, end)

    def can_run(self, mode: Mode, machine: Machine | None) -> bool:
        """Whether there is ever room for the mode, once all bookings and closures are past."""
        if machine and not machine.fits(from_ticks(mode.duration)):
            return False
        if not mode.needs:
            return True
        calendar = machine.calendar if machine else None
        pause = calendar is None or calendar.pause
        sets_up = bool(machine and machine.setups)
        # Work that may pause needs only a moment at a time, and the setup needs the most.
        probes = [] if pause else [mode]
        if pause or sets_up:
            probes.append(Mode(None, 1, int(sets_up or mode.lot_setup > 0), mode.needs))
        key = calendar, *probes
        if key not in self._possible:
            since, until = self._repeating(calendar, mode.needs)
            self._possible[key] = all(
                self.staff(probe, hours_of(calendar), since, pause, latest=until + probe.duration)
                is not None
                for probe in probes
            )
        return self._possible[key]

    def staff(
        self,
        mode: Mode,
        hours: Hours,
        ready: int,
        pause: bool = True,
        *,
        planned: Sequence[tuple[str, int, int]] = (),
        latest: int = FOREVER,
    ) -> list[Stretch] | None:
        """The earliest stretches of the mode's work, or None if one would begin after `latest`.

        With `planned` rows of (resource, start, end), a resource takes work up only in its rows.
        """
        stretches: list[Stretch] = []
        tick, done = ready, 0
        while done < mode.duration:
            if tick >= latest:
                return None
            tick, closes = hours.opening(tick)
            if stretches and not pause and tick > stretches[-1].end:
                stretches, done = [], 0
            ask = partial(_available_from, tick=tick, planned=planned)
            times = [
                {unit: ask(unit, until=min(closes, tick + left), load=load) for unit in units}
                for units, left, load in self._posts(mode, done, stretches)
            ]
            crew = matching([[unit for unit, at in one.items() if at == tick] for one in times])
            if crew is None:
                later = (at for one in times for at in one.values() if at > tick)
                tick = min(later, default=FOREVER)
                continue
            phase = mode.lot_setup if done < mode.lot_setup else mode.duration
            end = min(closes, tick + phase - done, *(u.hours.opening(tick)[1] for u in crew))
            stretches.append(Stretch(tick, end, tuple(crew)))
            tick, done = end, done + end - tick
        return stretches

    def _posts(
        self, mode: Mode, done: int, stretches: list[Stretch]
    ) -> Iterator[tuple[list[Unit], int, int]]:
        """For each unit needed now: who could be it, those at it first; the work; the load."""
        at_it = stretches[-1].units if stretches else ()
        for need in mode.needs:
            left = (mode.lot_setup if need.setup_only else mode.duration) - done
            units = sorted(self.qualified(need.resource), key=lambda unit: unit not in at_it)
            yield from [(units, left, need.load)] * need.count if left > 0 else ()

    def _repeating(self, calendar: Calendar | None, needs: Iterable[Need]) -> Span:
        """A span that shows all that the calendars involved keep repeating."""
        units = [unit for need in needs for unit in self.qualified(need.resource)]
        calendars = [openings_of(c) for c in {calendar, *(u.resource.calendar for u in units)}]
        ends = (end for unit in units for _, end in unit.booked[-1:] if end < FOREVER)
        since = max([*(one.spans[one.cycle][0] for one in calendars), *ends])
        periods = [one.period or 1 for one in calendars]
        return since, since + 2 * min(lcm(*periods), _MOST_PERIODS * max(periods))


def refuse_unstaffable_work(problem: Problem) -> None:
    """Raise a RouteError for the first operation whose needs can never be met in any mode."""
    machines, roster = {m.name: m for m in problem.machines}, Roster(problem.resources)
    for job in problem.jobs if problem.resources else ():
        for position, step in enumerate(job.operations, 1):
            modes = [] if step.status == "done" else modes_of(step, machines)
            ways = [(mode, machines.get(mode.machine or "")) for mode in modes]
            if ways and not any(roster.can_run(*way) for way in ways):
                cause = _why_unstaffable(roster, *max(ways, key=lambda way: len(way[0].needs)))
                message = f"{job.name} operation {position} {cause}"
                raise RouteError(message, [(job.name, position)])


def _why_unstaffable(roster: Roster, mode: Mode, machine: Machine | None) -> str:
    for need in mode.needs:
        if need.count > (have := len(roster.qualified(need.resource))):
            return f"needs {need.count} of {need.resource}, but the shop has {have}"
    wanted = " and ".join(need.resource for need in mode.needs)
    units = (unit for need in mode.needs for unit in roster.qualified(need.resource))
    who = ", ".join(dict.fromkeys(unit.resource.name for unit in units))
    when = f"with {machine.name}" if machine else "together"
    if machine and machine.calendar and not machine.calendar.pause:
        when += " for long enough without a pause"
    return f"needs {wanted}, but those who can do that ({who}) are never on shift {when}"


def matching(choices: Sequence[Sequence[Member]]) -> list[Member] | None:
    """A different member from each list, early ones where possible, or None (Kuhn's method)."""
    taken: dict[Member, int] = {}

    def place(post: int, tried: set[Member]) -> bool:
        def moves_on(member: Member) -> bool:
            if member in tried:
                return False
            tried.add(member)
            return place(taken[member], tried)

        tests: tuple[Callable[[Member], bool], ...] = (lambda m: m not in taken, moves_on)
        for test in tests:
            for member in filter(test, choices[post]):
                taken[member] = post
                return True
        return False

    if all(place(post, set()) for post in range(len(choices))):
        return sorted(taken, key=taken.__getitem__)
    return None


def _available_from(
    unit: Unit, tick: int, until: int, load: int, planned: Sequence[tuple[str, int, int]]
) -> int:
    rows = (max(a, tick) for name, a, b in planned if name == unit.resource.name and b > tick)
    allowed = min(rows, default=FOREVER) if planned else tick
    return allowed if allowed > tick else unit.available_from(tick, until, load)


def assignments_of(key: Key, stretches: Iterable[Stretch]) -> list[Assignment]:
    """One row for each unit's unbroken work on an operation."""
    rows: dict[tuple[object, int], tuple[str, int]] = {}
    for start, end, units in stretches:
        for unit in units:
            rows[unit, end] = rows.pop((unit, start), (unit.resource.name, start))
    return [
        Assignment(*key, resource, from_ticks(start), from_ticks(end))
        for (_, end), (resource, start) in rows.items()
    ]
