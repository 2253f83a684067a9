"""Non-delay dispatching: whenever a machine can begin work, it takes the best in its queue.

An operation is routed when it is ready, and waits there and at every machine that is no slower.
Other machines take it over only if they would be idle, and gain by it.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.costs import cost_of
from scheduler.engine.heap import ENTRY, pop, push
from scheduler.engine.hours import end_of
from scheduler.engine.partial import Partial, clear
from scheduler.engine.shop import INDEX, NEVER, NONE, TICKS, Array, Shop, record
from scheduler.engine.terms import Goal
from scheduler.engine.timing import arrival, changeover, earliest, place_range, ready_time
from scheduler.search.dispatch.priorities import features_of, rank
from scheduler.search.dispatch.programs import NO_PROGRAM, Program, enter, evaluate, rank_in

# A rule whose ranks change is applied anew at every decision, or in a queue that is n times this
# long, at every nth.
_RANKED_EXACTLY = 64
# How far down its queue a machine looks for work that can begin, or that can share a batch.
_LOOK_DOWN, _LOOK_FOR_MATES = 12, 256
_PLACED, _PINNED = -1, -1e300

# A queue's entries are a heap of `ranked`, then others up to `size`. What it may take over is
# stacked downwards from `top`.
_QUEUE = record(
    base=np.int64,
    top=np.int64,
    ranked=np.int64,
    size=np.int64,
    offered=np.int64,
    stale=np.int64,  # decisions since all its entries were ranked
    work=TICKS,  # of what has been routed to it
    wakes=TICKS,
    mean=np.float64,  # of its durations
    length=np.int64,  # how many wait in it, as counted with the mean
    contends=np.bool_,  # whether it is among the rivals, which have room for it only once
)
# `waiting` counts arcs from unplaced operations, or is _PLACED if it is not to be placed.
_VISIT = record(ready=TICKS, routed=INDEX, waiting=np.int32)
_CLOCK = record(now=TICKS, events=np.int64, rivals=np.int64, load=np.float64, work=np.int64)


class Dispatcher(NamedTuple):
    queues: Array
    entries: Array
    visits: Array  # by operation
    events: Array  # by time: operations that become ready, and then machines that may begin work
    rivals: Array  # machines that may want the same staff at this instant, by their best rank
    clock: Array  # its `work` is roughly the nanoseconds spent


class Priorities(NamedTuple):
    """A rule's number, or NONE to go by the `formula` or else by the modes' `keys`.

    To a key is added the changeover at `setup_weight`.
    Routing weights an operation's own time by `price`, since it delays all that comes after it.
    """

    rule: int
    changes: bool  # whether a rank can change while its operation waits
    keys: Array
    price: float
    setup_weight: float = 0.0
    formula: Program = NO_PROGRAM


def new_dispatcher(shop: Shop) -> Dispatcher:
    machines, visits = len(shop.machines), np.zeros(len(shop.operations), _VISIT)
    visits["waiting"] = _PLACED
    queues = np.zeros(machines, _QUEUE)
    room = np.bincount(shop.modes["machine"], minlength=machines) + 1
    queues["base"], queues["top"] = np.cumsum(room) - room, np.cumsum(room) - 1
    events = np.empty(len(visits) + room.sum(), ENTRY)
    rivals = np.empty(machines + 1, ENTRY)
    return Dispatcher(
        queues, np.empty(room.sum(), ENTRY), visits, events, rivals, np.zeros(1, _CLOCK)
    )


@kernel
def dispatch_rest(
    shop: Shop,
    goal: Goal,
    partial: Partial,
    dispatcher: Dispatcher,
    priorities: Priorities,
    sequence: Array,
    low: int,
) -> float:
    """Follow the sequence up to `low`, place its other operations anew, and return the cost."""
    clock, events, rivals = dispatcher.clock[0], dispatcher.events, dispatcher.rivals
    clear(shop, partial)
    place_range(shop, partial, sequence, 0, low)
    _open(shop, partial, dispatcher, sequence, low)
    while low < len(sequence):
        if clock.rivals and (not clock.events or events[0].key > clock.now):
            machine = rivals[0].item
            clock.rivals -= 1
            pop(rivals, 0, clock.rivals)
            contested = False
            dispatcher.queues[machine].contends = False
        else:
            clock.now, item = max(clock.now, int(events[0].key)), events[0].item
            clock.events -= 1
            pop(events, 0, clock.events)
            machine = item - len(shop.operations)
            if machine < 0:
                _route(shop, partial, dispatcher, item, priorities.price)
                continue
            if dispatcher.queues[machine].wakes > clock.now:
                continue
            contested = len(partial.crew) > 0
        queue = dispatcher.queues[INDEX(machine)]
        queue.wakes = NEVER
        if not _rank_queue(shop, partial, dispatcher, priorities, machine):
            continue
        if contested:
            if not queue.contends:
                push(rivals, 0, clock.rivals, dispatcher.entries[queue.base].key, machine)
                clock.rivals, queue.contends = clock.rivals + 1, True
            continue
        number, begins = _choose(shop.general, shop, partial, dispatcher, queue)
        if begins <= clock.now:
            sequence[low] = number
            stop = _fill_batch(shop.general, shop, dispatcher, queue, sequence, low)
            place_range(shop, partial, sequence, low, stop)
            for index in range(low, stop):
                _leave(shop, partial, dispatcher, sequence[index])
            low, begins = stop, partial.machines[machine].free
        if queue.size or queue.offered:
            _wake(shop, dispatcher, machine, begins)
    return cost_of(shop, goal, partial)


@inlined
def _open(shop: Shop, partial: Partial, dispatcher: Dispatcher, sequence: Array, low: int) -> None:
    clock, visits, high = dispatcher.clock[0], dispatcher.visits, len(sequence)
    clock.now, clock.events, clock.rivals, clock.load = 0, 0, 0, 0.0
    clock.work += (130 if shop.plain else 150) * (high - low)
    for machine in range(len(shop.machines)):
        queue = dispatcher.queues[machine]
        queue.ranked = queue.size = queue.offered = queue.stale = queue.work = 0
        queue.wakes, queue.contends = NEVER, False
        clock.load += partial.machines[machine].load
    for index in range(low, high):
        visits[shop.modes[sequence[index]].operation].waiting = 0
    for index in range(low, high):
        number = shop.modes[sequence[index]].operation
        for arc in range(shop.operations[number].first_in, shop.operations[number].stop_in):
            visits[number].waiting += visits[shop.arcs[arc].before].waiting != _PLACED
        if not visits[number].waiting:
            _announce(shop, partial, dispatcher, number)


@inlined
def _announce(shop: Shop, partial: Partial, dispatcher: Dispatcher, operation: int) -> None:
    clock, ready = dispatcher.clock[0], ready_time(shop, partial, operation)
    dispatcher.visits[operation].ready = ready
    push(dispatcher.events, 0, clock.events, float(ready), operation + 0)
    clock.events += 1


@inlined
def _wake(shop: Shop, dispatcher: Dispatcher, machine: int, time: int) -> None:
    clock, queue = dispatcher.clock[0], dispatcher.queues[machine]
    time = max(time, clock.now)
    if time < queue.wakes:
        push(dispatcher.events, 0, clock.events, float(time), len(shop.operations) + machine)
        clock.events, queue.wakes = clock.events + 1, time


@inlined
def _route(shop: Shop, partial: Partial, dispatcher: Dispatcher, number: int, price: float) -> None:
    operation, visit = shop.operations[INDEX(number)], dispatcher.visits[INDEX(number)]
    visit.routed, least = operation.first, np.inf
    for other in range(
        operation.first, operation.stop if operation.stop > operation.first + 1 else 0
    ):
        if shop.plain or not shop.details[other].variant:
            ahead = dispatcher.queues[shop.modes[other].machine].work
            cost = _routing_cost(shop.general, shop, partial, dispatcher, other, ahead, price)
            if cost < least:
                visit.routed, least = other, cost
    routed = shop.modes[visit.routed]
    dispatcher.queues[routed.machine].work += routed.duration
    for other in range(operation.first, operation.stop):
        if shop.details[other].variant:
            continue
        mode = shop.modes[other]
        queue = dispatcher.queues[mode.machine]
        if mode.duration <= routed.duration:
            dispatcher.entries[INDEX(queue.base + queue.size)].item = other
            queue.size += 1
        else:
            dispatcher.entries[INDEX(queue.top - queue.offered)].item = other
            queue.offered += 1
        _wake(shop, dispatcher, mode.machine + 0, partial.machines[mode.machine].free)


@inlined
def _routing_cost(
    general: bool | None,
    shop: Shop,
    partial: Partial,
    dispatcher: Dispatcher,
    number: int,
    ahead: int,
    price: float,
) -> float:
    """When a mode would end behind the work `ahead` of it, plus the price of its own time."""
    mode = shop.modes[number]
    state, own = partial.machines[mode.machine], mode.duration
    begin = max(dispatcher.clock[0].now, state.free, mode.not_before)
    if general is None:
        return float(begin + ahead + price * own)
    machine = shop.machines[mode.machine]
    own += changeover(shop, mode.machine, state.family, shop.details[number].family)
    if mode.before != len(shop.operations):
        origin = shop.modes[partial.operations[mode.before].mode].machine
        ready = dispatcher.visits[mode.operation].ready
        begin = max(begin, ready + shop.transport[origin, mode.machine])
    work = own + int(ahead / max(1, machine.places + machine.batch_size // 2))
    return float(end_of(shop.openings, machine, begin, work) + (price - 1) * own)


@inlined
def _rank_queue(
    shop: Shop, partial: Partial, dispatcher: Dispatcher, priorities: Priorities, machine: int
) -> bool:
    """Make a heap of the queue, whose first entry still waits. False if there is none."""
    queue, entries, clock = dispatcher.queues[machine], dispatcher.entries, dispatcher.clock[0]
    while queue.ranked and _is_placed(shop, dispatcher, entries[INDEX(queue.base)].item):
        queue.ranked, queue.size = queue.ranked - 1, queue.size - 1
        pop(entries, queue.base, queue.ranked)
        entries[INDEX(queue.base + queue.ranked)] = entries[INDEX(queue.base + queue.size)]
    queue.stale += 1
    if priorities.changes and queue.stale * _RANKED_EXACTLY >= queue.size:
        queue.ranked = queue.stale = 0
    while True:
        total, count = 0, 0
        for index in range(queue.size if priorities.changes and not queue.ranked else 0):
            number = entries[queue.base + index].item
            if not _is_placed(shop, dispatcher, number):
                total, count = total + shop.modes[INDEX(number)].duration, count + 1
        if count:
            queue.mean, queue.length = total / count, count
        for index in range(queue.ranked, queue.size):
            number = entries[INDEX(queue.base + index)].item
            if not _is_placed(shop, dispatcher, number):
                key = _rank(shop, partial, dispatcher, priorities, number)
                push(entries, queue.base, queue.ranked, key, number)
                queue.ranked += 1
                clock.work += 20
        queue.size = queue.ranked
        if queue.size or not _take_over(shop, partial, dispatcher, queue, priorities.price):
            return bool(queue.size)


@inlined
def _is_placed(shop: Shop, dispatcher: Dispatcher, number: int) -> bool:
    return bool(dispatcher.visits[shop.modes[INDEX(number)].operation].waiting == _PLACED)


@inlined
def _rank(
    shop: Shop, partial: Partial, dispatcher: Dispatcher, priorities: Priorities, number: int
) -> float:
    mode, clock = shop.modes[number], dispatcher.clock[0]
    operation, now = shop.operations[mode.operation], clock.now
    if operation.pin != NONE:
        return _PINNED
    family, next_queue = partial.machines[mode.machine].family, 0
    setup = 0 if shop.plain else changeover(shop, mode.machine, family, shop.details[number].family)
    formula = priorities.formula
    if priorities.rule == NONE and formula.result == NONE:
        return float(priorities.keys[number] + priorities.setup_weight * setup)
    if priorities.changes and operation.next != len(shop.operations):
        following, next_queue = shop.operations[operation.next], NEVER
        for other in range(following.first, following.stop):
            machine = shop.modes[other].machine
            in_hand = max(0, partial.machines[machine].free - now)
            next_queue = min(next_queue, dispatcher.queues[machine].work + in_hand)
    ready, mean = dispatcher.visits[mode.operation].ready, dispatcher.queues[mode.machine].mean
    end, load = now + setup + mode.duration, min(1.0, clock.load / (now * len(shop.machines) + 1))
    rest = (0, 0, 0, 0)
    if formula.result != NONE:
        rest = _for_formulas(shop, partial, dispatcher, number, setup)
    features = features_of(shop, number, ready, now, setup, end, mean, next_queue, load, rest)
    if formula.result == NONE:
        return rank(priorities.rule, features)
    enter(formula, 0, features)
    evaluate(formula, 1)
    return rank_in(formula, 0)


@inlined
def _for_formulas(
    shop: Shop, partial: Partial, dispatcher: Dispatcher, number: int, setup: int
) -> tuple[int, int, int, int]:
    """The operations left, the queue's length and work, and the expected end."""
    mode, now, left = shop.modes[number], dispatcher.clock[0].now, 0
    for operation in range(shop.jobs[mode.job].first, shop.jobs[mode.job].stop):
        left += dispatcher.visits[operation].waiting != _PLACED
    queue, in_hand = dispatcher.queues[mode.machine], partial.machines[mode.machine].free - now
    end = end_of(shop.openings, shop.machines[mode.machine], now, setup + mode.duration)
    return left, queue.length, queue.work + max(0, in_hand), end


