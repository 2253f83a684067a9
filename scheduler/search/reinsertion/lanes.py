"""Setting up the lanes by which pushes are priced, for the ranks that are in hand."""

import numpy as np

from scheduler.compiler.lanes import WIDTH, aligned_rows
from scheduler.engine.shop import NEVER, NONE, TICKS, Array
from scheduler.engine.terms import MAKESPAN, Goal, job_prices, origins, peak_costs, peaks
from scheduler.engine.timelines.state import Timelines
from scheduler.search.reinsertion import prices as layout
from scheduler.search.reinsertion.clock import Clock
from scheduler.search.reinsertion.exits import EXIT, price_exits
from scheduler.search.reinsertion.prices import NO_PATH, Pricing

_ROUNDING = 4e-6  # of a sum of many single-precision numbers
# The operations of the plan in force share so many watches, and a push is charged once for each
# watch that it disturbs. So this is about the most moves that one push is seen to cause.
_WATCHES = 12


def pricing_of(table: Timelines, goal: Goal, clock: Clock, low: int, high: int) -> Pricing:
    """Take the ranks low..high in hand. The energy differs from the cost by a constant."""
    shop, bookings, in_hand = table.shop, table.bookings, table.order[low:high]
    table.tally["low"], table.tally["high"] = low, high
    origin = int(_on(clock, bookings["start"][in_hand].min()))
    jobs, lane_of = np.unique(shop.operations["job"][in_hand], return_inverse=True)
    own, lasts = _of_jobs(table, goal, jobs, low)
    offsets, maxima = _of_maxima(table, goal, jobs)
    exits = np.zeros(0, layout.LANE)
    if high < len(table.order):
        exits = _of_exits(table, goal, clock, own, lane_of, lasts)
    watches, watch_of = _of_watches(table, goal, in_hand)
    lanes = np.concatenate([own, maxima, exits, watches])
    priced, first_end = len(lanes) - len(watches), 1 + len(in_hand) + len(exits)

    nodes = np.zeros(len(bookings), layout.NODE)
    nodes["lane"] = nodes["watch"] = NONE
    nodes["row"][np.r_[in_hand, exits["exit"]]] = np.arange(1, first_end)
    nodes["lane"][in_hand] = np.where(lasts[in_hand], lane_of, NONE)
    nodes["watch"][in_hand] = np.where(watch_of == NONE, NONE, priced + watch_of)

    width = len(lanes) + -len(lanes) % WIDTH
    tails = aligned_rows(first_end + len(jobs), width, NO_PATH)
    np.fill_diagonal(tails[first_end:, : len(jobs)], 0)
    np.fill_diagonal(tails[1 + len(in_hand) : first_end, priced - len(exits) : priced], 0)
    lanes["due_on_clock"] = _on(clock, lanes["due"]) - origin
    # Offsets count from the largest, so that single precision will do.
    of_maxima, least = slice(len(jobs), len(jobs) + len(maxima)), (-offsets).min(axis=0)
    tails[first_end:, of_maxima] = _on(clock, least) - _on(clock, -offsets)
    lanes["floor_on_clock"][of_maxima] = _on(clock, least + maxima["floor"]) - origin
    base = _on(clock, bookings["end"][in_hand].max()) - origin

    scales = np.zeros(1, layout.SCALES)
    scales["jobs"], scales["maxima"], scales["priced"] = len(jobs), len(maxima), priced
    scales["first_end"], scales["origin"], scales["margin"] = first_end, origin, _ROUNDING * base
    prices = aligned_rows(layout.PRICE_ROWS, width)
    for row, name in (layout.SLOPE, "slope"), (layout.WEIGHT, "weight"):
        prices[row, : len(lanes)] = lanes[name] * clock.pace
    watching = slice(priced, len(lanes))
    prices[layout.VALUE, watching] = scales["margin"]
    prices[layout.LATE_FROM, watching] = watches["due"] + scales["margin"]
    prices[layout.FINE, watching] = watches["fine"]

    others = np.r_[table.order[:low], table.order[high:]]
    modes, loads = shop.modes[bookings["mode"][others]], shop.machines["load"].copy()
    loads += np.bincount(modes["machine"], modes["duration"], len(loads)).astype(TICKS)
    loads[shop.machines["places"] == 0] = 0
    return Pricing(
        goal, nodes, lanes, offsets, tails, prices, loads, loads.copy(), *clock[:2], scales
    )


def _on(clock: Clock, ticks: Array) -> Array:
    """`open_time` for many ticks at once."""
    if not clock.hours["stop"][0]:
        return np.asarray(ticks, float)
    rows = clock.openings[np.searchsorted(clock.openings["end"], ticks, side="right")]
    return np.asarray(rows["worked"] + np.maximum(0, ticks - rows["start"]), float)


def _lanes(count: int) -> Array:
    lanes = np.zeros(count, layout.LANE)
    lanes["due"], lanes["exit"] = NEVER, NONE
    return lanes


