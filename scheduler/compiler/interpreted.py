"""Run kernels as plain Python, for a debugger: what NUMBA_DISABLE_JIT=1 asks for.

Compiled code reads a record's fields as attributes, and widens small integers before it adds
them. numpy does neither, so kernels are given views of their arrays that do.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def run(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*map(_view, arguments), **{k: _view(v) for k, v in named.items()})
        return _plain(result)

    return run


class _Array(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return _view(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value.__dict__["record"] if type(value) is _Record else value)


class _Record:
    def __init__(self, record: np.void) -> None:
        self.__dict__["record"] = record

    def __getattr__(self, field: str) -> Any:
        return _view(self.__dict__["record"][field])

    def __setattr__(self, field: str, value: Any) -> None:
        self.__dict__["record"][field] = value

    __getitem__, __setitem__ = __getattr__, __setattr__


def _view(value: Any) -> Any:
    if isinstance(value, np.integer):
        return np.int64(value) if value.itemsize < 8 else value
    if isinstance(value, np.void):
        return _Record(value)
    if isinstance(value, np.ndarray):
        return value.view(_Array)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_view, value))
    return value


def _plain(result: Any) -> Any:
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)(map(_plain, result))
    return result.item() if isinstance(result, np.number | np.bool_) else result
