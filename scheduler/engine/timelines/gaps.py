"""Fitting lifted operations into the earliest room, so that no other has to move."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import end_of
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.timelines.changes import book_trial, claim, lift, put
from scheduler.engine.timelines.materials import available_from
from scheduler.engine.timelines.state import (
    LAST_RANK,
    LIFTED,
    Timelines,
    changed,
    first_ending_after,
)
from scheduler.engine.timelines.times import arrival, is_forbidden, seat_behind, try_behind
from scheduler.engine.timing import changeover

# A largest wait that no start can keep would delay its job for ever.
_MOST_RETRIES = 300


@subroutine
def fit_all(table: Timelines, first: int, as_planned: bool) -> None:
    """Fit the operations from rank `first` on that are lifted, or now start too soon.

    If they are to be `as_planned`, none starts before its planned start.
    """
    rank, furthest, retries = first, first, 0
    while rank < table.tally[0].high:
        operation = table.order[rank] + 0
        booking = table.bookings[operation]
        if rank > furthest:
            furthest, retries = rank, 0
        if booking.place != LIFTED and arrival(table, booking.mode)[1] > booking.start:
            lift(table, operation)
        if booking.place == LIFTED:
            fit(table, operation, as_planned)
        if retries < _MOST_RETRIES:
            rank, retries = _undo_long_wait(table, first, rank), retries + 1
        rank += 1


@subroutine
def fit(table: Timelines, operation: int, as_planned: bool) -> None:
    """Put a lifted operation where it ends soonest, with some regard for the time that it takes."""
    shop, trial = table.shop, table.trial[0]
    row, best, least = shop.operations[operation], NONE, 4 * NEVER
    hold = max(0, row.planned_start) if as_planned and row.pin == NONE else 0
    not_before = max(hold, table.bookings[operation].delay)
    for number in range(row.first + 0, row.stop + 0):
        mode = shop.modes[number]
        if not shop.details[number].variant:
            after, joins = find_room(table, number, not_before, False)
            # Time on a machine is time that others lack, and a planned machine is worth keeping.
            moves = hold > 0 and mode.machine != row.planned_machine
            cost = trial.end + (mode.duration + trial.setup) * (1 + moves)
            if row.pin != NONE or row.deadline < trial.start:
                cost = NEVER // 2 + trial.start
            if not joins and _is_forbidden(table, table.bookings[after].before, number):
                cost += NEVER
            if cost < least:
                best, least = number, cost
    after, joins = find_room(table, best, not_before, False)
    book_room(table, best, after, joins, hold)


@inlined
def _undo_long_wait(table: Timelines, first: int, rank: int) -> int:
    """If the operation at `rank` keeps one waiting too long, lift that to fit it again later.

    Returns the rank after which to go on.
    """
    shop, operation = table.shop, table.order[rank]
    for number in range(shop.operations[operation].first_in, shop.operations[operation].stop_in):
        arc = shop.arcs[number]
        before, earlier = table.bookings[arc.before], table.ranks[arc.before] + 0
        excess = table.bookings[operation].start - before.end - arc.max_wait
        if excess > 0 and earlier >= first and not before.pinned:
            delay = before.start + excess
            lift(table, operation)
            lift(table, arc.before + 0)
            before.delay = delay
            return int(earlier - 1)
    return rank


@subroutine
def find_room(table: Timelines, number: int, not_before: int, in_turn: bool) -> tuple[int, bool]:
    """The booking ahead of which a mode ends soonest, and whether it joins the batch before that.

    The trial has its times. `in_turn` it stays behind all that has been loaded onto its machine.
    """
    shop, trial, blank = table.shop, table.trial[0], len(table.order)
    mode, places = shop.modes[number], table.machines[shop.modes[number].machine]
    arrived, ready = arrival(table, number)
    ready = max(ready, not_before, available_from(table, mode.operation + 0))
    best, joins, soonest, last = blank, False, NEVER, NONE
    for place in range(places.first, places.stop):
        since = max(ready, table.places[place].loaded) if in_turn else ready
        last, seated = _first_room(table, place, number, arrived, since)
        if place == places.first or trial.end < soonest:
            best, joins, soonest = last, seated, trial.end
        if trial.start == ready:
            break
    if best != last and not joins:
        crew = table.bookings[mode.operation].crew
        try_behind(
            table,
            table.bookings[best].before,
            number,
            mode.duration,
            arrived,
            ready,
            LAST_RANK,
            crew,
        )
    return best, joins


@inlined
def _first_room(
    table: Timelines, place: int, number: int, arrived: int, ready: int
) -> tuple[int, bool]:
    bookings, trial, mode = table.bookings, table.trial[0], table.shop.modes[number]
    after = first_ending_after(bookings, table.places, place, ready)
    if bookings[after].before == NONE:  # the first sentinel
        after = bookings[after].after + 0
    while True:
        following, is_last = bookings[after], after > len(table.order)
        table.tally[0].work += 4
        if not following.joins:
            before = following.before + 0
            if following.start - max(ready, bookings[before].end) >= mode.duration and (
                is_last or not _is_forbidden(table, before, number)
            ):
                crew = bookings[mode.operation].crew
                try_behind(table, before, number, mode.duration, arrived, ready, LAST_RANK, crew)
                if is_last or _leaves_room(table, number, following):
                    return after, False
            last = seat_behind(table, after, number)
            if last != NONE and _can_board(table, number, following, arrived, ready):
                trial.start, trial.end, trial.setup = following.start, following.end, 0
                return bookings[last].after + 0, True
        if is_last:  # it has no end within the horizon
            trial.start = trial.end = NEVER
            return after, False
        after = following.after + 0


@inlined
def _is_forbidden(table: Timelines, before: int, number: int) -> bool:
    shop = table.shop
    return is_forbidden(
        shop, shop.modes[number].machine, table.bookings[before].family, shop.details[number].family
    )


@inlined
def _leaves_room(table: Timelines, number: int, following: Any) -> bool:
    """Whether the next booking keeps its start, behind the trial of this mode."""
    shop, end = table.shop, table.trial[0].end
    machine, family = shop.modes[number].machine, shop.details[number].family
    if end > following.start or is_forbidden(shop, machine, family, following.family):
        return False
    setup, hours = changeover(shop, machine, family, following.family), shop.machines[machine]
    if not setup:
        return True
    if following.duty != NONE and following.setup >= setup and end <= following.begin:
        return True
    arrived = 0 if hours.early_setup else arrival(table, following.mode)[0]
    return bool(end_of(shop.openings, hours, max(end, arrived), setup) <= following.start)


@inlined
def _can_board(table: Timelines, number: int, leader: Any, arrived: int, ready: int) -> bool:
    """Whether a mode can join a batch as that is timed."""
    shop = table.shop
    hours = shop.machines[shop.modes[number].machine]
    if ready > leader.start or shop.modes[number].duration > shop.modes[leader.mode].duration:
        return False
    if hours.early_setup or not leader.setup:
        return True
    if leader.duty != NONE:
        return bool(arrived <= leader.begin)
    return bool(end_of(shop.openings, hours, arrived, leader.setup) <= leader.start)


@subroutine
def book_room(table: Timelines, number: int, after: int, joins: bool, hold: int) -> None:
    """Put a mode into the room that was found last."""
    operation, trial = table.shop.modes[number].operation + 0, table.trial[0]
    put(table, operation, number, after, joins, hold)
    if joins:
        booking = changed(table, operation)
        booking.start, booking.end = trial.start, trial.end
        claim(table, operation, trial.start)
    else:
        book_trial(table, operation, LAST_RANK)
