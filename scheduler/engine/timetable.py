"""The timetable as Python sees it: a plan goes in, is changed by kernels, and comes out."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from scheduler.engine.costs import cost_of_bookings
from scheduler.engine.partial import STRETCH
from scheduler.engine.shop import INDEX, NEVER, NONE, TICKS, Array, Shop
from scheduler.engine.solution import NO_COSTS, PackedSolution, joined
from scheduler.engine.terms import Goal
from scheduler.engine.timelines.building import in_one_type, new_timelines
from scheduler.engine.timelines.loading import ENTRY, load_plan
from scheduler.engine.timelines.state import LINK, Timelines

# Room for duties is this many times what the plan or the needs suggest, and grows if need be.
_ROOM = 4


class Aims(NamedTuple):
    """Plans are compared by the `first` goal, and if that is equal by the `second`."""

    first: Goal
    second: Goal

    @classmethod
    def of(cls, goal: Goal, *, lateness_first: bool = False) -> Self:
        """Ties are settled by tardiness, unless that comes first."""
        if not lateness_first:
            return cls(goal, NO_COSTS._replace(tardiness=1.0))
        first = NO_COSTS._replace(
            tardiness=goal.tardiness, penalty=goal.penalty, now=goal.now, tolerance=goal.tolerance
        )
        return cls(first, goal._replace(tardiness=0.0, penalty=0.0))


class Given(NamedTuple):
    """A plan by operation. One that it lacks has the mode NONE. They are booked in `turns`."""

    modes: Array
    starts: Array
    ends: Array
    duties: Array
    turns: Array

    @classmethod
    def of(cls, shop: Shop, solution: PackedSolution) -> Self:
        modes = without_variants(shop, solution.modes)
        order = shop.modes["operation"][solution.sequence]
        order = order[np.lexsort((solution.ends[order], solution.starts[order]))]
        return cls(
            modes, solution.starts, solution.ends, solution.duties_in(shop), np.argsort(order)
        )

    @classmethod
    def in_order(cls, turns: Array) -> Self:
        """No plan, but an order in which to fit the operations."""
        times = np.zeros(len(turns), TICKS)
        return cls(np.full(len(turns), NONE), times, times, np.zeros(0, STRETCH), turns)


def without_variants(shop: Shop, modes: Array) -> Array:
    """The modes that these are variants of. A timetable makes such choices itself."""
    originals = np.maximum.accumulate(np.arange(len(shop.modes)) * (shop.details["variant"] == 0))
    return np.where(modes == NONE, NONE, originals[modes])


def loaded(
    shop: Shop, given: Given, *, patience: Array | int = NEVER, as_planned: bool = False
) -> Timelines:
    """A timetable that holds the plan as far as it can be kept; see `load_plan`."""
    leaders, duties = _leaders(shop, given), given.duties.copy()
    turns = _in_turn(shop, given, leaders)
    duties["operation"] = leaders[duties["operation"]]
    duties = duties[np.lexsort((duties["start"], duties["operation"]))]
    plan, numbers = np.zeros(len(turns), ENTRY), np.arange(len(turns))
    plan["mode"], plan["start"], plan["end"] = given.modes, given.starts, given.ends
    plan["leader"], plan["patience"] = leaders, patience
    plan["first"] = np.searchsorted(duties["operation"], numbers)
    plan["stop"] = np.searchsorted(duties["operation"], numbers, side="right")
    posts = (shop.details["stop"] - shop.details["first"])[shop.operations["first"]]
    room = _ROOM * max(len(duties), int(posts.sum()), 16) if shop.staff else 0
    while True:
        table = new_timelines(shop, duties, room)
        load_plan(table, plan, turns, as_planned)
        if not table.tally["full"][0] and 2 * np.sum(table.duties["operation"] != NONE) <= room:
            return table
        room *= _ROOM


def solution_of(table: Timelines, aims: Aims) -> PackedSolution:
    count, loads = len(table.order), np.zeros(len(table.machines), TICKS)
    goals = *aims, NO_COSTS._replace(penalty=1.0)
    first, second, breach = (cost_of_bookings(table.shop, g, table.bookings, loads) for g in goals)
    modes, starts, ends = (table.bookings[name][:count].copy() for name in ("mode", "start", "end"))
    used = table.duties[(table.duties["operation"] != NONE) & (table.duties["place"] != NONE)]
    duties = np.zeros(len(used), STRETCH)
    duties["unit"] = table.lines["owner"][used["place"]]
    for name in ("operation", "start", "end"):
        duties[name] = used[name]
    modes = modes.astype(INDEX)
    return PackedSolution(
        first,
        modes[table.order],
        modes,
        starts,
        ends,
        loads,
        second,
        breach > 0,
        joined(duties),
        table.bookings[: count + 1].copy(),
    )


def priced(shop: Shop, solution: PackedSolution, aims: Aims) -> PackedSolution:
    """A timetable's solution, with its cost by other aims."""
    assert solution.bookings is not None
    shop, loads = in_one_type(shop), np.zeros(len(shop.machines), TICKS)
    first, second = (cost_of_bookings(shop, aim, solution.bookings, loads) for aim in aims)
    return replace(solution, cost=first, second=second)


def _leaders(shop: Shop, given: Given) -> Array:
    """For each operation the longest of its batch, which is booked first and has the people."""
    leaders, known = np.arange(len(given.modes)), dict[tuple[int, ...], int]()
    batches = shop.details["batch"][given.modes] * (given.modes != NONE)
    members = np.flatnonzero(batches)
    durations = shop.modes["duration"][given.modes[members]]
    for one in members[np.lexsort((given.turns[members], -durations))].tolist():
        leaders[one] = known.setdefault((batches[one], given.starts[one], given.ends[one]), one)
    return leaders


def _in_turn(shop: Shop, given: Given, leaders: Array) -> Array:
    """The operations by their turns, with batches together and each behind what it waits for."""
    lacking, numbers, turns = given.modes == NONE, np.arange(len(leaders)), given.turns.copy()
    np.minimum.at(turns, leaders, given.turns)
    order = np.lexsort((given.turns, leaders != numbers, leaders, turns[leaders], lacking))
    turns = np.argsort(order)
    if np.any(turns[shop.arcs["before"]] > turns[shop.arcs["after"]]):
        listed, arcs = turns.tolist(), shop.arcs[["before", "after"]].tolist()
        for before, after in reversed(arcs):
            if lacking[before]:
                listed[before] = min(listed[before], listed[after])
        for before, after in arcs:
            listed[after] = max(listed[after], listed[before])
        order = np.argsort(listed, kind="stable")
    return order.astype(LINK)
