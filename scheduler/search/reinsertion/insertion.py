"""Inserting a chain of lifted operations where it costs least.

An operation may go into a gap, or push others back on its machine and take their people. A beam
search over the chain keeps a few *labels* for each operation: ways to get that far, of which none
both ends sooner and delays the other jobs less. Paths that leave the chain and come back to it are
not seen, so a label's cost is an estimate from below.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.compiler.lanes import aligned_rows
from scheduler.engine.draws import below, uniform
from scheduler.engine.hours import end_of
from scheduler.engine.shop import NEVER, NONE, TICKS, Array, record
from scheduler.engine.terms import operation_cost, workload_cost
from scheduler.engine.timelines.changes import put
from scheduler.engine.timelines.materials import available_from
from scheduler.engine.timelines.state import (
    LIFTED,
    LINK,
    Timelines,
    changed,
    first_ending_after,
    mark_stale,
)
from scheduler.engine.timelines.times import arrival, is_forbidden, seat_behind, try_behind
from scheduler.engine.timing import changeover
from scheduler.search.reinsertion.prices import VALUE, Pricing, delay_cost, extend, on_clock

_MOST_LABELS, _LONGEST_CHAIN = 4, 256
_LABEL = record(
    end=TICKS,
    hold=TICKS,
    delays=np.float64,  # the cost of pushing other operations back
    own=np.float64,  # that of the chain's workload, changeovers and moves, beyond the least
    harm=np.float64,  # both, with noise
    score=np.float64,  # that, with the cost of the chain's own delay
    pushes=np.float64,  # until when on the clock it holds up the booking `after`
    evicts=np.float64,  # and the operation `evicted`, whose people it takes
    rank=LINK,  # it goes ahead of what now stands there
    parent=LINK,
    mode=LINK,
    after=LINK,
    pushed=LINK,  # `after`, or the leader of the batch that it joins
    evicted=LINK,
    joins=np.bool_,
)
_BEAM = record(
    limit=np.int64,  # the rank of the chain, ahead of which it must stay
    depth=np.int64,  # how many operations of the chain have labels
    count=np.int64,  # of the labels of the operation in hand
    arrived=TICKS,  # when that is at the machine, behind the label in hand
    ready=TICKS,  # and may start
    latest=TICKS,  # and must start, for the largest wait
    allowance=np.float64,  # how far the energy may rise
    noise=np.float64,
    barred_mode=LINK,  # may not go back to just ahead of the booking `barred_after`
    barred_after=LINK,
)
# The rows of the values: those of the labels of two operations in turn, and two spare ones.
_OWN, _EVICTED = 2 * _MOST_LABELS, 2 * _MOST_LABELS + 1


class Insertion(NamedTuple):
    beam: Array
    stream: Array
    labels: Array  # by the number of operations inserted so far; the last is the one on trial
    values: Array  # what a label's delays raise the lanes to


def new_insertion(pricing: Pricing, seed: int) -> Insertion:
    return Insertion(
        np.zeros(1, _BEAM),
        np.array([seed], np.int64),
        np.zeros((_LONGEST_CHAIN + 1) * _MOST_LABELS + 1, _LABEL),
        aligned_rows(_EVICTED + 1, pricing.tails.shape[1]),
    )


@subroutine
def insert_chain(table: Timelines, pricing: Pricing, insertion: Insertion, first: int) -> bool:
    """Insert a lifted operation, and those behind it in the order as far as each follows the last.

    They go in ahead of the rank that they now have. False if every way is too dear.
    """
    shop, beam, values = table.shop, insertion.beam[0], insertion.values
    placed = beam.limit = table.ranks[first] + 0
    for lane in range(values.shape[1]):
        values[0, lane] = pricing.prices[VALUE, lane]
    beam.depth, beam.count, previous = 0, 1, NONE
    while beam.depth < min(table.tally[0].high - placed, _LONGEST_CHAIN):
        operation = table.order[placed + beam.depth] + 0
        row, rank, longest = shop.operations[operation], table.tally[0].low, NONE
        for index in range(row.first_in, row.stop_in):
            arc = shop.arcs[index]
            if arc.before == previous:
                longest = arc.max_wait
            elif table.ranks[arc.before] < placed:
                rank = max(rank, table.ranks[arc.before] + 1)
        if beam.depth and (longest == NONE or table.bookings[operation].place != LIFTED):
            break
        if beam.noise and len(table.units):
            changed(table, operation).crew = 1 << below(insertion.stream, min(len(table.units), 63))
        supplied = available_from(table, operation) if len(table.left) else 0
        parents, beam.count = beam.count, 0
        for index in range(parents):
            parent, beam.latest = _label(insertion, beam.depth, index), NEVER
            if beam.depth:  # so that `arrival` sees it
                booking = table.bookings[previous]
                booking.mode, booking.end, beam.latest = (
                    parent.mode,
                    parent.end,
                    parent.end + longest,
                )
            for number in range(row.first + 0, row.stop + 0):
                if not shop.details[number].variant:
                    _try_mode(
                        table, pricing, insertion, index, number, max(rank, parent.rank), supplied
                    )
        if not beam.count:
            return False
        beam.depth += 1
        for index in range(beam.count):
            label = _label(insertion, beam.depth, index)
            own, source = _row(beam.depth, index), _row(beam.depth - 1, label.parent + 0)
            extend(
                values, own, source, pricing.tails, pricing.nodes[label.pushed].row, label.pushes
            )
            if label.evicted != NONE:
                extend(
                    values, own, own, pricing.tails, pricing.nodes[label.evicted].row, label.evicts
                )
        previous = operation
    _splice(table, insertion, placed)
    return True


@inlined
def _label(insertion: Insertion, depth: int, index: int) -> Any:
    return insertion.labels[depth * _MOST_LABELS + index]


@inlined
def _row(depth: int, index: int) -> int:
    return (depth & 1) * _MOST_LABELS + index


@inlined
def _try_mode(
    table: Timelines,
    pricing: Pricing,
    insertion: Insertion,
    parent: int,
    number: int,
    rank: int,
    supplied: int,
) -> None:
    """Extend a label by a mode, on each place of its machine."""
    shop, beam, goal = table.shop, insertion.beam[0], pricing.goal
    mode, new = shop.modes[number], insertion.labels[len(insertion.labels) - 1]
    if shop.plain:
        arrived = ready = max(table.bookings[mode.before].end, mode.not_before)
    else:
        arrived, ready = arrival(table, number)
    places, shortest = table.machines[mode.machine], shop.modes[table.shortest[mode.operation]]
    own = _label(insertion, beam.depth, parent).own
    if places.stop > places.first:
        top, load = pricing.scales[0].top_load, pricing.loads[mode.machine] + mode.duration
        longer = mode.duration - shortest.duration * (shop.machines[shortest.machine].places > 0)
        own += workload_cost(goal, longer, max(top, load)) - workload_cost(goal, 0, top)
    new.parent, new.mode, beam.arrived = parent, number, arrived
    row, ready = shop.operations[mode.operation], max(ready, supplied)
    planned = row.planned_start if (goal.stability or goal.moves) and row.pin == NONE else NONE
    # An operation that could start ahead of its plan is tried both waiting for that, and not.
    for turn in range(int(planned <= ready), 2):
        new.hold = max(0, planned) if turn == 0 or planned <= ready else 0
        beam.ready = max(ready, new.hold)
        for place in range(places.first, max(places.stop, places.first + 1)):
            if _try_place(
                table, pricing, insertion, place if place < places.stop else NONE, rank, own
            ):
                break


@subroutine
def _try_place(
    table: Timelines, pricing: Pricing, insertion: Insertion, place: int, rank: int, own: float
) -> bool:
    """Try each position on a timeline that is worth it. True if it starts at once for nothing."""
    shop, beam, trial, tally = table.shop, insertion.beam[0], table.trial[0], table.tally[0]
    bookings, ranks, new = table.bookings, table.ranks, insertion.labels[len(insertion.labels) - 1]
    mode, parent = shop.modes[new.mode], _label(insertion, beam.depth, new.parent)
    after, source = len(table.order), _row(beam.depth, new.parent)
    if place != NONE:
        after = first_ending_after(bookings, table.places, place, beam.ready)
        while ranks[after] < rank:
            after = bookings[after].after + 0
        while ranks[bookings[after].before] >= beam.limit:
            after = bookings[after].before + 0
    tally.work += 30
    while True:
        following = bookings[after]
        before, is_last = following.before + 0, place == NONE or ranks[after] >= beam.limit
        rank = max(rank, ranks[before] + 1)
        trial.start = max(beam.ready, bookings[before].end)
        trial.end, trial.setup, trial.evicts = trial.start + mode.duration, 0, NONE
        tally.work += 10 + insertion.values.shape[1] // 6
        if _is_dominated(insertion, trial.end, parent.delays + own):
            return False
        if (
            delay_cost(
                pricing,
                insertion.values,
                source,
                pricing.nodes[mode.operation].row,
                _own_start(pricing, mode, trial.end),
            )
            + own
            > beam.allowance
        ):
            return False
        new.rank, new.after, new.pushed, new.joins = rank, after, after, False
        if new.mode == beam.barred_mode and after == beam.barred_after:
            pass
        elif shop.plain:
            new.pushes = float(trial.end - pricing.scales[0].origin)
            if _offer(table, pricing, insertion, own):
                return bool(trial.start == beam.ready)
        elif not following.joins:
            if _try_gap(table, pricing, insertion, own):
                return bool(trial.start == beam.ready)
            if trial.evicts != NONE and ranks[trial.evicts] < (
                beam.limit if is_last else ranks[after]
            ):
                rank = ranks[trial.evicts] + 1  # the same gap, but behind that operation
                continue
            if shop.details[new.mode].batch and not is_last:
                _try_batch(table, pricing, insertion, own)
        if is_last:
            return False
        after = following.after + 0


@inlined
def _own_start(pricing: Pricing, mode: Any, end: int) -> float:
    """When a lifted operation would start on the clock, if its tails are to have it end then."""
    return float(on_clock(pricing, end) - pricing.nodes[mode.operation].length)


@inlined
def _try_gap(table: Timelines, pricing: Pricing, insertion: Insertion, own: float) -> bool:
    shop, beam, trial = table.shop, insertion.beam[0], table.trial[0]
    new = insertion.labels[len(insertion.labels) - 1]
    mode, family, following = (
        shop.modes[new.mode],
        shop.details[new.mode].family,
        table.bookings[new.after],
    )
    before, longer = table.bookings[following.before], 0
    if len(shop.setups) > 1:
        if is_forbidden(shop, mode.machine, before.family, family):
            return False
        if new.after < len(table.order):
            if is_forbidden(shop, mode.machine, family, following.family):
                return False
            longer = changeover(shop, mode.machine, family, following.family) - following.setup
    detail = shop.details[new.mode]
    if detail.stop > detail.first:  # looking for people is slow, and can only make it later
        end = end_of(shop.openings, shop.machines[mode.machine], trial.start, mode.duration)
        if _is_hopeless(table, pricing, insertion, end, on_clock(pricing, end) + longer, own):
            return False
    crew = table.bookings[mode.operation].crew
    try_behind(
        table, following.before, new.mode, mode.duration, beam.arrived, beam.ready, new.rank, crew
    )
    new.pushes = on_clock(pricing, trial.end) + longer
    free = _offer(table, pricing, insertion, own + pricing.goal.setup_time * longer)
    return bool(free and trial.setup + longer <= 0)


@inlined
def _is_hopeless(
    table: Timelines, pricing: Pricing, insertion: Insertion, end: int, pushes: float, own: float
) -> bool:
    """Whether the label on trial would not be kept, even if it ended that soon."""
    beam, values, new = (
        insertion.beam[0],
        insertion.values,
        insertion.labels[len(insertion.labels) - 1],
    )
    mode, source, pushed = (
        table.shop.modes[new.mode],
        _row(beam.depth, new.parent),
        pricing.nodes[new.pushed].row,
    )
    table.tally[0].work += 30 + values.shape[1] // 2
    harm = delay_cost(pricing, values, source, pushed, pushes) + own
    if harm > beam.allowance or _is_dominated(insertion, end, harm):
        return True
    extend(
        values,
        _OWN,
        source,
        pricing.tails,
        pricing.nodes[mode.operation].row,
        _own_start(pricing, mode, end),
    )
    score, worst = delay_cost(pricing, values, _OWN, pushed, pushes) + own, -np.inf
    for index in range(beam.count):
        worst = max(worst, _label(insertion, beam.depth + 1, index).score)
    return bool(score > beam.allowance or (beam.count == _MOST_LABELS and score >= worst))


@inlined
def _try_batch(table: Timelines, pricing: Pricing, insertion: Insertion, own: float) -> None:
    """Join the batch that the label on trial stands ahead of, and hold it up if need be."""
    shop, beam, trial = table.shop, insertion.beam[0], table.trial[0]
    new = insertion.labels[len(insertion.labels) - 1]
    last, leader, mode = (
        seat_behind(table, new.after, new.mode),
        table.bookings[new.after],
        shop.modes[new.mode],
    )
    if last == NONE or table.ranks[last] >= beam.limit:
        return
    hours = shop.machines[mode.machine]
    set_up = 0 if hours.early_setup else beam.arrived + leader.setup
    trial.start, trial.setup, trial.evicts = max(leader.start, beam.ready, set_up), 0, NONE
    trial.end = max(
        leader.end + trial.start - leader.start,
        end_of(shop.openings, hours, trial.start, mode.duration),
    )
    new.rank, new.after, new.joins = table.ranks[last] + 1, table.bookings[last].after, True
    new.pushes = on_clock(pricing, trial.end) - pricing.nodes[new.pushed].length - leader.setup
    _offer(table, pricing, insertion, own)


@subroutine
def _offer(table: Timelines, pricing: Pricing, insertion: Insertion, own: float) -> bool:
    """Price the label on trial, and keep it if it is good. True if it costs nothing of itself."""
    shop, beam, trial, values = table.shop, insertion.beam[0], table.trial[0], insertion.values
    new, nodes = insertion.labels[len(insertion.labels) - 1], pricing.nodes
    mode, parent = shop.modes[new.mode], _label(insertion, beam.depth, new.parent)
    source, row = _row(beam.depth, new.parent), shop.operations[mode.operation]
    table.tally[0].work += 40 + values.shape[1] // 2
    own += operation_cost(shop, pricing.goal, new.mode, trial.start, trial.setup)
    if row.pin != NONE:
        own += pricing.goal.penalty * max(0, trial.start - table.bookings[mode.operation].start)
    own += pricing.goal.penalty * max(
        0, trial.start - max(row.deadline, table.bookings[mode.operation].start)
    )
    new.evicted = trial.evicts
    if new.evicted != NONE and table.ranks[new.evicted] >= table.tally[0].high:
        new.evicted = NONE
    if new.evicted != NONE:
        new.evicts = _eviction(table, pricing, new.evicted)
        extend(values, _EVICTED, source, pricing.tails, nodes[new.evicted].row, new.evicts)
        source = _EVICTED
    if trial.start > beam.latest:  # the operation before it has to end later, and pushes more
        late = on_clock(pricing, trial.start) - on_clock(pricing, beam.latest)
        extend(
            values, _EVICTED, source, pricing.tails, nodes[parent.pushed].row, parent.pushes + late
        )
        source = _EVICTED
    extend(
        values,
        _OWN,
        source,
        pricing.tails,
        nodes[mode.operation].row,
        _own_start(pricing, mode, trial.end),
    )
    delays = delay_cost(pricing, values, source, nodes[new.pushed].row, new.pushes)
    score = delay_cost(pricing, values, _OWN, nodes[new.pushed].row, new.pushes) + own
    if score <= beam.allowance:
        noise = beam.noise * uniform(insertion.stream) if beam.noise else 0.0
        new.end, new.delays, new.own = trial.end, delays, own
        new.harm, new.score = delays + own + noise, score + noise
        _enter(insertion, new)
    return bool(delays <= parent.delays)


@inlined
def _eviction(table: Timelines, pricing: Pricing, evicted: int) -> float:
    """When an operation can take its machine on the clock, if it waits for the trial's people."""
    begin, until = table.bookings[evicted].begin, 0
    for index in range(table.trial[0].stretches):
        stretch = table.stretches[index]
        if stretch.start < table.bookings[evicted].end:
            until = max(until, stretch.end)
    return float(pricing.nodes[evicted].begin + on_clock(pricing, until) - on_clock(pricing, begin))


