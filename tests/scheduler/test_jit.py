"""Compiled kernels are cached, but never outlive an edit to a function that they call."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scheduler.compiler import jit

FILES = {
    "__init__.py": "",
    "rules.py": "def bonus():\n    return 0\n",
    "kernels/other.py": "",
    "kernels/callee.py": "from scheduler import (\n    rules,\n)\n",
    "kernels/caller.py": "from scheduler.kernels.callee import rules\n",
}


def digest_of_caller(root):
    jit._digest.cache_clear()
    jit._read.cache_clear()
    return jit._digest(root / "scheduler/kernels/caller.py")


@pytest.mark.parametrize("edited", FILES)
def test_a_kernel_is_retired_by_an_edit_to_what_it_imports_and_by_no_other(
    edited, tmp_path, monkeypatch
):
    monkeypatch.setattr(jit, "_ROOT", tmp_path)
    (tmp_path / "scheduler/kernels").mkdir(parents=True)
    for name, text in FILES.items():
        (tmp_path / "scheduler" / name).write_text(text)
    before = digest_of_caller(tmp_path)
    (tmp_path / "scheduler" / edited).write_text(FILES[edited] + "edited = True\n")
    assert (digest_of_caller(tmp_path) == before) == (edited in ("__init__.py", "kernels/other.py"))


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """Call a kernel as a new process would, and say whether it came from the cache."""
    monkeypatch.setattr(jit.numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", str(tmp_path))

    def call(kind=int):
        def first(array):
            return array[0]

        compiled = jit.kernel(first)
        assert compiled(np.array([7], kind)) == 7
        return bool(compiled.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[:500] + bytes(500) + data[1000:]),
    ],
)
def test_a_damaged_cache_is_compiled_again_and_mended(suffix, damage, compile_anew, tmp_path):
    assert not compile_anew()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [compile_anew(), compile_anew()] == [False, True]


def test_two_first_compilations_at_once_leave_a_sound_cache(compile_anew, tmp_path):
    assert not compile_anew()
    (index,) = tmp_path.rglob("*.nbi")
    # The other process found no index either. Its code is written last, and our index.
    ours = index.read_bytes()
    index.unlink()
    assert not compile_anew(float)
    index.write_bytes(ours)
    assert [compile_anew(), compile_anew()] == [False, True]


def test_a_cache_that_cannot_be_written_costs_only_time(compile_anew, monkeypatch):
    def full(*paths):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [compile_anew(), compile_anew()] == [False, False]


def test_kernels_give_the_same_schedules_uncompiled():
    program = (
        "import shopsim\n"
        "jobs = [[{'A': 3, 'B': 4}, {'B': 2}], [{'A': 2}, {'A': 5, 'B': 1}], [{'B': 3}]]\n"
        "found = [shopsim.solve(shopsim.Problem(jobs), weights=weights, effort=0.001).schedule\n"
        "         for weights in ({'makespan': 1}, {'flow_time': 1})]\n"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error", "-c", program + "print(found)"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    exec(program, compiled := {})
    assert (done.stderr, done.stdout) == ("", f"{compiled['found']}\n")


def test_numba_still_has_the_internals_that_the_compiler_folder_relies_on():
    """They are not numba's public interface. If this fails, mend `scheduler/compiler/`."""
    from numba.core import caching, codegen, compiler, dispatcher

    wanted = {
        codegen.JITCodeLibrary: "_optimize_final_module _finalize_final_module _ensure_finalized",
        compiler.Compiler: "compile_extra",
        caching.FunctionCache: "_impl_class load_overload save_overload flush",
        caching.CompileResultCacheImpl: "reduce rebuild",
        dispatcher.Dispatcher: "get_call_template",
    }
    gone = [
        (kind, n) for kind, names in wanted.items() for n in names.split() if not hasattr(kind, n)
    ]
    assert not gone, f"numba has changed under scheduler/compiler: {gone}"


def test_only_the_compiler_folder_imports_numba():
    root = Path(jit.__file__).parents[2]
    paths = (
        p
        for package in ("scheduler", "scenarios", "shopsim")
        for p in (root / package).rglob("*.py")
    )
    imports = re.compile(r"^ *(from|import) (numba|llvmlite)", re.MULTILINE)
    assert {p.parent.name for p in paths if imports.search(p.read_text(encoding="utf-8"))} == {
        "compiler"
    }
