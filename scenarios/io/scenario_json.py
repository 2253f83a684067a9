"""A scenario's settings as plain JSON data, to be stored beside its problem."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date, time, timedelta
from typing import Any

from scenarios.io.json_format import changed_fields, operation_document, operation_from
from scenarios.scenario import Scenario
from scheduler.model.job import Operation
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem


def settings_document(scenario: Scenario) -> dict[str, Any]:
    """All but its problem and its files. Values that are the default are left out."""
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


def _plain(value: Any) -> Any:
    if isinstance(value, Operation):
        return operation_document(value)
    if isinstance(value, Weights):
        return value.name or value.terms()
    if is_dataclass(value):
        return _plain(changed_fields(value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    return str(value) if isinstance(value, date | time) else value
