"""How the functions of a large kernel call each other.

Numba passes a tuple member by member, and each array as seven words. It compiles a function anew
for each width of integer and each constant that it is called with, and optimises it again with
every caller. For dozens of functions over dozens of arrays, all that would take minutes.
"""

import operator
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from scheduler.kernels.jit import _OPTIONS, Function

Fields = TypeVar("Fields")


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, once: all its integers have 64 bits."""
    return _compiled(function, forceinline=False)


def expanded(function: Function) -> Function:
    """A `subroutine` that is copied into each of its callers."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, *, forceinline: bool) -> Function:
    options = _OPTIONS | {"forceinline": forceinline, "no_cpython_wrapper": True}
    compiled = numba.njit(function, pipeline_class=_DeferringCompiler, **options)
    if not numba.config.DISABLE_JIT:
        template = compiled.get_call_template
        compiled.get_call_template = lambda given, named: template(tuple(map(_wide, given)), named)
    return cast(Function, compiled)


class _DeferredLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and made into machine code, only as part of the kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _DeferringCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _DeferredLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


def _wide(given: Any) -> Any:
    return types.int64 if isinstance(given, types.Integer) else types.unliteral(given)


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
