"""Formulas as the kernels evaluate them: each step for many candidates at once.

Choosing a step's operator costs more than applying it, so that is done once for a whole queue.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import allow_in_kernels, inlined
from scheduler.compiler.memory import scatter
from scheduler.engine.shop import INDEX, NONE, Array, record
from scheduler.rules.formulas import OPERATORS, Formula, as_rank
from scheduler.rules.priority import Features

# The most candidates that are evaluated together.
LANES = 32

_STEP = record(operator=INDEX, row=INDEX, left=INDEX, right=INDEX)
_Applier = Callable[[int, Array, int, int, int, int], None]


class Program(NamedTuple):
    """A formula's steps, and its rows of `values` with a lane for each candidate.

    The values are written to, so each thread needs its own. `result` is NONE without a formula.
    """

    steps: Array
    values: Array
    result: int

    def copy(self) -> "Program":
        return self._replace(values=self.values.copy())


NO_PROGRAM = Program(np.zeros(0, _STEP), np.zeros(0), NONE)


def program_of(formula: Formula) -> Program:
    numbers = {name: number for number, name in enumerate(OPERATORS)}
    steps = [(numbers[name], *(row * LANES for row in rows)) for name, *rows in formula.steps]
    return Program(np.array(steps, _STEP), np.repeat(formula.values, LANES), formula.result * LANES)


@inlined
def enter(program: Program, lane: int, features: Features) -> None:
    """Put a candidate in a lane."""
    scatter(features, program.values, lane, LANES)


@inlined
def share(program: Program, feature: int, lanes: int, value: float) -> None:
    """Give the candidates in the first so many lanes the same value of a feature."""
    for lane in range(lanes):
        program.values[feature * LANES + lane] = value


@subroutine
def evaluate(program: Program, lanes: int) -> None:
    """Work out the formula for the candidates in the first so many lanes."""
    values = program.values
    for step in program.steps:
        _apply(step.operator, values, step.row, step.left, step.right, lanes)


@inlined
def rank_in(program: Program, lane: int) -> float:
    return as_rank(program.values[program.result + lane])


def _switch(operators: Iterable[tuple[int, Callable[[float, float], float]]]) -> _Applier:
    """One compiled function with a loop for each operator, which runs the one that is asked for."""
    (number, function), *others = operators
    operator, otherwise = inlined(function), _switch(others) if others else _nothing

    @inlined
    def apply(asked: int, values: Array, row: int, left: int, right: int, lanes: int) -> None:
        if asked != number:
            otherwise(asked, values, row, left, right, lanes)
            return
        for lane in range(lanes):
            one, other = values[np.uint64(left + lane)], values[np.uint64(right + lane)]
            values[np.uint64(row + lane)] = operator(one, other)

    return apply


@inlined
def _nothing(asked: int, values: Array, row: int, left: int, right: int, lanes: int) -> None:
    pass


allow_in_kernels(as_rank)
_apply = _switch(enumerate(OPERATORS.values()))
