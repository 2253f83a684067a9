"""Annealing on the sequence, for the measures and shops that ends and tails cannot estimate.

Every candidate is timed exactly by the one timing rule, so it serves any goal in any shop.
"""

from typing import NamedTuple

import numpy as np

from scheduler.kernels.draws import below, uniform
from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.partial import SPAN, Partial, book, clear, cost_of, new_partial, place
from scheduler.kernels.shop import INDEX, Array, Goal, Shop


class Annealer(NamedTuple):
    partial: Partial
    stream: Array
    current: Array
    spans: Array  # of the current sequence, by index
    trial: Array
    trial_spans: Array
    spare: Array
    best: Array
    knobs: Array


def new_annealer(shop: Shop, sequence: Array, seed: int, knobs) -> Annealer:
    size = len(sequence)
    return Annealer(
        new_partial(shop),
        np.array([seed], np.int64),
        sequence.copy(),
        np.zeros(size, SPAN),
        sequence.copy(),
        np.zeros(size, SPAN),
        np.zeros(size, INDEX),
        sequence.copy(),
        knobs,
    )


@kernel
def anneal(
    shop: Shop, goal: Goal, state: Annealer, heat: float, budget: int, target: float, halt: Array
) -> None:
    """Cool from accepting a share `heat` of the worse candidates to accepting next to none."""
    size, k = len(state.current), state.knobs
    steps = 1 + budget // (60 + (5 if shop.plain else 12) * size + 2 * len(shop.machines))
    current, best, temperature, changed = np.inf, np.inf, 0.0, 0
    cooling = (k[10] / heat) ** (1 / steps)
    for step in range(steps):
        cost = _retime(shop, goal, state, changed)
        if cost < best:
            best = cost
            copy(state.trial, state.best)
        if best <= target or halt[0]:
            return
        energy = cost + k[11] * _slack_cost(shop, goal, state.partial)
        rise = energy - current
        accepted = rise <= -temperature * np.log(uniform(state.stream))
        if rise > 0:
            # The temperature is steered, so no scale of costs has to be known beforehand.
            temperature = temperature or 0.01 * min(rise, current / size)
            temperature *= 1 + 0.05 * (heat - accepted) / (heat + 0.05 if k[15] else 1)
        heat *= cooling
        if accepted:
            current = energy
            copy(state.trial, state.current)
            copy(state.trial_spans, state.spans)
        if step % size == 0:
            _sort_by_start(state.current, state.spans)
        copy(state.current, state.trial)
        changed = _perturb(shop, state)


@inlined
def _retime(shop: Shop, goal: Goal, state: Annealer, changed: int) -> float:
    """The cost of the trial, which is the current sequence up to index `changed`."""
    clear(shop, state.partial)
    for index in range(changed):
        span = state.trial_spans[index] = state.spans[index]
        book(shop, state.partial, shop.options[state.trial[index]], span.start, span.end)
    for index in range(changed, len(state.trial)):
        span = state.trial_spans[index]
        span.start, span.end = place(shop, state.partial, shop.options[state.trial[index]])
    return cost_of(shop, goal, state.partial)


@inlined
def _slack_cost(shop: Shop, goal: Goal, partial: Partial) -> float:
    """Most moves leave the makespan as it is. This favours those that end late jobs sooner."""
    squares = 0.0
    for index in range(len(partial.jobs)):
        squares += float(partial.jobs[index].ready) ** 2
    return float(goal.makespan * np.sqrt(squares / len(partial.jobs)))


@inlined
def _perturb(shop: Shop, state: Annealer) -> int:
    """Change the trial at random, and return the first index that may differ."""
    trial, stream, k = state.trial, state.stream, state.knobs
    index = below(stream, len(trial))
    machine = shop.options[trial[index]].machine
    operation = shop.operations[shop.options[trial[index]].operation]
    step = 2 * below(stream, 2) - 1
    changed, hops = index, 1
    if operation.stop - operation.first > 1 and uniform(stream) < k[12]:
        other = operation.first + below(stream, operation.stop - operation.first - 1)
        trial[index] = other + (other >= trial[index])
        hops = below(stream, 2)
        if uniform(stream) < k[13]:
            partner = _neighbour(shop, trial, index, step, 1 + below(stream, 2))
            _reassign(shop, trial, partner, machine)
            return min(index, partner)
    while uniform(stream) < k[14]:
        hops += 1
    goal = _neighbour(shop, trial, index, step, hops)
    _carry(shop, trial, state.spare, index, goal, step)
    return min(changed, goal)


@inlined
def _neighbour(shop: Shop, sequence: Array, index: int, step: int, hops: int) -> int:
    """The index of the operation `hops` places from this one on its machine, or of the farthest."""
    machine, found = shop.options[sequence[index]].machine, index
    while hops and 0 <= index + step < len(sequence):
        index += step
        if shop.options[sequence[index]].machine == machine:
            found, hops = index, hops - 1
    return found


@inlined
def _reassign(shop: Shop, sequence: Array, index: int, machine: int) -> None:
    """Put the operation at `index` on `machine`, if it can run there."""
    operation = shop.operations[shop.options[sequence[index]].operation]
    for option in range(operation.first, operation.stop):
        if shop.options[option].machine == machine:
            sequence[index] = option


@inlined
def _carry(shop: Shop, sequence: Array, spare: Array, origin: int, goal: int, step: int) -> None:
    """Carry the operation at `origin` past `goal`, with those of its job that lie between."""
    job, carried, free = shop.options[sequence[origin]].job, 0, origin
    for index in range(origin, goal + step, step):
        if shop.options[sequence[index]].job == job:
            spare[carried] = sequence[index]
            carried += 1
        else:
            sequence[free] = sequence[index]
            free += step
    for index in range(carried):
        sequence[free + index * step] = spare[index]


@inlined
def _sort_by_start(sequence: Array, spans: Array) -> None:
    """Keep neighbours in time close in the sequence. It is nearly sorted already."""
    for index in range(1, len(sequence)):
        option, start, end = sequence[index], spans[index].start, spans[index].end
        while index and spans[index - 1].start > start:
            sequence[index], spans[index] = sequence[index - 1], spans[index - 1]
            index -= 1
        sequence[index], spans[index].start, spans[index].end = option, start, end
