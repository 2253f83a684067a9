"""How the functions of a large kernel call each other.

Numba passes a tuple member by member, and each array as seven words. For dozens of functions over
dozens of arrays, compiling that would take minutes.
"""

import operator
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from scheduler.compiler.jit import Function, callee

Fields = TypeVar("Fields")


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, once."""
    return callee(function, forceinline=False)


def by_reference(fields: Fields) -> Fields:
    """In a kernel, a pointer through which the fields can be read until the caller returns."""
    return fields


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.dtype = target
        super().__init__(f"reference to {target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "reference", (self.dtype,)


class _Table(types.Array):  # type: ignore[misc]
    """An array whose indices never count from the end, which would cost a test at each read."""


def _read_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (table, index), (rows, number) = signature.args, arguments
    number = context.cast(builder, number, index, types.intp)
    rows = context.make_array(table)(context, builder, rows)
    row = cgutils.get_item_pointer(context, builder, table, rows, [number], wraparound=False)
    return context.unpack_value(builder, table.dtype, row)


def _resolve_field(_: object, reference: _Reference, name: str) -> Any:
    if name not in reference.dtype.fields:
        return None
    field = reference.dtype[reference.dtype.fields.index(name)]
    if isinstance(field, types.Array) and field.ndim == 1:
        return _Table(field.dtype, 1, field.layout, name=f"table of {field}")
    return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, pointer, 0, reference.dtype.fields.index(name))
    nested = isinstance(_resolve_field(None, reference, name), _Reference)
    return field if nested else builder.load(field)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


register_model(_Reference)(
    lambda manager, reference: models.PrimitiveModel(
        manager, reference, manager.lookup(reference.dtype).get_value_type().as_pointer()
    )
)
register_model(_Table)(models.ArrayModel)
lower_builtin(operator.getitem, _Table, types.Integer)(_read_row)
infer_getattr(
    type("Fields", (AttributeTemplate,), {"key": _Reference, "generic_resolve": _resolve_field})
)
lower_getattr_generic(_Reference)(_read_field)
type_callable(by_reference)(lambda _: lambda fields: _Reference(fields))
lower_builtin(by_reference, types.BaseNamedTuple)(_store)
