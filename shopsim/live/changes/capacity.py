"""Changes to who and what can work: breakdowns, absences, overtime, and more of either."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from scenarios.io import parse_duration
from scenarios.machine_changes import with_copy
from scenarios.scenario import Scenario
from scheduler.model.calendar import Calendar, Span
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem, Worker
from scheduler.model.ticks import Time, as_time, from_ticks, to_ticks
from scheduler.model.wording import called, code_of, listed, short_moment
from shopsim.checker.execution import Downtime
from shopsim.live.naming import (
    GivenTime,
    day_of,
    instant,
    is_length,
    names_of,
    span_of,
    worker_named,
)
from shopsim.live.running import without
from shopsim.live.state import Changed, State, workers_of


def outage(state: State, name: str, given: GivenTime | None, *, absence: bool = False) -> Downtime:
    """Read an outage: a length from now, an end, "FROM..TO", None for good, or a day away."""
    kind = "machine or resource" if state.resources else "machine"
    name = worker_named(state, kind, name, workers_of(state.problem))
    what = f"the absence of {name}" if name in state.resources else f"the repair time of {name}"
    if given is None or given == float("inf"):
        return Downtime(name, state.now, None)
    if span := span_of(state, given, what):
        by_day = day_of(state, str(given).partition("..")[0])  # of which some may be on record
        return Downtime(name, max(span[0], state.now) if by_day else span[0], span[1])
    if is_length(state, given) or not state.problem.clock:
        duration = as_time(parse_duration(given, state.problem.clock, what), what)
        return Downtime(name, state.now, from_ticks(to_ticks(state.now) + to_ticks(duration)))
    start, end = day_of(state, given) or (state.now, instant(state, given, what))
    if end <= state.now:
        raise InputError(
            f"{what} ends at {short_moment(state.problem, end)}, which is not after now"
        )
    return Downtime(name, max(start, state.now) if absence else state.now, end)


def take_out(state: State, out: Downtime) -> Changed:
    """Record an outage. If it overlaps an earlier report of one, its own end holds.

    One that begins later is a closure until then. Of a resource with a count, one more is out.
    """
    name, start, end = out
    state = _without_announced(state, out)
    who = called(state.problem, name)
    word = "down" if name in state.machines else "absent"
    until = "until further notice" if end is None else f"until {short_moment(state.problem, end)}"
    units, rows = state.resources[name].count if name in state.resources else 1, [*state.downtime]
    current = state.down(name)
    if len(current) >= units and start <= (current[-1].end or state.now):
        rows.remove(current[-1])
        out = current[-1]._replace(end=end)
    elif start > state.now:
        told = f"{who} will be {word} from {short_moment(state.problem, start)} {until}"
        return _closed(state, out), told
    if out.end != out.start:
        rows.append(out)
    told = f"{who} is {word} from {short_moment(state.problem, out.start)} {until}"
    return replace(state, downtime=tuple(rows)), told


def _without_announced(state: State, out: Downtime) -> State:
    """The shop without what is left of the announced outages that this one corrects.

    A breakdown says nothing of an outage that is yet to begin.
    """
    name, start, end = out
    for old in (row for row in state.announced if row.machine == name):
        assert old.end is not None
        if start < old.end and (
            old.start <= start or (state.now < start and old.start < (end or 0))
        ):
            calendar = workers_of(state.problem)[name].calendar or Calendar()
            closures = [span for span in calendar.closures if span != old[1:]]
            announced = [row for row in state.announced if row != old]
            if old.start <= state.now and old.start < start:
                closures.append((old.start, start))
                announced.append(old._replace(end=start))
            state = replace(state, announced=tuple(announced))
            state = _with_calendars(state, {name: replace(calendar, closures=closures)})
    return state


def bring_back(state: State, given: str) -> Changed:
    """End a breakdown, an absence, or the closure that the shop's now lies in."""
    workers = workers_of(state.problem)
    name = worker_named(state, "machine or resource", given, workers)
    told = f"{called(state.problem, name)} is {'repaired' if name in state.machines else 'back'}"
    if current := state.down(name):
        rows = list(state.downtime)
        rows[rows.index(current[0])] = current[0]._replace(end=state.now)
        return replace(state, downtime=tuple(row for row in rows if row.end != row.start)), told
    calendar = workers[name].calendar or Calendar()
    if not (now := [span for span in calendar.closures if span[0] <= state.now < span[1]]):
        raise InputError(f"{name} is not {'down' if name in state.machines else 'absent'}")
    rest = to_ticks(state.now), to_ticks(max(end for _, end in now))
    closures = _times(without(_ticks(calendar.closures), [rest]))
    announced = (r for r in state.announced if r.machine != name or r.start > state.now)
    state = replace(state, announced=tuple(announced))
    return _with_calendars(state, {name: replace(calendar, closures=closures)}), told


