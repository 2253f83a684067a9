"""The one timing rule: when an operation can start and end, behind all that is placed already.

`scheduler.engine.timetable` is its twin in Python. Functions that take `general` or `staff` as an
argument are compiled without the code for it where it is None.
"""

from typing import Any

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.hours import end_of, first_start
from scheduler.engine.partial import Partial
from scheduler.engine.shop import INDEX, JOINS, NONE, Array, Shop, Staff
from scheduler.engine.staffing import book_crew, staffed
from scheduler.engine.transfer import fed_from
from scheduler.model.features import Feature

# What a sequence's schedule keeps. It gives a whole person for a share, and may miss a pin.
SEQUENCE_FEATURES = (
    *(Feature.ASSEMBLIES, Feature.BRANCHES, Feature.WAITS, Feature.OUTSIDE, Feature.TRANSFER),
    *(Feature.STAFF, Feature.SHIFTS, Feature.SHARES, Feature.CALENDARS, Feature.WORKING_DAYS),
    *(Feature.PINS, Feature.TRANSPORT, Feature.SETUPS, Feature.CAPACITY, Feature.BATCHES),
)


@kernel
def place_range(shop: Shop, partial: Partial, sequence: Array, low: int, high: int) -> None:
    """Append the modes `sequence[low:high]`, each as early as it can run."""
    for index in range(low, high):
        place(shop, partial, sequence, index, high)


@inlined
def place(shop: Shop, partial: Partial, sequence: Array, index: int, stop: int) -> None:
    """Append the mode at `index` of a sequence, which is known up to `stop`, as early as it can."""
    _place(shop.general, shop, partial, sequence, index, stop)


@inlined
def _place(
    general: bool | None, shop: Shop, partial: Partial, sequence: Array, index: int, stop: int
) -> None:
    number = sequence[INDEX(index)]
    duration = shop.modes[number].duration
    if general is None:
        start = _plain_start(shop, partial, number)
        _record(shop, partial, number, duration, start, start + duration)
        return
    arrived = not_before = longest = 0
    stop = _batch_stop(shop, partial, sequence, index, stop)
    for member in range(index, stop):
        mate = sequence[INDEX(member)]
        first, start = arrival(shop, partial, mate, shop.modes[mate].duration)
        arrived, not_before = max(arrived, first), max(not_before, start)
        longest = max(longest, shop.modes[mate].duration)
    start, end, setup = earliest(shop, partial, number, longest, arrived, not_before)
    machine = shop.modes[number].machine
    state = partial.machines[machine]
    if setup != NONE:
        held = setup > 0 and not shop.machines[machine].early_setup
        state.boarding = max(state.free, arrived) if held else start
        state.expected = stop - index - 1
    _book(shop, partial, number, longest, start, end, setup)


@inlined
def arrival(shop: Shop, partial: Partial, number: int, duration: int) -> tuple[int, int]:
    """When the first pieces are at the mode's machine, and the earliest start of processing."""
    mode = shop.modes[number]
    operation, first, start = shop.operations[mode.operation], shop.details[number].arrival, 0
    for index in range(operation.first_in, operation.stop_in):
        arc = shop.arcs[index]
        before = partial.operations[arc.before]
        origin = shop.modes[before.mode].machine
        lag = waited(shop, arc, before.end) + shop.transport[origin, mode.machine]
        comes, fed = fed_from(shop, arc.share, lag, before.mode, before.end, number)
        first, start = max(first, comes), max(start, fed)
    return first, max(first, start, mode.not_before)


@inlined
def waited(shop: Shop, arc: Any, since: int) -> int:
    """How long an arc's wait lasts, if it begins at `since`."""
    wait: int = arc.wait
    if arc.hours == NONE:
        return wait
    return end_of(shop.openings, shop.machines[arc.hours], since, wait) - since


@inlined
def ready_time(shop: Shop, partial: Partial, number: int) -> int:
    """When an operation whose predecessors are placed can first be at any machine."""
    operation = shop.operations[number]
    ready: int = max(operation.release, operation.pin)
    for index in range(operation.first_in, operation.stop_in):
        arc = shop.arcs[index]
        before = partial.operations[arc.before]
        first_batch = before.start + int(arc.share * before.duration)
        ready = max(ready, (first_batch if arc.share < 1 else before.end) + arc.wait)
    return ready


@inlined
def overlap(
    shop: Shop, share: float, before: int, before_duration: int, after: int, duration: int
) -> tuple[int, int]:
    """How far transfer batches let two modes overlap, as `scheduler.model.modes.overlap` has it."""
    sender, receiver = shop.details[before], shop.details[after]
    if share >= 1 or sender.lot_wise or receiver.lot_wise:
        return 0, 0
    making = before_duration - sender.lot_setup
    ahead = making - int(np.rint(share * making))
    return ahead, duration - int(np.rint(share * (duration - receiver.lot_setup)))


