"""What a delay costs beyond the ranks in hand, as far as one backward pass can tell."""

from typing import Any

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.hours import end_of, open_time
from scheduler.engine.shop import NEVER, TICKS, Array, Shop, record
from scheduler.engine.terms import Goal

# What a tick of delay to an end costs at once, and from when on it costs `weight` more.
EXIT = record(slope=np.float64, weight=np.float64, slack=TICKS, due=TICKS)
# A delay passes along two arcs in comparable shares if their slacks are this many tolerances apart.
_BLUR = 2.0


@kernel
def price_exits(
    shop: Shop,
    goal: Goal,
    bookings: Array,
    order: Array,
    ranks: Array,
    high: int,
    clock: Array,
    openings: Array,
    exits: Array,
) -> None:
    """`exits` has a row for the end of each operation, and then one for the end of that before it.

    The first come with the prices of the jobs that they end. Those of the ranks below `high` are
    given what passes on to the ranks from there on.
    """
    count, hours, blur = len(order), clock[0], _BLUR * goal.tolerance
    for rank in range(count - 1, high - 1, -1):
        operation = order[rank]
        booking, row, own = bookings[operation], shop.operations[operation], exits[operation]
        if booking.pinned:
            _limit(own, 0, goal.penalty)
        elif booking.start == row.planned_start and (goal.moves or goal.stability):
            _limit(own, 0, 2 * (goal.moves / goal.tolerance + goal.stability))
        begin = open_time(openings, hours, booking.start) - booking.setup
        behind = max(0, begin - open_time(openings, hours, bookings[booking.before].end))
        least = behind if booking.before < count else NEVER
        for index in range(row.first_in, row.stop_in):
            arc = shop.arcs[index]
            least = min(
                least,
                max(0, begin - open_time(openings, hours, bookings[arc.before].end + arc.wait)),
            )
        shares = np.exp((least - behind) / blur) if booking.before < count else 0.0
        for index in range(row.first_in, row.stop_in):
            arc = shop.arcs[index]
            slack = max(0, begin - open_time(openings, hours, bookings[arc.before].end + arc.wait))
            shares += np.exp((least - slack) / blur)
        if not shares:
            continue
        slope = own.slope / shares * (1.0 if booking.waits else np.exp(-least / (4 * blur)))
        for index in range(row.first_in, row.stop_in):
            arc = shop.arcs[index]
            slack = max(0, begin - open_time(openings, hours, bookings[arc.before].end + arc.wait))
            exits[arc.before].slope += slope * np.exp((least - slack) / blur)
            _limit(exits[arc.before], own.slack + slack, max(own.weight, own.slope))
        if booking.before < count:
            ahead = exits[count + operation]
            ahead.slope = slope * np.exp((least - behind) / blur)
            _limit(ahead, own.slack + behind, max(own.weight, own.slope))
            ahead.due = _later(openings, hours, bookings[booking.before].end, ahead.slack)
            if ranks[booking.before] >= high:
                exits[booking.before].slope += ahead.slope
                _limit(exits[booking.before], ahead.slack, ahead.weight)
    for rank in range(high):
        own = exits[order[rank]]
        own.due = _later(openings, hours, bookings[order[rank]].end, own.slack)


@inlined
def _limit(row: Any, slack: int, weight: float) -> None:
    if slack < row.slack or (slack == row.slack and weight > row.weight):
        row.slack, row.weight = slack, weight


@inlined
def _later(openings: Array, hours: Any, tick: int, slack: int) -> int:
    return NEVER if slack >= NEVER // 2 else end_of(openings, hours, tick, slack)
