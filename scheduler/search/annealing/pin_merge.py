"""Fitting a sequence around operations whose times are reserved."""

from typing import NamedTuple

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.partial import Partial, clear, copy_state
from scheduler.engine.shop import INDEX, JOINS, TICKS, Array, Shop, record
from scheduler.engine.timing import place_range

# `following` is the machine's next reservation, or the number of reservations if it has none.
RESERVATION = record(mode=INDEX, following=INDEX, start=TICKS)


class Merge(NamedTuple):
    partial: Partial
    saved: Partial  # the state before a trial
    reservations: Array  # in the order of their sequence
    upcoming: Array  # by machine: its first reservation that is not yet placed
    reserved_as: Array  # by operation: its reservation, or -1
    merged: Array
    changeovers: bool  # whether there are any, so that work can delay a reservation from afar


@kernel
def merge_around(shop: Shop, merge: Merge, sequence: Array) -> None:
    """Copy `sequence`, but let a reservation go first whenever it would otherwise start late."""
    clear(shop, merge.partial)
    reservations, merged = merge.reservations, merge.merged
    index, placed, due = 0, 0, -1
    while merge.partial.tally[0].placed < len(merged):
        position = merge.partial.tally[0].placed
        while placed > due and _reservation(shop, merge, sequence[index]) >= 0:
            due, index = max(due, _reservation(shop, merge, sequence[index])), index + 1
        stop = position
        if placed > due:
            while stop == position or _joins(shop, merge, sequence, index + stop - position):
                merged[stop], stop = sequence[index + stop - position], stop + 1
            if _fits(shop, merge, position, stop, placed):
                index += stop - position
                continue
            stop = position
        while placed < len(reservations) and (
            stop == position or shop.details[reservations[placed].mode].variant & JOINS
        ):
            merged[stop] = number = reservations[placed].mode
            merge.upcoming[shop.modes[number].machine] = reservations[placed].following
            placed, stop = placed + 1, stop + 1
        place_range(shop, merge.partial, merged, position, stop)


@inlined
def _reservation(shop: Shop, merge: Merge, number: int) -> int:
    return int(merge.reserved_as[shop.modes[number].operation])


@inlined
def _joins(shop: Shop, merge: Merge, sequence: Array, index: int) -> bool:
    if index == len(sequence) or not shop.details[sequence[index]].variant & JOINS:
        return False
    operation = shop.operations[shop.modes[sequence[index]].operation]
    for arc in range(operation.first_in, operation.stop_in):
        if merge.reserved_as[shop.arcs[arc].before] >= 0:
            return False
    return _reservation(shop, merge, sequence[index]) < 0


@inlined
def _fits(shop: Shop, merge: Merge, position: int, stop: int, placed: int) -> bool:
    """Place `merged[position:stop]`, unless that delays a reservation."""
    partial, reservations, merged = merge.partial, merge.reservations, merge.merged
    mode, count = shop.modes[merged[position]], 0
    copy_state(partial, merge.saved)
    place_range(shop, partial, merged, position, stop)
    following, end = merge.upcoming[mode.machine], partial.operations[mode.operation].end
    reach = following if merge.changeovers and following < len(reservations) else -1
    while placed + count < len(reservations):
        reservation = reservations[placed + count]
        joins = shop.details[reservation.mode].variant & JOINS
        if reservation.start >= end and placed + count > reach and not joins:
            break
        merged[stop + count], count = reservation.mode, count + 1
    if not count:
        return True
    place_range(shop, partial, merged, stop, stop + count)
    copy_state(merge.saved, partial)
    for reservation in reservations[placed : placed + count]:
        if partial.operations[shop.modes[reservation.mode].operation].start > reservation.start:
            return False
    place_range(shop, partial, merged, position, stop)
    return True