def add_overtime(state: State, given: str) -> Changed:
    """Add "[WHO=]WHEN". A day alone has the usual hours; a span brings the nearest shifts."""
    who, _, when = (part.strip() for part in str(given).rpartition("="))
    machines, people = _at_work(state, who)
    holidays = _holidays(state.problem) - {row[1:] for row in state.announced}
    span = span_of(state, when, "the overtime")
    if not (window := span or day_of(state, when)):
        forms = "a day, 'Sat 06:00-14:00' or FROM..TO" if state.problem.clock else "FROM..TO"
        raise InputError(f"expected {forms}, not {when!r}")
    start, end = to_ticks(max(window[0], state.now)), to_ticks(window[1])
    if end <= start:
        raise InputError(f"{when!r} is over by now")
    if span:
        people = _nearest(state, people, start, end)
    calendars = {}
    workers: list[Machine | Resource] = [*machines, *people]
    for worker in workers:
        calendar = worker.calendar or Calendar()
        more = [(start, end)] if span else _usual_hours(state, calendar, start, end)
        own = [closure for closure in calendar.closures if closure not in holidays]
        shared = without(_ticks(set(calendar.closures) & holidays), more)
        extra = [*calendar.extra, *_times(more)] if calendar.shifts else calendar.extra
        longer = replace(calendar, extra=extra, closures=[*own, *_times(shared)])
        if hours_of(longer).open_time(start, end) > hours_of(calendar).open_time(start, end):
            calendars[worker.name] = longer
    if not calendars:
        raise InputError(f"{given!r} adds no hours to those that are worked anyway")
    first, last = (short_moment(state.problem, from_ticks(tick)) for tick in (start, end))
    hours = (
        f"from {first} to {last}" if span else f"on {first.rpartition(' ')[0]} at the usual hours"
    )
    return _with_calendars(state, calendars), f"overtime {hours}, for {listed(calendars, 4)}"


def add_machine(state: State, given: str) -> Changed:
    """Add "[NAME=]LIKE": a copy of a machine, or of the last one of a work centre."""
    groups = (machine.group for machine in state.problem.machines)
    name, like = _name_and_model(given, {*names_of(state.problem), *groups})
    model = machines_named(state, like)[-1].name
    name = name or _next_name(model, workers_of(state.problem))
    return _with_copy(state, name, model), f"{name} is added, like {model}"


def add_resource(state: State, given: str) -> Changed:
    """Add "[NAME=]LIKE": one more like an operator or tool, or like the first with a skill."""
    if not (resources := state.problem.resources):
        raise InputError("the shop has no operators or tools, so another would change nothing")
    known = dict.fromkeys(one for r in resources for one in (r.name, *r.skills))
    name, like = _name_and_model(given, {*names_of(state.problem), *known})
    like = worker_named(state, "operator, tool or skill", like, known)
    model = state.resources.get(like) or next(one for one in resources if one.serves(like))
    if model.count > 1 and not name:
        resources = tuple(replace(r, count=r.count + (r is model)) for r in resources)
        told = f"there are now {model.count + 1} of {model.name}"
        return state.with_problem(replace(state.problem, resources=resources)), told
    name = name or _next_name(model.name, workers_of(state.problem))
    told = f"{name} is added, with the hours and skills of {model.name}"
    return _with_copy(state, name, model.name), told


def with_worker_like(scenario: Scenario, name: str, model: str) -> Scenario:
    """The scenario with a copy of a machine or a person. A person's absences are not copied."""
    problem = scenario.problem
    if isinstance(like := workers_of(problem)[model], Machine):
        return with_copy(scenario, name, model)
    new = unit_of(like, name)
    if new.calendar:
        closures = list(set(new.calendar.closures) & _holidays(problem))
        new = replace(new, calendar=replace(new.calendar, closures=closures))
    return replace(scenario, problem=replace(problem, resources=(*problem.resources, new)))


def _with_copy(state: State, name: str, model: str) -> State:
    scenario = with_worker_like(state.scenario, name, model)
    state = replace(state, scenario=scenario, copies={**state.copies, name: model})
    outages = {row[1:] for row in state.announced if row.machine == model}
    if outages and (calendar := workers_of(state.problem)[name].calendar):
        closures = [span for span in calendar.closures if span not in outages]
        return _with_calendars(state, {name: replace(calendar, closures=closures)})
    return state


def _name_and_model(given: str, models: Collection[str]) -> tuple[str, str]:
    """Split "[NAME=]LIKE", either of which may have an "=" of its own."""
    parts = str(given).split("=")
    splits = [("=".join(parts[:n]).strip(), "=".join(parts[n:]).strip()) for n in range(len(parts))]
    return next((split for split in splits if split[1] in models), splits[-1])


def unit_of(resource: Resource, name: str) -> Resource:
    """A single unit under a name of its own, which can do all that the resource can."""
    return replace(resource, name=name, count=1, skills=(*resource.skills, resource.name), label="")


def closed_for(worker: Worker, start: Time, end: Time) -> Worker:
    calendar: Calendar = worker.calendar or Calendar()
    return replace(worker, calendar=replace(calendar, closures=[*calendar.closures, (start, end)]))


