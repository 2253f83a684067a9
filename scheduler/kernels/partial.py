"""A schedule under construction, and what it costs."""

from typing import Any, NamedTuple

import numpy as np

from scheduler.kernels.jit import inlined, kernel
from scheduler.kernels.shop import INDEX, NONE, TICKS, Array, Goal, Shop, record
from scheduler.kernels.timing import earliest

_JOB_STATE = record(ready=TICKS, next=INDEX, location=INDEX, family=INDEX)
_MACHINE_STATE = record(free=TICKS, load=TICKS, family=INDEX)
_TALLY = record(placed=np.int64, moved=np.float64, pin_delay=np.float64)
SPAN = record(start=TICKS, end=TICKS)


class Partial(NamedTuple):
    """The state of each job and machine after the first `tally[0].placed` modes of a sequence."""

    jobs: Array
    machines: Array
    tally: Array


def new_partial(shop: Shop) -> Partial:
    jobs = np.zeros(len(shop.jobs), _JOB_STATE)
    return Partial(jobs, np.zeros(len(shop.machines), _MACHINE_STATE), np.zeros(1, _TALLY))


@inlined
def clear(shop: Shop, partial: Partial) -> None:
    for index in range(len(shop.jobs)):
        job, state = shop.jobs[index], partial.jobs[index]
        state.ready, state.next = job.ready, job.first
        state.location, state.family = job.location, job.family
    for index in range(len(shop.machines)):
        machine, state = shop.machines[index], partial.machines[index]
        state.free, state.load, state.family = machine.free, machine.load, machine.family
    tally = partial.tally[0]
    tally.placed, tally.moved, tally.pin_delay = 0, 0.0, 0.0


@inlined
def place(shop: Shop, partial: Partial, mode: Any) -> tuple[int, int]:
    """Append `mode` as early as it can run, and return its start and end."""
    start, end = earliest(shop, mode, partial.jobs[mode.job], partial.machines[mode.machine])
    book(shop, partial, mode, start, end)
    return start, end


@inlined
def book(shop: Shop, partial: Partial, mode: Any, start: int, end: int) -> None:
    job, machine = partial.jobs[mode.job], partial.machines[mode.machine]
    job.ready, job.next, job.location = end, mode.operation + 1, mode.machine
    machine.free, machine.family = end, job.family
    machine.load += mode.duration
    tally, operation = partial.tally[0], shop.operations[mode.operation]
    tally.placed += 1
    if operation.planned_start != NONE:
        tally.moved += abs(start - operation.planned_start)
        if mode.machine != operation.planned_machine:
            tally.moved += mode.duration
    if operation.pin != NONE:
        tally.pin_delay += start - operation.pin


@inlined
def cost_of(shop: Shop, goal: Goal, partial: Partial) -> float:
    """The cost of a finished schedule."""
    makespan, flow_time, tardiness = shop.committed_until, 0.0, 0.0
    for index in range(len(shop.jobs)):
        job, end = shop.jobs[index], partial.jobs[index].ready
        makespan = max(makespan, end)
        flow_time += end - job.release
        tardiness += job.weight * max(0, end - job.due)
    total_workload, max_workload = 0, 0
    for index in range(len(shop.machines)):
        total_workload += partial.machines[index].load
        max_workload = max(max_workload, partial.machines[index].load)
    tally = partial.tally[0]
    cost: float = (
        makespan_cost(goal, makespan)
        + workload_cost(goal, total_workload, max_workload)
        + goal.flow_time * flow_time
        + goal.tardiness * tardiness
        + goal.stability * tally.moved
        + goal.penalty * tally.pin_delay
    )
    return cost


@inlined
def makespan_cost(goal: Goal, makespan: int) -> float:
    return goal.makespan * makespan + goal.penalty * max(0, makespan - goal.makespan_cap)


@inlined
def workload_cost(goal: Goal, total: int, largest: int) -> float:
    excess = max(0, largest - goal.max_workload_cap)
    return goal.total_workload * total + goal.max_workload * largest + goal.penalty * excess


@kernel
def timetable(shop: Shop, goal: Goal, partial: Partial, sequence: Array, spans: Array) -> float:
    """Write each operation's start and end to `spans`, and return the sequence's cost."""
    clear(shop, partial)
    for index in range(len(sequence)):
        mode = shop.modes[sequence[index]]
        span = spans[mode.operation]
        span.start, span.end = place(shop, partial, mode)
    return cost_of(shop, goal, partial)
