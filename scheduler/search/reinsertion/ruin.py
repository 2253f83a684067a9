"""Choosing a few jobs that have to do with each other, and lifting them out of the timetable."""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.costs import breach
from scheduler.engine.draws import below, uniform
from scheduler.engine.shop import NEVER, NONE, Array, record
from scheduler.engine.terms import operation_cost
from scheduler.engine.timelines.changes import lift
from scheduler.engine.timelines.state import LINK, Timelines, first_ending_after
from scheduler.search.reinsertion.prices import Pricing

_MOST_CHOSEN = 16  # jobs in one step, with their parts
_REACH = 200  # those that merely run at about the same time are within so many ranks
_SHORT_JOBS, _SHORT_LENGTH = 2, 3  # the most jobs in a short step, and operations of each
_NEIGHBOURS = 0.1  # the chance that the other jobs are those behind the first on its machine


class Habits(NamedTuple):
    """How steps choose what to lift. The numbers below 1 are chances."""

    most_jobs: int
    short: float  # of lifting only a few operations, of which one then has to move
    trouble: float  # of beginning at an operation in trouble, or at what holds that up
    partial: float  # of leaving the jobs' first operations in
    blockers: float  # of taking the jobs that are in the first one's way
    calm: bool = False  # whether having moved is trouble


_CHOICE = record(
    troubled=np.int64,  # how many operations are in trouble
    breached=np.bool_,  # which is then by a pin, a largest wait or a forbidden changeover
    left_mode=LINK,  # that of the operation which has to move, or NONE
    left_after=LINK,  # and the booking that followed it
)


class Ruin(NamedTuple):
    habits: Habits
    choice: Array
    troubled: Array
    taken: Array  # by operation: 0, or which of the chosen jobs takes it out, from 1
    chosen: Array
    lifted: Array
    limits: Array  # by operation: the rank that it must stay ahead of


def new_ruin(size: int, habits: Habits) -> Ruin:
    listed = (np.zeros(length, LINK) for length in (size, size, _MOST_CHOSEN, size, size))
    return Ruin(habits, np.zeros(1, _CHOICE), *listed)


@subroutine
def find_trouble(table: Timelines, pricing: Pricing, ruin: Ruin) -> None:
    """List the operations that break a limit, or else those that have moved or end a late job."""
    shop, habits, goal = table.shop, ruin.habits, pricing.goal
    choice = ruin.choice[0]
    choice.troubled, choice.breached = 0, False
    for rank in range(table.tally[0].low, table.tally[0].high):
        operation = table.order[rank]
        booking, lane = table.bookings[operation], pricing.nodes[operation].lane
        troubled = breach(shop, goal, table.bookings, operation) > 0
        if troubled and not choice.breached:
            choice.troubled, choice.breached = 0, True
        if habits.trouble and not choice.breached:
            troubled = (
                lane != NONE
                and pricing.lanes[lane].weight > 0
                and booking.end > pricing.lanes[lane].due
            )
            for peak in range(pricing.scales[0].maxima if lane != NONE else 0):
                troubled |= (
                    booking.end + pricing.offsets[lane, peak]
                    == pricing.lanes[pricing.scales[0].jobs + peak].value
                )
            if habits.calm:
                troubled |= (
                    operation_cost(shop, goal, booking.mode, booking.start, 0) > goal.moves / 2
                )
        if troubled:
            ruin.troubled[choice.troubled] = operation
            choice.troubled += 1
    table.tally[0].work += 4 * (table.tally[0].high - table.tally[0].low)


@subroutine
def lift_some(table: Timelines, ruin: Ruin, stream: Array) -> int:
    """Lift a few operations of each of a few jobs, or the rest of these with all that waits for it.

    Returns where they begin in `ruin.lifted`, which lists them in the order for putting them back.
    """
    shop, tally, habits = table.shop, table.tally[0], ruin.habits
    short, choice = uniform(stream) <= habits.short, ruin.choice[0]
    count = _choose(
        table, ruin, stream, 1 + below(stream, _SHORT_JOBS if short else habits.most_jobs)
    )
    seed = table.bookings[ruin.chosen[count - 1]]
    choice.left_mode, choice.left_after = (
        seed.mode if short else NONE,
        seed.after,
    )
    whole = not short and uniform(stream) > habits.partial
    with_parts = not short and (below(stream, 2) > 0 or choice.breached)
    begin, index = len(ruin.lifted), 0
    while index < count:
        first = ruin.chosen[index] + 0
        job, length = (
            shop.jobs[shop.operations[first].job],
            1 + below(stream, 1 + below(stream, _SHORT_LENGTH)),
        )
        lead = below(stream, length) if short else 0
        last = min(job.stop + 0, first - lead + length) if short else job.stop + 0
        while (
            first > job.first
            and (whole or lead > 0 or _is_tied(table, first - 1))
            and table.ranks[first - 1] >= tally.low
        ):
            first, lead = first - 1, lead - 1
        while last < job.stop and _is_tied(table, last - 1):
            last += 1
        index += 1
        if not short or _is_apart(table, ruin, first, last):
            begin = _take(table, ruin, first, last, index, begin, not short)
        if with_parts:
            count = _choose_parts(table, ruin, first, last, count)
    _lift_listed(table, ruin, begin)
    return begin


