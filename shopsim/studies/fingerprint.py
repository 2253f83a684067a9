"""A digest of everything that decides a run's outcome, the code of a user's policy included."""

import copyreg
import hashlib
import io
import pickle
import sys
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_OUR_PACKAGES = {"shopsim", "scenarios", "scheduler"}
# Stored digests know these classes by the names that they were released under.
_RELEASED_AS = {"RouteOperation": "Step"}
# The fields that these had when stores were released. A later field counts only where it is not at
# its default, and a mere label never, so that a stored run is still found.
_RELEASED_FIELDS = {
    "Trial": "scenario policy plan decisions detailed traced",
    "DecisionOptions": "settings frozen given routing start",
    "Policy": "decide routing triggers period drift name",
    "Settings": "method rule local_rule global_rule beam_width filter_width effort time_limit seed "
    "workers",
    "Weights": "makespan total_workload max_workload flow_time tardiness stability late_jobs "
    "max_tardiness weighted_flow_time max_flow_time setup_time",
    "Scenario": "problem seed objective lookahead warmup horizon durations breakdowns arrivals "
    "delays rush cancellations variants name files",
    "Durations": "distribution cv",
    "Arrivals": "count utilisation interval cv due_factor mix warmup_jobs measured_jobs machines "
    "operations durations alternatives slowdown weights",
    "Problem": "jobs machines transport clock name resources shifts",
    "CataloguedProblem": "jobs machines transport clock name resources shifts _catalogue",
    "Job": "name operations release due weight family after quantity",
    "Operation": "durations name start step after needs resource_durations setup wait transfer "
    "family release status completed",
    "Need": "resource count setup_only machine",
    "Machine": "name setups family calendar efficiency capacity batch early_setup shift group",
    "Resource": "name count skills calendar shift",
    "Calendar": "shifts period closures pause extra",
    "Clock": "start unit offset due_time",
    "Catalogue": "products groups outside components operated assumed places closed",
    "Route": "name operations release due weight family quantity per_lot per_piece after parents "
    "product source closed place",
    "RouteOperation": "times name fixed start machine setup workers details report place crew",
}
# From Python 3.14 on, a class has a function that gives its annotations. It changes no result.
_ANNOTATING = ("__annotate__", "__annotate_func__")


def fingerprint(value: object) -> str | None:
    """Equal digests mean equal content. None if the value cannot be looked into."""
    content = io.BytesIO()
    try:
        _ByContent(content).dump((version("shopsim"), value))
    except Exception:  # pickling runs users' code, which may raise anything
        return None
    return hashlib.sha256(content.getvalue()).hexdigest()


class _ByContent(pickle.Pickler):
    """Plain pickle knows a function by its name alone, and would miss that it was edited."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # no memo: which equal strings are one object must not matter
        self._seen: list[object] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return _described(value.co_code, value.co_names, [*map(_constant, value.co_consts)])
        if type(value).__name__ in _RELEASED_FIELDS and _is_ours(type(value).__module__):
            return _as_released(value, _RELEASED_FIELDS[type(value).__name__].split())
        if not isinstance(value, FunctionType | ModuleType | type):
            wrapped = getattr(value, "__dict__", {}).get("__wrapped__")  # as by functools.cache
            return _described(type(value), wrapped) if wrapped else NotImplemented
        home = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        name = getattr(value, "__qualname__", "")
        if (package := home.partition(".")[0]) in _OUR_PACKAGES and "<" not in name:
            return _described(_RELEASED_AS.get(name, name) or package)  # code may change modules
        if _is_library(home) and "<" not in name:
            return _described(home) if isinstance(value, ModuleType) else NotImplemented
        if value in self._seen:
            return _described(self._seen.index(value))
        self._seen.append(value)
        return _described(home, name, _content(value))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in _OUR_PACKAGES


def _as_released(value: Any, released: list[str]) -> tuple[Any, ...]:
    """What pickle made of the value then, followed by the later fields that count."""
    state = {name: getattr(value, name) for name in released}
    if is_dataclass(value):
        defaults = {field.name: _default(field) for field in fields(value) if field.compare}
    else:
        defaults = value._field_defaults
    later = {name: getattr(value, name) for name in defaults if name not in state}
    later = {name: given for name, given in later.items() if given != defaults[name]}
    values, new = [*state.values(), *later.items()], vars(copyreg)["__newobj__"]
    if not is_dataclass(value):
        return new, (type(value), *values)
    return new, (type(value),), values if hasattr(value, "__slots__") else state | later


def _default(field: Field[Any]) -> object:
    """A class with a constructor of its own declares none: its later fields are then empty."""
    if field.default_factory is not MISSING:
        return field.default_factory()
    return () if field.default is MISSING else field.default


def _described(*parts: object) -> tuple[Any, ...]:
    return tuple, (parts,)


def _is_library(module: str) -> bool:
    """Whether the module is installed, so that its code changes only with a version."""
    package = module.partition(".")[0]
    source = getattr(sys.modules.get(module), "__file__", None) or ""
    return package in sys.stdlib_module_names or "site-packages" in source


def _content(value: FunctionType | ModuleType | type) -> object:
    if isinstance(value, FunctionType):
        names = sorted(set(_names(value.__code__)) & value.__globals__.keys())
        used = [value.__globals__[name] for name in names]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used
    members = {
        name: getattr(member, "__func__", None) or getattr(member, "fget", None) or member
        for name, member in vars(value).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        if name not in _ANNOTATING
    }
    if isinstance(value, type):
        return members, value.__bases__
    return members, Path(value.__file__).read_bytes() if value.__file__ else b""


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _constant(value: object) -> object:
    """A set's order differs from process to process."""
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value
