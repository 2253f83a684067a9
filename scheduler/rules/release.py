"""Order release: which job leaves the pool next. Times are ticks.

The SimPy shop calls these functions on lists of objects, and the compiled futures on arrays of
records, so they use only what both can do. Jobs and machines are known by number.
"""

from typing import Any, NamedTuple

from scheduler.model.calendar import FOREVER

IMMEDIATE, CONWIP, PLANNED, LUMS_COR = range(4)
# Loads count in this fraction of a tick, which 1 to 10 all divide, so that their sums are exact.
LOAD_SCALE = 2520
NO_JOB = -1


class ReleaseRule(NamedTuple):
    """The `norm` is a load, as `corrected_load` counts it."""

    kind: int = IMMEDIATE
    cap: int = 0
    allowance: int = 0
    norm: int = 0
    period: int = 0


AT_ONCE = ReleaseRule()


class PoolState(NamedTuple):
    """`waiting` begins with the jobs in the pool, in their turn.

    Each of the `jobs` has a `date`, a count of `parts` that are not on the floor yet, and the
    demands `first` up to `stop`. Each of the `demands` is a `load` on a `machine`, and says if the
    job `begins` there. Each of the `machines` has its `load`, and says if it is `starving`: idle
    with nothing waiting for it. The caller keeps the parts and the machines up to date.
    """

    rule: ReleaseRule
    waiting: Any
    jobs: Any
    demands: Any
    machines: Any


def corrected_load(duration: Any, position: Any, machines: Any) -> Any:
    """What an operation adds to the load of each of the `machines` that could run it."""
    return duration * LOAD_SCALE // (position * machines)


def join_pool(pool: PoolState, size: int, job: int, due: int, operations: int) -> None:
    """Put a job behind the `size` that wait, or ahead of those with a later planned date."""
    date = due - pool.rule.allowance * operations
    if pool.rule.kind in (IMMEDIATE, CONWIP) or (due == FOREVER and pool.rule.kind == PLANNED):
        date = -FOREVER
    pool.jobs[job].date = FOREVER if date > FOREVER // 2 else date
    while size and pool.jobs[pool.waiting[size - 1]].date > pool.jobs[job].date:
        pool.waiting[size], size = pool.waiting[size - 1], size - 1
    pool.waiting[size] = job


def is_periodic(rule: ReleaseRule, now: int) -> bool:
    """Whether this is an instant at which the machines' loads count."""
    return rule.kind == LUMS_COR and now % rule.period == 0


def take_next(pool: PoolState, size: int, on_floor: int, now: int) -> int:
    """Take out the job that is to be released now, and return it; else NO_JOB."""
    place = _next_place(pool, size, on_floor, now)
    if place == NO_JOB:
        return NO_JOB
    job: int = pool.waiting[place]
    for later in range(place + 1, size):
        pool.waiting[later - 1] = pool.waiting[later]
    return job


def add_load(pool: PoolState, job: int) -> None:
    """Count a job that has just been released."""
    for number in range(pool.jobs[job].first, pool.jobs[job].stop):
        demand = pool.demands[number]
        machine = pool.machines[demand.machine]
        machine.load += demand.load
        machine.starving = machine.starving and not demand.begins


def next_review(pool: PoolState, size: int, now: int) -> int:
    """When the rule may release a job even if nothing happens until then; else FOREVER."""
    rule = pool.rule
    if size and rule.kind == LUMS_COR and now % rule.period:
        return (now // rule.period + 1) * rule.period
    for place in range(size if rule.kind == PLANNED else 0):
        if pool.jobs[pool.waiting[place]].date > now:
            return int(pool.jobs[pool.waiting[place]].date)
    return FOREVER


def _next_place(pool: PoolState, size: int, on_floor: int, now: int) -> int:
    """An assembly waits for its parts, or it could take the room that they need."""
    rule, first, feeder = pool.rule, NO_JOB, NO_JOB
    if rule.kind == CONWIP and on_floor >= rule.cap:
        return NO_JOB
    periodic = is_periodic(rule, now)
    if rule.kind == LUMS_COR and on_floor and not (periodic or _any_starves(pool)):
        return NO_JOB
    for place in range(size):
        job = pool.jobs[pool.waiting[place]]
        if rule.kind == PLANNED and job.date > now:
            break
        if job.parts:
            continue
        if rule.kind != LUMS_COR or (periodic and _fits(pool, job)):
            return place
        if feeder == NO_JOB and _feeds(pool, job):
            feeder = place
            if not periodic:
                break
        first = place if first == NO_JOB else first
    # Otherwise a job that exceeds the norm, and begins on no machine, would wait for ever.
    return first if feeder == NO_JOB and not on_floor else feeder


def _fits(pool: PoolState, job: Any) -> bool:
    """Whether the job keeps all its machines within the norm. It may visit one several times."""
    fits = True
    for number in range(job.first, job.stop):
        demand = pool.demands[number]
        pool.machines[demand.machine].load += demand.load
        fits = fits and pool.machines[demand.machine].load <= pool.rule.norm
    for number in range(job.first, job.stop):
        pool.machines[pool.demands[number].machine].load -= pool.demands[number].load
    return fits


def _feeds(pool: PoolState, job: Any) -> bool:
    """Whether the job begins on a machine that is starving."""
    number = job.first + 0
    while number < job.stop and not (
        pool.demands[number].begins and pool.machines[pool.demands[number].machine].starving
    ):
        number += 1
    return bool(number < job.stop)


def _any_starves(pool: PoolState) -> bool:
    starving = 0
    for number in range(len(pool.machines)):
        starving += pool.machines[number].starving
    return starving > 0
