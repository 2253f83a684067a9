"""Annealing on the sequence, for the measures and shops that ends and tails cannot estimate.

Every candidate is timed exactly by the one timing rule, so it serves any goal in any shop.
"""

from typing import NamedTuple

import numpy as np

from scheduler.kernels.costs import completion, timetable
from scheduler.kernels.draws import below, uniform
from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.partial import Partial, new_partial
from scheduler.kernels.shop import INDEX, Array, Goal, Shop

# The share of worse candidates that is accepted, at the start of a run and at its end.
_HOT, _COLD = 0.07, 0.004
_THERMOSTAT = 0.05  # how much one accepted candidate lowers the temperature
# The chances of: changing an operation's machine; then sending another one the opposite way;
# and passing one more operation on the machine.
_TRANSFER, _EXCHANGE, _FURTHER = 0.5, 0.25, 0.4


class Annealer(NamedTuple):
    partial: Partial
    stream: Array
    current: Array
    trial: Array
    marked: Array
    spare: Array
    best: Array


def new_annealer(shop: Shop, sequence: Array, seed: int) -> Annealer:
    size = len(sequence)
    return Annealer(
        new_partial(shop),
        np.array([seed], np.int64),
        sequence.copy(),
        sequence.copy(),
        np.zeros(size, np.bool_),
        np.zeros(size, INDEX),
        sequence.copy(),
    )


@kernel
def anneal(
    shop: Shop, goal: Goal, state: Annealer, budget: int, target: float, halt: Array
) -> None:
    """Cool down over `budget` work, or until `target` is met; `state.best` is the best seen."""
    size = len(state.current)
    steps = 1 + budget // (150 + (8 if shop.plain else 15) * size + 3 * len(shop.machines))
    current, best = np.inf, np.inf
    temperature, heat, cooling = 0.0, _HOT, (_COLD / _HOT) ** (1 / steps)
    for _ in range(steps):
        cost = timetable(shop, goal, state.partial, state.trial)
        if cost < best:
            best = cost
            copy(state.trial, state.best)
        if best <= target or halt[0]:
            return
        energy = cost + _slack_cost(shop, goal, state.partial)
        rise = energy - current
        accepted = rise <= -temperature * np.log(uniform(state.stream))
        if rise > 0:
            # Steering by the share accepted means that no scale of costs has to be known.
            temperature = temperature or 0.01 * min(rise, current / size)
            temperature *= 1 + _THERMOSTAT * (heat - accepted)
        heat *= cooling
        if accepted:
            current = energy
            copy(state.trial, state.current)
        copy(state.current, state.trial)
        perturb(shop, state.trial, state.spare, state.marked, state.stream)


@inlined
def _slack_cost(shop: Shop, goal: Goal, partial: Partial) -> float:
    """Most moves leave the makespan as it is. This favours those that end late jobs sooner."""
    squares = 0.0
    for index in range(len(shop.jobs)):
        squares += float(completion(partial, shop.jobs[index])) ** 2
    return float(goal.makespan * np.sqrt(squares / len(shop.jobs)))


@inlined
def perturb(shop: Shop, sequence: Array, spare: Array, marked: Array, stream: Array) -> int:
    """Move one operation, and return the first index of `sequence` that may have changed."""
    index, step, hops = below(stream, len(sequence)), 2 * below(stream, 2) - 1, 1
    old = shop.modes[sequence[index]]
    operation = shop.operations[old.operation]
    if operation.stop - operation.first > 1 and uniform(stream) < _TRANSFER:
        sequence[index] = _other_mode(shop, stream, sequence[index] + 0)
        hops = below(stream, 2)
        if uniform(stream) < _EXCHANGE:
            partner = _neighbour(shop, sequence, index, step, 1 + hops)
            _reassign(shop, sequence, partner, old.machine)
            return min(index, partner)
    while uniform(stream) < _FURTHER:
        hops += 1
    goal = _neighbour(shop, sequence, index, step, hops)
    _carry(shop, sequence, spare, marked, index, goal, step)
    return min(index, goal)


@inlined
def _other_mode(shop: Shop, stream: Array, current: int) -> int:
    """The quicker of two drawn at random."""
    operation = shop.operations[shop.modes[current].operation]
    one: int = operation.first + below(stream, operation.stop - operation.first - 1)
    other: int = operation.first + below(stream, operation.stop - operation.first - 1)
    one, other = one + (one >= current), other + (other >= current)
    return one if shop.modes[one].duration <= shop.modes[other].duration else other


@inlined
def _neighbour(shop: Shop, sequence: Array, index: int, step: int, hops: int) -> int:
    """The index of the operation `hops` places from this one on its machine, or of the farthest."""
    machine, found = shop.modes[sequence[index]].machine, index
    while hops and 0 <= index + step < len(sequence):
        index += step
        if shop.modes[sequence[index]].machine == machine:
            found, hops = index, hops - 1
    return found


@inlined
def _reassign(shop: Shop, sequence: Array, index: int, machine: int) -> None:
    """Put the operation at `index` on `machine`, if it can run there."""
    operation = shop.operations[shop.modes[sequence[index]].operation]
    for mode in range(operation.first, operation.stop):
        if shop.modes[mode].machine == machine:
            sequence[index] = mode


@inlined
def _carry(
    shop: Shop, sequence: Array, spare: Array, marked: Array, origin: int, goal: int, step: int
) -> None:
    """Carry the operation at `origin` past `goal`, with those of its job that lie between."""
    carried, free = 0, origin
    for index in range(origin, goal + step, step):
        number = shop.modes[sequence[index]].operation
        operation, tied = shop.operations[number], index == origin
        for arc in range(operation.first_in, operation.stop_in):
            tied |= marked[shop.arcs[arc].before]
        for arc in range(operation.first_out, operation.stop_out):
            tied |= marked[shop.arcs[shop.outgoing[arc]].after]
        if tied:
            marked[number] = True
            spare[carried] = sequence[index]
            carried += 1
        else:
            sequence[free] = sequence[index]
            free += step
    for index in range(carried):
        sequence[free + index * step] = spare[index]
        marked[shop.modes[spare[index]].operation] = False
