"""What a sequence costs in many futures, held side by side in *lanes* so that the loops vectorise.

Each operation starts as soon as its job, its machine and its people let it. The timing rule, at
nominal durations, settles who those people are and what shares a batch. That is exact where only
machines are contended for, and an estimate elsewhere. Times are ticks from now, in single
precision.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.compiler.lanes import WIDTH, larger, load, smaller, spread, store, total
from scheduler.engine.costs import state_cost, timetable
from scheduler.engine.partial import Partial
from scheduler.engine.shop import INDEX, NONE, TICKS, Array, Shop, record
from scheduler.engine.terms import Goal, job_prices
from scheduler.engine.timing import changeover, overlap

# The first rows of `Lanes.times`. Then come the end of each operation, and the release of each job.
ORIGIN, _READY, _BEGIN, _BOUND, _COST, _MAKESPAN, _TARDINESS, _FLOW_TIME = range(8)
FIRST_OPERATION = 8
_STEEP = 1e12  # makes a step of a ramp
# The stoppages in rows first..stop hold up a mode. Work that they meet `restarts`, or resumes.
WINDOW = record(first=INDEX, stop=INDEX, restarts=np.bool_)
# The operation that last had a machine, a place or a unit, and how long before its end it let go.
HOLDER = record(operation=np.int32, early=TICKS, family=INDEX)


class Lanes(NamedTuple):
    """A column of `factors`, `times` and `stoppages` is one future."""

    now: int
    tolerance: float  # for rounding, where it matters whether one time is after another
    factors: Array  # real over nominal duration, by operation
    times: Array
    windows: Array  # by mode
    stoppages: Array  # a row for the start of each, and one for its end
    reach: Array  # by those rows: the soonest start, or the latest end
    holders: Array  # machines, then places, then units
    ranking: Array  # the lanes by cost
    first_rank: int  # the costs of first_rank..stop_rank are averaged
    stop_rank: int


@kernel
def sampled_cost(
    shop: Shop, goal: Goal, partial: Partial, lanes: Lanes, sequence: Array, valid: int
) -> float:
    """The lanes must hold the times of the first `valid` modes of the sequence already."""
    timetable(shop, goal, partial, sequence)
    for index in range(len(lanes.holders)):
        lanes.holders[index].operation = NONE
    for machine in range(len(shop.machines)):
        lanes.holders[machine].family = shop.machines[machine].family
    logged, row = min(partial.tally[0].logged, len(partial.log)), 0
    for index in range(len(sequence)):
        number, first_row = sequence[index], row
        mode = shop.modes[number]
        while row < logged and partial.log[row].operation == mode.operation:
            row += 1
        holder, crew = _place_of(shop, partial, lanes, mode), partial.log[first_row:row]
        if index >= valid:
            _time(shop, partial, lanes, number, holder, crew)
        if shop.machines[mode.machine].places:
            holder.operation, holder.family = mode.operation, shop.details[number].family
        for stretch in crew:
            unit = _unit(shop, lanes, stretch.unit)
            unit.operation = mode.operation
            unit.early = partial.operations[mode.operation].end - stretch.end
    _cost_jobs(shop, goal, lanes)
    return state_cost(goal, partial) + _summary(lanes)


@inlined
def _place_of(shop: Shop, partial: Partial, lanes: Lanes, mode: Any) -> Any:
    """Of several places, the one that came free last before the nominal start."""
    machine, best, latest = shop.machines[mode.machine], mode.machine + 0, NONE
    for place in range(machine.places if machine.places > 1 else 0):
        index = len(shop.machines) + machine.first_place + place
        last = lanes.holders[index].operation
        free = 0 if last == NONE else partial.operations[last].end
        if latest < free <= partial.operations[mode.operation].start:
            best, latest = index, free
    return lanes.holders[best]


@inlined
def _unit(shop: Shop, lanes: Lanes, unit: int) -> Any:
    return lanes.holders[len(shop.machines) + len(shop.places) + unit]


@inlined
def _time(
    shop: Shop, partial: Partial, lanes: Lanes, number: int, holder: Any, crew: Array
) -> None:
    """Work out a mode's ends. Its changeover counts as the first part of its work."""
    mode, times = shop.modes[number], lanes.times
    machine, placed = shop.machines[mode.machine], partial.operations[mode.operation]
    last = holder.operation + 0
    mate = machine.batch_size and last != NONE and partial.operations[last].end == placed.end
    setup = 0
    if machine.places == 1 and not mate:
        setup = changeover(shop, mode.machine, holder.family, shop.details[number].family)
    ready, lag = _arrivals(shop, partial, lanes, number, setup if machine.early_setup else 0)
    for stretch in crew:
        unit = _unit(shop, lanes, stretch.unit)
        if unit.operation != NONE:
            lead = unit.early + max(0, stretch.start - placed.start + setup)
            ready, lag = _later(lanes, ready, lag, FIRST_OPERATION + unit.operation, -lead)
    row, free = (
        FIRST_OPERATION + mode.operation,
        ORIGIN if last == NONE or mate else FIRST_OPERATION + last,
    )
    floor = spread(max(mode.not_before - setup, machine.free) - lanes.now)
    delay, changing, duration = spread(lag), spread(setup), spread(mode.duration)
    for lane in range(0, times.shape[1], WIDTH):
        begin = larger(larger(load(times, ready, lane) + delay, load(times, free, lane)), floor)
        store(times, _BEGIN, lane, begin)
        store(
            times,
            row,
            lane,
            begin + changing + duration * load(lanes.factors, mode.operation, lane),
        )
    if lanes.windows[number].first < lanes.windows[number].stop:
        _pause(lanes, lanes.windows[number], row)
    if mate:
        _set_later(times, row, row, 0, FIRST_OPERATION + last, 0)


