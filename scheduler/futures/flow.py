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
from scheduler.futures.forecast import is_waiting, linked, mode_on
from scheduler.futures.queues import leave
from scheduler.futures.state import DONE, DROPPED, IN_HAND, OPEN, STRANDED, Run
from scheduler.model.control import MAX_RESTARTS


@inlined
def tasks_of(run: Run, order: int) -> range:
    first, job = run.orders[order].first, run.shop.jobs[run.orders[order].job]
    return range(first, first + job.stop - job.first)


@inlined
def offer(run: Run, number: int) -> None:
    """Tell whoever controls the task that it is waiting."""
    task = run.tasks[number]
    if task.slot != NONE:
        mark_changed(run, run.shop.modes[run.control.slots[task.slot].mode].machine)
    elif not task.unrouted:
        task.unrouted = True
        run.unrouted[run.clock.unrouted] = number
        run.clock.unrouted += 1


@subroutine
def unblock(run: Run, number: int, ready: int) -> None:
    task = run.tasks[number]
    task.blocked -= 1
    task.ready = max(task.ready, ready)
    if task.blocked or task.stage != OPEN:
        return
    task.ready = max(task.ready, run.shop.operations[task.operation].release)
    if task.ready > run.clock.now:
        task.delayed = True
        schedule(run, task.ready, WAIT, number)
    else:
        offer(run, number)


@subroutine
def pass_on(run: Run, number: int, tick: int) -> None:
    """The task's first pieces are out, or all of them."""
    shop, task = run.shop, run.tasks[number]
    task.first_out, operation = tick, shop.operations[task.operation]
    for out in range(operation.first_out, operation.stop_out):
        arc = shop.arcs[shop.outgoing[out]]
        successor = linked(run, number, arc.after)
        if successor != NONE:
            unblock(run, successor, tick + arc.wait)


@inlined
def finish(run: Run, number: int) -> None:
    shop, task, clock = run.shop, run.tasks[number], run.clock
    order = run.orders[task.order]
    task.stage, task.end, task.activity = DONE, clock.now, NONE
    order.end = max(order.end, clock.now)
    order.unfinished -= 1
    clock.remaining -= 1
    if task.slot != NONE and run.control.slots[task.slot].end != clock.now:
        leave_plan(run)
    if task.first_out == NONE:
        pass_on(run, number, clock.now)
        return
    operation = shop.operations[task.operation]
    for out in range(operation.first_out, operation.stop_out):
        successor = shop.operations[shop.arcs[shop.outgoing[out]].after]
        for mode in range(successor.first, successor.stop):
            mark_changed(run, shop.modes[mode].machine)


@subroutine
def hand_back(run: Run, number: int) -> None:
    """The task has to start again. Activities that used its pieces are listed as `recalled`."""
    shop, task = run.shop, run.tasks[number]
    if task.first_out != NONE:
        task.first_out, operation = NONE, shop.operations[task.operation]
        for out in range(operation.first_out, operation.stop_out):
            _block(run, linked(run, number, shop.arcs[shop.outgoing[out]].after))
    leave_plan(run)
    task.stage, task.activity = OPEN, NONE
    task.restarts += 1
    if task.slot != NONE:
        machine = shop.modes[task.mode].machine
        run.stations[machine].next_slot = min(run.stations[machine].next_slot, task.slot)
        task.slot = NONE if run.equipment[machine].lost else task.slot
    if is_waiting(task):
        offer(run, number)
    stuck = task.restarts >= MAX_RESTARTS or mode_on(run, number, NONE) == NONE
    if stuck or run.orders[task.order].withdrawn:
        withdraw(run, task.order, STRANDED)


@inlined
def _block(run: Run, number: int) -> None:
    task = run.tasks[number]
    if task.queue != NONE:
        review(run, task.queue)
        leave(run, number)
    task.blocked += 1
    if task.delayed:
        task.delayed = False
        cancel(run, WAIT, number)
    if task.stage == IN_HAND:
        run.recalled[run.clock.recalled] = task.activity
        run.clock.recalled += 1


@subroutine
def strand_if_stuck(run: Run, order: int) -> None:
    for number in tasks_of(run, order):
        if run.tasks[number].stage == OPEN and mode_on(run, number, NONE) == NONE:
            withdraw(run, order, STRANDED)


@subroutine
def withdraw(run: Run, first: int, cause: int) -> None:
    """Drop the order's tasks that have not started, and strand all that needs the order."""
    shop = run.shop
    for order in range(first, len(run.orders)):
        if order > first and not (run.orders[first].missing and _lacks_a_part(run, order)):
            continue
        state = run.orders[order]
        if order > first and not state.known:
            state.missing = True  # and is stranded once the shop hears of it
            continue
        state.withdrawn = state.withdrawn or (cause if order == first else STRANDED)
        for number in tasks_of(run, order):
            task = run.tasks[number]
            if task.queue != NONE:
                review(run, task.queue)
                leave(run, number)
            if task.stage == OPEN:
                task.stage, state.missing = DROPPED, True
                run.clock.remaining -= 1
        for number in tasks_of(run, order):
            if run.tasks[number].reserved != NONE:
                review(run, run.tasks[number].reserved)
                run.tasks[number].reserved = NONE
    report(run)
    for machine in range(len(shop.machines) if len(run.control.slots) else 0):
        mark_changed(run, machine)


@inlined
def _lacks_a_part(run: Run, order: int) -> bool:
    for number in tasks_of(run, order):
        operation = run.shop.operations[run.tasks[number].operation]
        for arc in range(operation.first_in, operation.stop_in):
            part = run.order_of_job[run.shop.operations[run.shop.arcs[arc].before].job]
            if part != NONE and operation.job != run.orders[part].job and run.orders[part].missing:
                return True
    return False
