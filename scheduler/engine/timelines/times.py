"""The timing rule: when an operation can start and end, behind a given booking on its machine."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import end_of, first_start, rewind
from scheduler.engine.shop import INDEX, NONE
from scheduler.engine.timelines.crews import staff_trial
from scheduler.engine.timelines.state import Timelines
from scheduler.engine.timing import changeover, waited
from scheduler.engine.transfer import fed_from


@subroutine
def arrival(table: Timelines, number: int) -> tuple[int, int]:
    """When the first pieces are at a mode's machine, and the earliest start of processing."""
    shop = table.shop
    mode = shop.modes[number]
    operation, first, start = shop.operations[mode.operation], shop.details[number].arrival, 0
    for index in range(operation.first_in + 0, operation.stop_in + 0):
        arc = shop.arcs[index]
        before = table.bookings[arc.before]
        lag = (
            waited(shop, arc, before.end)
            + shop.transport[shop.modes[before.mode].machine, mode.machine]
        )
        comes, fed = fed_from(shop, arc.share, lag, before.mode, before.end, number)
        first, start = max(first, comes), max(start, fed)
    return first, max(first, start, mode.not_before)


@subroutine
def try_behind(
    table: Timelines,
    before: int,
    number: int,
    duration: int,
    arrived: int,
    not_before: int,
    rank: int,
    crew: int,
) -> None:
    """Work out the trial: the earliest times of a mode of this duration, given its `arrival`.

    It waits for people whom operations below `rank` have, and prefers those in `crew`.
    """
    shop, trial, last = table.shop, table.trial[0], table.bookings[before]
    mode, detail = shop.modes[number], shop.details[number]
    machine = shop.machines[mode.machine]
    free = max(last.end, machine.free, 0 if machine.early_setup else arrived)
    setup = trial.assumed
    if setup == NONE:
        setup = changeover(shop, mode.machine, last.family, detail.family)
    trial.setup = setup
    table.tally[0].work += 15
    if detail.first == detail.stop:
        ready = max(end_of(shop.openings, machine, free, setup), not_before)
        trial.begin = trial.start = first_start(
            shop.openings, machine, ready, duration, machine.pauses
        )
        trial.end = end_of(shop.openings, machine, trial.start, duration)
        trial.stretches, trial.evicts, trial.waits = 0, NONE, False
        return
    # A changeover that need not be made at once is made just in time, if there are people for it.
    begin = free
    if setup and not_before > free + setup and trial.first_given == trial.stop_given:
        begin = max(free, rewind(shop.openings, machine, not_before, setup))
    while True:
        staff_trial(table, number, duration, begin, not_before, rank, before, crew)
        if begin == free or trial.start == not_before:
            return
        begin = free


@inlined
def is_forbidden(shop: Any, machine: int, before: int, after: int) -> bool:
    """Whether a machine must never change from one family to another."""
    other = shop.forbidden.shape[1] - 1
    if before == after and after >= other:
        return False
    table = shop.machines[machine].setup_table
    return bool(shop.forbidden[table, INDEX(min(before, other)), INDEX(min(after, other))])


@inlined
def seat_behind(table: Timelines, leader: int, number: int) -> int:
    """The last member of a batch, if a mode may join it; else NONE."""
    shop, bookings = table.shop, table.bookings
    batch = shop.details[number].batch
    if (
        not batch
        or leader >= len(table.order)
        or batch != shop.details[bookings[leader].mode].batch
    ):
        return NONE
    last, size = leader, 1
    while bookings[bookings[last].after].joins:
        last, size = bookings[last].after + 0, size + 1
    return last if size < shop.machines[shop.modes[number].machine].batch_size else NONE
