"""A schedule under construction: the state that the operations placed so far leave behind."""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import INDEX, TICKS, Array, Shop, Staff, record

# `duration` is the one that it was timed with, and `waiting` counts arcs from unplaced operations.
_PLACED = record(start=TICKS, end=TICKS, duration=TICKS, mode=INDEX, waiting=np.int32)
_MACHINE_STATE = record(
    free=TICKS,
    load=TICKS,
    family=INDEX,
    boarding=TICKS,  # when a job must have arrived to join its last batch
    seats=INDEX,  # left in that batch
    leader=INDEX,  # the first operation of that batch
    expected=INDEX,  # how many more it has been held up for
)
_TALLY = record(
    placed=np.int64,
    moved=np.float64,
    pin_delay=np.float64,
    setups=np.float64,
    crew=np.int64,  # how many rows of `Partial.crew` the operation last timed has
    logged=np.int64,  # how many rows of `Partial.log` there are, or would be if it had room
    pending=np.int64,  # the same, with those of the operation last timed
)
_POST = record(unit=np.int32, last=np.int32, via=np.int32, queue=np.int32)
# By unit: when the operation would let it go, and its shift that was looked up last. The first
# `tally.crew` rows list the units of the operation, as `member`.
_CREW = record(until=TICKS, opens=TICKS, closes=TICKS, member=INDEX)
STRETCH = record(operation=INDEX, unit=INDEX, start=TICKS, end=TICKS)


class Partial(NamedTuple):
    """The state after the first `tally[0].placed` modes of a sequence."""

    operations: Array  # then a blank one, which ends at 0
    machines: Array
    free: Array  # when each unit is, and then each place of a machine that has several
    tally: Array
    posts: Array  # room to match units to the needs of one operation
    crew: Array  # the units that it takes
    log: Array  # who works when


def new_partial(shop: Shop, log_size: int = 0) -> Partial:
    units = len(shop.staff.units) if shop.staff else 0
    return Partial(
        np.zeros(len(shop.operations) + 1, _PLACED),
        np.zeros(len(shop.machines), _MACHINE_STATE),
        np.zeros(units + len(shop.places), TICKS),
        np.zeros(1, _TALLY),
        np.zeros(units, _POST),
        np.zeros(units, _CREW),
        np.zeros(log_size, STRETCH),
    )


@inlined
def clear(shop: Shop, partial: Partial) -> None:
    """Go back to before the first operation."""
    for index in range(len(shop.machines)):
        machine, state = shop.machines[index], partial.machines[index]
        state.free, state.load, state.family = machine.free, machine.load, machine.family
        state.seats = state.expected = 0
    _clear_units(shop.staff, partial)
    for index in range(len(shop.places)):
        partial.free[len(partial.crew) + index] = shop.places[index]
    tally = partial.tally[0]
    tally.placed, tally.logged, tally.moved, tally.pin_delay, tally.setups = 0, 0, 0.0, 0.0, 0.0


@inlined
def _clear_units(staff: Staff | None, partial: Partial) -> None:
    if staff is not None:
        for index in range(len(staff.units)):
            partial.free[index] = staff.units[index].free


@inlined
def copy_state(source: Partial, target: Partial) -> None:
    """Copy all but the operations."""
    for index in range(len(source.machines)):
        target.machines[index] = source.machines[index]
    for index in range(len(source.free)):
        target.free[index] = source.free[index]
    target.tally[0] = source.tally[0]
