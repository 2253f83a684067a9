"""Pricing a push: what it costs if an operation has to start later.

The cost of delays is a sum over *lanes*. A lane holds a longest path: to the end of one job, to the
largest of all jobs' ends less an offset, or to where a machine's work leaves the ranks in hand. The
last lanes watch operations that should not move, and hold how far one of them is pushed. An
operation's *tails* are the longest paths from it to each lane. If it takes its machine at t, each
lane is at least t plus that tail.

Paths are measured on the shop's *clock*, which stands still while most machines are closed. So a
price is exact in a plain shop, and an estimate where calendars differ or people are scarce.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.compiler.lanes import WIDTH, larger, load, smaller, spread, store, total
from scheduler.engine.costs import breach
from scheduler.engine.hours import open_time
from scheduler.engine.shop import NONE, TICKS, Array, record
from scheduler.engine.terms import Goal, operation_cost, workload_cost
from scheduler.engine.timelines.state import LIFTED, LINK, Timelines
from scheduler.engine.timing import waited

NO_PATH = -1e30

# At a value x, a lane costs slope x + weight max(0, x - due), and `fine` if x is above `due`.
LANE = record(
    value=TICKS,
    floor=TICKS,
    due=TICKS,
    slope=np.float64,
    weight=np.float64,
    fine=np.float64,
    exit=LINK,  # the booking whose machine it is the end of the work in hand on, or NONE
    on_clock=np.float64,  # its value, and then its floor and its due time, on the clock
    floor_on_clock=np.float64,
    due_on_clock=np.float64,
)
# By booking.
NODE = record(
    row=LINK,  # of the tails; row 0 has no path
    lane=LINK,  # that of its job, if it may be the last of that in hand; else NONE
    watch=LINK,  # the lane that watches it, or NONE
    length=np.float64,  # from its start to its end on the clock
    begin=np.float64,  # when it takes its machine, on the clock
)
SCALES = record(
    jobs=np.int64,  # the lanes of jobs come first, then those of maxima, of exits and of watches
    maxima=np.int64,
    priced=np.int64,  # the lanes ahead of the watches
    first_end=np.int64,  # the row of the tails from the end of the first job
    origin=TICKS,  # of the clock
    margin=np.float64,  # tails are rounded, so a delay within this much is taken to be free
    energy=np.float64,
    top_load=TICKS,
)
# The rows of the prices: each lane's value, the value at which it turns late, and its costs.
VALUE, LATE_FROM, SLOPE, WEIGHT, FINE, PRICE_ROWS = range(6)


class Pricing(NamedTuple):
    goal: Goal
    nodes: Array
    lanes: Array
    offsets: Array  # by job's lane: what is added to its end in each maximum
    tails: Array
    prices: Array
    base_loads: Array  # by machine, of the work that is not in hand
    loads: Array
    clock: Array  # one record with its hours
    openings: Array
    scales: Array


@inlined
def on_clock(pricing: Pricing, tick: int) -> float:
    return float(open_time(pricing.openings, pricing.clock[0], tick) - pricing.scales[0].origin)


@subroutine
def update_energy(table: Timelines, pricing: Pricing) -> float:
    """The cost by the guiding goal, less a constant. With operations lifted, a lower bound."""
    shop, tally, scales, goal = table.shop, table.tally[0], pricing.scales[0], pricing.goal
    lanes, loads, energy = pricing.lanes, pricing.loads, 0.0
    for number in range(scales.priced):
        lanes[number].value = lanes[number].floor
    for machine in range(len(loads)):
        loads[machine] = pricing.base_loads[machine]
    priced = goal.stability or goal.moves or goal.setup_time or goal.postponement
    unplaced, excess = 0, 0
    for rank in range(tally.low, tally.high):
        operation = table.order[rank]
        booking, lane = table.bookings[operation], pricing.nodes[operation].lane
        mode = shop.modes[booking.mode]
        if lane != NONE:
            lanes[lane].value = max(lanes[lane].value, booking.end)
        if booking.place >= 0:
            loads[mode.machine] += mode.duration
        elif shop.machines[mode.machine].places:
            unplaced += mode.duration
        if priced and booking.place != LIFTED:
            energy += operation_cost(shop, goal, booking.mode, booking.start, booking.setup)
        if booking.pinned and tally.lifted:
            excess += booking.start - shop.operations[operation].pin
        elif not tally.lifted:
            excess += breach(shop, goal, table.bookings, operation)
    for number in range(scales.priced):
        lane = lanes[number]
        if lane.exit != NONE:
            lane.value = table.bookings[table.bookings[lane.exit].before].end
        elif number >= scales.jobs:
            for job in range(scales.jobs):
                lane.value = max(
                    lane.value, lanes[job].value + pricing.offsets[job, number - scales.jobs]
                )
        energy += lane.slope * (lane.value - lane.floor)
        if lane.value > lane.due:
            energy += lane.weight * (lane.value - lane.due) + lane.fine
    workload, scales.top_load = unplaced, 0
    for machine in range(len(loads)):
        workload, scales.top_load = workload + loads[machine], max(scales.top_load, loads[machine])
    tally.work += (4 + 4 * bool(priced)) * (tally.high - tally.low) + 4 * scales.priced
    scales.energy = energy + goal.penalty * excess + workload_cost(goal, workload, scales.top_load)
    return float(scales.energy)


@subroutine
def update_tails(table: Timelines, pricing: Pricing) -> None:
    """Work out the tails, and the prices of the lanes at the values of `update_energy`."""
    shop, tally, nodes, tails = table.shop, table.tally[0], pricing.nodes, pricing.tails
    _update_prices(pricing)
    first_end, width = pricing.scales[0].first_end, tails.shape[1]
    for rank in range(tally.high - 1, tally.low - 1, -1):
        operation = table.order[rank]
        booking, node, arcs = (
            table.bookings[operation],
            nodes[operation],
            shop.operations[operation],
        )
        if shop.plain:
            end, length = (
                float(booking.end - pricing.scales[0].origin),
                float(booking.end - booking.start),
            )
        else:
            end, length = _span_on_clock(table, pricing, operation)
        node.length, node.begin, span = length, end - length - booking.setup, length + booking.setup
        # Nearly every operation has one successor in its job or ends it, and that takes one pass.
        index, source, lag = arcs.first_out + 0, first_end + node.lane, 0.0
        if node.lane == NONE:
            source, lag = _along(table, pricing, index, end)
            index += 1
        row, following, lane = node.row, nodes[booking.after].row, 0
        while lane < width:
            rest = larger(load(tails, source, lane) + spread(lag), load(tails, following, lane))
            store(tails, row, lane, rest + spread(span))
            lane += WIDTH
        while index < arcs.stop_out:
            source, lag = _along(table, pricing, index, end)
            extend(tails, row, row, tails, source, lag + span)
            index += 1
        if node.watch != NONE and (booking.pinned or _is_in_place(table, pricing.goal, operation)):
            tails[row, node.watch] = max(tails[row, node.watch], -node.begin)
        if not shop.plain:
            _add_people_and_batch(table, pricing, operation)
    tally.work += (tally.high - tally.low) * ((6 if shop.plain else 16) + width // 8)


@inlined
def _span_on_clock(table: Timelines, pricing: Pricing, operation: int) -> tuple[float, float]:
    """An operation's end and length. A lifted one will take the time that its machine is open."""
    booking = table.bookings[operation]
    start, mode = on_clock(pricing, booking.start), table.shop.modes[booking.mode]
    end = on_clock(pricing, booking.end)
    if booking.place == LIFTED and table.shop.machines[mode.machine].places:
        end = start + mode.duration
    return end, 0.0 if booking.joins else end - start


