"""The settings of a scenario file, applied to a scenario. A variant is just more of them."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from scenarios.distributions import Times
from scenarios.io import parse_duration, parse_time
from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.resources import with_operators
from scenarios.io.sheets.sections import SHOP_SECTIONS, apply_shop_data
from scenarios.io.tables.timing import Timing
from scenarios.machine_changes import with_copy, without_machine
from scenarios.pool import RULE_KEYS
from scenarios.random_routes import is_sample_shop
from scenarios.routes import catalogue_of
from scenarios.sampling.arrivals import shortest_work
from scenarios.sampling.streams import on_tick
from scenarios.scenario import DISTURBANCES, Scenario
from scenarios.values import check_keys
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.machine import ANY
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_amount

_OWN_FIELDS = ("seed", "objective", "lookahead", "warmup", "horizon", *DISTURBANCES)
# These may be written like "1.5h", and the instants as dates too.
_LENGTHS = (
    *("duration", "expected", "mtbf", "mttr", "interval", "by", "after", "lookahead"),
    *("allowance", "norm", "period", "due_allowance", "mean", "max", "estimates", "samples"),
)
_INSTANTS = ("at", "due", "warmup", "horizon")
_UNLIMITED = (("lookahead", "all"), ("norm", "inf"))
# Setting the one key drops what the scenario had for the other.
_RIVALS = {"interval": "utilisation", "count": "measured_jobs"}
_RIVALS |= {other: one for one, other in _RIVALS.items()}


class TomlKeys(BaseModel):
    """The types of some keys of a scenario file. The model checks their values."""

    model_config = ConfigDict(strict=True)


class _MachineChanges(TomlKeys):
    add_machines: dict[str, str] = {}
    remove_machines: list[str] = []


class _JobData(TomlKeys):
    releases: dict[str, Any] = {}
    due_dates: dict[str, Any] = {}
    job_weights: dict[str, Any] = {}
    due_factor: float | None = None


Shape = TypeVar("Shape", bound=TomlKeys)
KEYS = (*_OWN_FIELDS, *_MachineChanges.model_fields, *_JobData.model_fields, *SHOP_SECTIONS)


def changed(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A copy with these settings. Tables change only the keys given; lists replace the old."""
    check_keys(settings, KEYS)
    if is_sample_shop(scenario.problem) and (keys := settings.keys() & _JobData.model_fields):
        raise InputError(f"{min(keys)} is for an instance's jobs; describe these in [arrivals]")
    scenario = _with_other_shop(scenario, settings)
    clock = scenario.problem.clock
    own = {key: _timed(key, settings[key], clock) for key in _OWN_FIELDS if key in settings}
    for key in ("durations", "arrivals", "pool"):
        if isinstance(own.get(key), Mapping) and (before := getattr(scenario, key)):
            own[key] = _merged(_fields(before), own[key])
    scenario = replace(scenario, problem=_with_job_data(scenario.problem, settings), **own)
    return _with_staffed_rush(scenario)


def shaped(shape: type[Shape], table: Mapping[str, Any]) -> Shape:
    try:
        return shape.model_validate(dict(table))
    except ValidationError as error:
        fault = error.errors()[0]
        place = " ".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        if fault["type"] == "missing":
            raise InputError(f"{place} is missing") from None
        wanted = fault["msg"].removeprefix("Input ").replace("valid ", "")
        cause = f"{wanted.replace('dictionary', 'table')}, not {fault['input']!r}"
        raise InputError(f"{place} {cause}") from None


