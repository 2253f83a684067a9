"""Changes to orders: new ones, dates, priorities and pins."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from scenarios.io import read_jobs
from scenarios.io.files import FilePath
from scenarios.io.loading import DataFrame, as_scenario, is_frame, load
from scenarios.io.tables.words import weight_in
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job, as_jobs
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, format_time
from scheduler.model.wording import listed, short_due, short_moment
from shopsim.checker.materials import amount_of
from shopsim.live.assumptions import before_starts
from shopsim.live.changes.deliveries import with_planned_purchases
from shopsim.live.naming import (
    GivenOperation,
    GivenTime,
    instant,
    job_named,
    label,
    number_in,
    open_job_named,
    operation_named,
    place_in,
)
from shopsim.live.state import Changed, State, keys_of, with_operation

GivenJobs = FilePath | DataFrame | Problem | Job | Iterable[Any] | Mapping[str, Any]

log = logging.getLogger("shopsim")


def jobs_in(given: GivenJobs, problem: Problem) -> tuple[Job, ...]:
    """New jobs in any form that users give.

    One of the problem's own may be among them, if it differs only in waiting for new ones too.
    """
    if isinstance(given, str | PathLike):
        return read_jobs(given, problem)
    with located("the added jobs"):
        if is_frame(given):
            given = as_scenario(load(given, **_clock_options(problem))).problem
        listed: Any = [given] if isinstance(given, Job) else given
        jobs = given.jobs if isinstance(given, Problem) else as_jobs(listed)
        own = {job.name: job for job in problem.jobs}
        for job in (job for job in jobs if job.name in own):
            if job == own[job.name] or replace(job, after=own[job.name].after) != own[job.name]:
                raise InputError(f"there is already a job named {job.name!r}")
        if jobs:
            names = {job.name for job in jobs}
            replace(
                problem, jobs=(*(j for j in problem.jobs if j.name not in names), *jobs)
            )  # which checks them
        return jobs


def _clock_options(problem: Problem) -> dict[str, Any]:
    return {"start": problem.clock.start, "unit": problem.clock.unit} if problem.clock else {}


def add_jobs(state: State, jobs: Sequence[Job]) -> Changed:
    """Add orders. Any that the shop has already is an assembly, which gains the parts it names."""
    new = [job for job in jobs if job.name not in state.jobs]
    told = f"new: {listed((job.name for job in new), 8)}"
    changed = state.with_jobs(arrived(job, state.now) for job in new)
    for assembly in (job for job in jobs if job.name in state.jobs):
        for part in (p for p in assembly.after if p not in state.jobs[assembly.name].after):
            changed = with_part_of(changed, assembly.name, part)
            told += f"; {assembly.name} waits for {part}"
    return with_planned_purchases(changed), told


def why_stranded(state: State, names: Sequence[str]) -> str:
    """Say why these orders can never be finished."""
    lacks = [
        f"{job} lacks {amount_of(state.materials[material], quantity)}"
        for job, material, quantity in state.shortages
        if job in names
    ]
    if lacks:
        return f"{listed(lacks)} beyond what is free; report a receipt, or give it a lead time"
    return f"{listed(names)} would lack a machine, an operator or a part for good"


def arrived(job: Job, now: Time) -> Job:
    """The job as one that enters the shop now: released no sooner, and with nothing running."""
    operations = (replace(s, status="open") if s.status == "running" else s for s in job.operations)
    return replace(job, release=max(job.release, now), operations=tuple(operations))


def with_part_of(state: State, assembly: str, part: str, in_place_of: str | None = None) -> State:
    """The shop with an assembly that waits for one more order. It must not have begun."""
    job = state.given_jobs[assembly]
    operations = [(assembly, position) for position in range(1, len(job.operations) + 1)]
    state = before_starts(state, operations, f"it cannot wait for {part}")
    after = [name for name in (*job.after, part) if name != in_place_of]
    return state.with_jobs([replace(job, after=after)])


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
        weight = number_in(priority, f"the priority of {job.name}", "low, normal, high, urgent or ")
    told = f"{job.name} has priority {format_time(weight)}"
    return state.with_jobs([replace(job, weight=weight)]), told


def pin(state: State, given: GivenOperation, where: GivenTime | None) -> Changed:
    """Pin to "MACHINE", a time or "MACHINE@TIME". With None, to where and when it is planned."""
    key = operation_named(state, given)
    job, name = open_job_named(state, key[0]), label(state, key)
    operation = job.operations[key[1] - 1]
    if operation.status != "open" or key in state.durations:
        raise InputError(f"{name} has started, so it cannot be pinned")
    machine, start = place_in(state, where, f"the pinned start of {name}")
    if where is None:
        if key not in state.slots:
            raise InputError(f"{name} is not in the plan; say where or when to pin it")
        _, _, machine, start, _ = state.slots[key]
    if machine is not None and machine not in operation.durations:
        able = listed(one or "no machine" for one in operation.durations)
        raise InputError(f"{name} cannot run on {machine}, only on {able}")
    if machine is not None and state.back(machine) is None:
        raise InputError(f"{machine} is down until further notice")
    if start is not None and start < state.now:
        raise InputError(f"{name} cannot start at {short_moment(state.problem, start)}, before now")
    state = state.with_jobs([with_operation(job, key[1], replace(operation, start=start))])
    pinned = {other: one for other, one in state.pinned.items() if other != key}
    told = f"{name} is pinned{f' to {machine}' if machine else ''}"
    told += "" if start is None else f" at {short_moment(state.problem, start)}"
    return replace(state, pinned=pinned | ({key: machine} if machine else {})), told


def unpin(state: State, given: GivenOperation) -> Changed:
    key = operation_named(state, given)
    job = job_named(state, key[0])
    operation = job.operations[key[1] - 1]
    if operation.start is None and key not in state.pinned:
        raise InputError(f"{label(state, key)} is not pinned")
    state = state.with_jobs([with_operation(job, key[1], replace(operation, start=None))])
    pinned = {other: machine for other, machine in state.pinned.items() if other != key}
    return replace(state, pinned=pinned), f"{label(state, key)} is no longer pinned"
