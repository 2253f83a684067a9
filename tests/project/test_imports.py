"""Imports run one way, and heavy libraries load only where they are needed."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import shopsim

ROOT = Path(__file__).parents[2]
FILE_FORMATS = {"csv", "json", "tomllib", "python_calamine", "xlsxwriter"}
HEAVY = {"numba", "scipy", "altair", "simpy", "ortools", "distributed", "pandas"}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "shopsim", *map(str, arguments)]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("scheduler", {"scenarios", "shopsim", "simpy", *FILE_FORMATS}),
        ("scenarios", {"shopsim", "simpy"}),
        ("shopsim", set()),
    ],
)
def test_imports_run_one_way(package, forbidden):
    imports = {
        (path, name) for path in (ROOT / package).rglob("*.py") for name in imported_by(path)
    }
    assert imports
    assert {pair for pair in imports if pair[1] in {"tests", "benchmarks", *forbidden}} == set()


def test_help_loads_no_heavy_library():
    loaded = loaded_by("--help")
    assert "typer" in loaded
    assert loaded & {*HEAVY, "numpy", "networkx", "pydantic", "rich"} == set()


def test_check_loads_no_heavy_library(tmp_path):
    instance, plan = tmp_path / "one.fjs", tmp_path / "plan.csv"
    instance.write_text("1 1\n1 1 1 5\n")
    plan.write_text("job,operation,machine,start,end\nJ1,1,M1,0,5\n")
    assert loaded_by("check", instance, plan) & HEAVY == set()


def test_public_names_are_the_same_for_type_checkers_and_at_run_time():
    source = ast.parse(Path(shopsim.__file__).read_text(encoding="utf-8"))
    declared = {
        alias.asname: node.module
        for node in ast.walk(source)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    assert sorted(declared) == shopsim.__all__
    for name, module in declared.items():
        assert getattr(shopsim, name) is getattr(import_module(module), name)
    assert set(shopsim.__all__) <= set(dir(shopsim))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'shopsim' has no attribute 'sovle'"):
        shopsim.sovle  # noqa: B018
