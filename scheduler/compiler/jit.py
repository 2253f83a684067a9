"""How kernels are compiled and cached."""

import hashlib
import pickle
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import caching, codegen, compiler, event, serialize, types
from numba.core.types import misc
from numba.extending import register_jitable

from scheduler.compiler.interpreted import interpreted

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which are atomic and slow.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT, _PACKAGE = Path(__file__).parents[2], "scheduler"
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    # Numba's cache watches only the file that a kernel is in, not those of its callees. It names
    # its files after the function, so a digest of their source in that name retires stale code.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    _Notice.kernels.add(function)
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, OSError):  # numba found no folder that it may write to
        _Notice.text = "Compiling the search kernels; set NUMBA_CACHE_DIR to do so only once..."
    return cast(Function, _for_any_integers(compiled))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, as a copy in each of its callers."""
    return callee(function, forceinline=True)


def callee(function: Function, *, forceinline: bool) -> Function:
    """Compile a function that is optimised only as part of the kernels that call it."""
    options = _OPTIONS | {"forceinline": forceinline, "no_cpython_wrapper": True}
    compiled = numba.njit(function, pipeline_class=_DeferringCompiler, **options)
    return cast(Function, _for_any_integers(compiled))


def _for_any_integers(compiled: Any) -> Any:
    """Left alone, numba compiles a callee again for each constant and each width of integer."""
    if not numba.config.DISABLE_JIT:
        template = compiled.get_call_template
        compiled.get_call_template = lambda given, named: template(tuple(map(_wide, given)), named)
    return compiled


def _wide(given: Any) -> Any:
    return types.int64 if isinstance(given, types.Integer) else misc.unliteral(given)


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


def allow_in_kernels(function: Callable[..., Any]) -> None:
    """Let kernels call a plain Python function, which is compiled into them if they do."""
    register_jitable(forceinline=True, **_OPTIONS)(function)


@inlined
def copy(source: Any, target: Any) -> None:
    """What `target[:] = source` does, in a fraction of the time to compile."""
    for index in range(len(source)):
        target[index] = source[index]


@cache
def _digest(module: Path) -> str:
    """A digest of a module and of all the project's modules that it imports, at any remove."""
    paths = [module]
    for path in paths:
        paths += [imported for imported in _read(path)[1] if imported not in paths]
    return hashlib.sha256("".join(_read(path)[0] for path in paths).encode()).hexdigest()[:12]


@cache
def _read(module: Path) -> tuple[str, list[Path]]:
    """A module's source, and the project's modules that it imports."""
    source = module.read_text(encoding="utf-8") if module.is_file() else ""
    names = dict.fromkeys(
        name
        for package, listed in _IMPORT.findall(source)
        for member in re.findall(r"[\w.]+", listed)
        for name in ((package, f"{package}.{member}") if package else (member,))
    )
    paths = (_ROOT / f"{name.replace('.', '/')}.py" for name in names if name.startswith(_PACKAGE))
    return source, [path for path in paths if path.is_file()]


class _Checksummed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would crash the process that loads it."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, data = stored
        return (
            super().rebuild(context, pickle.loads(data)) if checksum == zlib.crc32(data) else None
        )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose faults cost a compilation, and nothing more."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that compile for different types at once may save under the same name.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(signature, compiled)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is not in the cache."""

    text = "Compiling the search kernels. This takes up to half a minute and happens only once..."
    given = False
    kernels: ClassVar[set[object]] = set()

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func in self.kernels:
            self.given = True
            print(self.text, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