@inlined
def _lift_listed(table: Timelines, ruin: Ruin, begin: int) -> None:
    """Lift the listed operations, and put each as late in the order as its successors allow."""
    shop, tally, order, ranks = table.shop, table.tally[0], table.order, table.ranks
    lowest, highest = tally.high, tally.low
    for index in range(len(ruin.lifted) - 1, begin - 1, -1):
        operation, limit = ruin.lifted[index], tally.high
        for arc in range(shop.operations[operation].first_out, shop.operations[operation].stop_out):
            after = shop.arcs[shop.outgoing[arc]].after
            limit = min(limit, ruin.limits[after] if ruin.taken[after] > 0 else ranks[after])
        if limit < tally.high:
            ruin.taken[order[limit]] = NONE
        ruin.limits[operation], lowest, highest = (
            limit,
            min(lowest, ranks[operation]),
            max(highest, limit),
        )
        lift(table, operation)
    placed = lowest
    for rank in range(lowest, highest + 1):
        operation = order[rank] if rank < tally.high else NONE
        if operation == NONE or ruin.taken[operation] == NONE:
            for index in range(begin, len(ruin.lifted)):
                if ruin.limits[ruin.lifted[index]] == rank:
                    order[placed], ranks[ruin.lifted[index]] = ruin.lifted[index], placed
                    placed += 1
        if operation != NONE and ruin.taken[operation] <= 0:
            order[placed], ranks[operation], ruin.taken[operation] = operation, placed, 0
            placed += 1
    for index in range(begin, len(ruin.lifted)):
        ruin.taken[ruin.lifted[index]] = 0
    tally.work += 2 * (highest - lowest) + 30 * tally.lifted


@inlined
def _is_apart(table: Timelines, ruin: Ruin, first: int, last: int) -> bool:
    """Whether no operation of first..last has been taken, or is next to one that has."""
    shop, operations, apart = table.shop, table.shop.operations, True
    for operation in range(first, last):
        apart = apart and not ruin.taken[operation]
    for index in range(operations[first].first_in, operations[last - 1].stop_in):
        apart = apart and not ruin.taken[shop.arcs[index].before]
    for index in range(operations[first].first_out, operations[last - 1].stop_out):
        apart = apart and not ruin.taken[shop.arcs[shop.outgoing[index]].after]
    return apart


@inlined
def _on_path_to(table: Timelines, operation: int, stream: Array, most: int) -> int:
    """Any of the last `most` operations on a chain in which each holds up the next, to this one."""
    shop, bookings, chosen, count = table.shop, table.bookings, operation, 1
    while count < most:
        before, row = bookings[operation].before + 0, shop.operations[operation]
        for index in range(row.first_in, row.stop_in):
            arc = shop.arcs[index]
            if bookings[arc.before].end + arc.wait + below(stream, 2) > bookings[before].end:
                before = arc.before + 0
        if table.ranks[before] < table.tally[0].low:
            break
        operation, count = before, count + 1
        if not below(stream, count):
            chosen = operation
    table.tally[0].work += 8 * count
    return chosen


