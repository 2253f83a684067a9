"""The options of a study's runs, checked so that a slip is refused before any run is made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import as_time
from scheduler.solvers.settings import Settings

_OF_SCENARIO = ("lookahead", "warmup")
_OF_SEARCH = ("effort", "time_limit", "beam_width", "filter_width", "local_rule", "global_rule")


def split_options(scenario: Scenario, given: Mapping[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with those options of `simulate` that belong to it, and the others."""
    known = (*_OF_SCENARIO, *_OF_SEARCH, "frozen")
    if strangers := given.keys() - set(known):
        raise InputError(unknown("option", min(strangers), known))
    options = {name: given[name] for name in known if given.get(name) is not None}
    own = {name: options.pop(name) for name in _OF_SCENARIO if name in options}
    frozen = as_time(options.pop("frozen", 0), "the frozen window")
    settings = Settings(**options)
    checked = {name: getattr(settings, name) for name in options}
    return replace(scenario, **own), checked | ({"frozen": frozen} if frozen else {})
