"""The empty timelines of a packed shop."""

from fractions import Fraction

import numpy as np

from scheduler.engine.shop import NEVER, NO_STAFF, NONE, Array, Shop, Staff
from scheduler.engine.timelines import state as layout
from scheduler.engine.timelines.state import LAST_RANK, LIFTED, LINK, OUTSIDE, Timelines
from scheduler.model.job import WHOLE

# Shares that would need more lines than this are rounded up, which wastes some of a person.
_MOST_LINES = 20


def in_one_type(shop: Shop) -> Shop:
    """So that the timetable's kernels are compiled once for all shops."""
    return shop._replace(staff=shop.staff or NO_STAFF, general=True)


def new_timelines(shop: Shop, given: Array, room: int) -> Timelines:
    """All operations are lifted. There is `room` for so many duties."""
    shop, count = in_one_type(shop), len(shop.operations)
    wanted = np.bincount(shop.modes["machine"], minlength=len(shop.machines))
    machines, places = _timelines(np.minimum(shop.machines["places"], wanted), count + 1)
    units, lines = _timelines(_lines_of(shop.staff), 0)
    shortest = np.lexsort((shop.modes["duration"], shop.modes["operation"]))
    shortest = shortest[shop.operations["first"]].astype(LINK)

    bookings = np.zeros(count + 1 + 2 * len(places), layout.BOOKING)
    bookings["before"] = bookings["after"] = count
    bookings["duty"] = bookings["claimed"] = NONE
    bookings["place"][:count], bookings["place"][count] = LIFTED, OUTSIDE
    bookings["mode"][:count], bookings["pinned"][:count] = shortest, shop.operations["pin"] != NONE
    _link_sentinels(bookings, places, _free_places(shop, machines, places))
    bookings["family"][places["head"]] = shop.machines["family"][places["owner"]]

    duties, unused = _duties(shop.staff, units, lines, room)
    ranks = np.full(len(bookings), NONE, LINK)
    ranks[:count], ranks[places["head"] + 1] = np.arange(count), LAST_RANK
    tally = np.zeros(1, layout.TALLY)
    tally["high"] = tally["lifted"] = count
    tally["unused"] = tally["kept_unused"] = unused if room else NONE
    trial = np.zeros(1, layout.TRIAL)
    trial["assumed"] = NONE
    posts = (shop.details["stop"] - shop.details["first"]).max()
    return Timelines(
        shop,
        bookings,
        places,
        machines,
        duties,
        lines,
        units,
        left=shop.supplies["total"].copy(),
        order=np.arange(count, dtype=LINK),
        ranks=ranks,
        shortest=shortest,
        given=given,
        stretches=np.zeros(room, layout.TRIAL_STRETCH),
        posts=np.zeros(posts, layout.POST),
        trial=trial,
        tally=tally,
        kept_order=np.arange(count, dtype=LINK),
        kept_bookings=np.empty_like(bookings),
        kept_duties=np.empty_like(duties),
        booking_numbers=np.empty(len(bookings), LINK),
        duty_numbers=np.empty(len(duties), LINK),
    )


def _timelines(counts: Array, first_sentinel: int) -> tuple[Array, Array]:
    """So many timelines for each owner."""
    owners = np.zeros(len(counts), layout.LINES)
    owners["stop"] = np.cumsum(counts)
    owners["first"] = owners["stop"] - counts
    timelines = np.zeros(int(counts.sum()), layout.TIMELINE)
    timelines["owner"] = np.repeat(np.arange(len(counts)), counts)
    timelines["head"] = timelines["cursor"] = first_sentinel + 2 * np.arange(len(timelines))
    return owners, timelines


def _link_sentinels(records: Array, timelines: Array, free: Array) -> None:
    heads, tails = timelines["head"], timelines["head"] + 1
    records["start"][heads], records["end"][heads] = -NEVER, free
    records["start"][tails], records["end"][tails] = 2 * NEVER, 2 * NEVER
    records["before"][heads], records["after"][heads] = NONE, tails
    records["before"][tails], records["after"][tails] = heads, NONE
    records["place"][heads] = records["place"][tails] = np.arange(len(timelines))


def _duties(staff: Staff, units: Array, lines: Array, room: int) -> tuple[Array, int]:
    """The units' timelines, with what keeps them busy already; and the first unused record."""
    busy, resources = np.sort(staff.busy, order="start").tolist(), staff.units["resource"]
    duties = np.zeros(2 * len(lines) + _MOST_LINES * len(busy) + room, layout.DUTY)
    duties["place"] = duties["operation"] = NONE
    duties["next"] = np.append(np.arange(1, len(duties)), NONE)[: len(duties)]
    free = np.where(np.isin(resources, staff.busy["resource"]), 0, staff.units["free"])
    _link_sentinels(duties, lines, free[lines["owner"]])
    lasts, number = lines["head"].copy(), 2 * len(lines)
    for resource, start, end, load in busy:
        options = []
        for first, stop, *_ in units[resources == resource].tolist():
            soonest = first + np.argsort(duties["end"][lasts[first:stop]], kind="stable")
            options.append(soonest[: -(-load * (stop - first) // WHOLE)])
        for line in min(options, key=lambda taken: duties["end"][lasts[taken[-1]]], default=()):
            before, tail = lasts[line], lines["head"][line] + 1
            if (since := max(start, duties["end"][before])) < end:
                duties[["start", "end", "before", "after", "place"]][number] = (
                    since,
                    end,
                    before,
                    tail,
                    line,
                )
                duties["after"][before] = duties["before"][tail] = lasts[line] = number
                number += 1
    return duties, number


def _free_places(shop: Shop, machines: Array, places: Array) -> Array:
    rows = shop.machines[places["owner"]]
    several = rows["places"] > 1
    among = np.arange(len(places)) - machines["first"][places["owner"]]
    free: Array = rows["free"]
    free[several] = shop.places[(rows["first_place"] + among)[several]]
    return free


def _lines_of(staff: Staff) -> Array:
    """For each unit, into how many equal parts the shares that it may take divide it."""
    counts = np.ones(len(staff.units), int)
    for first, stop, _, load in set(staff.needs[staff.needs["load"] < WHOLE].tolist()):
        parts, units = (
            Fraction(load, WHOLE).limit_denominator(_MOST_LINES),
            staff.qualified[first:stop],
        )
        counts[units] = np.lcm(counts[units], parts.denominator if parts else _MOST_LINES)
    return np.minimum(counts, _MOST_LINES)
