"""The pool in which orders wait for their release: the twin of the simulation's `RulePool`."""

from inspect import getmembers, isfunction

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import allow_in_kernels, inlined
from scheduler.engine.shop import NONE
from scheduler.futures.agenda import review_at
from scheduler.futures.flow import let_in, operations_of
from scheduler.futures.forecast import is_waiting
from scheduler.futures.state import IN_HAND, OPEN, Run
from scheduler.rules import release

for _, _function in getmembers(release, isfunction):
    if _function.__module__ == release.__name__:
        allow_in_kernels(_function)


@subroutine
def set_out_pool(run: Run) -> None:
    """An assembly counts the arcs from its parts, and each part takes its own off at release."""
    shop = run.shop
    for order in range(len(run.orders)):
        pooled, job = run.pool.jobs[order], shop.jobs[run.orders[order].job]
        first, last = shop.operations[job.first], shop.operations[job.stop - 1]
        pooled.first, pooled.stop, pooled.parts = first.first, first.first, 0
        if run.pool.rule.kind == release.LUMS_COR:
            pooled.stop = last.stop
        for arc in range(first.first_in, last.stop_in):
            pooled.parts += shop.operations[shop.arcs[arc].before].job != run.orders[order].job


@subroutine
def add_to_pool(run: Run, order: int, tick: int) -> None:
    state = run.orders[order]
    if state.begun:
        _release(run, order, tick)
    elif not state.withdrawn:
        release.join_pool(run.pool, run.clock.pooled, order, state.due, state.unfinished)
        run.clock.pooled += 1


@subroutine
def review_pool(run: Run) -> None:
    clock, kept = run.clock, 0
    for at in range(clock.on_floor):
        if _is_in_shop(run, run.on_floor[at]):
            run.on_floor[kept], kept = run.on_floor[at], kept + 1
    clock.on_floor = kept
    if run.pool.rule.kind == release.LUMS_COR:
        _take_stock(run)
    while True:
        order = release.take_next(run.pool, clock.pooled, clock.on_floor, clock.now)
        if order == release.NO_JOB:
            break
        clock.pooled -= 1
        if not run.orders[order].withdrawn:
            release.add_load(run.pool, order)
            _release(run, order, clock.now)
    review_at(run, release.next_review(run.pool, clock.pooled, clock.now), NONE)


@subroutine
def _release(run: Run, order: int, tick: int) -> None:
    shop, job = run.shop, run.shop.jobs[run.orders[order].job]
    run.on_floor[run.clock.on_floor] = order
    run.clock.on_floor += 1
    for out in range(shop.operations[job.first].first_out, shop.operations[job.stop - 1].stop_out):
        later = shop.operations[shop.arcs[shop.outgoing[out]].after].job
        if later != run.orders[order].job and run.order_of_job[later] != NONE:
            run.pool.jobs[run.order_of_job[later]].parts -= 1
    let_in(run, order, tick)


@inlined
def _is_in_shop(run: Run, order: int) -> bool:
    if not run.orders[order].withdrawn:
        return bool(run.orders[order].unfinished)
    in_hand = 0
    for number in operations_of(run, order):
        in_hand += run.operations[number].stage == IN_HAND
    return in_hand > 0


@inlined
def _take_stock(run: Run) -> None:
    """Find the machines that starve, and at a periodic release the loads of all."""
    machines, idle = run.pool.machines, False
    for number in range(len(machines)):
        busy = run.stations[number].in_hand != NONE or run.equipment[number].down
        machines[number].load = 0
        machines[number].starving = run.shop.machines[number].places > 0 and not busy
        idle |= machines[number].starving
    periodic = release.is_periodic(run.pool.rule, run.clock.now)
    for at in range(run.clock.on_floor if idle or periodic else 0):
        for number in operations_of(run, run.on_floor[at]):
            operation = run.operations[number]
            counts = periodic and operation.stage in (OPEN, IN_HAND)
            if counts or is_waiting(operation):
                packed = run.shop.operations[operation.packed]
                for mode in range(packed.first, packed.stop):
                    machine = machines[run.pool.demands[mode].machine]
                    machine.load += run.pool.demands[mode].load if counts else 0
                    machine.starving &= not is_waiting(operation)
