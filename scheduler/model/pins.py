"""Pinned starts that contradict the rest of a problem, and those that a schedule misses."""

from collections import defaultdict
from itertools import pairwise

from scheduler.model.clock import format_moment
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.residual import in_precedence_order, residual
from scheduler.model.schedule import Key, Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks


def refuse_contradictory_pins(problem: Problem) -> None:
    """Catch, without searching, the pins that plainly cannot be kept."""
    if all(step.start is None for job in problem.jobs for step in job.operations):
        return
    machines = {machine.name: machine for machine in problem.machines}
    booked: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    tasks = residual(Snapshot.at_start(problem))
    starts: dict[Key, int] = {}
    ends: dict[Key, int] = {}
    for key in in_precedence_order(tasks):
        job, step, modes, ready, arcs, _ = tasks[key]
        for before, wait, share, *_ in arcs:
            ready = max(ready, (ends if share == 1 else starts)[before] + wait)
        duration = min(mode.duration for mode in modes)
        if step.start is not None:
            pinned, pin = _pinned(problem, job, key[1], step.start), to_ticks(step.start)
            if pin < ready:
                soonest = format_moment(problem.clock, from_ticks(ready))
                raise InputError(f"{pinned}, but its job cannot be ready before {soonest}")
            places = {mode.machine: machines.get(mode.machine or "") for mode in modes}
            if not any(_can_start(places[mode.machine], mode.duration, pin) for mode in modes):
                names = ", ".join(map(str, places))
                raise InputError(f"{pinned}, when the calendar of {names} leaves it no room")
            only, *others = places.values()
            if only and only.capacity == 1 and not others:
                booked[only.name].append((pin, pin + duration, pinned))
            ready = pin
        starts[key], ends[key] = ready, ready + duration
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


def _can_start(machine: Machine | None, duration: int, start: int) -> bool:
    if machine is None:
        return True
    return hours_of(machine.calendar).start(start, duration) == start


def _pinned(problem: Problem, job: Job, position: int, start: Time) -> str:
    when = format_moment(problem.clock, start)
    return f"{job.name} operation {position} is pinned to start at {when}"
