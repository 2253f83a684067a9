"""A scenario's settings and its catalogue as plain JSON data, to be stored beside its problem."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date, time, timedelta
from typing import Any

from scenarios.io.formats.problem_json import changed_fields, operation_document, operation_from
from scenarios.routes import Catalogue, Route, RouteOperation, catalogue_of, with_catalogue
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.job import Need, Operation
from scheduler.model.objective import NAMED, Weights
from scheduler.model.problem import Problem


def settings_document(scenario: Scenario) -> dict[str, Any]:
    """A scenario as JSON data, without its problem, its files and any default value."""
    if scenario.pool and callable(scenario.pool.rule):
        raise InputError("a pool whose rule is a function cannot be stored; use a built-in rule")
    settings = changed_fields(scenario)
    if scenario.lookahead == math.inf:
        settings["lookahead"] = "all"
    return {
        key: _plain(value) for key, value in settings.items() if key not in ("problem", "files")
    }


def scenario_from(problem: Problem, document: Mapping[str, Any]) -> Scenario:
    """The scenario of this problem with the settings that `settings_document` gave."""
    rush = [
        {**one, "operations": list(map(operation_from, one.get("operations", ())))}
        for one in document.get("rush", ())
    ]
    settings: dict[str, Any] = {**document, "rush": rush}
    return Scenario(problem, **settings)


def catalogue_document(problem: Problem) -> dict[str, Any]:
    """The products and work centres that orders added later may name."""
    catalogue = catalogue_of(problem)._replace(assumed=(), places={}, closed={})
    return {key: _plain(value) for key, value in catalogue._asdict().items() if value}


def catalogued_problem(problem: Problem, document: Mapping[str, Any]) -> Problem:
    """The problem with the catalogue that `catalogue_document` gave."""
    products = list(map(_route, document.get("products", ())))
    operated = {name: _needs(own) for name, own in document.get("operated", {}).items()}
    catalogue = Catalogue(**document)._replace(products=products, operated=operated)
    return with_catalogue(problem, catalogue)


def _route(document: Mapping[str, Any]) -> Route:
    fields = dict(document)
    return Route(operations=list(map(_route_operation, fields.pop("steps"))), **fields)


def _route_operation(document: Mapping[str, Any]) -> RouteOperation:
    operation = RouteOperation(**document)
    needs = {"needs": _needs(operation.details["needs"])} if "needs" in operation.details else {}
    workers = {worker: _route_operation(own) for worker, own in document.get("workers", {}).items()}
    return operation._replace(details={**operation.details, **needs}, workers=workers)


def _needs(documents: list[dict[str, Any]]) -> list[Need]:
    return [Need(**one) for one in documents]


def _plain(value: Any) -> Any:
    if isinstance(value, RouteOperation):
        return {
            key: _plain(v)
            for key, v in value._asdict().items()
            if v != RouteOperation._field_defaults.get(key)
        }
    if isinstance(value, Route):  # stored files have its operations under "steps"
        return {
            "steps" if k == "operations" else k: _plain(v) for k, v in changed_fields(value).items()
        }
    if isinstance(value, Operation):
        return operation_document(value)
    if isinstance(value, Weights):
        return value.name if value in NAMED.values() else value.terms()
    if is_dataclass(value):
        return _plain(changed_fields(value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    return str(value) if isinstance(value, date | time) else value
