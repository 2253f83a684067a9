"""Justifying a plan: starting each job as late as its deadline allows."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from scheduler.engine.shop import NEVER, NO_STAFF, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.timelines.state import LINK, Timelines
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.search.just_in_time.moves import move_each

_MOST_PASSES = 12
# What the start of a job counts for, beside its weight, if it is a part with no due date.
_OF_A_PART = 0.1


class Timed(Protocol):
    """A plan's times, by operation."""

    @property
    def starts(self) -> Array: ...
    @property
    def ends(self) -> Array: ...


@dataclass(frozen=True)
class Jobs:
    """A packed shop's jobs, of which some have `begun`."""

    shop: Shop
    begun: Array

    @cached_property
    def dated(self) -> Array:
        return np.asarray(self.shop.jobs["due"] < NEVER)

    @cached_property
    def parts(self) -> Array:
        before, after = (self.each_operation[self.shop.arcs[end]] for end in ("before", "after"))
        return np.isin(np.arange(len(self.begun)), before[before != after])

    @cached_property
    def timed(self) -> Array:
        """Those that are to start late. The others have nothing to gain by it."""
        return np.asarray((self.dated | self.parts) & ~self.begun)

    @cached_property
    def weights(self) -> Array:
        """What starting a tick later is worth."""
        return np.asarray(
            self.shop.jobs["weight"] * self.timed * np.where(self.dated, 1, _OF_A_PART)
        )

    @property
    def each_operation(self) -> Array:
        return self.shop.operations["job"]

    @cached_property
    def opening(self) -> Array:
        """By operation: whether it waits for no other of its job."""
        before, after = self.shop.arcs["before"], self.shop.arcs["after"]
        inner = self.each_operation[before] == self.each_operation[after]
        return ~np.isin(np.arange(len(self.shop.operations)), after[inner])

    def with_parts(self, chosen: Array) -> Array:
        """These jobs, and their parts at any remove."""
        chosen, arcs = chosen.copy(), self.shop.arcs[::-1]
        for part, assembly in zip(
            *(self.each_operation[arcs[end]] for end in ("before", "after")), strict=True
        ):
            chosen[part] |= chosen[assembly]
        return chosen

    def starts(self, solution: Timed) -> Array:
        return np.asarray(np.minimum.reduceat(solution.starts, self.shop.jobs["first"]))

    def ends(self, solution: Timed) -> Array:
        return np.asarray(np.maximum.reduceat(solution.ends, self.shop.jobs["first"]))

    def deadlines(self, solution: Timed, wanted: Array) -> Array:
        """The `wanted` end of each job with a due date, unless the solution misses that.

        Any other job keeps its end, but a part needs only to be in time for its assembly.
        """
        ends = self.ends(solution)
        deadlines = np.where(self.dated, np.maximum(wanted, ends), ends)
        return np.where(self.parts & ~self.dated, deadlines.max(), deadlines)

    def earliness(self, solution: Timed, deadlines: Array) -> float:
        return float(self.weights @ (deadlines - self.starts(solution)))


class MovablePlan:
    """A plan in a timetable. Operations are chosen by masks, and `limits` are on their ends."""

    def __init__(self, jobs: Jobs, given: Given, *, as_planned: bool = False) -> None:
        self._jobs, self._table = jobs, loaded(jobs.shop, given, as_planned=as_planned)
        self._bookings["delay"] = 0
        # With no rank in hand, a change costs nothing for the operations that it leaves alone.
        self._table.tally["low"] = self._table.tally["high"]

    @property
    def _bookings(self) -> Array:
        return self._table.bookings[: len(self._table.order)]

    @property
    def starts(self) -> Array:
        return self._bookings["start"].copy()

    @property
    def ends(self) -> Array:
        return self._bookings["end"].copy()

    def copy(self) -> Self:
        twin, table = copy(self), self._table
        twin._table = Timelines(table.shop, *(array.copy() for array in table[1:]))
        return twin

    def solution(self, aims: Aims) -> PackedSolution:
        table = self._table
        order = np.lexsort((table.ranks[: len(table.order)], self.ends, self.starts))
        return solution_of(table._replace(order=order), aims)

    def delay(self, chosen: Array, limits: Array, *, leaps: bool) -> None:
        """From the last to the first, and again as long as that moves any."""
        for _ in range(_MOST_PASSES):
            before = self.starts
            self._move(self._in_order(chosen, self.ends)[::-1], limits, True, leaps)
            if np.array_equal(before, self.starts):
                return

    def delay_in_order(self, ends: Array, limits: Array) -> None:
        """One pass over all operations, which get their people from the last of these `ends` on."""
        self._move(self._in_order(np.ones(len(ends), bool), ends)[::-1], limits, True, False)

    def advance(self, chosen: Array, *, leaps: bool) -> None:
        self._move(self._in_order(chosen, self.starts), self.ends, False, leaps)

    def justify(self, chosen: Array, deadlines: Array, *, in_turn: bool) -> None:
        """Delay the `chosen` jobs, first `in_turn` if their order was made for that.

        Work that is under way then goes as soon as it can, which keeps time in hand for it.
        """
        jobs, owners = self._jobs, self._jobs.each_operation
        timed = (chosen & jobs.timed)[owners]
        limits = np.where(chosen[owners], deadlines[owners], self.ends)
        if in_turn:
            self.delay(chosen[owners], limits, leaps=False)
        self.delay(timed, limits, leaps=True)
        if np.any(others := chosen[owners] & ~timed):
            self.advance(others, leaps=True)
            self.delay(timed, limits, leaps=True)
        self.advance(timed & ~jobs.opening, leaps=False)

    def _in_order(self, chosen: Array, times: Array) -> Array:
        order = np.lexsort((self._table.ranks[: len(times)], self.starts, times))
        free = chosen & (self._jobs.shop.operations["pin"] == NONE)
        return np.asarray(order[free[order]])

    def _move(self, turns: Array, limits: Array, later: bool, leaps: bool) -> None:
        self._bookings["hold"], self._bookings["stale"] = self._bookings["start"], False
        times = (limits, self.starts, self.ends, *_times_of(self._jobs.shop))
        grain = max(1, int(np.gcd.reduce(np.concatenate(times))))
        move_each(self._table, turns.astype(LINK), limits, grain, later, leaps)


def _times_of(shop: Shop) -> Iterator[Array]:
    """All the lengths that a latest start can be made up of."""
    staff, longest = shop.staff or NO_STAFF, shop.arcs["max_wait"]
    yield from (shop.modes["duration"], shop.details["lot_setup"], shop.arcs["wait"])
    yield from (shop.setups.ravel(), shop.transport.ravel(), longest[longest < NEVER])
    yield from (shop.openings["start"], shop.openings["end"][shop.openings["end"] < NEVER])
    yield from (shop.machines["period"], staff.units["period"])