@inlined
def _take_over(
    shop: Shop, partial: Partial, dispatcher: Dispatcher, queue: Any, price: float
) -> bool:
    """Put in an empty queue the latest operation that is better off there, if any is."""
    while queue.offered:
        queue.offered -= 1
        number = dispatcher.entries[INDEX(queue.top - queue.offered)].item
        if _is_placed(shop, dispatcher, number):
            continue
        routed, gain = dispatcher.visits[shop.modes[number].operation].routed, 0.0
        ahead = dispatcher.queues[shop.modes[routed].machine].work - shop.modes[routed].duration
        for sign, mode, work in ((1, routed + 0, ahead), (-1, number, 0)):
            gain += sign * _routing_cost(shop.general, shop, partial, dispatcher, mode, work, price)
        if gain > 0:
            dispatcher.entries[INDEX(queue.base)].item, queue.size = number, 1
            return True
    return False


@inlined
def _choose(
    general: bool | None, shop: Shop, partial: Partial, dispatcher: Dispatcher, queue: Any
) -> tuple[int, int]:
    """The best mode among those that can begin soonest, and when that is."""
    entries, now = dispatcher.entries, dispatcher.clock[0].now
    best = entries[INDEX(queue.base)].item
    if general is None:
        return best, max(now, shop.modes[INDEX(best)].not_before)
    soonest, lowest, held_up = NEVER, np.inf, NONE
    for index in range(min(queue.size, _LOOK_DOWN)):
        entry = entries[INDEX(queue.base + index)]
        number = entry.item
        hopeless = soonest == now and entry.key >= lowest
        if (
            hopeless
            or _is_placed(shop, dispatcher, number)
            or shop.details[number].first == held_up
        ):
            continue
        mode = shop.modes[number]
        arrived, not_before = arrival(shop, partial, number, mode.duration)
        # Work that may pause can begin as soon as its first tick can.
        duration = min(1, mode.duration) if shop.machines[mode.machine].pauses else mode.duration
        start, _, setup = earliest(shop, partial, number, duration, arrived, not_before)
        begins = max(now, start - max(0, setup))
        dispatcher.clock[0].work += 130
        if begins < soonest or (begins == soonest and entry.key < lowest):
            best, soonest, lowest = entry.item, begins, entry.key
        if begins == now and not index:
            break
        if begins > now and shop.details[number].stop > shop.details[number].first:
            held_up = shop.details[number].first + 0  # others with these needs would wait as long
    return best, soonest


