"""Simulated annealing for F1-F3 where operations hold a machine and units from pools.

A trial changes a list of the operations, and puts each in turn into the first gap that has room for
it. If the result is kept, its mirror image in time is the next list. So every step also justifies
the schedule (Valls, Ballestín and Quintanilla, 2005), which closes the gaps that a change leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.draws import below, uniform
from scheduler.engine.shop import INDEX, NEVER, TICKS, Array, Shop, record
from scheduler.engine.terms import Goal, makespan_cost, workload_cost

_REACH, _ANYWHERE = 30, 0.1  # places that an operation may jump, but for this share of the trials
_TRANSFER = 0.5  # the chance that it also gets another mode, if it has one

# One bit stands for each machine. Each pool has a field of bits, which counts its units in use and
# carries into its top bit when they are too many. So one addition tests all pools at once.
USE = record(time=TICKS, machines=np.int64, units=np.int64)
DEMAND = record(duration=TICKS, release=TICKS, machines=np.int64, units=np.int64)
# The arcs into an operation are links[first:stop].
SPAN = record(first=INDEX, stop=INDEX)
LINK = record(before=INDEX, wait=TICKS)
START = record(mode=INDEX, time=TICKS)  # from any origin


class Justifier(NamedTuple):
    """Lists hold modes. `spans` has a row for each direction of time."""

    demands: Array  # by mode
    spans: Array
    links: Array
    idle: int  # the fields of all pools when no unit is in use
    overflow: int  # their top bits
    profile: Array  # what is in use from each time until the next
    ends: Array  # by operation, as are `marks`
    marks: Array
    loads: Array
    current: Array
    trial: Array
    spare: Array
    schedules: Array  # the last and the best, by operation
    stream: Array


@kernel
def anneal_justified(
    shop: Shop,
    goal: Goal,
    state: Justifier,
    temperatures: tuple[float, float],
    trials: int,
    target: float,
    halt: Array,
) -> None:
    """Cool from the first temperature to the second, starting from the list `state.current`."""
    temperature, cooling = temperatures[0], (temperatures[1] / temperatures[0]) ** (1 / trials)
    backward, current, best = 0, np.inf, np.inf
    for number in range(trials):
        copy(state.current, state.trial)
        if number:
            _change(shop, state, backward, number)
        cost = _schedule(shop, goal, state, backward)
        temperature *= cooling
        if cost <= current - temperature * np.log(uniform(state.stream)):
            _mirror(shop, state)
            for row in range(2 if cost < best else 1):
                _record(shop, state, backward, state.schedules[row])
            current, best, backward = cost, min(best, cost), 1 - backward
        if best <= target or halt[0]:
            return


@inlined
def _change(shop: Shop, state: Justifier, backward: int, mark: int) -> None:
    """Bring an operation forward in the list, with those that it passes and waits for."""
    trial, stream = state.trial, state.stream
    origin = below(stream, len(trial))
    own = shop.modes[trial[origin]].operation
    modes = shop.operations[own].stop + 0 - shop.operations[own].first
    if modes > 1 and uniform(stream) < _TRANSFER:
        trial[origin] = _other_mode(shop, stream, trial[origin])
    reach = len(trial) if uniform(stream) < _ANYWHERE else _REACH
    state.marks[own], carried, free = mark, 0, origin
    for index in range(origin, max(-1, origin - 2 - below(stream, reach)), -1):
        number = trial[INDEX(index)]
        operation = shop.modes[number].operation
        if state.marks[operation] == mark:
            state.spare[carried], carried = number, carried + 1
            span = state.spans[backward, operation]
            for link in range(span.first, span.stop):
                state.marks[state.links[link].before] = mark
        else:
            trial[INDEX(free)], free = number, free - 1
    for index in range(carried):
        trial[free - index] = state.spare[index]


@inlined
def _schedule(shop: Shop, goal: Goal, state: Justifier, backward: int) -> float:
    """Put each operation of the trial into its first gap, and return the cost."""
    profile, steps, makespan = state.profile, 1, shop.committed_until
    profile[0].time, profile[0].machines, profile[0].units = 0, 0, state.idle
    profile[1].time = NEVER
    for machine in range(len(state.loads)):
        state.loads[machine] = shop.machines[machine].load
    for number in state.trial:
        mode, demand = shop.modes[number], state.demands[number]
        span, start = state.spans[backward, mode.operation], 0 if backward else demand.release
        for link in range(span.first, span.stop):
            start = max(start, state.ends[state.links[link].before] + state.links[link].wait)
        first = steps - 1
        while profile[INDEX(first)].time > start:
            first -= 1
        stop = first
        while profile[INDEX(stop)].time < start + demand.duration:
            use, stop = profile[INDEX(stop)], stop + 1
            if use.machines & demand.machines | (use.units + demand.units) & state.overflow:
                first, start = stop, profile[INDEX(stop)].time
        end = state.ends[mode.operation] = start + demand.duration
        if profile[INDEX(stop)].time > end:
            steps = _split(profile, steps, stop, end)
        if profile[INDEX(first)].time < start:
            steps, first, stop = _split(profile, steps, first + 1, start), first + 1, stop + 1
        for index in range(first, stop):
            profile[INDEX(index)].machines |= demand.machines
            profile[INDEX(index)].units += demand.units
        makespan = max(makespan, end + backward * demand.release)
        state.loads[mode.machine] += mode.duration if demand.machines else 0
    total = largest = 0
    for load in state.loads:
        total, largest = total + load, max(largest, load)
    return makespan_cost(goal, makespan) + workload_cost(goal, total, largest)


@inlined
def _split(profile: Array, steps: int, at: int, time: int) -> int:
    """Begin a step at `time`, as number `at`, and return how many there now are."""
    for index in range(steps, at - 2, -1):
        profile[INDEX(index + 1)] = profile[INDEX(index)]
    profile[INDEX(at)].time = time
    return steps + 1


@inlined
def _mirror(shop: Shop, state: Justifier) -> None:
    """Make the trial the current list, the last to end first."""
    size, current = len(state.trial), state.current
    for index in range(size):
        number, at = state.trial[size - 1 - index], index
        end = _end(shop, state, number)
        while at and _end(shop, state, current[INDEX(at - 1)]) < end:
            current[INDEX(at)], at = current[INDEX(at - 1)], at - 1
        current[INDEX(at)] = number


@inlined
def _record(shop: Shop, state: Justifier, backward: int, schedule: Array) -> None:
    for number in state.trial:
        start, end = schedule[shop.modes[number].operation], _end(shop, state, number)
        start.mode, start.time = number, -end if backward else end - state.demands[number].duration


@inlined
def _end(shop: Shop, state: Justifier, number: int) -> Any:
    return state.ends[shop.modes[number].operation]


@inlined
def _other_mode(shop: Shop, stream: Array, current: int) -> int:
    """The quicker of two drawn at random."""
    operation = shop.operations[shop.modes[current].operation]
    one: int = operation.first + below(stream, operation.stop - operation.first - 1)
    other: int = operation.first + below(stream, operation.stop - operation.first - 1)
    one, other = one + (one >= current), other + (other >= current)
    return one if shop.modes[one].duration <= shop.modes[other].duration else other
