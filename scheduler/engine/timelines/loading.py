"""Loading a plan into an empty timetable, as it stands wherever it still holds."""

from typing import Any

from scheduler.compiler.calls import by_reference, subroutine
from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.shop import NEVER, NONE, TICKS, Array, record
from scheduler.engine.timelines.changes import keep, lift, put, retime, settle, sort_by_time
from scheduler.engine.timelines.crews import bit_of
from scheduler.engine.timelines.gaps import book_room, find_room, fit_all
from scheduler.engine.timelines.state import LAST_RANK, LINK, Timelines, mark_stale
from scheduler.engine.timelines.times import seat_behind

# By operation. Its people are given[first:stop]. With the `mode` NONE, the plan lacks it.
ENTRY = record(
    mode=LINK, leader=LINK, first=LINK, stop=LINK, start=TICKS, end=TICKS, patience=TICKS
)


@kernel
def load_plan(timelines: Timelines, plan: Array, turns: Array, as_planned: bool) -> None:
    """Book the operations in their `turns`, each of which comes after all that it waits for.

    One that cannot keep its times is delayed on its machine, for up to its `patience`. Else it goes
    into the earliest room once the others are in, as do those that the plan lacks. If they are to
    stay `as_planned`, operations wait for the starts of the plan in force.
    """
    table = by_reference(timelines)
    for operation in turns:
        if table.bookings[operation].pinned:
            _reserve(table, operation, plan[operation].mode)
    for rank in range(len(turns)):
        operation = turns[rank]
        table.order[rank], table.ranks[operation] = operation, rank
        if plan[operation].mode != NONE:
            _load(table, operation, plan[operation], as_planned)
    fit_all(table, 0, as_planned)
    sort_by_time(table, len(turns) // 3 + 1)
    table.tally[0].first_stale = 0
    settle(table)
    keep(table)


@subroutine
def _reserve(table: Timelines, operation: int, planned: int) -> None:
    """Keep a pinned operation's machine and people from those that are loaded before it."""
    row, trial = table.shop.operations[operation], table.trial[0]
    best, soonest = planned, 0
    trial.bare = True  # what it will follow is not known yet
    for number in range(row.first + 0, row.stop + 0 if planned == NONE else 0):
        if not table.shop.details[number].variant:
            find_room(table, number, 0, False)
            if best == NONE or trial.start < soonest:
                best, soonest = number, trial.start
    after, joins = find_room(table, best, 0, False)
    book_room(table, best, after, joins, 0)
    trial.bare = False
    mark_stale(table, operation)


@subroutine
def _load(table: Timelines, operation: int, entry: Any, as_planned: bool) -> None:
    trial, row, booking = (
        table.trial[0],
        table.shop.operations[operation],
        table.bookings[operation],
    )
    if booking.pinned:
        lift(table, operation)
    for index in range(entry.first, entry.stop):
        booking.crew |= bit_of(table.given[index].unit + 0)
    start, in_turn = row.pin if booking.pinned else entry.start, not booking.pinned
    trial.first_given, trial.stop_given = entry.first, entry.stop
    after, joins = find_room(table, entry.mode, start, in_turn)
    trial.stop_given = trial.first_given
    if entry.first < entry.stop and (trial.start != entry.start or trial.end != entry.end):
        after, joins = find_room(table, entry.mode, start, in_turn)
    if entry.patience >= NEVER and not joins and _hold_up_batch(table, operation, entry):
        return
    if trial.start - start > entry.patience and not booking.pinned:
        return
    holds = as_planned and not booking.pinned and 0 <= row.planned_start <= trial.start
    book_room(table, entry.mode, after, joins, row.planned_start if holds else 0)
    for index in range(row.first_out, row.stop_out):
        if table.shop.arcs[table.shop.outgoing[index]].max_wait < NEVER:
            booking.delay = booking.start
    if booking.place >= 0 and not booking.pinned:
        is_batch = table.shop.details[entry.mode].batch > 0
        table.places[booking.place].loaded = booking.start if is_batch else booking.end


@inlined
def _hold_up_batch(table: Timelines, operation: int, entry: Any) -> bool:
    """Have an operation's batch wait for it, if nothing has been booked behind that yet."""
    leader = table.bookings[entry.leader]
    if entry.leader == operation or leader.place < 0 or leader.joins or leader.pinned:
        return False
    last, row = seat_behind(table, entry.leader, entry.mode), table.shop.operations[operation]
    if last == NONE or table.bookings[last].after < len(table.order) or row.pin != NONE:
        return False
    for index in range(row.first_in, row.stop_in):
        if table.ranks[table.shop.arcs[index].before] >= table.ranks[entry.leader]:
            return False
    put(table, operation, entry.mode, table.bookings[last].after, True, leader.hold)
    retime(table, entry.leader, LAST_RANK)
    table.places[leader.place].loaded = leader.start
    return True
