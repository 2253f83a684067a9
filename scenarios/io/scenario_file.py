"""The scenario file: TOML that names an instance and says what happens to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from scenarios.disturbances import Arrivals
from scenarios.io.doubts import log, reported
from scenarios.io.options import READING_KEYS, Options, beside, read_toml
from scenarios.io.scenario_settings import KEYS, TomlKeys, changed, shaped
from scenarios.io.schedules.reading import read_actuals
from scenarios.random_routes import sample_shop
from scenarios.scenario import Scenario
from scenarios.values import check_keys
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem

_ONLY_AT_THE_TOP = {"format", "instance", "seed", "lookahead", "warmup", "horizon"}


class _Head(TomlKeys):
    format: int = 1
    instance: str | None = None
    strict: bool = False
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)


class ScenarioFile(NamedTuple):
    """A scenario file's keys, and the instance that it names with the options to read it by."""

    document: dict[str, Any]
    instance: Path | None
    options: Options


def read_scenario(
    path: Path, load_problem: Callable[[Path, Options], Problem], given: Options
) -> Scenario:
    with located(path):
        document, instance, options = open_scenario(path, given)
        head = shaped(_Head, document)
        files = tuple(Path(file) for file in (path, instance, options.jobs) if file)
        with reported(strict=head.strict):
            problem = (
                load_problem(instance, options) if instance else _no_instance(document, options)
            )
            for settings in (document, *head.variants.values()):
                files += _read_recorded(settings.get("durations"), path, problem, options)
            plain = Scenario(problem, name=path.stem, files=files)
            scenario = changed(plain, {key: document[key] for key in KEYS if key in document})
            for name, settings in head.variants.items():
                with located(f"variant {name}"):
                    changed(scenario, settings)
        return replace(scenario, variants=head.variants)


def open_scenario(path: Path, given: Options) -> ScenarioFile:
    """Read a scenario file's keys and reading options. Those `given` override its own."""
    document = read_toml(path, given.encoding)
    check_keys(document, (*_Head.model_fields, *READING_KEYS, *KEYS))
    _check_placing(document)
    name = shaped(_Head, document).instance
    instance = None if name is None else beside(path, name)
    if instance and instance.suffix.lower() == ".toml":
        raise InputError(f"instance names a file of jobs, not the scenario {name}")
    options = replace(given.over(document, path), resources_follow="resources" in document or None)
    return ScenarioFile(document, instance, options)


def _no_instance(document: dict[str, Any], options: Options) -> Problem:
    """A shop with the machines that [arrivals] asks for, whose key is then removed."""
    arrivals = document.get("arrivals")
    if not isinstance(arrivals, dict) or not arrivals.keys() & {"machines", "operations"}:
        raise InputError("instance is missing; name the file of jobs, or draw routes in [arrivals]")
    if given := [key for key in ("columns", "jobs", "sheet") if getattr(options, key)]:
        raise InputError(f"{given[0]} says how to read an instance, but there is none")
    with located("arrivals"):
        shop = sample_shop(
            Arrivals(1, 1, machines=arrivals.pop("machines", None), operations=1, durations=1)
        )
    log.info("random routes on %d machines; solve would plan ten sample jobs", len(shop.machines))
    return replace(shop, clock=options.timing([]).clock)


def _check_placing(document: Mapping[str, Any]) -> None:
    """Refuse a top-level key inside a section, where TOML puts one that is added last."""
    for section in document.keys() - {"variants", *READING_KEYS}:
        last = given[-1] if isinstance(given := document[section], list) and given else given
        if isinstance(last, dict) and (strays := last.keys() & _ONLY_AT_THE_TOP):
            raise InputError(f"{section}: {min(strays)!r} belongs above the first [section]")


def _read_recorded(
    durations: object, path: Path, problem: Problem, options: Options
) -> tuple[Path, ...]:
    """Put the rows of the file that `recorded` names in place of its name, and return the file."""
    if not (isinstance(durations, dict) and isinstance(durations.get("recorded"), str)):
        return ()
    file = beside(path, durations["recorded"])
    durations["recorded"] = read_actuals(file, problem, dates=options.dates)
    return (file,)
