"""Random changes to a stretch `low:high` of a sequence. All of them respect the arcs."""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.draws import below, uniform
from scheduler.engine.shop import INDEX, JOINS, TICKS, WAITS, Array, Shop, record

# The chances of: changing an operation's mode; then sending another one the opposite way; passing
# one more operation on the machine; seeking out its own family; and passing other machines' work.
_TRANSFER, _EXCHANGE, _FURTHER, _GATHER, _ACROSS = 0.4, 0.25, 0.4, 0.3, 0.4
_REROUTE = 0.15  # for each operation of a job that is moved

# By operation: its times in the current schedule, and when it is wanted if its job is moved.
_TIMES = record(start=TICKS, end=TICKS, wanted=TICKS, marked=np.bool_)


class Mover(NamedTuple):
    stream: Array
    times: Array
    spare: Array
    families: bool  # whether machines have changeovers or batches
    shared: bool  # whether operations on different machines compete for staff


def new_mover(shop: Shop, seed: int) -> Mover:
    size, families = len(shop.operations), shop.setups.any() or shop.machines["batch_size"].any()
    stream = np.array([seed], np.int64)
    return Mover(
        stream, np.zeros(size, _TIMES), np.zeros(size, INDEX), bool(families), bool(shop.staff)
    )


@inlined
def move_operation(
    shop: Shop, mover: Mover, sequence: Array, index: int, low: int, high: int
) -> bool:
    """Give the operation at `index` another mode or place. False if nothing came of it."""
    stream, old = mover.stream, shop.modes[sequence[index]]
    operation, step, hops = shop.operations[old.operation], 2 * below(stream, 2) - 1, 1
    transfers = operation.stop - operation.first > 1 and uniform(stream) < _TRANSFER
    if transfers:
        sequence[index], hops = other_mode(shop, stream, sequence[index]), below(stream, 2)
    while uniform(stream) < _FURTHER:
        hops += 1
    gathers = mover.families and uniform(stream) < _GATHER
    across = mover.shared and uniform(stream) < _ACROSS
    machine, own = shop.modes[sequence[index]].machine, shop.details[sequence[index]]
    goal, at = index, index + step
    while hops and low <= at < high:
        if across or shop.modes[sequence[at]].machine == machine:
            other = shop.details[sequence[at]]
            if not gathers or (other.family == own.family and other.batch == own.batch):
                goal, hops = at, hops - 1
        at += step
    if transfers and goal != index and uniform(stream) < _EXCHANGE:
        partner = shop.operations[shop.modes[sequence[goal]].operation]
        for number in range(partner.first, partner.stop):
            if shop.modes[number].machine == old.machine:
                sequence[goal] = number
                return True
    if gathers and own.batch and goal != index:
        sequence[index] += not own.variant & JOINS
        goal += step < 0  # it has to stand behind the one whose batch it joins
    with_family = mover.families and not gathers and below(stream, 2) == 0
    _carry(shop, mover, sequence, index, goal, step, with_family)
    return transfers or goal != index or gathers


@inlined
def other_mode(shop: Shop, stream: Array, current: int) -> int:
    """The quicker of two drawn at random."""
    operation = shop.operations[shop.modes[current].operation]
    one: int = operation.first + below(stream, operation.stop - operation.first - 1)
    other: int = operation.first + below(stream, operation.stop - operation.first - 1)
    one, other = one + (one >= current), other + (other >= current)
    return one if shop.modes[one].duration <= shop.modes[other].duration else other


@inlined
def _carry(
    shop: Shop, mover: Mover, sequence: Array, origin: int, goal: int, step: int, with_family: bool
) -> None:
    """Carry the operation at `origin` past `goal`, with those between that are tied to it.

    With `with_family`, so are those of its family that it meets first on its machine.
    """
    machine, family = shop.modes[sequence[origin]].machine, shop.details[sequence[origin]].family
    carried, free = 0, origin
    for index in range(origin, goal + step, step):
        number = sequence[INDEX(index)]
        mode, tied = shop.modes[number], index == origin
        if with_family and mode.machine == machine and index != goal:
            with_family = tied = shop.details[number].family == family
        if tied or _is_tied(shop, mover, mode.operation, step):
            mover.times[mode.operation].marked, mover.spare[carried] = True, number
            carried += 1
        else:
            sequence[INDEX(free)] = number
            free += step
    for index in range(carried):
        sequence[free + index * step] = mover.spare[index]
        mover.times[shop.modes[mover.spare[index]].operation].marked = False


