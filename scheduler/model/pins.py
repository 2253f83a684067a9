"""Pinned starts that contradict the rest of a problem, and those that a schedule misses."""

from collections import defaultdict
from itertools import pairwise

from scheduler.model.clock import format_moment
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.problem import Job, Machine, Operation, Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, from_ticks, to_ticks


def refuse_contradictory_pins(problem: Problem) -> None:
    """Catch, without searching, the pins that plainly cannot be kept."""
    machines = {machine.name: machine for machine in problem.machines}
    booked: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for job in problem.jobs:
        if all(step.start is None for step in job.operations):
            continue
        ready = to_ticks(job.release)
        for position, step in enumerate(job.operations, 1):
            duration = to_ticks(min(step.durations.values()))
            if step.start is not None:
                pinned = _pinned(problem, job, position, step.start)
                if to_ticks(step.start) < ready:
                    soonest = format_moment(problem.clock, from_ticks(ready))
                    raise InputError(f"{pinned}, but its job cannot be ready before {soonest}")
                if not any(_can_start(machines[name], step) for name in step.durations):
                    names = ", ".join(step.durations)
                    raise InputError(f"{pinned}, when the calendar of {names} leaves it no room")
                ready = to_ticks(step.start)
                if len(step.durations) == 1:
                    booked[next(iter(step.durations))].append((ready, ready + duration, pinned))
            ready += duration
    for name, spans in booked.items():
        for (_, end, first), (start, _, second) in pairwise(sorted(spans)):
            if start < end:
                raise InputError(f"{first} and {second}, so they overlap on {name}")


def refuse_missed_pins(problem: Problem, schedule: Schedule) -> None:
    jobs = {job.name: job for job in problem.jobs}
    for slot in schedule:
        pin = jobs[slot.job].operations[slot.operation - 1].start
        if pin is not None and slot.start != pin:
            raise InputError(
                f"{_pinned(problem, jobs[slot.job], slot.operation, pin)}, but no schedule was "
                f"found that keeps every pin: the best starts it at "
                f"{format_moment(problem.clock, slot.start)}. "
                "Move a pin, or give the hybrid method more effort"
            )


def _can_start(machine: Machine, step: Operation) -> bool:
    start = to_ticks(step.start or 0)
    opens, closes = hours_of(machine.calendar).opening(start)
    pauses = machine.calendar is None or machine.calendar.pause
    return opens == start and (pauses or start + to_ticks(step.durations[machine.name]) <= closes)


def _pinned(problem: Problem, job: Job, position: int, start: Time) -> str:
    when = format_moment(problem.clock, start)
    return f"{job.name} operation {position} is pinned to start at {when}"
