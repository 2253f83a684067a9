"""Which operations have started by now, and when each ends or is expected to."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from scenarios.io import Actual, parse_time, read_actuals
from scenarios.io.files import FilePath
from scenarios.io.loading import DataFrame, is_frame, with_index
from scheduler.model.errors import InputError, located
from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time, as_count, as_time, from_ticks, to_ticks
from scheduler.model.wording import counted, moment, named
from shopsim.checker.execution import Execution
from shopsim.checker.verdict import MachineOrders, Verdict, verify
from shopsim.simulation.policies.given_plans import in_order, refuse_faults, summarised
from shopsim.simulation.station import expected_rest

GivenActuals = FilePath | DataFrame | Iterable[Sequence[Any] | Mapping[str, Any]]

# Real work runs long or short, and people work overtime or skip a setup.
FORGIVEN = ("duration", "release", "setup", "transport", "closure", "downtime", "pin")

log = logging.getLogger("shopsim")


def plan_in_force(problem: Problem, schedule: Schedule | MachineOrders) -> Schedule:
    """The schedule by time. It may be out of date, or lack a job's last operations."""
    verdict = _leniently_judged(problem, schedule, "the schedule")
    if verdict.violations:
        log.warning("the schedule differs from the problem: %s", summarised(verdict.violations))
    return in_order(verdict)


def started_as_planned(
    problem: Problem, plan: Schedule, now: Time, down: Iterable[str], cancelled: Iterable[str]
) -> Iterator[Slot]:
    """What has started if the plan was kept, counting a setup that is under way and can go on."""
    jobs = {job.name: job for job in problem.jobs}
    machines = {machine.name: machine for machine in problem.machines}
    families = {machine.name: machine.family for machine in problem.machines}
    busy_machines, busy_jobs = set(down), set(cancelled)
    for slot in plan:
        machine, family = machines[slot.machine], jobs[slot.job].setup_family
        if slot.start < now:
            yield slot
        elif slot.machine not in busy_machines and slot.job not in busy_jobs:
            room = hours_of(machine.calendar).open_time(to_ticks(now), to_ticks(slot.start))
            if room < to_ticks(machine.setup_time(families[slot.machine], family)):
                yield slot
        families[slot.machine] = family
        if slot.end > now or slot.start >= now:
            busy_machines.add(slot.machine)
            busy_jobs.add(slot.job)


def started_in_fact(problem: Problem, plan: Schedule, now: Time, given: GivenActuals) -> Schedule:
    """The actuals are the whole record: whatever they leave out has not started."""
    if is_frame(given):
        given = with_index(given).to_dict("records")
    if isinstance(given, str | PathLike):
        actuals = read_actuals(given, problem)
    elif isinstance(given, Iterable):
        actuals = tuple(_actual(problem, number, row) for number, row in enumerate(given, 1))
    else:
        raise InputError(f"actuals are a file or rows, not {given!r}")
    with located("actuals"):
        slots = tuple(_with_end(problem, actual, now) for actual in actuals)
    verdict = _leniently_judged(problem, slots, "the record of actuals")
    listed = {slot[:2] for slot in slots}
    if overdue := [slot for slot in plan if slot.start < now and slot[:2] not in listed]:
        log.warning(
            "taken as not started: %s planned before now but not in the actuals, from %s on",
            counted(len(overdue), "operation"),
            named(overdue[0][:2]),
        )
    return in_order(verdict)


def _leniently_judged(problem: Problem, schedule: Schedule | MachineOrders, what: str) -> Verdict:
    may_stop_early = frozenset(job.name for job in problem.jobs)
    verdict = verify(problem, schedule, execution=Execution(stranded=may_stop_early))
    refuse_faults(what, [fault for fault in verdict.violations if fault.kind not in FORGIVEN])
    return verdict


def _actual(problem: Problem, number: int, row: Any) -> Actual:
    def time(value: object, what: str) -> Time:
        return as_time(parse_time(value, problem.clock, what), what)

    with located(f"actuals row {number}"):
        fields = [row.get(field) for field in Actual._fields] if isinstance(row, Mapping) else row
        if not isinstance(fields, tuple | list) or len(fields) not in (4, 5) or None in fields[:4]:
            raise InputError(f"expected job, operation, machine, start and maybe end, not {row!r}")
        job, operation, machine, start, end = (*fields, None)[:5]
        running = end is None or end != end  # a data frame has NaN for an empty cell
        times = time(start, "the start"), None if running else time(end, "the end")
        return Actual(str(job), as_count(operation, "the operation"), str(machine), *times)


def _with_end(problem: Problem, actual: Actual, now: Time) -> Slot:
    job, operation, machine, start, end = actual
    starts = f"{named((job, operation))} starts at {moment(problem, start)}"
    if start > now:
        raise InputError(f"{starts}, which is after now, {moment(problem, now)}")
    if end is not None and end < start:
        raise InputError(f"{starts}, but ends before that, at {moment(problem, end)}")
    return Slot(
        job, operation, machine, start, _expected_end(problem, actual, now) if end is None else end
    )


def _expected_end(problem: Problem, actual: Actual, now: Time) -> Time:
    route = next((job.operations for job in problem.jobs if job.name == actual.job), ())
    durations = route[actual.operation - 1].durations if 0 < actual.operation <= len(route) else {}
    if actual.machine not in durations:  # the judge will say what is wrong with the row
        return now
    hours = hours_of(next(m.calendar for m in problem.machines if m.name == actual.machine))
    done = hours.open_time(to_ticks(actual.start), to_ticks(now))
    rest = expected_rest(to_ticks(durations[actual.machine]), done)
    return from_ticks(hours.end(to_ticks(now), rest))
