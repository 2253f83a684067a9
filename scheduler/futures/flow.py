"""How orders move through the shop and leave it: the twin of the simulation's `Floor`."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NONE
from scheduler.futures.agenda import (
    WAIT,
    cancel,
    leave_plan,
    mark_changed,
    report,
    review,
    schedule,
)
from scheduler.futures.forecast import is_waiting, linked, mode_on, waited
from scheduler.futures.queues import leave
from scheduler.futures.state import DONE, DROPPED, IN_HAND, OPEN, STRANDED, Run
from scheduler.model.control import MAX_RESTARTS


@inlined
def operations_of(run: Run, order: int) -> range:
    first, job = run.orders[order].first, run.shop.jobs[run.orders[order].job]
    return range(first, first + job.stop - job.first)


@inlined
def offer(run: Run, number: int) -> None:
    """Tell whoever controls the operation that it is waiting."""
    operation = run.operations[number]
    if operation.slot != NONE:
        mark_changed(run, run.shop.modes[run.control.slots[operation.slot].mode].machine)
    elif not operation.unrouted:
        operation.unrouted = True
        run.unrouted[run.clock.unrouted] = number
        run.clock.unrouted += 1


@subroutine
def unblock(run: Run, number: int, ready: int) -> None:
    operation = run.operations[number]
    operation.blocked -= 1
    operation.ready = max(operation.ready, ready)
    if operation.blocked or operation.stage != OPEN:
        return
    operation.ready = max(operation.ready, run.shop.operations[operation.packed].release)
    if operation.ready > run.clock.now:
        operation.delayed = True
        schedule(run, operation.ready, WAIT, number)
    else:
        offer(run, number)


@subroutine
def let_in(run: Run, order: int, tick: int) -> None:
    """Release the order to the floor."""
    run.orders[order].entered = tick
    for number in operations_of(run, order):
        if run.nodes[run.operations[number].packed].is_first:
            unblock(run, number, tick)


@subroutine
def pass_on(run: Run, number: int, tick: int) -> None:
    """The operation's first pieces are out, or all of them."""
    shop, operation = run.shop, run.operations[number]
    operation.first_out, packed = tick, shop.operations[operation.packed]
    for out in range(packed.first_out, packed.stop_out):
        arc = shop.arcs[shop.outgoing[out]]
        successor = linked(run, number, arc.after)
        if successor != NONE:
            unblock(run, successor, waited(run, arc, tick))


@inlined
def finish(run: Run, number: int) -> None:
    shop, operation, clock = run.shop, run.operations[number], run.clock
    order = run.orders[operation.order]
    operation.stage, operation.end, operation.activity = DONE, clock.now, NONE
    order.end = max(order.end, clock.now)
    order.unfinished -= 1
    clock.remaining -= not order.extra
    if operation.slot != NONE and run.control.slots[operation.slot].end != clock.now:
        leave_plan(run)
    if operation.first_out == NONE:
        pass_on(run, number, clock.now)
        return
    packed = shop.operations[operation.packed]
    for out in range(packed.first_out, packed.stop_out):
        successor = shop.operations[shop.arcs[shop.outgoing[out]].after]
        for mode in range(successor.first, successor.stop):
            mark_changed(run, shop.modes[mode].machine)


@subroutine
def hand_back(run: Run, number: int) -> None:
    """The operation has to start again. Activities that used its pieces are `recalled`."""
    shop, operation = run.shop, run.operations[number]
    if operation.first_out != NONE:
        operation.first_out, packed = NONE, shop.operations[operation.packed]
        for out in range(packed.first_out, packed.stop_out):
            _block(run, linked(run, number, shop.arcs[shop.outgoing[out]].after))
    leave_plan(run)
    operation.stage, operation.activity = OPEN, NONE
    operation.restarts += 1
    if operation.slot != NONE:
        machine = shop.modes[operation.mode].machine
        run.stations[machine].next_slot = min(run.stations[machine].next_slot, operation.slot)
        operation.slot = NONE if run.equipment[machine].lost else operation.slot
    if is_waiting(operation):
        offer(run, number)
    stuck = operation.restarts >= MAX_RESTARTS or mode_on(run, number, NONE) == NONE
    if stuck or run.orders[operation.order].withdrawn:
        withdraw(run, operation.order, STRANDED)


@inlined
def _block(run: Run, number: int) -> None:
    operation = run.operations[number]
    if operation.queue != NONE:
        review(run, operation.queue)
        leave(run, number)
    operation.blocked += 1
    if operation.delayed:
        operation.delayed = False
        cancel(run, WAIT, number)
    if operation.stage == IN_HAND:
        run.recalled[run.clock.recalled] = operation.activity
        run.clock.recalled += 1


@subroutine
def strand_if_stuck(run: Run, order: int) -> None:
    for number in operations_of(run, order):
        if run.operations[number].stage == OPEN and mode_on(run, number, NONE) == NONE:
            withdraw(run, order, STRANDED)


@subroutine
def withdraw(run: Run, first: int, cause: int) -> None:
    """Drop the order's operations that have not started, and strand all that needs the order."""
    shop = run.shop
    for order in range(first, len(run.orders)):
        if order > first and not (run.orders[first].missing and _lacks_a_part(run, order)):
            continue
        state = run.orders[order]
        if order > first and not state.known:
            state.missing = True  # and is stranded once the shop hears of it
            continue
        state.withdrawn = state.withdrawn or (cause if order == first else STRANDED)
        for number in operations_of(run, order):
            operation = run.operations[number]
            if operation.queue != NONE:
                review(run, operation.queue)
                leave(run, number)
            if operation.stage == OPEN:
                operation.stage, state.missing = DROPPED, True
                run.clock.remaining -= not state.extra
        for number in operations_of(run, order):
            if run.operations[number].reserved != NONE:
                review(run, run.operations[number].reserved)
                run.operations[number].reserved = NONE
    report(run)
    for machine in range(len(shop.machines) if len(run.control.slots) else 0):
        mark_changed(run, machine)


@inlined
def _lacks_a_part(run: Run, order: int) -> bool:
    for number in operations_of(run, order):
        packed = run.shop.operations[run.operations[number].packed]
        for arc in range(packed.first_in, packed.stop_in):
            part = run.order_of_job[run.shop.operations[run.shop.arcs[arc].before].job]
            if part != NONE and packed.job != run.orders[part].job and run.orders[part].missing:
                return True
    return False
