"""Simulated annealing of a sequence, on its cost over sampled futures."""

import math
from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.draws import below, uniform
from scheduler.engine.partial import Partial
from scheduler.engine.shop import Array, Shop
from scheduler.engine.terms import Goal
from scheduler.search.robust.sampled_costs import Lanes, sampled_cost

# How fast the temperature adapts, for each worse sequence that it accepts or fails to.
_ADAPTATION = 0.01
# The chances that a move changes a mode, passes one more operation, takes the rest of the job
# along, and keeps the order on the other machines.
_NEW_MODE, _FURTHER, _WHOLE_JOB, _RIGID = 0.4, 0.25, 0.05, 0.7


class Chain(NamedTuple):
    """One run of annealing. It moves on from `sequence`, and the other arrays are room to work."""

    sequence: Array
    trial: Array
    left: Array
    carried: Array  # by operation, and then by machine
    stream: Array
    temperature: Array  # one number


def new_chain(shop: Shop, sequence: Array, seed: int, cost: float) -> Chain:
    """The first temperature, which is guessed from the `cost`, soon adapts."""
    carried = np.zeros(len(shop.operations) + len(shop.machines), np.bool_)
    copies = sequence.copy(), sequence.copy(), sequence.copy()
    return Chain(*copies, carried, np.array([seed]), np.array([1 + 1e-4 * abs(cost)]))


@kernel
def anneal(
    shop: Shop,
    goal: Goal,
    partial: Partial,
    lanes: Lanes,
    chain: Chain,
    moves: int,
    acceptance: float,
    halt: Array,
) -> None:
    """Move the chain on. Its temperature adapts to accept about this share of worse sequences.

    Moves sweep the sequence from its end, so that each finds most times before it still valid.
    """
    sequence, trial, stream = chain.sequence, chain.trial, chain.stream
    cost, valid = sampled_cost(shop, goal, partial, lanes, sequence, 0), len(sequence)
    position = below(stream, len(sequence))
    for _ in range(moves):
        if halt[0]:
            break
        copy(sequence, trial)
        position = (position or len(sequence)) - 1
        _move(shop, chain, position)
        same = 0
        while same < len(trial) and trial[same] == sequence[same]:
            same += 1
        if same == len(trial):
            continue
        new = sampled_cost(shop, goal, partial, lanes, trial, min(valid, same))
        accepted, valid = new <= cost - chain.temperature[0] * math.log(uniform(stream)), same
        if new > cost:
            chain.temperature[0] *= 1 + _ADAPTATION * (acceptance - accepted) / math.sqrt(
                acceptance
            )
        if accepted:
            copy(trial, sequence)
            cost, valid = new, len(sequence)


@inlined
def _move(shop: Shop, chain: Chain, position: int) -> None:
    """Give an operation another mode or another turn, or move it with the rest of its job."""
    trial, stream = chain.trial, chain.stream
    number = shop.modes[trial[position]].operation
    operation, way = shop.operations[number], 1 if below(stream, 2) else -1
    choices, passes = operation.stop + 0 - operation.first, 1
    if choices > 1 and uniform(stream) < _NEW_MODE:
        trial[position], passes = operation.first + below(stream, choices), 0
    while uniform(stream) < _FURTHER:
        passes += 1
    if uniform(stream) >= _WHOLE_JOB:
        _pass(shop, chain, position, way, passes, uniform(stream) < _RIGID)
        return
    for at in range(position, len(trial)) if way < 0 else range(position, -1, -1):
        if shop.modes[trial[at]].job == operation.job:
            _pass(shop, chain, at, way, passes, False)


@inlined
def _pass(shop: Shop, chain: Chain, position: int, way: int, passes: int, rigid: bool) -> None:
    """Move a mode past so many others of its machine, with all that arcs tie to it on the way.

    If `rigid`, the order on the other machines ties operations too, and so stays as it is.
    """
    trial, carried, machines = chain.trial, chain.carried, len(shop.operations)
    own, at, kept, count = shop.modes[trial[position]].machine, position, position, 0
    carried[shop.modes[trial[position]].operation] = True
    while 0 <= at < len(trial) and passes:
        number = trial[at]
        mode = shop.modes[number]
        if carried[mode.operation] or carried[machines + mode.machine]:
            _tie(shop, carried, mode.operation, way)
            carried[machines + mode.machine] = rigid and mode.machine != own
            trial[kept], kept = number, kept + way
        else:
            chain.left[count], count = number, count + 1
            passes -= mode.machine == own
        at += way
    _rotate(trial, chain.left[:count], position, kept, way)
    for index in range(len(carried)):
        carried[index] = False


@inlined
def _tie(shop: Shop, carried: Array, number: int, way: int) -> None:
    operation = shop.operations[number]
    if way < 0:
        for index in range(operation.first_in, operation.stop_in):
            carried[shop.arcs[index].before] = True
    else:
        for index in range(operation.first_out, operation.stop_out):
            carried[shop.arcs[shop.outgoing[index]].after] = True


@inlined
def _rotate(trial: Array, passed: Array, first: int, stop: int, way: int) -> None:
    """Move the modes first..stop on, and put those that they have `passed` in their place."""
    for at in range(stop - way, first - way, -way):
        trial[at + way * len(passed)] = trial[at]
    for index in range(len(passed)):
        trial[first + way * index] = passed[index]