@inlined
def _is_tied(shop: Shop, mover: Mover, number: int, step: int) -> bool:
    """Whether it waits for a marked operation, or with a negative `step`, one waits for it."""
    operation = shop.operations[number]
    if step > 0:
        for index in range(operation.first_in, operation.stop_in):
            if mover.times[shop.arcs[index].before].marked:
                return True
    else:
        for index in range(operation.first_out, operation.stop_out):
            if mover.times[shop.arcs[shop.outgoing[index]].after].marked:
                return True
    return False


@inlined
def move_job(shop: Shop, mover: Mover, sequence: Array, index: int, low: int, high: int) -> None:
    """Bring a job forward with its parts, or put it back with the assemblies that wait for it.

    Going back, the job keeps the operations before `index` where they are.
    """
    stream, times, spare = mover.stream, mover.times, mover.spare
    job, step = shop.modes[sequence[index]].job, 2 * below(stream, 2) - 1
    begin, end = (index, high) if step > 0 else (high - 1, low - 1)
    count, free = 0, begin
    for at in range(begin, end, step):
        mode = shop.modes[sequence[INDEX(at)]]
        if mode.job == job or _is_tied(shop, mover, mode.operation, step):
            times[mode.operation].marked, spare[count] = True, sequence[INDEX(at)]
            count += 1
        else:
            sequence[INDEX(free)] = sequence[INDEX(at)]
            free += step
    _want_times(shop, mover, count, step, _start(shop, mover, sequence[low]), high, sequence)
    # The moved operations are merged in again from the far end, each as soon as it is wanted.
    source, target = free - step, end - step
    while count:
        number = spare[count - 1]
        own = times[shop.modes[number].operation]
        passes = source != begin - step
        if passes:
            other = shop.modes[sequence[INDEX(source)]].operation
            blocks = _is_tied(shop, mover, other, -step)
            passes = not blocks and (times[other].start - own.wanted) * step > 0
        if passes:
            sequence[INDEX(target)], source = sequence[INDEX(source)], source - step
        else:
            sequence[INDEX(target)], own.marked, count = number, False, count - 1
        target -= step


@inlined
def _want_times(
    shop: Shop, mover: Mover, count: int, step: int, now: int, high: int, sequence: Array
) -> None:
    """Shift the moved operations by a random time, but none to before its predecessors end."""
    stream, times, spare = mover.stream, mover.times, mover.spare
    reach = abs(_start(shop, mover, sequence[high - 1]) - now)
    if step < 0:
        reach = _start(shop, mover, spare[0]) - now
    shift, even = int(reach * uniform(stream) ** (2 + step) * 1.2), below(stream, 2)
    for rank in range(count):
        index = rank if step > 0 else count - 1 - rank
        mode = shop.modes[spare[index]]
        operation, own = shop.operations[mode.operation], times[mode.operation]
        shifted = own.start + step * shift if even or step < 0 or not rank else own.start
        own.wanted = max(shifted, operation.release, now)
        for arc in range(operation.first_in, operation.stop_in):
            before = times[shop.arcs[arc].before]
            end = before.end + (before.wanted - before.start if before.marked else 0)
            own.wanted = max(own.wanted, end + shop.arcs[arc].wait)
        if operation.stop - operation.first > 1 and uniform(stream) < _REROUTE:
            spare[index] = other_mode(shop, stream, spare[index])
        while step < 0 and shop.details[spare[index]].variant & WAITS:
            spare[index] -= 1


@inlined
def _start(shop: Shop, mover: Mover, number: int) -> int:
    start: int = mover.times[shop.modes[number].operation].start
    return start


@inlined
def sort_by_start(shop: Shop, mover: Mover, sequence: Array, low: int, high: int) -> bool:
    """Keep neighbours in time close in the sequence. False if they are in order already."""
    changed = False
    for index in range(low + 1, high):
        number, at = sequence[index], index
        while at > low and _start(shop, mover, sequence[at - 1]) > _start(shop, mover, number):
            sequence[at], at, changed = sequence[at - 1], at - 1, True
        sequence[at] = number
    return changed
