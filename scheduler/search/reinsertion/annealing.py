"""The loop of ruin and recreate.

A step lifts a few jobs out of the timetable, and inserts each again where it costs least.
Simulated annealing decides whether the result is kept.
"""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.calls import by_reference, subroutine
from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.costs import plan_cost
from scheduler.engine.draws import below, uniform
from scheduler.engine.shop import Array, record
from scheduler.engine.terms import Goal
from scheduler.engine.timelines.changes import keep, settle, sort_by_time, undo
from scheduler.engine.timelines.gaps import fit_all
from scheduler.engine.timelines.state import LIFTED, Timelines, changed, mark_stale
from scheduler.search.reinsertion.insertion import Insertion, insert_chain
from scheduler.search.reinsertion.prices import Pricing, update_energy, update_tails
from scheduler.search.reinsertion.ruin import Ruin, find_trouble, lift_some

# Some steps blur the costs by a few temperatures. Without them, the best schedule of a small shop
# can be out of reach.
_NOISY, _NOISE = 0.1, 3
_ROUNDING = 1e-13

CONTROL = record(
    hot=np.float64,
    cold=np.float64,
    work=np.int64,
    into_gaps=np.float64,  # the share of steps that push nothing
    pulls=np.float64,  # and of those in which work need not wait for its planned start
    leeway=np.float64,  # how far prices may overestimate
    has_waits=np.bool_,
    keeps_best=np.bool_,
    target=np.float64,  # the run ends at this cost
    best=np.float64,
    second=np.float64,
)


class Best(NamedTuple):
    """The best plan by the `first` goal and then the `second`, as the timetable held it."""

    first: Goal
    second: Goal
    bookings: Array
    duties: Array
    order: Array


class Annealing(NamedTuple):
    table: Timelines
    pricing: Pricing
    insertion: Insertion
    ruin: Ruin
    best: Best
    control: Array


@kernel
def anneal(annealing: Annealing, halt: Array) -> None:
    """Cool from `hot` to `cold` over the run's work. All that is stale is timed first."""
    state = by_reference(annealing)
    table, pricing, control, stream = (
        state.table,
        state.pricing,
        state.control[0],
        state.insertion.stream,
    )
    tally, beam = table.tally[0], state.insertion.beam[0]
    tally.work, tally.first_stale = 0, tally.low
    settle(table)
    current = update_energy(table, pricing)
    _accept(state)
    while tally.work < control.work and not halt[0] and control.best > control.target:
        temperature = control.hot * (control.cold / control.hot) ** (tally.work / control.work)
        limit = current - temperature * np.log(uniform(stream))
        beam.noise = _NOISE * temperature * (uniform(stream) < _NOISY)
        first = lift_some(table, state.ruin, stream)
        beam.barred_mode, beam.barred_after = (
            state.ruin.choice[0].left_mode,
            state.ruin.choice[0].left_after,
        )
        if _recreate(state, first, limit):
            if pricing.scales[0].energy == current:
                sort_by_time(table, 1)
                keep(table)
            else:
                current = pricing.scales[0].energy
                _accept(state)
        else:
            undo(table)
    if tally.high < len(table.order):
        tally.first_stale, tally.high = tally.low, len(table.order)
        settle(table)
        sort_by_time(table, 1)
        keep(table)


@subroutine
def _recreate(state: Annealing, first: int, limit: float) -> bool:
    """Put the lifted operations back, and say whether the energy is within the limit."""
    table, pricing, control, stream = (
        state.table,
        state.pricing,
        state.control[0],
        state.insertion.stream,
    )
    tally = table.tally[0]
    lowest, into_gaps = max(tally.low, tally.first_stale), uniform(stream) <= control.into_gaps
    if into_gaps and not _fit(
        table, bool(pricing.goal.moves or pricing.goal.stability) and below(stream, 2) > 0
    ):
        return False
    if control.has_waits and (not into_gaps or below(stream, 2)):
        for rank in range(lowest, tally.high):
            if table.bookings[table.order[rank]].delay:
                changed(table, table.order[rank]).delay = 0
                mark_stale(table, table.order[rank])
    if control.pulls and uniform(stream) <= control.pulls:
        _let_start_sooner(table, lowest, stream)
    while True:
        if len(table.left) and not tally.lifted:  # others may have what is left of the material
            tally.first_stale = min(tally.first_stale, lowest)
        settle(table)
        allowance = limit - update_energy(table, pricing)
        if allowance < 0 or tally.full or not tally.lifted:
            return bool(allowance >= 0 and not tally.full)
        update_tails(table, pricing)
        state.insertion.beam[0].allowance = control.leeway * allowance
        while table.bookings[state.ruin.lifted[first]].place != LIFTED:
            first += 1
        if not insert_chain(table, pricing, state.insertion, state.ruin.lifted[first]):
            return False


@inlined
def _let_start_sooner(table: Timelines, lowest: int, stream: Array) -> None:
    """Free some of the operations behind the lifted ones from their planned starts."""
    count = int((table.tally[0].high - lowest + 1) ** uniform(stream))
    for rank in range(lowest, min(table.tally[0].high, lowest + 2 * count)):
        if table.bookings[table.order[rank]].hold:
            changed(table, table.order[rank]).hold = 0
            mark_stale(table, table.order[rank])


@inlined
def _fit(table: Timelines, as_planned: bool) -> bool:
    """Put the lifted operations into gaps. False if one of those lies beyond the ranks in hand."""
    tally = table.tally[0]
    first = max(tally.low, tally.first_stale)
    fit_all(table, first, as_planned)
    for rank in range(first, tally.high):
        booking = table.bookings[table.order[rank]]
        if booking.place >= 0 and (
            table.ranks[booking.before] >= tally.high or table.ranks[booking.after] < tally.low
        ):
            return False
    sort_by_time(table, 1)
    tally.first_stale = tally.low
    return True


@subroutine
def _accept(state: Annealing) -> None:
    table, control, best = state.table, state.control[0], state.best
    sort_by_time(table, 1)
    keep(table)
    find_trouble(table, state.pricing, state.ruin)
    if not control.keeps_best:
        return
    table.tally[0].work += 8 * len(table.order)
    cost = _cost(state, best.first)
    if cost <= control.best * (1 + _ROUNDING):
        second = _cost(state, best.second)
        if cost < control.best * (1 - _ROUNDING) or second < control.second:
            control.best, control.second = cost, second
            copy(table.bookings, best.bookings)
            copy(table.duties, best.duties)
            copy(table.order, best.order)


@subroutine
def _cost(state: Annealing, goal: Goal) -> float:
    return plan_cost(state.table.shop, goal, state.table.bookings, state.pricing.loads)
