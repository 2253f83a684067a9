"""A Lagrangian relaxation of the machine workloads, which bounds the busiest machine from below.

A maximum over machines is at least any weighted mean of them. With those weights as multipliers,
the problem splits: each operation takes the mode of least multiplier times duration. An
exponentiated subgradient ascent finds good multipliers.
"""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.shop import Array, record

_FIRST_STEP, _LAST_STEP = 1.5, 0.003
_TERM = record(offset=np.float64, rate=np.float64, share=np.float64)


class Relaxation(NamedTuple):
    """Minimise the work at `flat` prices + the rows' weight x max(offset + rate x work)."""

    flat: Array  # by machine
    weights: Array
    terms: Array  # by row and machine; each row's shares sum to 1
    work: Array  # by machine, as are the multipliers
    multipliers: Array
    best_multipliers: Array


def new_relaxation(flat: Array, rows: list[tuple[float, Array, Array]]) -> Relaxation:
    """Each row is a weight, with the offsets and rates of the machines."""
    machines, (weights, offsets, rates) = len(flat), zip(*rows, strict=True)
    terms = np.zeros((len(rows), machines), _TERM)
    terms["offset"], terms["rate"], terms["share"] = offsets, rates, 1 / machines
    blank = (np.zeros(machines) for _ in range(3))
    return Relaxation(flat.astype(float), np.array(weights, float), terms, *blank)


@kernel
def subgradient_ascent(
    operations: Array, modes: Array, relaxation: Relaxation, iterations: int
) -> float:
    """Return the best bound found, and leave its multipliers in `relaxation.best_multipliers`."""
    best, step = -1.0, _FIRST_STEP
    for _ in range(iterations):
        bound = _solve_relaxed(operations, modes, relaxation)
        if bound > best:
            best = bound
            copy(relaxation.multipliers, relaxation.best_multipliers)
        for row in range(len(relaxation.weights)):
            _subgradient_step(relaxation, row, step)
        step *= (_LAST_STEP / _FIRST_STEP) ** (1 / iterations)
    return best


@inlined
def _solve_relaxed(operations: Array, modes: Array, relaxation: Relaxation) -> float:
    """Give each operation its cheapest mode at the current multipliers, and return the bound."""
    bound = 0.0
    for machine in range(len(relaxation.multipliers)):
        relaxation.multipliers[machine], relaxation.work[machine] = relaxation.flat[machine], 0.0
        for row in range(len(relaxation.weights)):
            term = relaxation.terms[row, machine]
            relaxation.multipliers[machine] += relaxation.weights[row] * term.share * term.rate
            bound += relaxation.weights[row] * term.share * term.offset
    for index in range(len(operations)):
        operation = operations[index]
        cheapest, least = modes[operation.first], np.inf
        for number in range(operation.first, operation.stop):
            mode = modes[number]
            if relaxation.multipliers[mode.machine] * mode.duration < least:
                cheapest, least = mode, relaxation.multipliers[mode.machine] * mode.duration
        relaxation.work[cheapest.machine] += cheapest.duration
        bound += least
    return bound


@inlined
def _subgradient_step(relaxation: Relaxation, row: int, step: float) -> None:
    """Shift a row's shares towards the machines whose work is above the weighted mean."""
    mean, scale, total = 0.0, 1.0, 0.0
    for machine in range(len(relaxation.work)):
        term = relaxation.terms[row, machine]
        mean += term.share * (term.offset + term.rate * relaxation.work[machine])
        scale += term.share * term.rate * relaxation.work[machine]
    for machine in range(len(relaxation.work)):
        term = relaxation.terms[row, machine]
        excess = (term.offset + term.rate * relaxation.work[machine] - mean) / scale
        term.share = max(1e-12, term.share * np.exp(step * max(-1.0, min(1.0, excess))))
        total += term.share
    for machine in range(len(relaxation.work)):
        relaxation.terms[row, machine].share /= total
