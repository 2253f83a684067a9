"""Changing a timetable: lift an operation, put it somewhere, push what is in the way, and undo."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NONE
from scheduler.engine.timelines.crews import book_crew, release_crew
from scheduler.engine.timelines.materials import available_from, last_supply, move_claims
from scheduler.engine.timelines.state import (
    LAST_RANK,
    LIFTED,
    OUTSIDE,
    Timelines,
    changed,
    mark_stale,
)
from scheduler.engine.timelines.times import arrival, is_forbidden, try_behind

# An order that breaks a largest wait delays its operations for ever, so they are given up on.
_MOST_DELAYS = 10


@subroutine
def lift(table: Timelines, operation: int) -> None:
    """Take an operation off all timelines. Until it is put back, it takes its shortest duration."""
    booking, blank = changed(table, operation), len(table.order)
    mark_stale(table, operation)
    if booking.place >= 0:
        changed(table, booking.before).after = booking.after
        following = changed(table, booking.after)
        following.before, following.joins = booking.before, following.joins and booking.joins
        table.places[booking.place].cursor = booking.after
        mark_stale(table, booking.after)
    if booking.duty != NONE:
        release_crew(table, operation)
    claim(table, operation, NONE)
    booking.place, booking.before, booking.after = LIFTED, blank, blank
    booking.mode, booking.setup, booking.hold, booking.delay = table.shortest[operation], 0, 0, 0
    booking.joins = booking.waits = booking.forbidden = False
    booking.stale, booking.start, booking.delays = True, NONE, 0
    table.tally[0].lifted += 1


@subroutine
def put(table: Timelines, operation: int, number: int, after: int, joins: bool, hold: int) -> None:
    """Put a lifted operation in a mode just ahead of the booking `after`, or of the blank one."""
    booking = changed(table, operation)
    booking.mode, booking.family = number, table.shop.details[number].family
    booking.place, booking.joins, booking.hold = table.bookings[after].place, joins, hold
    if booking.place != OUTSIDE:
        booking.before, booking.after = table.bookings[after].before, after
        changed(table, booking.before).after = changed(table, after).before = operation
    booking.stale, booking.start = False, NONE
    table.tally[0].lifted -= 1


@inlined
def claim(table: Timelines, operation: int, tick: int) -> None:
    """Count the material of an operation, which has been `changed`, as taken at `tick`."""
    if len(table.left):
        booking = table.bookings[operation]
        move_claims(table, operation, booking.claimed, tick)
        booking.claimed = tick


@subroutine
def settle(table: Timelines) -> None:
    """Time the stale operations again, and in turn those that they push or let start sooner."""
    tally, order, bookings = table.tally[0], table.order, table.bookings
    rank, high = max(tally.low, tally.first_stale), tally.high
    if table.shop.plain:
        tally.work += 6 * max(0, high - rank)
        for index in range(rank, high):
            booking = changed(table, order[index])
            mode = table.shop.modes[booking.mode]
            ready = max(bookings[mode.before].end, mode.not_before, booking.hold)
            booking.start = start = max(ready, bookings[booking.before].end)
            booking.end, booking.stale = start + mode.duration, False
    else:
        while rank < high:
            operation, tally.first_stale = order[rank], rank + 1
            tally.work += 2
            if bookings[operation].stale or bookings[operation].waits:
                retime(table, operation, rank)
            rank = max(tally.low, min(rank + 1, tally.first_stale))
    tally.first_stale = high


@subroutine
def retime(table: Timelines, operation: int, rank: int) -> None:
    """Time an operation and its batch where they are. People go to those below `rank` first."""
    shop, trial, booking = table.shop, table.trial[0], changed(table, operation)
    booking.stale = False
    if booking.joins:
        return
    if booking.duty != NONE:
        release_crew(table, operation)
    arrived, not_before, supplied, duration, member = 0, 0, 0, 0, operation
    while True:
        one = changed(table, member)
        first, start = arrival(table, one.mode)
        arrived, not_before = max(arrived, first), max(not_before, start, one.hold, one.delay)
        duration = max(duration, shop.modes[one.mode].duration)
        if len(table.left) and one.place != LIFTED:
            supplied = max(supplied, _claim_soonest(table, member))
        member = one.after + 0
        if not table.bookings[member].joins:
            break
    if booking.place == LIFTED:
        trial.start, trial.end = not_before, not_before + duration
        trial.setup, trial.stretches, trial.waits = 0, 0, False
    else:
        _time_again(table, booking, duration, arrived, max(not_before, supplied), rank)
        trial.waits = (
            trial.waits
            or supplied > not_before
            or (
                trial.stretches > 0
                and trial.begin > max(not_before, table.bookings[booking.before].end)
                and booking.waits
            )
        )
    book_trial(table, operation, rank)


@inlined
def _time_again(
    table: Timelines, booking: Any, duration: int, arrived: int, ready: int, rank: int
) -> None:
    """An operation takes others' people to keep its time or when it is pushed, but not to gain.

    So whatever a change leaves alone ends no later than it did.
    """
    trial, detail = table.trial[0], table.shop.details[booking.mode]
    pushed = max(ready, table.bookings[booking.before].end) > booking.start
    turn = rank if pushed or detail.first == detail.stop else LAST_RANK
    while True:
        try_behind(
            table, booking.before, booking.mode, duration, arrived, ready, turn, booking.crew
        )
        if turn == rank or trial.end <= booking.end:
            return
        turn, ready = rank, booking.start


@inlined
def _claim_soonest(table: Timelines, operation: int) -> int:
    """Claim an operation's material as soon as it can be had, and say when that is.

    What lifted operations gave up is kept for them, so until they are back it claims no sooner.
    """
    had, soonest = table.bookings[operation].claimed, 0
    if had != NONE and table.tally[0].lifted:
        soonest = last_supply(table, operation, had)
    claim(table, operation, NONE)
    soonest = max(soonest, available_from(table, operation))
    claim(table, operation, soonest)
    return soonest


@subroutine
def book_trial(table: Timelines, operation: int, rank: int) -> None:
    """Give an operation and its batch the times and people of the trial."""
    shop, trial, booking = table.shop, table.trial[0], changed(table, operation)
    booking.begin, booking.setup, booking.waits = trial.begin, trial.setup, trial.waits
    if booking.place >= 0:
        machine, family = shop.modes[booking.mode].machine, table.bookings[booking.before].family
        booking.forbidden = is_forbidden(shop, machine, family, booking.family)
    if trial.stretches:
        book_crew(table, operation, rank)
    member = operation
    while True:
        one, arcs = changed(table, member), shop.operations[member]
        moved = one.end != trial.end or one.start != trial.start
        one.start, one.end = trial.start, trial.end
        if one.place != LIFTED:
            claim(table, member, trial.start)
            _keep_waits(table, member)
        for index in range(arcs.first_out + 0, arcs.stop_out + 0 if moved else 0):
            mark_stale(table, shop.arcs[shop.outgoing[index]].after + 0)
        member = one.after + 0
        if not table.bookings[member].joins:
            break
    if moved:
        mark_stale(table, member)


@inlined
def _keep_waits(table: Timelines, operation: int) -> None:
    """Delay the operations that would otherwise be kept waiting too long for this one."""
    shop, start = table.shop, table.bookings[operation].start
    for index in range(shop.operations[operation].first_in, shop.operations[operation].stop_in):
        arc = shop.arcs[index]
        excess = start - table.bookings[arc.before].end - arc.max_wait
        if excess > 0:
            before = changed(table, arc.before + 0)
            if (
                before.delays < _MOST_DELAYS
                and not before.pinned
                and table.ranks[arc.before] >= table.tally[0].low
            ):
                before.delay, before.delays = before.start + excess, before.delays + 1
                mark_stale(table, arc.before + 0)


@subroutine
def keep(table: Timelines) -> None:
    """Make the changes so far the state that `undo` returns to."""
    tally = table.tally[0]
    for index in range(tally.saved_bookings):
        booking = table.bookings[table.booking_numbers[index]]
        booking.saved, booking.delays = False, 0
    for index in range(tally.saved_duties):
        table.duties[table.duty_numbers[index]].saved = False
    for rank in range(tally.low, tally.high):
        table.kept_order[rank] = table.order[rank]
    tally.saved_bookings, tally.saved_duties, tally.kept_unused = 0, 0, tally.unused


@subroutine
def undo(table: Timelines) -> None:
    tally = table.tally[0]
    for index in range(tally.saved_bookings):
        number, kept = table.booking_numbers[index], table.kept_bookings[index]
        if number < len(table.order):
            claim(table, number, kept.claimed)
        table.bookings[number] = kept
    for index in range(tally.saved_duties):
        table.duties[table.duty_numbers[index]] = table.kept_duties[index]
    for rank in range(tally.low, tally.high):
        table.order[rank] = operation = table.kept_order[rank]
        table.ranks[operation] = rank
    tally.work += 3 * (tally.saved_bookings + tally.saved_duties) + tally.high - tally.low
    tally.saved_bookings, tally.saved_duties, tally.unused = 0, 0, tally.kept_unused
    tally.lifted, tally.full, tally.first_stale = 0, False, tally.high


@subroutine
def sort_by_time(table: Timelines, gap: int) -> None:
    """Bring the order into that of time, by Shell's sort from this `gap` down to 1."""
    order, low, high = table.order, table.tally[0].low, table.tally[0].high
    while gap:
        for rank in range(low + gap, high):
            operation, index = order[rank], rank
            while index - gap >= low and _is_sooner(table, operation, order[index - gap]):
                order[index], index = order[index - gap], index - gap
            order[index] = operation
        gap = (gap + 1) // 3
    for rank in range(low, high):
        table.ranks[order[rank]] = rank
    table.tally[0].work += 6 * (high - low)


@inlined
def _is_sooner(table: Timelines, one: int, other: int) -> bool:
    """People go to whatever starts first. Without them, the middles leave insertions more room."""
    first, second = table.bookings[one], table.bookings[other]
    lead, overhang = second.start - first.start, second.end - first.end
    lead = lead + overhang if not len(table.units) else lead or overhang
    return bool(lead > 0 or (lead == 0 and table.ranks[one] < table.ranks[other]))
