"""Moving operations later or sooner, one at a time, so that no other ends later.

A move is timed by the timetable's own forward rule, and undone if anything is in its way. So the
plan stays feasible whatever features the shop has. Every booking must `hold` its start.
"""

from scheduler.compiler.calls import by_reference, subroutine
from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.shop import NEVER, NONE, Array
from scheduler.engine.timelines.changes import book_trial, keep, lift, put, retime, undo
from scheduler.engine.timelines.crews import release_crew, staff_trial
from scheduler.engine.timelines.gaps import find_room
from scheduler.engine.timelines.state import LAST_RANK, Timelines, changed, mark_stale

# How often one move may delay operations that would otherwise wait too long for their successors.
_MOST_DELAYS = 50


@kernel
def move_each(
    timelines: Timelines, turns: Array, limits: Array, grain: int, later: bool, leaps: bool
) -> None:
    """Start each operation of `turns` as soon as it can, or if `later` as late, to a `grain`.

    None may end after its limit. It keeps its turn on its machine unless it `leaps`: sooner into
    any room there, or later into any on all its machines.
    """
    table = by_reference(timelines)
    for operation in turns:
        booking, row = table.bookings[operation], table.shop.operations[operation]
        # Operations that take no time could leap into an order that contradicts their routes.
        may_leap = leaps and row.shortest > 0
        if later:
            _delay(table, operation, NONE, limits, grain)
            for number in range(row.first + 0, row.stop + 0 if may_leap else 0):
                if not table.shop.details[number].variant:
                    _delay(table, operation, number, limits, grain)
        else:
            _move(table, operation, NONE, 0, limits)
            if may_leap:
                _move(table, operation, booking.mode + 0, 0, limits)
    for operation in range(len(table.order)):
        if table.bookings[operation].duty != NONE and table.bookings[operation].setup:
            _delay_changeover(table, operation, grain)


@subroutine
def _delay(table: Timelines, operation: int, number: int, limits: Array, grain: int) -> None:
    """Bisect for the latest start in the mode `number`, or with NONE in its present place."""
    shop, booking = table.shop, table.bookings[operation]
    row, end = shop.operations[operation], limits[operation]
    for index in range(row.first_out + 0, row.stop_out + 0):
        arc = shop.arcs[shop.outgoing[index]]
        successor = table.bookings[arc.after]
        end = min(end, successor.start - arc.wait if arc.share >= 1 else successor.end)
    if number == NONE and booking.place >= 0 and not table.bookings[booking.after].joins:
        end = min(end, table.bookings[booking.after].start)
    tick = end - shop.modes[booking.mode if number == NONE else number].duration
    too_late, tries = tick + grain, 0
    while booking.start < tick < too_late:
        if not _move(table, operation, number, tick, limits):
            too_late = tick
        tries += 1
        # Most operations can take the latest start of all, or cannot move at all.
        steps = (too_late - booking.start) // (2 * grain)
        if tries == 1 and not _has_largest_wait(table, operation):
            steps = 1
        tick = booking.start + max(1, steps) * grain


@inlined
def _has_largest_wait(table: Timelines, operation: int) -> bool:
    row, shortest = table.shop.operations[operation], NEVER
    for index in range(row.first_in, row.stop_in):
        shortest = min(shortest, table.shop.arcs[index].max_wait)
    return shortest < NEVER


@subroutine
def _move(table: Timelines, operation: int, number: int, tick: int, limits: Array) -> bool:
    """Start an operation as soon as it can from `tick` on, if that harms no other."""
    leaps, delays, sound = number != NONE, 0, True
    while operation != NONE and sound:
        _hold(table, operation, number, tick)
        sound = _follow(table, limits) and delays < _MOST_DELAYS
        operation, tick = _waits_too_long(table)
        number = table.bookings[operation].mode + 0 if leaps and operation != NONE else NONE
        if number != NONE and not table.shop.modes[number].duration:
            number = NONE
        delays += 1
    if not sound or table.tally[0].full:
        undo(table)
        return False
    for index in range(table.tally[0].saved_bookings):
        booking = table.bookings[table.booking_numbers[index]]
        if booking.hold > table.kept_bookings[index].hold:
            booking.hold = booking.start
    keep(table)
    return True


@inlined
def _hold(table: Timelines, operation: int, number: int, tick: int) -> None:
    if number == NONE:
        changed(table, operation).hold, member = tick, operation
        while table.bookings[member].joins:
            member = table.bookings[member].before + 0
        while True:
            booking = changed(table, member)
            booking.hold, member = max(booking.hold, tick), booking.after + 0
            if not table.bookings[member].joins:
                break
    else:
        lift(table, operation)
        after, joins = find_room(table, number, tick, False)
        put(table, operation, number, after, joins, tick)
    mark_stale(table, operation)


@inlined
def _follow(table: Timelines, limits: Array) -> bool:
    """Time again all that a move has touched. Only what is held for longer may end later."""
    index, count = 0, len(table.order)
    while index < table.tally[0].saved_bookings:
        operation, kept = table.booking_numbers[index] + 0, table.kept_bookings[index]
        booking = table.bookings[operation]
        index += 1
        if operation >= count:
            continue
        if booking.stale:
            retime(table, operation, LAST_RANK)
            index = 0
        if booking.end > (limits[operation] if booking.hold > kept.hold else kept.end):
            return False
    for index in range(table.tally[0].saved_bookings):
        operation = table.booking_numbers[index] + 0
        if operation < count:
            booking, row = table.bookings[operation], table.shop.operations[operation]
            if booking.forbidden or booking.start > (row.pin if booking.pinned else row.deadline):
                return False
    return True


@inlined
def _waits_too_long(table: Timelines) -> tuple[int, int]:
    """An operation that a move keeps waiting too long, or NONE; and a start that may mend it."""
    shop = table.shop
    for index in range(table.tally[0].saved_bookings):
        operation = table.booking_numbers[index] + 0
        if operation < len(table.order):
            row = shop.operations[operation]
            for number in range(row.first_in, row.stop_in):
                arc = shop.arcs[number]
                before = table.bookings[arc.before]
                excess = table.bookings[operation].start - before.end - arc.max_wait
                if excess > 0:
                    return arc.before + 0, before.start + excess
    return NONE, 0


@inlined
def _delay_changeover(table: Timelines, operation: int, grain: int) -> None:
    """A changeover that found nobody just in time was made at once, which may be days before."""
    booking, trial, member, duration = table.bookings[operation], table.trial[0], operation, 0
    while member == operation or table.bookings[member].joins:
        duration = max(duration, table.shop.modes[table.bookings[member].mode].duration)
        member = table.bookings[member].after + 0
    too_late = booking.start - booking.setup + grain
    while too_late - booking.begin > grain:
        tick = booking.begin + max(1, (too_late - booking.begin) // (2 * grain)) * grain
        release_crew(table, operation)
        trial.setup, start = booking.setup, booking.start
        staff_trial(
            table, booking.mode, duration, tick, start, LAST_RANK, booking.before, booking.crew
        )
        sound = trial.start == start and trial.end == booking.end
        if sound:
            book_trial(table, operation, LAST_RANK)
        if sound and not table.tally[0].full:
            keep(table)
        else:
            undo(table)
            too_late = tick
