"""Simulated annealing in a window that slides along the sequence.

A trial changes the sequence near the window's beginning, or moves a job within it, and only the
window is timed again. So the cost of a move is limited, whatever the size of the shop. What lies
beyond the window is priced by how much later machines, staff and jobs leave it.
"""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.costs import cost_of, job_cost, state_cost
from scheduler.engine.draws import below, uniform
from scheduler.engine.partial import Partial, clear, copy_state
from scheduler.engine.shop import INDEX, JOINS, Array, Goal, Shop, record
from scheduler.engine.timing import place_range
from scheduler.search.annealing.moves import Mover, move_job, move_operation, sort_by_start

_THERMOSTAT = 0.05  # how much one accepted rise lowers the temperature

CONTROL = record(
    width=np.int64,  # of the window
    stride=np.int64,  # by which it slides
    reach=np.int64,  # from its beginning, of the operations that are moved
    trials=np.int64,  # at each stop
    job_share=np.float64,  # of the trials
    heat=np.float64,  # the share of rises to accept, by which the temperature is steered
    cooling=np.float64,  # of the heat, at each stop
    temperature=np.float64,
    aversion=np.float64,  # to a delay beyond the window, against a gain of the same length
    best_cost=np.float64,
    target=np.float64,
)


class Prices(NamedTuple):
    """What a tick's delay costs beyond the window."""

    positions: Array  # by the window's end, if all machines and units are delayed
    shares: Array  # of that, for each machine, and then for each unit or place
    jobs: Array


class Annealer(NamedTuple):
    partial: Partial
    before: Partial  # the state at the window's beginning
    after: Partial  # and at its end, when it came to this stop
    mover: Mover
    prices: Prices
    guide: Goal  # the goal, with whatever helps to tell equal costs apart
    current: Array
    trial: Array
    best: Array
    exits: Array  # the window's operations that none of it waits for
    control: Array


@kernel
def anneal(shop: Shop, goal: Goal, state: Annealer, sweeps: int, halt: Array) -> None:
    """Slide the window from end to end, `sweeps` times. `state.best` is the best that is met."""
    control, partial, size = state.control[0], state.partial, len(state.current)
    for _ in range(sweeps):
        clear(shop, partial)
        low = 0
        while low < size:
            copy_state(partial, state.before)
            _search_window(shop, goal, state, low, min(size, low + control.width), halt)
            stop = min(size, low + 1 + below(state.mover.stream, 2 * control.stride))
            while stop < size and shop.details[state.current[stop]].variant & JOINS:
                stop += 1
            copy_state(state.before, partial)
            place_range(shop, partial, state.current, low, stop)
            low, control.heat = stop, control.heat * control.cooling
        _keep_if_best(shop, goal, state)
        if halt[0] or control.best_cost <= control.target:
            return


@inlined
def _search_window(
    shop: Shop, goal: Goal, state: Annealer, low: int, high: int, halt: Array
) -> None:
    control, partial, mover, trial = state.control[0], state.partial, state.mover, state.trial
    whole, exits, current = control.width >= len(trial), 0, np.inf
    if not whole:
        exits = _list_exits(shop, state, low, high)
    # The first trial is the sequence as it stands, and the second puts it in order of time.
    for number in range(0 if halt[0] else control.trials + 2):
        for index in range(low, high):
            trial[INDEX(index)] = state.current[INDEX(index)]
        steers = number > 1 and uniform(mover.stream) > control.job_share
        if steers:
            index = low + below(mover.stream, min(high - low, control.reach))
            if not move_operation(shop, mover, trial, index, low, high):
                continue
        elif number > 1:
            move_job(shop, mover, trial, low + below(mover.stream, high - low), low, high)
        elif number and not sort_by_start(shop, mover, trial, low, high):
            continue
        trial[low] -= shop.details[trial[low]].variant & JOINS > 0  # what is before it is settled
        copy_state(state.before, partial)
        place_range(shop, partial, trial, low, high)
        if not number:
            copy_state(partial, state.after)
        energy = cost_of(shop, state.guide, partial) if whole else _inner_cost(shop, state, exits)
        energy += state.prices.positions[high] * _delay(state, 0.0 if whole else control.aversion)
        rise = energy - current
        accepted = rise <= -control.temperature * np.log(uniform(mover.stream))
        if steers and rise > 1e-13 * abs(current):
            # Steering by the share accepted means that no scale of costs has to be known.
            control.temperature = control.temperature or 0.01 * min(rise, abs(current) / len(trial))
            control.temperature *= 1 + _THERMOSTAT * (control.heat - accepted)
        if accepted:
            current = energy
            for index in range(low, high):
                state.current[INDEX(index)] = trial[INDEX(index)]
                operation = shop.modes[trial[INDEX(index)]].operation
                times, placed = mover.times[operation], partial.operations[operation]
                times.start, times.end = placed.start, placed.end
            if whole:
                _keep_if_best(shop, goal, state)
        if halt[0]:
            return


@inlined
def _keep_if_best(shop: Shop, goal: Goal, state: Annealer) -> None:
    cost = cost_of(shop, goal, state.partial)
    if cost < state.control[0].best_cost:
        state.control[0].best_cost = cost
        for index in range(len(state.best)):
            state.best[index] = state.current[index]


@inlined
def _list_exits(shop: Shop, state: Annealer, low: int, high: int) -> int:
    times, count = state.mover.times, 0
    for index in range(high - 1, low - 1, -1):
        number = shop.modes[state.current[index]].operation
        following = shop.operations[number].next
        times[number].marked = True
        if following == len(shop.operations) or not times[following].marked:
            state.exits[count], count = number, count + 1
    for index in range(low, high):
        times[shop.modes[state.current[index]].operation].marked = False
    return count


@inlined
def _inner_cost(shop: Shop, state: Annealer, exits: int) -> float:
    """The cost of the jobs that end in the window, and the price of the others' progress."""
    cost = state_cost(state.guide, state.partial)
    for index in range(exits):
        number = state.exits[index]
        operation, end = shop.operations[number], state.partial.operations[number].end
        if operation.next == len(shop.operations):
            cost += job_cost(state.guide, shop.jobs[operation.job], end)
        if operation.stop_out > operation.first_out:
            cost += state.prices.jobs[operation.job] * end
    return cost


@inlined
def _delay(state: Annealer, aversion: float) -> float:
    """The weighted mean of how much later machines and units are free than they were."""
    partial, after, delay = state.partial, state.after, 0.0
    machines = len(partial.machines)
    for index in range(machines + len(partial.crew)):
        if index < machines:
            later = partial.machines[index].free - after.machines[index].free
        else:
            later = partial.free[index - machines] - after.free[index - machines]
        delay += state.prices.shares[index] * (later + aversion * max(0, later))
    return delay
