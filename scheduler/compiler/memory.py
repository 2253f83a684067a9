"""Ways to reach memory that numba lacks. The plain functions run when compilation is turned off."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def scatter(numbers: tuple[Any, ...], target: Any, first: int, stride: int) -> None:
    """Put the numbers in an array, from the index `first` on and `stride` apart.

    They may be of mixed types. Numba's own loop over such a tuple is a hundred times slower.
    """
    for place, number in enumerate(numbers):
        target[first + place * stride] = number


def prefetch(table: Any, row: int) -> None:
    """Have the processor bring a row into its cache. A row that is not there does no harm."""


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    address, word = builder.bitcast(builder.gep(data, [row]), cgutils.voidptr_t), cgutils.int32_t
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, keep_near, is_data = word(0), word(3), word(1)
    builder.call(function, [address, to_read, keep_near, is_data])
    return context.get_dummy_value()


def _scatter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kinds, table, *_), (numbers, target, first, stride) = signature.args, arguments
    data = context.make_array(table)(context, builder, target).data
    for place, number in enumerate(cgutils.unpack_tuple(builder, numbers)):
        index = builder.add(first, builder.mul(stride, stride.type(place)))
        value = context.cast(builder, number, kinds[place], table.dtype)
        builder.store(value, builder.gep(data, [index]))
    return context.get_dummy_value()


type_callable(scatter)(lambda _: lambda numbers, target, first, stride: types.none)
lower_builtin(scatter, types.BaseTuple, types.Array, types.Integer, types.Integer)(_scatter)
type_callable(prefetch)(lambda _: lambda table, row: types.none)
lower_builtin(prefetch, types.Array, types.Integer)(_prefetch)
