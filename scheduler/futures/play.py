"""The event loop: from the start, through one future after another."""

import math
from typing import Any

from scheduler.compiler.calls import by_reference, subroutine
from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.compiler.memory import prefetch
from scheduler.engine.shop import NEVER, NONE, Array
from scheduler.futures import agenda, dispatching, flow, processing
from scheduler.futures.following import follow
from scheduler.futures.forecast import is_waiting, worked
from scheduler.futures.measures import measure
from scheduler.futures.pool import add_to_pool, review_pool, set_out_pool
from scheduler.futures.queues import join
from scheduler.futures.state import (
    ANNOUNCEMENT,
    CANCELLED,
    DONE,
    DROPPED,
    IN_HAND,
    OPEN,
    OVERDUE,
    PAST,
    RELEASE,
    STRANDED,
    Results,
    Run,
)
from scheduler.model.job import WHOLE

# The SimPy shop refuses a run long before it has this many events, and more for each operation.
_MOST_EVENTS, _EVENTS_PER_OPERATION = 1_000_000, 1_000


@kernel
def play(state: Run, choices: Array, results: Results, halt: Array) -> None:
    """Play each future once after each of the choices."""
    run = by_reference(state)
    for future in range(len(run.futures.until)):
        _set_out(run, future)
        _restore(run)
        if len(choices) > 1:
            copy(run.memory[0], run.memory[1])
        for choice in range(len(choices)):
            if choice:
                copy(run.memory[1], run.memory[0])
            _favour(run, choices[choice])
            events = _run(run, halt)
            measure(run, results.measures[future, choice], events)
        for order in range(results.orders.shape[1]):
            results.orders[future, order] = run.orders[order]
        for number in range(results.operations.shape[1]):
            operation, kept = run.operations[number], results.operations[future, number]
            kept.start, kept.end = operation.start, operation.end
            kept.mode = operation.mode if operation.stage == DONE else NONE


@subroutine
def _set_out(run: Run, future: int) -> None:
    """An empty shop, with the future's orders and the first of its events."""
    shop, clock, futures = run.shop, run.clock, run.futures
    run.clocks[0] = run.clocks[1]
    clock.future, clock.due = future, len(run.control.slots) > 0  # a setup may precede any release
    for machine in range(len(run.stations)):
        run.stations[machine] = run.start.stations[machine]
        if len(run.control.slots) or len(run.start.progress):
            agenda.mark_changed(run, machine)
    for number in range(len(run.equipment)):
        equipment, outage = run.equipment[number], futures.outages[future, number, 0]
        equipment.outage, equipment.spare, equipment.down = 0, WHOLE, outage.begun
        equipment.lost = outage.begun and outage.repaired == NEVER
        clock.any_lost |= equipment.lost
        if outage.begun:
            agenda.schedule(run, outage.repaired, agenda.REPAIR, number)
        else:
            agenda.schedule(run, outage.at, agenda.FAILURE, number)
    for receipt in futures.receipts[future]:
        if receipt.comes > clock.now:
            agenda.review_at(run, min(receipt.expected, receipt.comes), NONE)
            agenda.review_at(run, receipt.comes, NONE)
    for index in range(len(run.orders)):
        run.orders[index] = futures.orders[future, index]
        order = run.orders[index]
        run.order_of_job[order.job] = index
        packed = shop.jobs[order.job].first + 0
        for number in flow.operations_of(run, index):
            operation, node, arcs = (
                run.operations[number],
                run.nodes[packed],
                shop.operations[packed],
            )
            operation.packed, operation.order, operation.stage = packed, index, OPEN
            operation.blocked = arcs.stop_in - arcs.first_in + node.is_first
            operation.delayed = operation.unrouted = False
            operation.restarts = operation.ready = operation.end = 0
            operation.slot = operation.reserved = operation.queue = operation.first_out = NONE
            operation.deadline, operation.factor = node.deadline, futures.factors[future, number]
            packed, order.unfinished = packed + 1, order.unfinished + 1
        order.entered = order.start = NEVER
        clock.remaining += 0 if order.extra else order.unfinished
        if order.cancelled < NEVER:
            agenda.schedule(run, order.cancelled, agenda.CANCELLATION, index)
    for slot in range(len(run.control.slots)):
        run.operations[run.control.slots[slot].operation].slot = slot
    if run.pool.rule.kind:
        set_out_pool(run)
    if run.start.warmup:
        agenda.schedule(run, run.start.warmup, agenda.WARMED_UP, NONE)
    agenda.schedule(run, run.start.horizon, agenda.HORIZON, NONE)
    _await_notice(run)


