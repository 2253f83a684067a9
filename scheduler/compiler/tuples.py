"""Storing a tuple of mixed numbers. Numba's own loop over one, `literal_unroll`, is very slow."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def scatter(numbers: tuple[Any, ...], target: Any, first: int, stride: int) -> None:
    """Put the numbers in an array, from the index `first` on and `stride` apart."""
    for place, number in enumerate(numbers):
        target[first + place * stride] = number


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