@inlined
def _along(table: Timelines, pricing: Pricing, index: int, end: float) -> tuple[int, float]:
    """The row that an outgoing arc leads to, and the time from its origin's end to that's begin."""
    shop = table.shop
    arc, lag = shop.arcs[shop.outgoing[index]], 0.0
    if not shop.plain:
        before, after = table.bookings[arc.before], table.bookings[arc.after]
        making, using = shop.modes[before.mode], shop.modes[after.mode]
        wait = waited(shop, arc, before.end) + shop.transport[making.machine, using.machine] * (
            min(before.place, after.place) >= 0
        )
        if wait:
            lag = max(0.0, on_clock(pricing, before.end + wait) - end)
        if arc.share < 1:
            lag -= (1 - arc.share) * min(making.duration, using.duration)
        if shop.machines[using.machine].early_setup:
            lag -= after.setup
    return pricing.nodes[arc.after].row + 0, lag


@inlined
def _is_in_place(table: Timelines, goal: Goal, operation: int) -> bool:
    """Whether a push would cost an operation something for leaving the plan in force."""
    booking, row = table.bookings[operation], table.shop.operations[operation]
    shift = booking.start - row.planned_start
    if booking.place == LIFTED or shift < 0:
        return False
    elsewhere = table.shop.modes[booking.mode].machine != row.planned_machine
    return bool(not goal.moves or not (elsewhere or shift >= goal.tolerance))