@inlined
def _choose(table: Timelines, ruin: Ruin, stream: Array, count: int) -> int:
    """Choose an operation of each of `count` jobs. The last goes back in first."""
    tally, habits, chosen = table.tally[0], ruin.habits, ruin.chosen
    size, choice = tally.high - tally.low, ruin.choice[0]
    seed = table.order[tally.low + below(stream, size)] + 0
    if choice.troubled and uniform(stream) <= max(habits.trouble, 0.7 * choice.breached):
        seed = ruin.troubled[below(stream, choice.troubled)] + 0
        if below(stream, 2) or not habits.calm:
            seed = _on_path_to(table, seed, stream, 4 if habits.calm else _REACH)
        else:
            seed = _in_same_job(table, seed, stream, below(stream, 2))
    reach, chance = min(size, _REACH), uniform(stream)
    low = min(max(tally.low, table.ranks[seed] - reach // 2), tally.high - reach)
    other = seed
    for index in range(count - 1):
        if chance <= habits.blockers and (not index or below(stream, 2)):
            other = _blocker(table, _in_same_job(table, seed, stream, int(index > 0)), stream)
        elif chance <= habits.blockers + _NEIGHBOURS:
            other = table.bookings[other].after + 0
        else:
            other = NONE
        if other == NONE or not tally.low <= table.ranks[other] < tally.high:
            other = table.order[low + below(stream, reach)] + 0
        chosen[index] = other
    chosen[count - 1] = seed
    if not below(stream, 3):
        index = below(stream, count)
        chosen[count - 1], chosen[index] = chosen[index], seed
    return count


@inlined
def _in_same_job(table: Timelines, operation: int, stream: Array, any_other: int) -> int:
    job = table.shop.jobs[table.shop.operations[operation].job]
    other = job.first + below(stream, job.stop + 0 - job.first)
    in_hand = table.tally[0].low <= table.ranks[other] < table.tally[0].high
    return int(other) if any_other and in_hand else operation


@inlined
def _blocker(table: Timelines, operation: int, stream: Array) -> int:
    """One that has what an operation needs, between the time that it is ready and its start."""
    shop, booking = table.shop, table.bookings[operation]
    row, tally = shop.operations[operation], table.tally[0]
    if row.stop_claim > row.first_claim and below(stream, 2):
        material = shop.claims[
            row.first_claim + below(stream, row.stop_claim + 0 - row.first_claim)
        ].first
        for _ in range(_REACH):
            other = table.order[tally.low + below(stream, table.ranks[operation] + 1 - tally.low)]
            for index in range(
                shop.operations[other].first_claim, shop.operations[other].stop_claim
            ):
                if shop.claims[index].first == material:
                    return int(other)
    mode = shop.modes[row.first + below(stream, row.stop + 0 - row.first)]
    ready = max(mode.not_before, table.bookings[mode.before].end)
    until = booking.start if booking.start > ready else booking.end
    tick = ready + int(uniform(stream) ** 2 * (until - ready)) - 1
    places, detail = table.machines[mode.machine], shop.details[booking.mode]
    if detail.stop > detail.first and booking.waits and below(stream, 2):
        need = shop.staff.needs[detail.first]
        line = table.units[
            shop.staff.qualified[need.first + below(stream, need.stop + 0 - need.first)]
        ].first
        return int(
            table.duties[first_ending_after(table.duties, table.lines, line, tick)].operation
        )
    if places.first == places.stop:
        return NONE
    place = places.first + below(stream, places.stop - places.first)
    return first_ending_after(table.bookings, table.places, place, tick)


@inlined
def _is_tied(table: Timelines, operation: int) -> bool:
    """Whether a largest wait follows it, so that it cannot stay while the next one moves."""
    row = table.shop.operations[operation]
    return bool(
        row.stop_out > row.first_out
        and table.shop.arcs[table.shop.outgoing[row.first_out]].max_wait < NEVER
    )


@inlined
def _take(
    table: Timelines, ruin: Ruin, first: int, last: int, mark: int, stop: int, onward: bool
) -> int:
    """List ahead of `stop` those of first..last in hand, and `onward` all that waits for them.

    Returns where the list now begins.
    """
    shop, tally, operation, reach = table.shop, table.tally[0], first, last
    while operation < reach:
        if (
            operation < last
            and not ruin.taken[operation]
            and tally.low <= table.ranks[operation] < tally.high
        ):
            ruin.taken[operation] = mark
        if onward and ruin.taken[operation] == mark:
            for index in range(
                shop.operations[operation].first_out, shop.operations[operation].stop_out
            ):
                after = shop.arcs[shop.outgoing[index]].after + 0
                if not ruin.taken[after] and table.ranks[after] < tally.high:
                    ruin.taken[after], reach = mark, max(reach, after + 1)
        operation += 1
    for operation in range(reach - 1, first - 1, -1):
        if ruin.taken[operation] == mark:
            stop -= 1
            ruin.lifted[stop] = operation
    return stop


@inlined
def _choose_parts(table: Timelines, ruin: Ruin, first: int, stop: int, count: int) -> int:
    """Add to the `count` chosen the jobs that operations first..stop wait for; count again."""
    shop = table.shop
    for index in range(shop.operations[first].first_in, shop.operations[stop - 1].stop_in):
        before = shop.arcs[index].before
        is_part = before < shop.jobs[shop.operations[first].job].first
        if (
            is_part
            and not ruin.taken[before]
            and count < _MOST_CHOSEN
            and table.ranks[before] >= table.tally[0].low
        ):
            ruin.chosen[count] = before
            count += 1
    return count