@inlined
def _is_dominated(insertion: Insertion, end: int, harm: float) -> bool:
    beam, dominated = insertion.beam[0], False
    for index in range(beam.count):
        label = _label(insertion, beam.depth + 1, index)
        dominated |= (label.end <= end) & (label.harm <= harm)
    return dominated


@inlined
def _enter(insertion: Insertion, new: Any) -> None:
    """Enter a label in place of those that it beats, or of the worst."""
    beam, labels = insertion.beam[0], insertion.labels
    if _is_dominated(insertion, new.end, new.harm):
        return
    first = (beam.depth + 1) * _MOST_LABELS
    kept, worst = first, first
    for index in range(first, first + beam.count):
        if labels[index].end < new.end or labels[index].harm < new.harm:
            labels[kept] = labels[index]
            if labels[kept].score > labels[worst].score:
                worst = kept
            kept += 1
    beam.count = min(kept - first + 1, _MOST_LABELS)
    if kept - first < _MOST_LABELS:
        labels[kept] = new
    elif new.score < labels[worst].score:
        labels[worst] = new


@inlined
def _splice(table: Timelines, insertion: Insertion, placed: int) -> None:
    """Put the chain where its best label says. Of equal ones, the earliest is best."""
    beam, order, ranks, best = insertion.beam[0], table.order, table.ranks, 0
    for index in range(1, beam.count):
        label, other = _label(insertion, beam.depth, index), _label(insertion, beam.depth, best)
        if label.score < other.score or (label.score == other.score and label.end < other.end):
            best = index
    stop = placed
    for depth in range(beam.depth, 0, -1):
        label = _label(insertion, depth, best)
        for rank in range(stop - 1, label.rank - 1, -1):
            order[rank + depth] = moved = order[rank]
            ranks[moved] = rank + depth
        operation = table.shop.modes[label.mode].operation
        order[label.rank + depth - 1], ranks[operation] = operation, label.rank + depth - 1
        stop, best = label.rank + 0, label.parent + 0
        insertion.labels[depth * _MOST_LABELS] = label
    for depth in range(1, beam.depth + 1):
        label = _label(insertion, depth, 0)
        operation = table.shop.modes[label.mode].operation + 0
        put(table, operation, label.mode, label.after, label.joins, label.hold)
        mark_stale(table, operation)
        mark_stale(table, label.after)