@inlined
def _arrivals(
    shop: Shop, partial: Partial, lanes: Lanes, number: int, ahead: int
) -> tuple[int, int]:
    """A row of times and a lag after it, at which the job is there, less `ahead`."""
    mode = shop.modes[number]
    operation, ready, lag = shop.operations[mode.operation], ORIGIN, 0
    for index in range(operation.first_in, operation.stop_in):
        arc = shop.arcs[index]
        before = partial.operations[arc.before]
        wait = arc.wait + shop.transport[shop.modes[before.mode].machine, mode.machine] - ahead
        wait -= min(overlap(shop, arc.share, before.mode, before.duration, number, mode.duration))
        ready, lag = _later(lanes, ready, lag, FIRST_OPERATION + arc.before, wait)
    first = operation.first_in == operation.stop_in
    if first or shop.operations[shop.arcs[operation.first_in].before].job != mode.job:
        release = FIRST_OPERATION + len(shop.operations) + mode.job
        ready, lag = _later(lanes, ready, lag, release, -ahead)
    return ready, lag


@inlined
def _later(lanes: Lanes, row: int, lag: int, other: int, other_lag: int) -> tuple[int, int]:
    """The later of two rows of times, each with its lag."""
    if row == ORIGIN:
        return other, other_lag
    _set_later(lanes.times, _READY, row, lag, other, other_lag)
    return _READY, 0


@inlined
def _set_later(times: Array, target: int, row: int, lag: int, other: int, other_lag: int) -> None:
    for lane in range(0, times.shape[1], WIDTH):
        one = load(times, row, lane) + spread(lag)
        store(times, target, lane, larger(one, load(times, other, lane) + spread(other_lag)))


@inlined
def _pause(lanes: Lanes, window: Any, row: int) -> None:
    """Move a row of ends past the closures and breakdowns that the work meets."""
    times, zero, first = lanes.times, spread(0), window.first + 0
    soonest, latest = -_largest(times, _BEGIN, -1), _largest(times, row, 1)
    while first < window.stop and lanes.reach[first + 1] <= soonest:
        first += 2
    for index in range(first, window.stop, 2):
        if lanes.reach[index] >= latest:
            break
        for lane in range(0, times.shape[1], WIDTH):
            begin, end = load(times, _BEGIN, lane), load(times, row, lane)
            stop, resume = (
                load(lanes.stoppages, index, lane),
                load(lanes.stoppages, index + 1, lane),
            )
            lost = resume - larger(begin, stop)
            meets = larger(zero, smaller(lost, end - stop) - spread(lanes.tolerance)) * spread(
                _STEEP
            )
            lost = smaller(meets, larger(zero, resume - begin if window.restarts else lost))
            store(times, row, lane, end + lost)
            if window.restarts:
                store(times, _BEGIN, lane, begin + lost)
        latest = _largest(times, row, 1)


@inlined
def _largest(times: Array, row: int, sign: int) -> float:
    vector, largest = spread(-np.inf), -np.inf
    for lane in range(0, times.shape[1], WIDTH):
        vector = larger(vector, spread(sign) * load(times, row, lane))
    store(times, _BOUND, 0, vector)
    for lane in range(WIDTH):
        largest = max(largest, times[_BOUND, lane])
    return largest


@inlined
def _cost_jobs(shop: Shop, goal: Goal, lanes: Lanes) -> None:
    """Work out the costs that depend on when the jobs end, less constants."""
    times, zero = lanes.times, spread(0)
    for row in range(_COST, FIRST_OPERATION):
        _set_later(times, row, ORIGIN, 0, ORIGIN, 0)
    for index in range(len(shop.jobs)):
        job, row = shop.jobs[index], ORIGIN
        for operation in range(job.sink, job.stop):
            row, _ = _later(lanes, row, 0, FIRST_OPERATION + operation, 0)
        due, (slope, late_slope, fine) = job.due - lanes.now, job_prices(goal, job.weight)
        for lane in range(0, times.shape[1], WIDTH):
            end = load(times, row, lane)
            over = larger(zero, end - spread(due + lanes.tolerance))
            cost = spread(slope) * end + spread(late_slope) * over
            cost = cost + smaller(over * spread(_STEEP), spread(fine))
            store(times, _COST, lane, load(times, _COST, lane) + cost)
        for peak, weight, since in (
            (_MAKESPAN, goal.makespan, 0),
            (_TARDINESS, goal.max_tardiness, due),
            (_FLOW_TIME, goal.max_flow_time, job.release - lanes.now),
        ):
            if weight:
                _set_later(times, peak, peak, 0, row, -since)
    for lane in range(0, times.shape[1], WIDTH):
        cost = load(times, _COST, lane) + spread(goal.makespan) * load(times, _MAKESPAN, lane)
        cost = cost + spread(goal.max_tardiness) * load(times, _TARDINESS, lane)
        store(times, _COST, lane, cost + spread(goal.max_flow_time) * load(times, _FLOW_TIME, lane))


@inlined
def _summary(lanes: Lanes) -> float:
    costs, ranking, whole = lanes.times[_COST], lanes.ranking, 0.0
    if lanes.stop_rank - lanes.first_rank == len(costs):
        for lane in range(0, len(costs), WIDTH):
            whole += total(load(lanes.times, _COST, lane))
        return whole / len(costs)
    for index in range(1, len(ranking)):  # it is nearly in order from the last time
        lane, place = ranking[index], index
        while place and costs[ranking[place - 1]] > costs[lane]:
            ranking[place], place = ranking[place - 1], place - 1
        ranking[place] = lane
    for lane in ranking[lanes.first_rank : lanes.stop_rank]:
        whole += costs[lane]
    return whole / (lanes.stop_rank - lanes.first_rank)