def _with_other_shop(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    if sections := {key: settings[key] for key in SHOP_SECTIONS if key in settings}:
        scenario = replace(scenario, problem=apply_shop_data(scenario.problem, sections))
    changes = shaped(_MachineChanges, settings)
    with located("add_machines"):
        for name, model in changes.add_machines.items():
            scenario = with_copy(scenario, name, model)
    with located("remove_machines"):
        for name in changes.remove_machines:
            scenario = without_machine(scenario, name)
    return scenario


def _with_staffed_rush(scenario: Scenario) -> Scenario:
    """Give rush jobs with their own routes the operators that their machines need."""
    problem = scenario.problem
    if not (catalogue_of(problem).operated and any(one.operations for one in scenario.rush)):
        return scenario
    shop = Draft.of(problem, Timing.of(problem.clock))
    rush = [
        replace(one, operations=[with_operators(op, 1, shop) for op in one.operations])
        for one in scenario.rush
    ]
    return replace(scenario, rush=rush)


def _with_job_data(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    if isinstance(listed := settings.get("releases"), list):
        settings = {**settings, "releases": _by_job(problem, listed)}
    changes = shaped(_JobData, settings)
    with located("releases"):
        problem = _with_values(problem, "release", changes.releases)
    if changes.due_factor is not None:
        allowance = as_amount(changes.due_factor, "due_factor")
        dates = {j.name: on_tick(j.release + allowance * shortest_work(j)) for j in problem.jobs}
        problem = _with_values(problem, "due", dates)
    with located("due_dates"):
        problem = _with_values(problem, "due", changes.due_dates)
    with located("job_weights"):
        return _with_values(problem, "weight", changes.job_weights)


def _by_job(problem: Problem, releases: list[Any]) -> dict[str, Any]:
    if len(releases) != len(problem.jobs):
        raise InputError(f"releases has {len(releases)} times for {len(problem.jobs)} jobs")
    return {job.name: release for job, release in zip(problem.jobs, releases, strict=True)}


def _with_values(problem: Problem, field: str, values: Mapping[str, Any]) -> Problem:
    """Set one field of the named jobs; "*" names all the others."""
    if not values:
        return problem
    names = [job.name for job in problem.jobs]
    if strangers := values.keys() - {*names, ANY}:
        raise InputError(unknown("job", min(strangers), names))
    if field != "weight":
        parse = partial(parse_time, due=field == "due")
        values = {job: _time(value, problem.clock, job, parse) for job, value in values.items()}
    jobs = (
        replace(job, **{field: values.get(job.name, values.get(ANY, getattr(job, field)))})
        for job in problem.jobs
    )
    return replace(problem, jobs=tuple(jobs))


def _timed(key: str, value: Any, clock: Clock | None) -> Any:
    """The value, with each date and written duration in it as a time."""
    if key in (*_LENGTHS, *_INSTANTS):
        parse = partial(parse_time, due=key == "due") if key in _INSTANTS else parse_duration
        return value if (key, value) in _UNLIMITED else _time(value, clock, key, parse)
    if key not in (*DISTURBANCES, "own"):
        return value
    if isinstance(value, list):
        return [_section_timed(f"{key} {n}", one, clock) for n, one in enumerate(value, 1)]
    return _section_timed(key, value, clock)


def _section_timed(place: str, section: Any, clock: Clock | None) -> Any:
    if not isinstance(section, Mapping):
        return section
    with located(place):
        return {
            key: _time(value, clock, key, parse_duration)
            if key == "durations" and not isinstance(value, Mapping | Times)
            else _timed(key, value, clock)
            for key, value in section.items()
        }


def _time(value: Any, clock: Clock | None, what: str, parse: Callable[..., Time]) -> Any:
    if isinstance(value, list):
        return [_time(end, clock, what, parse) for end in value]
    return value if isinstance(value, int | float | tuple | None) else parse(value, clock, what)


def _fields(section: Any) -> dict[str, Any]:
    return {field.name: getattr(section, field.name) for field in fields(section)}


def _merged(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    dropped = {_RIVALS.get(key) for key in after}
    if after.get("distribution") == "exponential":
        dropped.add("cv")
    if isinstance(rule := after.get("rule"), str):  # another release rule has other keys
        dropped |= before.keys() - set(RULE_KEYS.get(rule, ()))
    return {key: value for key, value in before.items() if key not in dropped} | dict(after)
