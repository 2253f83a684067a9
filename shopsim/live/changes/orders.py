"""Changes to orders: new ones, cancellations, dates, quantities, priorities and pins."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from scenarios.io import read_jobs
from scenarios.io.files import FilePath
from scenarios.io.loading import DataFrame, as_scenario, is_frame, load
from scenarios.io.tables.words import weight_in
from scenarios.routes import with_quantity
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job, as_jobs
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, as_amount, format_time, from_ticks, to_ticks
from scheduler.model.wording import code_of, listed, short_due, short_moment
from shopsim.live.naming import (
    GivenOperation,
    GivenTime,
    instant,
    job_named,
    label,
    one_of,
    open_job_named,
    operation_named,
)
from shopsim.live.state import Changed, State, keys_of, with_operation

GivenJobs = FilePath | DataFrame | Problem | Job | Iterable[Any] | Mapping[str, Any]

log = logging.getLogger("shopsim")


def jobs_in(given: GivenJobs, problem: Problem) -> tuple[Job, ...]:
    """New jobs in any form that users give, which must not have the names of the problem's."""
    if isinstance(given, str | PathLike):
        return read_jobs(given, problem)
    with located("the added jobs"):
        if is_frame(given):
            given = as_scenario(load(given, **_clock_options(problem))).problem
        listed: Any = [given] if isinstance(given, Job) else given
        jobs = given.jobs if isinstance(given, Problem) else as_jobs(listed)
        if taken := {job.name for job in jobs} & {job.name for job in problem.jobs}:
            raise InputError(f"there is already a job named {min(taken)!r}")
        if jobs:
            replace(problem, jobs=(*problem.jobs, *jobs))  # which checks them
        return jobs


def _clock_options(problem: Problem) -> dict[str, Any]:
    return {"start": problem.clock.start, "unit": problem.clock.unit} if problem.clock else {}


def add_jobs(state: State, jobs: Sequence[Job]) -> Changed:
    told = f"new: {listed((job.name for job in jobs), 8)}"
    return state.with_jobs(arrived(job, state.now) for job in jobs), told


def arrived(job: Job, now: Time) -> Job:
    """A job that is new to the shop cannot have been waiting in it, nor have had a machine."""
    steps = (replace(s, status="open") if s.status == "running" else s for s in job.operations)
    return replace(job, release=max(job.release, now), operations=tuple(steps))


def cancel(state: State, given: str) -> Changed:
    """What is running of it runs to its end."""
    name = job_named(state, given).name
    if name in state.cancelled:
        log.warning("%s is cancelled already", name)
        return state, ""
    if name in state.finished:
        log.warning("%s is finished already, so cancelling it changes nothing", name)
    return replace(state, cancelled={**state.cancelled, name: state.now}), f"{name} is cancelled"


def set_due(state: State, given: str, due: GivenTime | None) -> Changed:
    job = open_job_named(state, given)
    if due is None or str(due).strip().lower() == "none":
        return state.with_jobs([replace(job, due=None)]), f"{job.name} has no due date"
    time = instant(state, due, f"the due date of {job.name}", due=True)
    told = f"{job.name} is due by {short_due(state.problem, time)}"
    return state.with_jobs([replace(job, due=time)]), told


def set_release(state: State, given: str, release: GivenTime) -> Changed:
    job = open_job_named(state, given)
    if any(key in state.durations for key in keys_of(job)):
        raise InputError(f"{job.name} has begun, so its release is past")
    time = instant(state, release, f"the release of {job.name}")
    told = f"{job.name} is released at {short_moment(state.problem, time)}"
    return state.with_jobs([replace(job, release=time)]), told


def set_priority(state: State, given: str, priority: float | str) -> Changed:
    job = open_job_named(state, given)
    weight = weight_in(priority) if isinstance(priority, str) else None
    if weight is None:
        weight = _number(priority, f"the priority of {job.name}", "low, normal, high, urgent or ")
    told = f"{job.name} has priority {format_time(weight)}"
    return state.with_jobs([replace(job, weight=weight)]), told