@inlined
def _add_people_and_batch(table: Timelines, pricing: Pricing, operation: int) -> None:
    """A delay passes on to the next work of people who are scarce, and to the whole of a batch."""
    booking, node, tails = table.bookings[operation], pricing.nodes[operation], pricing.tails
    number = booking.duty
    while number != NONE:
        duty = table.duties[number]
        following, number = table.duties[duty.after], duty.next
        if (
            table.units[table.lines[duty.place].owner].contended
            and following.operation != NONE
            and following.operation != booking.after
        ):
            other = pricing.nodes[following.operation]
            if (
                other.row
                and table.ranks[operation] < table.ranks[following.operation] < table.tally[0].high
            ):
                idle = on_clock(pricing, following.start) - on_clock(pricing, duty.end)
                extend(tails, node.row, node.row, tails, other.row, other.begin - idle - node.begin)
                table.tally[0].work += 15 + tails.shape[1] // 8
    member = booking.after
    while (
        not booking.joins
        and table.bookings[member].joins
        and table.ranks[member] < table.tally[0].high
    ):
        extend(tails, pricing.nodes[member].row, 0, tails, node.row, -float(booking.setup))
        member = table.bookings[member].after


@inlined
def _update_prices(pricing: Pricing) -> None:
    scales, prices, lanes = pricing.scales[0], pricing.prices, pricing.lanes
    for number in range(scales.priced):
        lane = lanes[number]
        if scales.jobs <= number < scales.jobs + scales.maxima:
            value = lane.floor_on_clock
            for job in range(scales.jobs):
                value = max(
                    value, lanes[job].on_clock + pricing.tails[scales.first_end + job, number]
                )
        else:
            value = on_clock(pricing, lane.value)
        lane.on_clock = value
        prices[VALUE, number] = value + scales.margin
        prices[LATE_FROM, number] = max(value, lane.due_on_clock) + scales.margin
        prices[FINE, number] = lane.fine * (lane.value <= lane.due)


@inlined
def extend(values: Array, target: int, source: int, tails: Array, row: Any, start: float) -> None:
    """Write to one row the `values` of another, raised to `start` plus a `row` of tails."""
    for lane in range(0, tails.shape[1], WIDTH):
        through = load(tails, row, lane) + spread(start)
        store(values, target, lane, larger(load(values, source, lane), through))


@inlined
def delay_cost(pricing: Pricing, values: Array, source: int, row: Any, start: float) -> float:
    """The rise in energy if the lanes reach a row of `values`, and a `row` waits until `start`."""
    prices, rise = pricing.prices, spread(0)
    for lane in range(0, prices.shape[1], WIDTH):
        value = larger(load(values, source, lane), load(pricing.tails, row, lane) + spread(start))
        late = larger(value - load(prices, LATE_FROM, lane), spread(0))
        rise = rise + (value - load(prices, VALUE, lane)) * load(prices, SLOPE, lane)
        rise = rise + late * load(prices, WEIGHT, lane)
        rise = rise + smaller(late, spread(1)) * load(prices, FINE, lane)
    return total(rise)
