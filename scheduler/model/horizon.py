"""How long a problem's work can last, so that no schedule overflows its ticks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scheduler.model.calendar import MAX_OPENINGS, Calendar, openings_of
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine, PairTimes, Resource
from scheduler.model.ticks import HORIZON, from_ticks

# The worst plan that a search may try has to end well before FOREVER.
_WORST_HORIZON = 500 * HORIZON


class Pace(NamedTuple):
    """A unit of work takes `elapsed` time in the long run, and is broken by so many `pauses`."""

    elapsed: float = 1
    pauses: float = 0
    period: float = 0


def pace_of(calendar: Calendar | None, efficiency: float = 1) -> Pace:
    spans, cycle, period = openings_of(calendar)
    if not period:
        return Pace(1 / efficiency)
    work = from_ticks(sum(end - start for start, end in spans[cycle:])) * efficiency
    return Pace(from_ticks(period) / work, (len(spans) - cycle) / work, from_ticks(period))


def check_horizon(
    jobs: Sequence[Job],
    machines: Sequence[Machine],
    resources: Iterable[Resource],
    transport: PairTimes,
) -> None:
    """Refuse work that cannot be sure to end in time, even with one operation after another."""
    steps = [step for job in jobs for step in job.operations if step.status != "done"]
    paces: dict[str | None, Pace] = {m.name: pace_of(m.calendar, m.efficiency) for m in machines}
    paces[None] = Pace()
    staff = [pace_of(resource.calendar) for resource in resources]
    slowest = Pace(*map(max, zip(Pace(), *staff, strict=True)))
    best = max(*(job.release for job in jobs), *(step.release for step in steps))
    worst = len(steps) * (max(transport.values(), default=0) + 2 * slowest.period)
    tables = {machine.setups for machine in machines}
    setup = max((time for table in tables for time in table.values()), default=0)
    elapsed = {name: pace.elapsed for name, pace in paces.items()}
    copies = Counter(map(id, steps))  # the jobs of a stream share their operations
    distinct = steps if len(copies) == len(steps) else {id(step): step for step in steps}.values()
    for step, count in zip(distinct, copies.values(), strict=True):
        times = [duration * elapsed[name] for name, duration in step.durations.items()]
        best += count * (min(times) + step.wait)
        if step.resource_durations:
            times += (time * elapsed[name] for (name, _), time in step.resource_durations.items())
        worst += count * max(times) * slowest.elapsed
    worst += len(steps) * max(
        setup * pace.elapsed * slowest.elapsed + 2 * pace.period for pace in paces.values()
    )
    if best > HORIZON:
        raise past_the_horizon("the last release and the total work, with its waits and closures,")
    if best + worst > _WORST_HORIZON:
        raise past_the_horizon("the slowest machines, setups, transport and shifts can")
    _check_handovers(steps, paces, slowest.pauses, setup)


def past_the_horizon(what: str) -> InputError:
    return InputError(f"{what} add up to more than {HORIZON:,}; use a larger time unit")


def _check_handovers(
    steps: list[Operation], paces: dict[str | None, Pace], staff_pauses: float, setup: float
) -> None:
    """Each shift of work that needs somebody is a row of the plan, so none can be skipped."""
    shifts = sum(
        max((time + setup) * (paces[name].pauses + staff_pauses) for name, time in times.items())
        for step in steps
        if (step.needs or step.resource_durations) and (times := step.durations)
    )
    if shifts > MAX_OPENINGS + 10 * len(steps):
        raise InputError(
            f"the work that needs operators or tools would last about {shifts:,.0f} shifts, "
            "too many to plan one by one; check that shifts and durations are in the same unit"
        )