@inlined
def earliest(
    shop: Shop, partial: Partial, number: int, duration: int, arrived: int, not_before: int
) -> tuple[int, int, int]:
    """The start, end and changeover of a mode of this duration, given its `arrival`.

    The changeover is NONE if the mode finds a seat in its machine's last batch.
    """
    mode, detail = shop.modes[number], shop.details[number]
    machine, state = shop.machines[mode.machine], partial.machines[mode.machine]
    if state.seats:
        leader = partial.operations[state.leader]
        fits = not_before <= leader.start and duration <= leader.duration
        if fits and arrived <= state.boarding and detail.batch == shop.details[leader.mode].batch:
            return leader.start, leader.end, NONE
    begin = state.free if machine.early_setup else max(state.free, arrived)
    setup = changeover(shop, mode.machine, state.family, detail.family)
    start, end = _times(shop.staff, shop, partial, number, duration, begin, setup, not_before)
    return start, end, setup


@inlined
def _times(
    staff: Staff | None,
    shop: Shop,
    partial: Partial,
    number: int,
    duration: int,
    begin: int,
    setup: int,
    not_before: int,
) -> tuple[int, int]:
    if staff is not None:
        # Work with no needs is the simplest case of staffed work.
        return staffed(shop, staff, partial, number, duration, begin, setup, not_before)
    machine = shop.machines[shop.modes[number].machine]
    ready = max(end_of(shop.openings, machine, begin, setup), not_before)
    start = first_start(shop.openings, machine, ready, duration, machine.pauses)
    return start, end_of(shop.openings, machine, start, duration)


@inlined
def changeover(shop: Shop, machine: int, before: int, after: int) -> int:
    """The time that a machine takes to change from one family to another."""
    other = shop.setups.shape[1] - 1
    if before == after and after >= other:
        return 0
    table = shop.machines[machine].setup_table
    time: int = shop.setups[table, INDEX(min(before, other)), INDEX(min(after, other))]
    return time


@inlined
def _book(
    shop: Shop, partial: Partial, number: int, duration: int, start: int, end: int, setup: int
) -> None:
    """Append a mode at the times that `earliest` has just given for it."""
    mode = shop.modes[number]
    machine, state = shop.machines[mode.machine], partial.machines[mode.machine]
    free, load = state.free, state.load
    _record(shop, partial, number, duration, start, end)
    if setup == NONE:
        state.seats, state.expected = state.seats - 1, max(0, state.expected - 1)
        return
    book_crew(partial)
    partial.tally[0].setups += setup
    state.family = shop.details[number].family
    if machine.batch_size:
        state.seats, state.leader = machine.batch_size - 1, mode.operation
    elif machine.places == 0:
        state.free, state.load = free, load
    elif machine.places > 1:
        state.free = _take_place(partial.free, len(partial.crew), machine, start, end)


@inlined
def _take_place(free: Array, offset: int, machine: Any, start: int, end: int) -> int:
    """Take the place that came free last before `start`, and return when the next is free."""
    first = offset + machine.first_place
    index, stop = first, first + machine.places
    while index + 1 < stop and free[index + 1] <= start:  # they are kept in order
        index += 1
    while index + 1 < stop and free[index + 1] < end:
        free[index], index = free[index + 1], index + 1
    free[index] = end
    soonest: int = free[first]
    return soonest


@inlined
def _batch_stop(shop: Shop, partial: Partial, sequence: Array, index: int, stop: int) -> int:
    """The end of the run of modes that hold up the one at `index`, to share a batch with it."""
    leader, member = shop.details[sequence[INDEX(index)]], index + 1
    machine = shop.modes[sequence[INDEX(index)]].machine
    if not leader.batch or partial.machines[machine].expected:
        return member
    while member < min(stop, index + shop.machines[machine].batch_size):
        detail = shop.details[sequence[member]]
        operation = shop.operations[shop.modes[sequence[member]].operation]
        if detail.batch != leader.batch or not detail.variant & JOINS:
            break
        for arc in range(operation.first_in, operation.stop_in):
            for earlier in range(index, member):
                if shop.modes[sequence[earlier]].operation == shop.arcs[arc].before:
                    return member
        member += 1
    return member


@inlined
def _plain_start(shop: Shop, partial: Partial, number: int) -> int:
    mode = shop.modes[number]
    ready = max(partial.operations[mode.before].end, mode.not_before)
    start: int = max(ready, partial.machines[mode.machine].free)
    return start


@inlined
def forecast(shop: Shop, partial: Partial, number: int) -> tuple[int, int, int]:
    """The start, end and changeover that a mode would have if it were placed next."""
    return _forecast(shop.general, shop, partial, number)


@inlined
def _forecast(
    general: bool | None, shop: Shop, partial: Partial, number: int
) -> tuple[int, int, int]:
    duration = shop.modes[number].duration
    if general is None:
        start = _plain_start(shop, partial, number)
        return start, start + duration, 0
    arrived, not_before = arrival(shop, partial, number, duration)
    return earliest(shop, partial, number, duration, arrived, not_before)


@inlined
def _record(shop: Shop, partial: Partial, number: int, duration: int, start: int, end: int) -> None:
    mode, tally = shop.modes[number], partial.tally[0]
    placed, state = partial.operations[mode.operation], partial.machines[mode.machine]
    placed.start, placed.end, placed.duration, placed.mode = start, end, duration, number
    state.free = end
    state.load += mode.duration
    tally.placed += 1
    operation = shop.operations[mode.operation]
    if operation.planned_start != NONE:
        tally.moved += abs(start - operation.planned_start)
        if mode.machine != operation.planned_machine:
            tally.moved += mode.duration
    if operation.pin != NONE:
        tally.pin_delay += start - operation.pin