@inlined
def _fill_batch(
    general: bool | None, shop: Shop, dispatcher: Dispatcher, queue: Any, sequence: Array, low: int
) -> int:
    """Follow the mode at `low` by the best that can share its batch, and return where they end."""
    stop, mode = low + 1, shop.modes[sequence[low]]
    dispatcher.visits[mode.operation].waiting = _PLACED
    if general is None:
        return stop
    batch = shop.details[sequence[low]].batch
    while batch and stop - low < shop.machines[mode.machine].batch_size:
        best, lowest = NONE, np.inf
        for index in range(min(queue.size, _LOOK_FOR_MATES)):
            entry = dispatcher.entries[INDEX(queue.base + index)]
            fits = entry.key < lowest and shop.details[entry.item].batch == batch
            if fits and not _is_placed(shop, dispatcher, entry.item):
                best, lowest = entry.item, entry.key
        if best == NONE:
            break
        dispatcher.visits[shop.modes[best].operation].waiting = _PLACED
        sequence[stop], stop = best + 1, stop + 1  # the variant that joins a batch
    return stop


@inlined
def _leave(shop: Shop, partial: Partial, dispatcher: Dispatcher, number: int) -> None:
    mode = shop.modes[number]
    operation, routed = (
        shop.operations[mode.operation],
        shop.modes[dispatcher.visits[mode.operation].routed],
    )
    dispatcher.queues[routed.machine].work -= routed.duration
    dispatcher.clock[0].load += mode.duration
    for index in range(operation.first_out, operation.stop_out):
        after = shop.arcs[shop.outgoing[index]].after
        visit = dispatcher.visits[after]
        if visit.waiting > 0:
            visit.waiting -= 1
            if not visit.waiting:
                _announce(shop, partial, dispatcher, after)
