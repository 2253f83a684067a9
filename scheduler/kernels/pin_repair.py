"""Fitting a sequence around operations whose times are reserved."""

from typing import Any, NamedTuple

from scheduler.kernels.jit import inlined, kernel
from scheduler.kernels.partial import Partial, clear, place
from scheduler.kernels.shop import INDEX, TICKS, Array, Shop, record
from scheduler.kernels.timing import earliest

# `following` is the machine's next reservation, or the number of reservations if it has none.
RESERVATION = record(mode=INDEX, following=INDEX, arrival=TICKS, start=TICKS)


class Merge(NamedTuple):
    partial: Partial
    probe: Partial  # room to try out a job's and a machine's state
    reservations: Array  # in order of start
    upcoming: Array  # by machine: its first reservation that is not yet placed
    reserved_as: Array  # by operation: its reservation, or -1
    merged: Array


@kernel
def merge_around(shop: Shop, merge: Merge, sequence: Array) -> None:
    """Copy `sequence`, but let a reservation go first whenever it would otherwise start late."""
    clear(shop, merge.partial)
    index, placed, due = 0, 0, -1
    for position in range(len(merge.merged)):
        while placed > due and merge.reserved_as[shop.modes[sequence[index]].operation] >= 0:
            due = max(due, merge.reserved_as[shop.modes[sequence[index]].operation])
            index += 1
        if placed > due and _delays_reservation(shop, merge, shop.modes[sequence[index]]):
            due = merge.upcoming[shop.modes[sequence[index]].machine]
        if placed <= due:
            number = merge.reservations[placed].mode
            merge.upcoming[shop.modes[number].machine] = merge.reservations[placed].following
            placed += 1
        else:
            number = sequence[index]
            index += 1
        merge.merged[position] = number
        place(shop, merge.partial, shop.modes[number])


@inlined
def _delays_reservation(shop: Shop, merge: Merge, mode: Any) -> bool:
    if merge.upcoming[mode.machine] == len(merge.reservations):
        return False
    reservation = merge.reservations[merge.upcoming[mode.machine]]
    reserved = shop.modes[reservation.mode]
    own_job, job, machine = (
        merge.partial.jobs[mode.job],
        merge.probe.jobs[0],
        merge.probe.machines[0],
    )
    machine.free = earliest(shop, mode, own_job, merge.partial.machines[mode.machine])[1]
    machine.family, job.family = own_job.family, shop.jobs[reserved.job].family
    job.ready, job.location = reservation.arrival, len(shop.machines)
    return bool(earliest(shop, reserved, job, machine)[0] > reservation.start)
