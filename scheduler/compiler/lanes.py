"""Arithmetic on `WIDTH` single-precision numbers at once, for kernels.

Rows of a few dozen numbers are too short for the compiler's own vectorisation to pay. LLVM splits
these vectors into whatever registers the processor has, and the results are the same on all.
The plain functions say what the compiled ones do, and run when compilation is turned off.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from scheduler.engine.shop import Array

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


def aligned_rows(rows: int, width: int, value: float = 0) -> Array:
    """A table whose vectors each lie in one cache line. `width` is a multiple of `WIDTH`."""
    memory = np.full(rows * width + WIDTH, value, np.float32)
    skipped = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skipped : skipped + rows * width].reshape(rows, width)


def load(table: Array, row: int, lane: int) -> Any:
    return np.array(table[row, lane : lane + WIDTH])


def store(table: Array, row: int, lane: int, values: Any) -> None:
    table[row, lane : lane + WIDTH] = values


def spread(number: float) -> Any:
    return np.full(WIDTH, number, np.float32)


def larger(one: Any, other: Any) -> Any:
    return np.maximum(one, other)


def smaller(one: Any, other: Any) -> Any:
    return np.minimum(one, other)


def total(values: Any) -> float:
    while len(values) > 1:
        values = np.add(*np.split(values, 2))
    return float(values[0])


class _Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for a vector."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _compiled(function: Any, result: Any, *parameters: Any) -> Callable[[Any], None]:
    """Have `function` compiled, for these types, to what the decorated function builds."""

    def register(build: Any) -> None:
        class Template(AbstractTemplate):  # type: ignore[misc]
            def generic(self, given: Any, _named: Any) -> Any:
                pairs = zip(given, parameters, strict=False)
                fits = all(self.context.can_convert(*pair) for pair in pairs)
                return result(*parameters) if fits and len(given) == len(parameters) else None

        infer_global(function)(Template)
        lower_builtin(function, *parameters)(lambda _, builder, __, values: build(builder, *values))

    return register


_TABLE = types.float32[:, ::1]


def _address(builder: Any, table: Any, row: Any, lane: Any) -> Any:
    fields = default_manager[_TABLE]
    data, width = fields.get(builder, table, "data"), fields.get(builder, table, "shape")
    offset = builder.add(builder.mul(row, builder.extract_value(width, 1)), lane)
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _shuffled(builder: Any, values: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(values, values, _INDICES(list(lanes)))


@_compiled(load, _LANES, _TABLE, types.intp, types.intp)
def _load(builder: Any, *place: Any) -> Any:
    return builder.load(_address(builder, *place), align=4)


@_compiled(store, types.none, _TABLE, types.intp, types.intp, _LANES)
def _store(builder: Any, table: Any, row: Any, lane: Any, values: Any) -> Any:
    builder.store(values, _address(builder, table, row, lane), align=4)
    return default_manager[types.none].get_value_type()(None)


@_compiled(spread, _LANES, types.float32)
def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, _INDICES.element(0))
    return _shuffled(builder, first, [0] * WIDTH)


@_compiled(larger, _LANES, _LANES, _LANES)
def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_compiled(smaller, _LANES, _LANES, _LANES)
def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@_compiled(total, types.float32, _LANES)
def _total(builder: Any, values: Any) -> Any:
    half = WIDTH
    while half := half // 2:
        upper = _shuffled(builder, values, (half + lane % half for lane in range(WIDTH)))
        values = builder.fadd(values, upper)
    return builder.extract_element(values, _INDICES.element(0))


_compiled(operator.add, _LANES, _LANES, _LANES)(ir.IRBuilder.fadd)
_compiled(operator.sub, _LANES, _LANES, _LANES)(ir.IRBuilder.fsub)
_compiled(operator.mul, _LANES, _LANES, _LANES)(ir.IRBuilder.fmul)
