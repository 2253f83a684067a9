"""The timetable as Python sees it: a plan goes in, is changed by kernels, and comes out."""

from typing import NamedTuple, Self

import numpy as np

from scheduler.engine.costs import cost_of_bookings
from scheduler.engine.partial import STRETCH
from scheduler.engine.shop import INDEX, NONE, TICKS, Array, Goal, Shop
from scheduler.engine.solution import PackedSolution, joined
from scheduler.engine.timelines.building import new_timelines
from scheduler.engine.timelines.loading import ENTRY, load_plan
from scheduler.engine.timelines.state import LINK, Timelines

# Room for duties is this many times what the plan or the needs suggest, and grows if need be.
_ROOM = 4


class Aims(NamedTuple):
    """Plans are compared by the `first` goal, and if that is equal by the `second`."""

    first: Goal
    second: Goal


class Given(NamedTuple):
    """A plan by operation. One that it lacks has the mode NONE. `ties` order equal times."""

    modes: Array
    starts: Array
    ends: Array
    duties: Array
    ties: Array

    @classmethod
    def of(cls, shop: Shop, solution: PackedSolution) -> Self:
        numbers, plain = np.arange(len(shop.modes)), shop.details["variant"] == 0
        modes = np.maximum.accumulate(numbers * plain)[solution.modes]
        ties = np.empty(len(modes), int)
        ties[shop.modes["operation"][solution.sequence]] = np.arange(len(modes))
        return cls(modes, solution.starts, solution.ends, solution.duties_in(shop), ties)

    @classmethod
    def in_order(cls, ties: Array) -> Self:
        """No plan, but an order in which to fit the operations."""
        times = np.zeros(len(ties), TICKS)
        return cls(np.full(len(ties), NONE), times, times, np.zeros(0, STRETCH), ties)


def loaded(shop: Shop, given: Given, *, shift: bool = True, as_planned: bool = False) -> Timelines:
    """A timetable that holds the plan as far as it can be kept; see `load_plan`."""
    turns = _turns(shop, given)
    duties = _by_leader(shop, given, turns)
    plan, numbers = np.zeros(len(turns), ENTRY), np.arange(len(turns))
    plan["mode"], plan["start"], plan["end"] = given.modes, given.starts, given.ends
    plan["first"] = np.searchsorted(duties["operation"], numbers)
    plan["stop"] = np.searchsorted(duties["operation"], numbers, side="right")
    posts = (shop.details["stop"] - shop.details["first"])[shop.operations["first"]]
    room = _ROOM * max(len(duties), int(posts.sum()), 16) if shop.staff else 0
    while True:
        table = new_timelines(shop, duties, room)
        load_plan(table, plan, turns, shift, as_planned)
        if not table.tally["full"][0] and 2 * np.sum(table.duties["operation"] != NONE) <= room:
            return table
        room *= _ROOM


def solution_of(table: Timelines, aims: Aims) -> PackedSolution:
    count, loads = len(table.order), np.zeros(len(table.machines), TICKS)
    first, second = (cost_of_bookings(table.shop, aim, table.bookings, loads) for aim in aims)
    modes, starts, ends = (table.bookings[name][:count].copy() for name in ("mode", "start", "end"))
    used = table.duties[(table.duties["operation"] != NONE) & (table.duties["place"] != NONE)]
    duties = np.zeros(len(used), STRETCH)
    duties["unit"] = table.lines["owner"][used["place"]]
    for name in ("operation", "start", "end"):
        duties[name] = used[name]
    modes = modes.astype(INDEX)
    return PackedSolution(
        first, modes[table.order], modes, starts, ends, loads, second, joined(duties)
    )


def _turns(shop: Shop, given: Given) -> Array:
    """In order of time, a batch's longest first, and each behind all that it waits for."""
    lacking, durations = given.modes == NONE, shop.modes["duration"][given.modes]
    order = np.lexsort((given.ties, -durations, given.ends, given.starts, lacking))
    turns = np.empty(len(order), int)
    turns[order] = np.arange(len(order))
    if np.any(turns[shop.arcs["before"]] > turns[shop.arcs["after"]]):
        listed, arcs = turns.tolist(), shop.arcs[["before", "after"]].tolist()
        for before, after in reversed(arcs):
            if lacking[before]:
                listed[before] = min(listed[before], listed[after])
        for before, after in arcs:
            listed[after] = max(listed[after], listed[before])
        order = np.argsort(listed, kind="stable")
    return order.astype(LINK)


def _by_leader(shop: Shop, given: Given, turns: Array) -> Array:
    """The duties by operation and time. Those of a batch go to the member that is loaded first."""
    duties, batches = (
        given.duties.copy(),
        shop.details["batch"][given.modes] * (given.modes != NONE),
    )
    leaders, known = np.arange(len(turns)), dict[tuple[int, int], int]()
    for operation in turns[batches[turns] > 0].tolist() if len(duties) else ():
        batch = batches[operation], given.starts[operation]
        leaders[operation] = known.setdefault(batch, operation)
    duties["operation"] = leaders[duties["operation"]]
    return duties[np.lexsort((duties["start"], duties["operation"]))]
