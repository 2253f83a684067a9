"""Annealing on the sequence, for the measures and shops that ends and tails cannot estimate.

Every candidate is timed exactly by the one timing rule, so it serves any goal in any shop.
"""

from typing import NamedTuple

import numpy as np

from scheduler.kernels.draws import uniform
from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.partial import SPAN, Partial, book, clear, cost_of, new_partial, place
from scheduler.kernels.perturbing import perturb
from scheduler.kernels.shop import INDEX, Array, Goal, Shop

# The share of worse candidates that is accepted, at the start of a run and at its end.
_HOT, _COLD = 0.07, 0.004
_THERMOSTAT = 0.05  # how much one accepted candidate lowers the temperature


class Annealer(NamedTuple):
    partial: Partial
    stream: Array
    current: Array
    spans: Array  # of the current sequence, by index
    trial: Array
    trial_spans: Array
    spare: Array
    best: Array


def new_annealer(shop: Shop, sequence: Array, seed: int) -> Annealer:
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
    )


@kernel
def anneal(
    shop: Shop, goal: Goal, state: Annealer, budget: int, target: float, halt: Array
) -> None:
    """Cool down over `budget` work, or until `target` is met; `state.best` is the best seen."""
    size = len(state.current)
    steps = 1 + budget // (150 + (8 if shop.plain else 15) * size + 3 * len(shop.machines))
    current, best, changed = np.inf, np.inf, 0
    temperature, heat, cooling = 0.0, _HOT, (_COLD / _HOT) ** (1 / steps)
    for step in range(steps):
        cost = _retime(shop, goal, state, changed)
        if cost < best:
            best = cost
            copy(state.trial, state.best)
        if best <= target or halt[0]:
            return
        energy = cost + _slack_cost(goal, state.partial)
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
            copy(state.trial_spans, state.spans)
        if step % size == 0:
            _sort_by_start(state.current, state.spans)
        copy(state.current, state.trial)
        changed = perturb(shop, state.trial, state.spare, state.stream)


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
def _slack_cost(goal: Goal, partial: Partial) -> float:
    """Most moves leave the makespan as it is. This favours those that end late jobs sooner."""
    squares = 0.0
    for index in range(len(partial.jobs)):
        squares += float(partial.jobs[index].ready) ** 2
    return float(goal.makespan * np.sqrt(squares / len(partial.jobs)))


@inlined
def _sort_by_start(sequence: Array, spans: Array) -> None:
    """Keep neighbours in time close in the sequence. It is nearly sorted already."""
    for index in range(1, len(sequence)):
        option, start, end = sequence[index], spans[index].start, spans[index].end
        while index and spans[index - 1].start > start:
            sequence[index], spans[index] = sequence[index - 1], spans[index - 1]
            index -= 1
        sequence[index], spans[index].start, spans[index].end = option, start, end
