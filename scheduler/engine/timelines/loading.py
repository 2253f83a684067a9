"""Loading a plan into an empty timetable, as it stands wherever it still holds."""

from typing import Any

from scheduler.compiler.calls import by_reference, subroutine
from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.shop import NEVER, NONE, TICKS, Array, record
from scheduler.engine.timelines.changes import keep, lift, put, retime, settle, sort_by_time
from scheduler.engine.timelines.crews import bit_of
from scheduler.engine.timelines.gaps import book_room, find_room, fit, fit_all
from scheduler.engine.timelines.state import LAST_RANK, LIFTED, LINK, Timelines, mark_stale
from scheduler.engine.timelines.times import seat_behind

# By operation. Its people are given[first:stop]. With the `mode` NONE, the plan lacks it.
ENTRY = record(
    mode=LINK, leader=LINK, first=LINK, stop=LINK, start=TICKS, end=TICKS, patience=TICKS
)
# The `patience` of an operation that is booked ahead of its turn, so that others go round it.
GOES_FIRST = -1


@kernel
def load_plan(timelines: Timelines, plan: Array, turns: Array, as_planned: bool) -> None:
    """Book the operations in their `turns`, each of which comes after all that it waits for.

    One that cannot keep its times is delayed on its machine, for up to its `patience`. Else it goes
    into the earliest room once the others are in, as do those that the plan lacks. If they are to
    stay `as_planned`, operations wait for the starts of the plan in force.

    With no end to its patience, an operation also stays ahead of those that follow it there.
    """
    table = by_reference(timelines)
    for kind in range(3):  # pins, then what goes first of the plan, and then of what it lacks
        for operation in turns:
            entry = plan[operation]
            own = 0 if table.bookings[operation].pinned else 1 + (entry.mode == NONE)
            if own == kind and (own == 0 or entry.patience == GOES_FIRST):
                _reserve(table, operation, entry)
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
def _reserve(table: Timelines, operation: int, entry: Any) -> None:
    """Keep an operation's machine and people from those that are loaded before it."""
    trial = table.trial[0]
    if entry.mode == NONE and not table.bookings[operation].pinned:
        fit(table, operation, False)
        return
    # What it will follow is not known yet, so its people are held for the changeover that it had.
    trial.assumed = 0
    if entry.mode == NONE:
        fit(table, operation, False)
    else:
        detail = table.shop.details[entry.mode]
        for index in range(entry.first, entry.stop):
            trial.assumed += max(
                0, min(entry.start, table.given[index].end) - table.given[index].start
            )
        trial.assumed //= max(1, detail.stop + 0 - detail.first)
        after, joins = _room_as_given(table, operation, entry, False)
        book_room(table, entry.mode, after, joins, 0)
    trial.assumed = NONE
    mark_stale(table, operation)


@subroutine
def _room_as_given(table: Timelines, operation: int, entry: Any, in_turn: bool) -> tuple[int, bool]:
    """The room at its given times with its given people; or else the earliest after that."""
    trial, booking = table.trial[0], table.bookings[operation]
    start = table.shop.operations[operation].pin if booking.pinned else entry.start
    for index in range(entry.first, entry.stop):
        booking.crew |= bit_of(table.given[index].unit + 0)
    trial.first_given, trial.stop_given = entry.first, entry.stop
    while True:
        after, joins = find_room(table, entry.mode, start, in_turn)
        as_given = trial.start == entry.start and trial.end == entry.end
        if as_given or trial.first_given == trial.stop_given:
            trial.stop_given = trial.first_given
            return after, joins
        trial.stop_given = trial.first_given


@subroutine
def _load(table: Timelines, operation: int, entry: Any, as_planned: bool) -> None:
    trial, row, booking = (
        table.trial[0],
        table.shop.operations[operation],
        table.bookings[operation],
    )
    in_turn = booking.place == LIFTED
    if not in_turn:
        lift(table, operation)
    after, joins = _room_as_given(table, operation, entry, in_turn)
    if entry.patience >= NEVER and not joins and _hold_up_batch(table, operation, entry):
        return
    if in_turn and trial.start - entry.start > entry.patience:
        return
    holds = as_planned and not booking.pinned and 0 <= row.planned_start <= trial.start
    book_room(table, entry.mode, after, joins, row.planned_start if holds else 0)
    for index in range(row.first_out, row.stop_out):
        if table.shop.arcs[table.shop.outgoing[index]].max_wait < NEVER:
            booking.delay = booking.start
    if booking.place >= 0 and entry.patience >= NEVER and in_turn:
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