@subroutine
def _restore(run: Run) -> None:
    """Put the work that has begun, or is queued, where it is at the start."""
    shop, clock, progress = run.shop, run.clock, run.start.progress
    for at in range(len(progress)):
        row, operation = progress[at], run.operations[progress[at].operation]
        operation.stage, operation.mode, operation.start, operation.end = (
            row.stage,
            row.mode,
            row.start,
            row.end,
        )
        operation.mate = operation.stretch = NONE
        operation.real = shop.modes[row.mode].duration
        if row.joins:
            run.operations[progress[at - 1].operation].mate = row.operation
        run.orders[operation.order].unfinished -= row.stage == DONE
        clock.remaining -= row.stage in (DONE, DROPPED)
    for order in range(len(run.orders)):
        notices = run.orders[order].notices
        if notices[ANNOUNCEMENT] == PAST or notices[RELEASE] == PAST:
            _admit(run, order)
        if notices[RELEASE] == PAST:
            _release(run, order, run.orders[order].release)
    for row in progress:
        if row.first_out != NONE:
            flow.pass_on(run, row.operation, row.first_out)
    for row in progress:
        machine = shop.modes[row.mode].machine
        if row.stage == OPEN and is_waiting(run.operations[row.operation]):
            join(run, row.operation, row.mode)
        elif row.stage == IN_HAND and not row.joins:
            leader = processing.longest(run, row.operation)
            activity = run.activities[processing.occupy(run, machine, leader, row.operation)]
            activity.setup_left, activity.done, activity.begun = (
                row.setup_left,
                row.worked,
                row.worked > 0,
            )
            activity.real, activity.not_before = max(activity.real, row.worked), row.start
            activity.start, run.operations[leader].real = row.start, activity.real
    for machine, until in run.start.busy:
        number = processing.occupy(run, machine, NONE, NONE)
        run.activities[number].setup_left, run.activities[number].end = until - clock.now, until
        processing.begin_stretch(run, number, until - clock.now)
    for unit in range(len(shop.staff.units)):
        if shop.staff.units[unit].free > clock.now:
            agenda.review_at(run, shop.staff.units[unit].free, NONE)


@inlined
def _favour(run: Run, choice: Any) -> None:
    run.clock.favoured, run.clock.favoured_mode = choice.operation, choice.mode
    if choice.operation != NONE and run.operations[choice.operation].queue != NONE:
        run.operations[choice.operation].rank = -math.inf


@subroutine
def _run(run: Run, halt: Array) -> int:
    """Handle events, and decide after the last of each instant. Returns how many they were."""
    clock, events, most = run.clock, 0, _MOST_EVENTS + _EVENTS_PER_OPERATION * len(run.operations)
    while clock.remaining and events < most and not halt[0]:
        event = run.agenda[max(0, clock.events - 1)]
        tick = event.key >> agenda.PHASE_BITS if clock.events else NEVER
        if clock.due and tick > clock.now:
            _decide(run)
        elif tick > run.futures.until[clock.future] or tick == NEVER:
            break
        else:
            clock.now, clock.events, events = tick, clock.events - 1, events + 1
            if event.kind == agenda.COMPLETION:
                clock.due = True
                processing.complete_stretch(run, event.who)
            else:
                _handle(run, event.kind, event.who)
    return events


@inlined
def _decide(run: Run) -> None:
    clock = run.clock
    clock.due = False
    if clock.paused:
        processing.resume(run)
    if clock.pooled:
        review_pool(run)
    dispatching.route(run)
    looked_at, clock.changed = clock.changed, 0
    for at in range(looked_at):
        run.looked_at[at] = run.changed[at]
        run.stations[run.changed[at]].changed = False
    if len(run.control.slots):
        follow(run, looked_at)
    if clock.queued:
        dispatching.dispatch(run, looked_at)
    clock.favoured = NONE


