"""Routing and sequencing by rule: the twin of the simulation's `Dispatcher`."""

import math
from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import end_of, first_start
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.timing import changeover
from scheduler.futures import staff
from scheduler.futures.agenda import mark_changed, review_at
from scheduler.futures.flow import offer, operations_of
from scheduler.futures.forecast import (
    expected_free,
    is_usable,
    is_waiting,
    mode_on,
    setup_for,
)
from scheduler.futures.processing import take, take_at_once, times_for
from scheduler.futures.queues import apply_formula, expected_end, features_of, join, leave, rank_now
from scheduler.futures.state import OPEN, RUNNING, Run
from scheduler.model.control import (
    REVIEWED,
    guards_pin,
    pinned_cost,
    reservation_cost,
    routing_cost,
)
from scheduler.search.dispatch.programs import enter, evaluate, rank_in

# An operation's deadline, rank and ticket.
Urgency = tuple[int, float, int]
# The work of ranking an operation, of finding whether it can begin, and of pricing a queue for it.
_RANK_WORK, _START_WORK, _COST_WORK = 12, 70, 15


@inlined
def route(run: Run) -> None:
    """Send each operation that has begun to wait to a queue."""
    clock = run.clock
    for at in range(clock.unrouted):
        number = run.unrouted[at]
        operation = run.operations[number]
        operation.unrouted = False
        if is_waiting(operation) and operation.queue == NONE:
            packed = run.shop.operations[operation.packed]
            if number == clock.favoured:
                mode = clock.favoured_mode + 0
            elif packed.first + 1 == packed.stop:
                mode = packed.first + 0
            elif run.control.routing.result != NONE and not _is_held(operation):
                mode = _preferred(run, number)
            else:
                mode = _cheapest(run, number)
            join(run, number, mode)
            mark_changed(run, operation.queue)
    clock.unrouted = 0


@inlined
def dispatch(run: Run, looked_at: int) -> None:
    """Serve the free machines, and then offer work to those that are left idle."""
    # Where machines compete for staff, they are all served together.
    staffed, machines = run.control.staffed, len(run.stations)
    for at in range(1 if staffed else looked_at):
        if run.clock.plain:
            _serve_at_once(run, run.looked_at[at])
        else:
            _serve(run, NONE if staffed else run.looked_at[at])
    if looked_at and run.clock.first_flexible != NONE and run.control.routing.result == NONE:
        for at in range(machines if staffed else looked_at):
            machine = at if staffed else run.looked_at[at]
            station = run.stations[machine]
            if station.room and not (station.size or run.equipment[machine].down):
                _take_over(run, machine)


@subroutine
def reroute(run: Run, machine: int) -> None:
    """Take the first operations out of a failed machine's queue, or all if it is lost."""
    station, lost = run.stations[machine], run.equipment[machine].lost
    count, number = 0, station.head
    while number != NONE:
        at, count = count, count + 1
        while (
            at
            and not lost
            and _goes_before(run.operations[number], run.operations[run.turns[at - 1]])
        ):
            run.turns[at], at = run.turns[at - 1], at - 1
        run.turns[at], number = number, run.operations[number].behind
    for at in range(count if lost else min(count, REVIEWED)):
        if lost or run.operations[run.turns[at]].deadline != RUNNING:
            leave(run, run.turns[at])
            offer(run, run.turns[at])


@subroutine
def reserve(run: Run, order: int) -> None:
    """Keep free for each of the order's pins the fastest machine that can meet it."""
    shop, clock = run.shop, run.clock
    for number in operations_of(run, order):
        operation = run.operations[number]
        packed = shop.operations[operation.packed]
        clock.plain &= operation.deadline == NEVER and run.nodes[operation.packed].share == 1
        pin = packed.pin
        if pin == NONE or operation.slot != NONE or operation.stage != OPEN:
            continue
        lowest = NEVER
        for mode in range(packed.first, packed.stop):
            machine, duration = shop.modes[mode].machine, shop.modes[mode].duration
            hours, rivals = shop.machines[machine], 0
            for other in run.pinned[: clock.pinned]:
                if run.operations[other].reserved == machine:
                    other_pin = shop.operations[run.operations[other].packed].pin
                    length = shop.modes[mode_on(run, other, machine)].duration
                    other_end = end_of(shop.openings, hours, other_pin, length)
                    rivals += pin < other_end and other_pin < end_of(
                        shop.openings, hours, pin, duration
                    )
            taken = rivals >= run.stations[machine].capacity
            late = taken or first_start(shop.openings, hours, pin, duration, hours.pauses) > pin
            cost = reservation_cost(duration, late, run.equipment[machine].lost)
            if cost < lowest:
                lowest, operation.reserved = cost, machine
        run.pinned[clock.pinned] = number
        clock.pinned += 1