def set_quantity(state: State, given: str, quantity: float | str) -> Changed:
    """Steps that have ended stay as they were. One under way gains or loses the difference."""
    job = open_job_named(state, given)
    pieces = _number(quantity, f"the quantity of {job.name}")
    if not job.quantity:
        raise InputError(f"{job.name} has no quantity that its times could be scaled by")
    if not pieces:
        raise InputError(f"the quantity of {job.name} must be above 0; or cancel it")
    scaled = with_quantity(state.problem, job, pieces)
    ended = [
        at
        for at, step in enumerate(job.operations, 1)
        if step.status == "done" or state.has_ended((job.name, at))
    ]
    for at in ended:
        scaled = with_operation(scaled, at, job.operations[at - 1])
    if ended and pieces > job.quantity:
        last = label(state, (job.name, ended[-1]))
        log.warning("%s is done, and is not planned again for the added pieces", last)
    told = f"{job.name} is for {format_time(pieces)} pieces, not {format_time(job.quantity)}"
    return with_other_times(state, [scaled]), told


def with_other_times(state: State, jobs: Iterable[Job]) -> State:
    """The shop with these jobs, and with their work under way as much longer as they say."""
    changed = state.with_jobs(jobs)
    durations, left = dict(state.durations), dict(state.left)
    for key, time in state.left.items():
        slot: Slot = state.slots[key]
        if (mode := changed.mode(slot)).duration:
            rest = max(1, to_ticks(time) + mode.duration - state.mode(slot).duration)
            durations[key] = from_ticks(to_ticks(durations[key]) + rest - to_ticks(time))
            left[key] = from_ticks(rest)
    return replace(changed, durations=durations, left=left)


def pin(state: State, given: GivenOperation, where: GivenTime | None) -> Changed:
    """Pin to "MACHINE", a time or "MACHINE@TIME". With None, to where and when it is planned."""
    key = operation_named(state, given)
    job, name = open_job_named(state, key[0]), label(state, key)
    step = job.operations[key[1] - 1]
    if step.status != "open" or key in state.durations:
        raise InputError(f"{name} has started, so it cannot be pinned")
    machine, start = _place(state, where, name)
    if where is None:
        if key not in state.slots:
            raise InputError(f"{name} is not in the plan; say where or when to pin it")
        _, _, machine, start, _ = state.slots[key]
    if machine is not None and machine not in step.durations:
        able = listed(one or "no machine" for one in step.durations)
        raise InputError(f"{name} cannot run on {machine}, only on {able}")
    if machine is not None and state.back(machine) is None:
        raise InputError(f"{machine} is down until further notice")
    if start is not None and start < state.now:
        raise InputError(f"{name} cannot start at {short_moment(state.problem, start)}, before now")
    state = state.with_jobs([with_operation(job, key[1], replace(step, start=start))])
    pinned = {other: one for other, one in state.pinned.items() if other != key}
    told = f"{name} is pinned{f' to {machine}' if machine else ''}"
    told += "" if start is None else f" at {short_moment(state.problem, start)}"
    return replace(state, pinned=pinned | ({key: machine} if machine else {})), told


def unpin(state: State, given: GivenOperation) -> Changed:
    key = operation_named(state, given)
    job = job_named(state, key[0])
    step = job.operations[key[1] - 1]
    if step.start is None and key not in state.pinned:
        raise InputError(f"{label(state, key)} is not pinned")
    state = state.with_jobs([with_operation(job, key[1], replace(step, start=None))])
    pinned = {other: machine for other, machine in state.pinned.items() if other != key}
    return replace(state, pinned=pinned), f"{label(state, key)} is no longer pinned"


def _place(state: State, where: GivenTime | None, name: str) -> tuple[str | None, float | None]:
    what = f"the pinned start of {name}"
    if not isinstance(where, str):
        return None, None if where is None else instant(state, where, what)
    where = code_of(state.problem, where)
    if where.strip() in state.machines:
        return one_of("machine", where, state.machines), None
    machine, at, time = where.rpartition("@")
    machine = code_of(state.problem, machine)
    try:
        start = instant(state, time.strip(), what)
    except InputError:
        if at or ":" in where:
            raise
        return one_of("machine", where, state.machines), None
    return one_of("machine", machine, state.machines) if machine.strip() else None, start


def _number(given: float | str, what: str, words: str = "") -> float:
    try:
        return as_amount(float(given) if isinstance(given, str) else given, what)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{what} must be {words}a number, not {given!r}") from None
