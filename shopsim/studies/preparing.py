"""Checking what a study is given, so that a slip is refused before any run is made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scenarios.scenario import Scenario
from scheduler.errors import InputError, unknown
from scheduler.schedule import Schedule
from scheduler.settings import Settings
from scheduler.ticks import as_time
from shopsim.checking import GivenSchedule, as_schedule
from shopsim.graph.verdict import judge
from shopsim.policies.given_plans import in_order, refuse_faults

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


def accepted_plan(plan: GivenSchedule, scenario: Scenario) -> Schedule:
    if scenario.arrivals:
        raise InputError("a plan cannot be given for an arrival stream, whose jobs are not known")
    verdict = judge(scenario.problem, as_schedule(plan, scenario.problem))
    refuse_faults("the plan", [v for v in verdict.violations if v.kind != "release"])
    return in_order(verdict)