@inlined
def _is_held(operation: Any) -> bool:
    """Whether a pin decides where the operation goes, or its being in progress at time 0."""
    return bool(operation.reserved != NONE or operation.deadline == RUNNING)


@subroutine
def _preferred(run: Run, number: int) -> int:
    """The operation's shortest mode on the machine that the routing ranks lowest."""
    routing, packed = run.control.routing, run.shop.operations[run.operations[number].packed]
    preferred, lowest = NONE, math.inf
    for mode in range(packed.first, packed.stop):
        if mode == mode_on(run, number, run.shop.modes[mode].machine):
            enter(routing, 0, features_of(run, number, mode, run.control.reads))
            evaluate(routing, 1)
            if rank_in(routing, 0) < lowest:
                preferred, lowest = mode + 0, rank_in(routing, 0)
    return preferred


@subroutine
def _cheapest(run: Run, number: int) -> int:
    """The mode in whose queue the operation costs least, or else is most likely to keep its pin."""
    operation, modes = run.operations[number], run.shop.modes
    packed, cheapest, lowest = run.shop.operations[operation.packed], NONE, 2 * NEVER + 2
    for mode in range(packed.first, packed.stop):
        machine = modes[mode].machine
        if not is_usable(run, mode):
            continue
        if operation.reserved != NONE:
            start = max(times_for(run, number, mode, 0, 0)[1], expected_free(run, machine))
            cost = pinned_cost(start, machine == operation.reserved)
        elif operation.deadline == RUNNING:
            cost = modes[mode].duration
        else:
            cost = _cost(run, number, mode, run.stations[machine].work)
        if cost < lowest:
            cheapest, lowest = mode + 0, cost
    if operation.reserved != NONE:
        operation.reserved = modes[cheapest].machine
    return cheapest


@subroutine
def _cost(run: Run, number: int, mode: int, ahead: int) -> int:
    """When the operation would end behind the work `ahead` of it, plus its own time's price."""
    way, price = run.shop.modes[mode], run.control.price
    run.clock.work += _COST_WORK if run.clock.plain else _START_WORK
    if run.clock.plain:
        capacity = run.stations[way.machine].capacity
        ahead = ahead if capacity == 1 else ahead // capacity
        end = expected_free(run, way.machine) + ahead + way.duration
        return routing_cost(end, way.duration, price)
    own_time = setup_for(run, number, mode) + way.duration
    return routing_cost(expected_end(run, number, mode, ahead), own_time, price)


@subroutine
def _take_over(run: Run, machine: int) -> None:
    """Give an idle machine the operation that gains most by leaving another's queue for it."""
    number, reviewed, best, most = run.clock.first_flexible, 0, NONE, 0
    while number != NONE and reviewed < REVIEWED:
        operation = run.operations[number]
        mode = mode_on(run, number, machine)
        if mode != NONE:
            reviewed += 1
            stay = _cost(
                run, number, operation.mode, run.stations[operation.queue].work - operation.duration
            )
            gain = stay - _cost(run, number, mode, 0)
            held = run.shop.operations[operation.packed].pin > 0 or operation.deadline == RUNNING
            if gain > most and not held and number != run.clock.favoured:
                best, most = number, gain
        number = operation.later
    if best != NONE:
        leave(run, best)
        join(run, best, mode_on(run, best, machine))
        _serve(run, machine)


@inlined
def _is_free(run: Run, machine: int) -> bool:
    station = run.stations[machine]
    return bool(station.room and station.size and not run.equipment[machine].down)


@inlined
def _is_lower(one: Urgency, other: Urgency) -> bool:
    if one[0] != other[0]:
        return one[0] < other[0]
    return one[1] < other[1] or (one[1] == other[1] and one[2] < other[2])


@inlined
def _goes_before(operation: Any, other: Any) -> bool:
    """By fixed rank."""
    return _is_lower(
        (operation.deadline, operation.rank, operation.ticket),
        (other.deadline, other.rank, other.ticket),
    )


@inlined
def _rank(run: Run, number: int, choice: bool) -> float:
    """Without a `choice`, all will start, and do so in their fixed order."""
    fixed: float = run.operations[number].rank
    return rank_now(run, number) if choice and fixed > -math.inf else fixed


@subroutine
def _urgency(run: Run, number: int, choice: bool) -> Urgency:
    """Jobs with a pin ahead go first."""
    operation = run.operations[number]
    return operation.deadline, _rank(run, number, choice), operation.ticket


@inlined
def _serve_at_once(run: Run, machine: int) -> None:
    """Begin work at a machine of a plain shop."""
    clock, station = run.clock, run.stations[machine]
    while _is_free(run, machine):
        best = number = station.head
        if station.size > 1:
            choice, lowest = station.size > station.room, math.inf
            apply_formula(run, machine)
            clock.work += station.size * _RANK_WORK
            while number != NONE:
                operation = run.operations[number]
                if operation.rank < lowest:  # which it cannot be below now
                    rank = _rank(run, number, choice)
                    best, lowest = (number, rank) if rank < lowest else (best, lowest)
                number = operation.behind
        leave(run, best)
        take_at_once(run, best)