def _of_jobs(table: Timelines, goal: Goal, numbers: Array, low: int) -> tuple[Array, Array]:
    """A lane for each job in hand, and by operation whether it ends its job."""
    shop, count = table.shop, len(table.order)
    jobs, lanes, lasts = shop.jobs[numbers], _lanes(len(numbers)), shop.operations["next"] == count
    ends = table.bookings["end"][:count] * (table.ranks[:count] < low)
    lanes["floor"] = np.maximum(
        jobs["committed"], np.maximum.reduceat(ends, shop.jobs["first"])[numbers]
    )
    lanes["due"] = jobs["due"]
    lanes["slope"], lanes["weight"], lanes["fine"] = job_prices(goal, jobs["weight"])
    return lanes, lasts


def _of_maxima(table: Timelines, goal: Goal, numbers: Array) -> tuple[Array, Array]:
    """The offsets of the jobs in hand in each maximum that the goal has, and a lane for each."""
    shop, count = table.shop, len(table.order)
    jobs = shop.jobs
    listed = zip(*peaks(goal, shop), origins(jobs["release"], jobs["due"]), strict=True)
    maxima = [
        (cost, floor, -origin, goal.makespan_cap if peak == MAKESPAN else NEVER)
        for peak, (cost, floor, origin) in enumerate(listed)
        if cost
    ]
    lanes, offsets = _lanes(len(maxima)), np.zeros((len(numbers), len(maxima)), TICKS)
    ends = np.maximum.reduceat(
        table.bookings["end"][:count] * (table.ranks[:count] < table.tally["low"]), jobs["first"]
    )
    for index, (cost, floor, offset, cap) in enumerate(maxima):
        lane, offsets[:, index] = lanes[index], offset[numbers]
        lane["slope"], lane["floor"] = cost, (ends + offset).max(initial=floor)
        lane["due"], lane["weight"] = cap, goal.penalty * (cap < NEVER)
    return offsets, lanes


def _of_exits(
    table: Timelines, goal: Goal, clock: Clock, own: Array, lane_of: Array, lasts: Array
) -> Array:
    """A lane for each place with work beyond the ranks in hand.

    The lanes of jobs that go on there are given the prices of that, and their `lasts` in hand.
    """
    shop, bookings, count = table.shop, table.bookings, len(table.order)
    low, high = table.tally[["low", "high"]].item()
    exits, jobs = np.zeros(2 * count, EXIT), shop.jobs[shop.operations["job"]]
    exits["slack"], ends = NEVER, bookings["end"][:count]
    ending = np.flatnonzero(lasts & (table.ranks[:count] >= high))
    jobs, ends = jobs[ending], ends[ending]
    slope, weight, fine = job_prices(goal, jobs["weight"])
    weight = weight + fine / (4 * goal.tolerance)
    slope = slope + weight * (ends > jobs["due"])
    slack = np.where(weight > 0, np.maximum(0, jobs["due"] - ends), NEVER)
    for cost, origin in zip(peak_costs(goal), origins(jobs["release"], jobs["due"]), strict=True):
        if cost:
            values = ends - origin
            nearness = np.exp((values - values.max()) / (4 * goal.tolerance))
            slope, weight = slope + cost * nearness / nearness.sum(), weight + cost
            slack = np.minimum(slack, values.max() - values)
    exits["slope"][ending], exits["weight"][ending] = slope, weight
    exits["slack"][ending] = np.where(slack < NEVER // 2, slack / clock.pace, NEVER)
    price_exits(shop, goal, bookings, table.order, table.ranks, high, *clock[:2], exits)

    in_hand, beyond = table.order[low:high], table.ranks[:count] >= high
    leaving = np.zeros(count, bool)
    leaving[shop.arcs["before"][beyond[shop.arcs["after"]]]] = True
    goes_on = np.maximum.reduceat(beyond, shop.jobs["first"])[shop.operations["job"][in_hand]]
    own[lane_of[goes_on]] = _lanes(1)
    lasts |= leaving
    rows, lanes = exits[in_hand[leaving[in_hand]]], lane_of[leaving[in_hand]]
    np.add.at(own["slope"], lanes, rows["slope"])
    np.minimum.at(own["due"], lanes, rows["due"])
    np.maximum.at(own["weight"], lanes, rows["weight"])

    firsts = np.flatnonzero(
        beyond & (bookings["place"][:count] >= 0) & (table.ranks[bookings["before"][:count]] < high)
    )
    places = _lanes(len(firsts))
    places["exit"], rows = firsts, exits[count + firsts]
    places["slope"], places["weight"] = rows["slope"], rows["weight"]
    places["due"] = np.where(rows["slack"] < NEVER // 2, rows["due"], NEVER)
    return places


def _of_watches(table: Timelines, goal: Goal, in_hand: Array) -> tuple[Array, Array]:
    """The lanes that watch pins and the plan in force, and which watches each operation in hand."""
    operations = table.shop.operations[in_hand]
    calm = bool(goal.moves or goal.stability)
    fixed = operations["pin"] != NONE
    planned = calm & (operations["planned_start"] != NONE)
    lanes = _lanes(_WATCHES * bool(planned.any()) + bool(fixed.any()))
    lanes["slope"] = goal.stability + goal.moves / (8 * goal.tolerance)
    lanes["due"], lanes["fine"] = goal.tolerance // 2, goal.moves
    if fixed.any():
        lanes[-1]["slope"] = goal.penalty
    watches = np.where(planned, np.arange(len(in_hand)) % _WATCHES, NONE)
    return lanes, np.where(fixed, len(lanes) - 1, watches)
