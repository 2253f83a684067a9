"""Dispatching against a deadline for the makespan, with repairs (limited discrepancy search).

Most work remaining goes first, until some job or machine can no longer make the deadline. Then each
recent choice is tried the other way, and the change that gets furthest is kept. This serves shops
that are so full that one idle machine spoils the schedule, where local search does badly.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.shop import INDEX, NEVER, NONE, TICKS, Array, record

_LOOK_BACK = 6  # how many choices for each machine may be changed, from the last one back

STEP = record(
    job=INDEX,
    machine=INDEX,
    following=INDEX,  # in its job, or the blank step
    duration=TICKS,
    release=TICKS,
    tail=TICKS,  # the job's work from it on
    preferred_at=TICKS,  # the time at which it goes first whatever its tail, or NONE
)
PROGRESS = record(next=INDEX, ready=TICKS)
BACKLOG = record(free=TICKS, work=TICKS)
DECISION = record(operation=INDEX, start=TICKS, ready=TICKS, free=TICKS)  # the last two before it
DEPTH = record(placed=np.int64, work=np.int64)


class Descent(NamedTuple):
    steps: Array  # by operation, then a blank one that is never released
    jobs: Array
    machines: Array
    decisions: Array
    depth: Array


@kernel
def meet_deadline(descent: Descent, deadline: int, budget: int, halt: Array) -> bool:
    """Whether the decisions are a whole schedule that ends by `deadline`."""
    steps, depth = descent.steps, descent.depth[0]
    while True:
        _dispatch(descent, deadline)
        reached = furthest = depth.placed
        if reached == len(descent.decisions):
            return True
        winner, loser, time = 0, 0, 0
        for index in range(
            reached - 1, max(0, reached - _LOOK_BACK * len(descent.machines)) - 1, -1
        ):
            if depth.work > budget or halt[0]:
                return False
            _undo(descent, index)
            chosen, start = descent.decisions[index].operation + 0, descent.decisions[index].start
            depth.work += 2 * len(descent.jobs)
            for job in range(len(descent.jobs)):
                rival = descent.jobs[job].next + 0
                same_machine = steps[rival].machine == steps[chosen].machine
                if rival == chosen or not same_machine or _start(descent, job) > start:
                    continue
                before = steps[rival].preferred_at, steps[chosen].preferred_at
                steps[rival].preferred_at, steps[chosen].preferred_at = start, NONE
                _dispatch(descent, deadline)
                if depth.placed > furthest:
                    furthest, winner, loser, time = depth.placed, rival, chosen, start
                _undo(descent, index)
                steps[rival].preferred_at, steps[chosen].preferred_at = before
        if furthest == reached:
            return False
        steps[winner].preferred_at, steps[loser].preferred_at = time, NONE


@inlined
def _start(descent: Descent, job: int) -> Any:
    step = descent.steps[descent.jobs[job].next]
    return max(descent.jobs[job].ready, descent.machines[step.machine].free, step.release)


@inlined
def _dispatch(descent: Descent, deadline: int) -> None:
    """Go on until all is placed, or the next operation would be too late."""
    depth = descent.depth[0]
    while depth.placed < len(descent.decisions):
        start, priority, operation = NEVER, 0, 0
        for number in range(len(descent.jobs)):
            time, step = _start(descent, number), descent.steps[descent.jobs[number].next]
            if time <= start:
                urgency = NEVER if step.preferred_at == time else step.tail
                if time < start or urgency > priority:
                    start, priority, operation = time, urgency, descent.jobs[number].next + 0
        depth.work += 20 + 3 * len(descent.jobs)
        step, decision = descent.steps[operation], descent.decisions[depth.placed]
        job, machine = descent.jobs[step.job], descent.machines[step.machine]
        if start + max(step.tail, machine.work) > deadline:
            return
        decision.operation, decision.start = operation, start
        decision.ready, decision.free = job.ready, machine.free
        job.next, job.ready = step.following, start + step.duration
        machine.free, machine.work = job.ready, machine.work - step.duration
        depth.placed += 1


@inlined
def _undo(descent: Descent, placed: int) -> None:
    depth = descent.depth[0]
    while depth.placed > placed:
        depth.placed -= 1
        decision = descent.decisions[depth.placed]
        step = descent.steps[decision.operation]
        job, machine = descent.jobs[step.job], descent.machines[step.machine]
        job.next, job.ready = decision.operation, decision.ready
        machine.free, machine.work = decision.free, machine.work + step.duration
