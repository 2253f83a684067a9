"""Which operations have started by now, and when each ends or is expected to."""

import logging
from collections.abc import Iterable, Iterator

from scenarios.io import Actual, GivenActuals, as_actuals
from scheduler.model.errors import InputError, located
from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import counted, moment, named
from shopsim.checker.execution import Execution
from shopsim.checker.verdict import MachineOrders, Verdict, verify
from shopsim.simulation.entities import expected_rest
from shopsim.simulation.given_plans import in_order, refuse_faults, summarised

# Real work runs long or short, and people work overtime or skip a setup.
FORGIVEN = ("duration", "release", "setup", "transport", "closure", "downtime", "pin")

log = logging.getLogger("shopsim")


def plan_in_force(problem: Problem, schedule: Schedule | MachineOrders) -> Schedule:
    """The schedule by time. It may be out of date, or lack a job's last operations."""
    verdict = _verify_leniently(problem, schedule, "the schedule")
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
    actuals = as_actuals(given, problem)
    with located("actuals"):
        slots = tuple(_with_end(problem, actual, now) for actual in actuals)
    verdict = _verify_leniently(problem, slots, "the record of actuals")
    listed = {slot[:2] for slot in slots}
    if overdue := [slot for slot in plan if slot.start < now and slot[:2] not in listed]:
        log.warning(
            "taken as not started: %s planned before now but not in the actuals, from %s on",
            counted(len(overdue), "operation"),
            named(overdue[0][:2]),
        )
    return in_order(verdict)


def _verify_leniently(problem: Problem, schedule: Schedule | MachineOrders, what: str) -> Verdict:
    may_stop_early = frozenset(job.name for job in problem.jobs)
    verdict = verify(problem, schedule, execution=Execution(stranded=may_stop_early))
    refuse_faults(what, [fault for fault in verdict.violations if fault.kind not in FORGIVEN])
    return verdict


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
    if actual.machine not in durations:  # the checker will say what is wrong with the row
        return now
    hours = hours_of(next(m.calendar for m in problem.machines if m.name == actual.machine))
    done = hours.open_time(to_ticks(actual.start), to_ticks(now))
    rest = expected_rest(to_ticks(durations[actual.machine]), done)
    return from_ticks(hours.end(to_ticks(now), rest))
