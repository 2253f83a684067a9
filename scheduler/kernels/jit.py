"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache watches only the file that a kernel is in, not those of its callees. It names
# its files after the function, so a digest of all compiled source in that name retires stale code.
_FOLDER = Path(__file__).parent
_SOURCES = (*sorted(_FOLDER.glob("*.py")), _FOLDER.parent / "rules.py")
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]

# Kernels never allocate, so they can do without reference counts, which are atomic and slow.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to
        _Notice.text = "Compiling the search kernels; set NUMBA_CACHE_DIR to do so only once..."
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    compiled = numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compiled)


def allow_in_kernels(function: Callable[..., Any]) -> None:
    """Let kernels call a plain Python function, which is compiled into them if they do."""
    register_jitable(forceinline=True, **_OPTIONS)(function)


@inlined
def copy(source: Any, target: Any) -> None:
    """What `target[:] = source` does, in a fraction of the time to compile."""
    for index in range(len(source)):
        target[index] = source[index]


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is not in the cache."""

    text = "Compiling the search kernels. This takes up to half a minute and happens only once..."
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__qualname__.endswith(_DIGEST):
            self.given = True
            print(self.text, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
