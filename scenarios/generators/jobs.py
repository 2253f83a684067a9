"""Random features of jobs and their routes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from scenarios.generators.common import (
    FAMILIES,
    busy_span,
    longest_time,
    pinned_through,
    revised,
    work_of,
)
from scheduler.model.calendar import FOREVER
from scheduler.model.hours import hours_of
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, from_ticks, to_ticks

_PIECES = 10


def with_releases(problem: Problem, draw: Random) -> Problem:
    last = busy_span(problem) // 2
    return problem.with_releases([0, *(draw.randint(0, last) for _ in problem.jobs[1:])])


def with_due_dates(problem: Problem, draw: Random) -> Problem:
    """Tight enough that some jobs are late, and the order of work matters."""
    queueing = busy_span(problem) // 2

    def dated(job: Job) -> Job:
        allowance = math.ceil(1.5 * work_of(job)) + draw.randint(0, queueing)
        return replace(job, due=job.release + allowance, weight=draw.choice((1, 1, 2, 4)))

    return replace(problem, jobs=tuple(map(dated, problem.jobs)))


def with_pins(problem: Problem, draw: Random) -> Problem:
    """Pin an early operation of one job in ten to a machine and a start time.

    The pins can be kept, because they are read off a schedule of the operations up to them.
    """
    jobs = list(problem.jobs)
    machines = {machine.name: machine for machine in problem.machines}
    free: dict[str, Time] = dict.fromkeys(machines, 0)
    chosen = draw.sample(range(len(jobs)), math.ceil(len(jobs) / 10))
    span = busy_span(problem)
    for index in sorted(chosen, key=lambda index: jobs[index].release):
        route = list(jobs[index].operations)
        ready, location = jobs[index].release + draw.randint(0, span // 4), None
        pinned = draw.randrange(min(2, len(route)))
        for step in route[: pinned + 1]:
            name, duration = min(step.durations.items(), key=lambda option: option[1])
            assert name
            arrival = ready + (problem.transport_time(location, name) if location else 0)
            taken = math.ceil(duration / machines[name].efficiency)
            start = next(_safe_starts(machines[name], max(arrival, free[name]), taken))
            ready = free[name] = start + taken
            location = name
        route[pinned] = Operation({name: duration}, start=start)
        jobs[index] = replace(jobs[index], operations=route)
    return replace(problem, jobs=tuple(jobs))


def _safe_starts(machine: Machine, earliest: Time, duration: Time) -> Iterator[Time]:
    """Starts at which the machine's longest setup and the operation fit into one opening."""
    setup = to_ticks(max(machine.setups.values(), default=0))
    for opens, closes in hours_of(machine.calendar).between(to_ticks(earliest), FOREVER):
        start = opens + setup
        if start + to_ticks(duration) <= closes:
            yield from_ticks(start)


def with_assemblies(problem: Problem, draw: Random) -> Problem:
    """Every third job is assembled from one or two earlier ones, and is due that much later."""
    jobs = list(problem.jobs)
    loose: list[Job] = []
    for index, job in enumerate(jobs):
        if index % 3 == min(2, len(jobs) - 1) and loose and not pinned_through(job):
            count = min(len(loose), draw.randint(1, 2))
            parts = [loose.pop(-draw.randint(1, min(3, len(loose)))) for _ in range(count)]
            due = None if job.due is None else job.due + max(map(work_of, parts))
            jobs[index] = replace(job, after=[part.name for part in parts], due=due)
        loose.append(job)
    return replace(problem, jobs=tuple(jobs))


def with_branches(problem: Problem, draw: Random) -> Problem:
    """In most jobs two neighbouring operations may run side by side, and the next joins them."""

    def branched(job: Job) -> Job:
        route, firsts = list(job.operations), range(pinned_through(job) + 1, len(job.operations))
        if not firsts or draw.random() < 0.25:
            return job
        first = draw.choice(firsts)
        route[first] = replace(route[first], after=job.predecessors(first))
        if first + 1 < len(route):
            route[first + 1] = replace(route[first + 1], after=[first, first + 1])
        return replace(job, operations=route)

    return replace(problem, jobs=tuple(map(branched, problem.jobs)))


def with_outside_steps(problem: Problem, draw: Random) -> Problem:
    """Some operations need no machine but take longer, and a few have that as a choice."""

    def sent_out(step: Operation) -> Operation:
        chance, time = draw.random(), min(step.durations.values()) * draw.randint(1, 3)
        if chance < 0.2:
            return replace(
                step, durations={**(step.durations if chance < 0.05 else {}), None: time}
            )
        return step

    return revised(problem, sent_out)


def with_waits(problem: Problem, draw: Random) -> Problem:
    longest = longest_time(problem)
    return revised(
        problem,
        lambda step: replace(step, wait=draw.randint(1, longest)) if draw.random() < 0.3 else step,
    )


def with_transfers(problem: Problem, draw: Random) -> Problem:
    jobs = tuple(replace(job, quantity=_PIECES) for job in problem.jobs)
    return revised(
        replace(problem, jobs=jobs),
        lambda step: replace(step, transfer=draw.choice((None, None, None, 1, 2, 5))),
    )


def with_operation_families(problem: Problem, draw: Random) -> Problem:
    return revised(problem, lambda step: replace(step, family=draw.choice(("", "", *FAMILIES))))


def with_work_in_progress(problem: Problem, draw: Random) -> Problem:
    """Every third job has begun: a step may be done, and the next is half way if there is room."""
    leading_to_pins = (s for job in problem.jobs for s in job.operations[: pinned_through(job)])
    taken = {machine for step in leading_to_pins for machine in step.durations}
    jobs = list(problem.jobs)
    for index, job in list(enumerate(jobs))[::3]:
        if job.after or pinned_through(job):
            continue
        route, done = list(job.operations), draw.randrange(min(2, len(job.operations)))
        route[:done] = [replace(step, status="done") for step in route[:done]]
        if free := [machine for machine in route[done].durations if machine not in taken]:
            machine = draw.choice(free)
            route[done] = _half_done(route[done], machine, job.quantity or 0)
            taken |= {machine} - {None}
        jobs[index] = replace(job, operations=route, release=0)
    return replace(problem, jobs=tuple(jobs))


def _half_done(step: Operation, machine: str | None, quantity: float) -> Operation:
    by_worker = step.resource_durations.items()
    return replace(
        step,
        durations={machine: math.ceil(step.durations[machine] / 2)},
        resource_durations={pair: math.ceil(t / 2) for pair, t in by_worker if pair[0] == machine},
        setup={},
        status="running",
        completed=quantity // 2,
    )