def _closed(state: State, out: Downtime) -> State:
    """The shop with a future outage as a closure.

    Units of one resource share a calendar, so one that is away gets a name of its own.
    """
    problem, (name, start, end) = state.problem, out
    assert end is not None
    machines = [closed_for(m, start, end) if m.name == name else m for m in problem.machines]
    resources, copies = list(problem.resources), dict(state.copies)
    if resource := state.resources.get(name):
        at = resources.index(resource)
        if resource.count > 1:
            out = out._replace(machine=_next_name(name, workers_of(problem)))
            copies[out.machine] = name
            resources[at] = replace(resource, count=resource.count - 1)
            resources.insert(at, unit_of(resource, out.machine))
        resources[at] = closed_for(resources[at], start, end)
    state = replace(state, copies=copies, announced=(*state.announced, out))
    return state.with_problem(replace(problem, machines=(*machines,), resources=(*resources,)))


def machines_named(state: State, given: str) -> list[Machine]:
    """A machine, those of a work centre, or those that have this name and a number."""
    machines = state.problem.machines
    known = dict.fromkeys([*state.machines, *(m.group for m in machines if m.group)])
    stems = {_numbered(name)[0].strip(" -_#").casefold() for name in state.machines}
    if given.casefold() in stems - {name.casefold() for name in known}:
        return [m for m in machines if m.name.casefold().startswith(given.casefold())]
    name = worker_named(state, "machine or work centre", given, known)
    return [m for m in machines if m.name == name] or [m for m in machines if m.group == name]


def _at_work(state: State, who: str) -> tuple[Sequence[Machine], Sequence[Resource]]:
    """The machines that are meant, and the people who can be needed at them."""
    if not who:
        return state.problem.machines, state.problem.resources
    if (name := code_of(state.problem, who)) in state.resources:
        return (), [state.resources[name]]
    machines = machines_named(state, who)
    names = {machine.name for machine in machines}
    operations = [
        s for job in state.open_jobs.values() for s in job.operations if names & {*s.durations}
    ]
    wanted = {need.resource for operation in operations for need in operation.needs}
    wanted |= {worker for operation in operations for _, worker in operation.resource_durations}
    return machines, [one for one in state.problem.resources if any(map(one.serves, wanted))]


def _nearest(state: State, people: Sequence[Resource], start: int, end: int) -> Sequence[Resource]:
    """Who is asked to work overtime.

    Those whose shifts have that time of day; or else those whose shifts touch it; or else all.
    """
    for margin in (0, 1) if state.problem.clock else ():
        if near := [
            one
            for one in people
            if one.calendar and _usual_hours(state, one.calendar, start - margin, end + margin)
            if margin or _usual_hours(state, one.calendar, start, end) != _own(one, start, end)
        ]:
            return near
    return people


def _own(resource: Resource, start: int, end: int) -> list[Span]:
    return list(hours_of(resource.calendar).between(start, end))


def _usual_hours(state: State, calendar: Calendar, start: int, end: int) -> list[Span]:
    """The shifts between these times of day on the longest of the week's days."""
    clock = state.problem.clock
    assert clock
    day = to_ticks(86_400 / SECONDS_PER_UNIT[clock.unit])
    hours = hours_of(Calendar(calendar.shifts, calendar.period))
    lag = max(range(day, 8 * day, day), key=lambda lag: hours.open_time(start + lag, end + lag))
    return [(opens - lag, closes - lag) for opens, closes in hours.between(start + lag, end + lag)]


def _holidays(problem: Problem) -> set[tuple[Time, Time]]:
    """The closures of the whole plant: those that most of its machines have."""
    calendars = [machine.calendar for machine in problem.machines if machine.calendar]
    uses = Counter(closure for calendar in calendars for closure in set(calendar.closures))
    return {closure for closure, times in uses.items() if 2 * times > len(calendars)}


def _with_calendars(state: State, calendars: dict[str, Calendar]) -> State:
    def changed(workers: Iterable[Worker]) -> Iterator[Worker]:
        for one in workers:  # without the names of its shifts, whose closures would come back
            new = calendars.get(one.name)
            yield replace(one, calendar=new, shift=()) if new else one

    problem = state.problem
    machines, resources = tuple(changed(problem.machines)), tuple(changed(problem.resources))
    return state.with_problem(replace(problem, machines=machines, resources=resources))


def _next_name(model: str, taken: Collection[str]) -> str:
    stem, number = _numbered(model)
    return next(name for n in count(number + 1) if (name := f"{stem}{n}") not in taken)


def _numbered(name: str) -> tuple[str, int]:
    match = re.fullmatch(r"(.*?)(\d{1,6})", name, re.DOTALL)
    return (match[1], int(match[2])) if match else (f"{name} ", 1)


def _ticks(spans: Iterable[tuple[Time, Time]]) -> list[Span]:
    return [(to_ticks(start), to_ticks(end)) for start, end in spans]


def _times(spans: Iterable[Span]) -> list[tuple[Time, Time]]:
    return [(from_ticks(start), from_ticks(end)) for start, end in spans]