@subroutine
def _serve(run: Run, only: int) -> None:
    """Begin work at one machine, or with NONE at any, while some can begin."""
    clock, operations = run.clock, run.operations
    while True:
        best, lowest, best_mode, best_start = NONE, (NEVER + 1, 0.0, 0), NONE, NEVER
        for machine in range(len(run.stations)) if only == NONE else range(only, only + 1):
            if not _is_free(run, machine):
                continue
            number, running = run.stations[machine].head, _has_running(run, machine)
            found, clock.soonest = False, NEVER
            apply_formula(run, machine)
            clock.work += run.stations[machine].size * _START_WORK
            while number != NONE:
                if not running or operations[number].deadline == RUNNING:
                    mode, start = _way_to_begin(run, number, NONE, 0)
                    found |= mode != NONE
                    urgency = _urgency(run, number, True) if mode != NONE else lowest
                    if _is_lower(urgency, lowest):
                        best, lowest, best_mode, best_start = number, urgency, mode, start
                number = operations[number].behind
            if not found:
                review_at(run, clock.soonest, machine)
        if best == NONE:
            return
        leave(run, best)
        operations[best].mode, operations[best].mate = best_mode, NONE
        _fill_batch(run, best, best_start)
        take(run, best, best_start, 0, 0)


@inlined
def _has_running(run: Run, machine: int) -> bool:
    number = run.stations[machine].head
    while number != NONE and run.operations[number].deadline != RUNNING:
        number = run.operations[number].behind
    return bool(number != NONE)


@subroutine
def _way_to_begin(run: Run, number: int, batch: int, not_before: int) -> tuple[int, int]:
    """The shortest mode in which a queued operation can begin now, or NONE, and its start.

    Given a `batch` number, the mode has to join that batch, and to start at `not_before`.
    """
    shop, operation, clock = run.shop, run.operations[number], run.clock
    for mode in range(operation.mode, shop.operations[operation.packed].stop):
        if shop.modes[mode].machine != operation.queue or not is_usable(run, mode):
            continue
        if batch != NONE and shop.details[mode].batch != batch:
            continue
        if staff.can_begin(run, mode, setup_for(run, number, mode)):
            begin, start, end = times_for(run, number, mode, 0, not_before)
            if begin == clock.now and clock.pinned:
                begin = _endangered_pin(run, number, mode, end)
            if begin > clock.now:
                clock.soonest = min(clock.soonest, begin)
            elif batch == NONE or start == not_before:
                return mode + 0, start
    return NONE, NEVER


@inlined
def _endangered_pin(run: Run, number: int, mode: int, end: int) -> int:
    """The pin that would be missed if the operation held a place until `end`; else 0."""
    shop, machine, first, count = run.shop, run.shop.modes[mode].machine, NEVER, 0
    for pinned in run.pinned[: run.clock.pinned]:
        other = shop.operations[run.operations[pinned].packed]
        ahead = guards_pin(other.pin, run.clock.now, run.operations[number].deadline)
        if ahead and run.operations[pinned].reserved == machine:
            families = shop.details[mode].family, shop.details[other.first].family
            setup = changeover(shop, machine, families[0], families[1])
            if end_of(shop.openings, shop.machines[machine], end, setup) > other.pin:
                first, count = min(first, other.pin), count + 1
    return first if count >= run.stations[machine].room else 0


@subroutine
def _fill_batch(run: Run, first: int, start: int) -> None:
    """Add to a batch of one operation those that can share it, as the rule prefers them."""
    operations, mates, mode = run.operations, run.turns, run.operations[first].mode
    machine, count = run.shop.modes[mode].machine, 0
    room = run.shop.machines[machine].batch_size - 1
    number = run.stations[machine].head if room > 0 else NONE
    while number != NONE:
        alike = (operations[number].deadline == RUNNING) == (operations[first].deadline == RUNNING)
        if alike and _way_to_begin(run, number, run.shop.details[mode].batch, start)[0] != NONE:
            mates[count], count = number, count + 1
        number = operations[number].behind
    last, choice = first, count > room
    for left in range(count, max(0, count - room), -1):
        best = 0
        apply_formula(run, machine)
        for at in range(1, left):
            if _is_lower(_urgency(run, mates[at], choice), _urgency(run, mates[best], choice)):
                best = at
        number, mates[best] = mates[best], mates[left - 1]
        shared = _way_to_begin(run, number, run.shop.details[mode].batch, start)[0]
        leave(run, number)
        operations[number].mode, operations[number].mate = shared, NONE
        operations[last].mate, last = number, number
