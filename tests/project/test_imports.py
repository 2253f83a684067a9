"""Imports run one way, and heavy libraries load only where they are needed."""

import ast
import pickle
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

import shopsim

ROOT = Path(__file__).parents[2]
FILE_FORMATS = {"csv", "json", "tomllib", "python_calamine", "xlsxwriter"}
HEAVY = {"numba", "scipy", "altair", "simpy", "ortools", "distributed", "pandas"}

# What each part of shopsim may import directly. It may also import what those may.
LAYERS = nx.DiGraph(
    {
        "results": ["checker"],
        "reports": ["results"],
        "simulation": ["results"],
        "live": ["studies"],
        "studies": ["simulation"],
        "api": ["live"],
        "gym": ["simulation"],
        "board": ["api", "reports"],
        "cli": ["board"],
        "__main__": ["cli"],
    }
)
TIMING_CODE = (
    "scheduler.engine",
    "scheduler.futures",
    "scheduler.search",
    "scheduler.model.hours",
    "shopsim.simulation",
)


@cache
def import_graph():
    """An arc for every import between our modules, in functions and for type checkers too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for package in ("scheduler", "scenarios", "shopsim")
        for path in (ROOT / package).rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in paths.items():
        graph.add_node(module, tree=ast.parse(path.read_text(encoding="utf-8")))
        for node in ast.walk(graph.nodes[module]["tree"]):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                names = [name if name in paths else node.module for name in inner]
            else:
                continue
            graph.add_edges_from((module, name) for name in names if name in paths)
    return graph


def imported_by(tree):
    for node in ast.walk(tree):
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
        (module, name)
        for module, tree in import_graph().nodes(data="tree")
        if module.partition(".")[0] == package
        for name in imported_by(tree)
    }
    assert imports
    assert {pair for pair in imports if pair[1] in {"tests", "benchmarks", *forbidden}} == set()


def test_there_is_no_import_cycle():
    assert import_graph().number_of_edges() > len(import_graph())
    assert next(nx.simple_cycles(import_graph()), None) is None


def test_no_import_is_hidden_from_that_graph():
    """The root loads its public names by text, and a test below compares those with its imports."""
    hidden = [
        (module, ast.unparse(node))
        for module, tree in import_graph().nodes(data="tree")
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and module != "shopsim"
        if ast.unparse(node.func).endswith(("import_module", "__import__"))
        if not isinstance(name := node.args[0], ast.Constant) or name.value in import_graph()
    ]
    assert hidden == []


def test_the_parts_of_shopsim_import_only_the_layers_below_them():
    arcs = [arc for arc in import_graph().edges if all(m.startswith("shopsim.") for m in arc)]
    assert arcs
    upward = [arc for arc in arcs if not nx.has_path(LAYERS, *(m.split(".")[1] for m in arc))]
    assert upward == []


def test_the_checker_shares_no_timing_code():
    graph = import_graph()
    checker = [module for module in graph if module.startswith("shopsim.checker.")]
    reached = set().union(*(nx.descendants(graph, module) for module in checker))
    assert "scheduler.model.calendar" in reached
    assert [module for module in reached if module.startswith(TIMING_CODE)] == []


def test_the_checker_reads_only_the_fields_of_a_calendar():
    graph = import_graph()
    nodes = [
        node
        for module, tree in graph.nodes(data="tree")
        if module.startswith("shopsim.checker.")
        for node in ast.walk(tree)
    ]
    imported = {
        alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module == "scheduler.model.calendar"
        for alias in node.names
    }
    assert imported == {"Calendar"}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    public = {name for name in dir(shopsim.Calendar) if not name.startswith("__")}
    assert used & public <= set(shopsim.Calendar.__dataclass_fields__)


def test_an_unpickled_result_prints_in_a_new_process():
    result = shopsim.check(shopsim.Problem([[{"A": 2}]]), {"A": [("J1", 1)]})
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    ran = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(result), capture_output=True, check=True
    )
    assert ran.stdout.decode().splitlines() == str(result).splitlines()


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
        if alias.asname == alias.name
    }
    assert sorted(declared) == shopsim.__all__
    for name, module in declared.items():
        assert getattr(shopsim, name) is getattr(import_module(module), name)
    assert set(shopsim.__all__) <= set(dir(shopsim))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'shopsim' has no attribute 'sovle'"):
        shopsim.sovle  # noqa: B018