@subroutine
def _handle(run: Run, kind: int, who: int) -> None:
    if kind == agenda.NOTICE:
        _hear(run, who // 3, who % 3)
        _await_notice(run)
    elif kind == agenda.REVIEW:
        agenda.review(run, who)
    elif kind == agenda.WAIT:
        run.operations[who].delayed = False
        if run.operations[who].stage == OPEN:
            run.clock.due = True
            flow.offer(run, who)
    elif kind == agenda.CANCELLATION:
        if run.orders[who].unfinished and not run.orders[who].withdrawn:
            flow.withdraw(run, who, CANCELLED)
    elif kind == agenda.WARMED_UP:
        for machine in range(len(run.stations)):
            run.stations[machine].busy = 0
        for number in range(run.clock.activities):
            if run.activities[number].machine != NONE:
                activity = run.activities[number]
                run.stations[activity.machine].busy -= worked(activity, run.clock.now)
    elif kind == agenda.HORIZON:
        run.clock.remaining, run.clock.cut_off = 0, True
    else:
        _fail_or_repair(run, kind, who)


@subroutine
def _await_notice(run: Run) -> None:
    """Schedule the next one."""
    clock, notices, tick = run.clock, run.futures.notices, PAST
    while tick == PAST and clock.notice < notices.shape[1]:
        code = notices[clock.future, clock.notice]
        tick, clock.notice = run.orders[code // 3].notices[code % 3], clock.notice + 1
        if tick != PAST:
            agenda.schedule(run, tick, agenda.NOTICE, code)


@inlined
def _hear(run: Run, order: int, notice: int) -> None:
    state = run.orders[order]
    if state.withdrawn:
        return
    if notice != RELEASE or not state.on_time:
        agenda.report(run)
    if notice != OVERDUE and not state.known:
        _admit(run, order)
    if notice == RELEASE:
        _release(run, order, run.clock.now)


@subroutine
def _admit(run: Run, order: int) -> None:
    run.orders[order].known = True
    _prefetch_route(run, order)
    if run.orders[order].missing:
        flow.withdraw(run, order, STRANDED)
    elif run.clock.any_lost:
        flow.strand_if_stuck(run, order)
    if not run.orders[order].withdrawn:
        dispatching.reserve(run, order)


@inlined
def _prefetch_route(run: Run, order: int) -> None:
    """A long stream outgrows the cache, and each operation would wait for these rows in turn."""
    shop, job = run.shop, run.shop.jobs[run.orders[order].job]
    for number in range(job.first, job.stop):
        packed = shop.operations[number]
        prefetch(shop.modes, packed.first)
        prefetch(shop.arcs, packed.first_in)
        prefetch(shop.outgoing, packed.first_out)


@subroutine
def _release(run: Run, order: int, tick: int) -> None:
    run.clock.due = True
    if run.pool.rule.kind:
        add_to_pool(run, order, tick)
    else:
        flow.let_in(run, order, tick)


@inlined
def _fail_or_repair(run: Run, kind: int, number: int) -> None:
    equipment, outages = run.equipment[number], run.futures.outages[run.clock.future, number]
    outage, is_machine = outages[equipment.outage], number < len(run.stations)
    agenda.review(run, number if is_machine else NONE)
    if kind == agenda.REPAIR:
        equipment.down, equipment.outage = False, equipment.outage + 1
        agenda.schedule(run, outages[equipment.outage].at, agenda.FAILURE, number)
        return
    if kind == agenda.FAILURE:
        equipment.down, equipment.lost = True, outage.repaired == NEVER
        if is_machine:
            _break_down(run, number, outage.restart)
        for activity in range(0 if is_machine else run.clock.activities):
            if run.loads[activity, number - len(run.stations)]:
                processing.interrupt(run, activity)
    if run.clock.now < outage.expected < outage.repaired:
        agenda.schedule(run, outage.expected, agenda.REPAIR_DUE, number)
    else:
        agenda.schedule(run, outage.repaired, agenda.REPAIR, number)


@inlined
def _break_down(run: Run, machine: int, restart: bool) -> None:
    lost, control = run.equipment[machine].lost, run.control
    if lost:
        run.clock.any_lost = True
        for order in range(len(run.orders)):
            if run.orders[order].known:
                flow.strand_if_stuck(run, order)
        for slot in control.slots[control.first_slots[machine] : control.first_slots[machine + 1]]:
            run.operations[slot.operation].slot = NONE
            if is_waiting(run.operations[slot.operation]):
                flow.offer(run, slot.operation)
    dispatching.reroute(run, machine)
    count, number = 0, run.stations[machine].in_hand
    while number != NONE:
        run.turns[count], count, number = number, count + 1, run.activities[number].beside
    for number in run.turns[:count]:
        activity = run.activities[number]
        if activity.machine != NONE:
            processing.interrupt(run, number)
            activity.stopped, activity.end = NONE, 0
            if lost or (restart and activity.begun):
                processing.give_up(run, number)
