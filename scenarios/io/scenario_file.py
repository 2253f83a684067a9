"""The scenario file: TOML that names an instance and says what happens to it."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from scenarios.disturbances import Arrivals
from scenarios.io.doubts import log, reported, warn
from scenarios.io.files import decode, read_bytes
from scenarios.io.formats.code_pages import decodes
from scenarios.io.formats.problem_json import check_format
from scenarios.io.problem_reading import Options, timing_of
from scenarios.io.scenario_settings import KEYS, TomlKeys, changed, shaped
from scenarios.random_routes import sample_shop
from scenarios.scenario import Scenario, check_keys
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem

# Format 2 adds resources, overtime, a horizon, and random routes in place of an instance.
# Format 3 adds materials, stock, receipts and deliveries.
FORMATS = (1, 2, 3)

_ONLY_AT_THE_TOP = {"format", "instance", "seed", "lookahead", "warmup", "horizon"}
_HINTS = (
    (r"[“”‘’]", 'use straight quotes (")'),
    (r'=\s*"[^"]*\\', "write a path with / between its folders"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"^\s*[^\s\"'=\[#]*[^\w\"'=\[#.\t -].*=|^\s*\w[\w-]* +\w[^=]*=", "put this name in quotes"),
    (r"=\s*(?!true|false|inf)[^\s\d\"'\[{+-]", "put text in quotes"),
)


class _ReadingOptions(TomlKeys):
    """How to read the instance: the options of `load`."""

    columns: Any = None
    jobs: str | None = None
    start: Any = None
    unit: str | None = None
    dates: str | None = None
    sheet: Any = None
    encoding: str | None = None
    due_time: Any = None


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
            plain = Scenario(problem, name=path.stem, files=files)
            scenario = changed(plain, {key: document[key] for key in KEYS if key in document})
            for name, settings in head.variants.items():
                with located(f"variant {name}"):
                    changed(scenario, settings)
        return replace(scenario, variants=head.variants)


def open_scenario(path: Path, given: Options) -> ScenarioFile:
    """Options that are `given` replace those in the file; choices of columns and sheets add up."""
    document = _parsed(_text(path, given.encoding))
    check_format(document.get("format", 1), FORMATS)
    check_keys(document, (*_Head.model_fields, *_ReadingOptions.model_fields, *KEYS))
    _check_placing(document)
    name, options = shaped(_Head, document).instance, dict(shaped(_ReadingOptions, document))
    instance = None if name is None else _beside(path, name)
    if instance and instance.suffix.lower() == ".toml":
        raise InputError(f"instance names a file of jobs, not the scenario {name}")
    if options["jobs"]:
        options["jobs"] = _beside(path, options["jobs"])
    for key, value in vars(given).items():
        if key in ("columns", "sheet") and value and options[key]:
            options[key] = [*_listed(options[key]), *_listed(value)]
        elif value is not None:
            options[key] = value
    options["resources_follow"] = "resources" in document or None
    return ScenarioFile(document, instance, Options(**options))


def _no_instance(document: dict[str, Any], options: Options) -> Problem:
    """The machines that [arrivals] asks for. That key is then taken out of the document."""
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
    return replace(shop, clock=timing_of([], options).clock)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _text(path: Path, encoding: str | None) -> str:
    """TOML is UTF-8, so `encoding` counts only for a file that is not."""
    data = read_bytes(path)
    text, warnings = decode(data, None if decodes(data, "utf-8") else encoding)
    warn(*(f"{path.name}: {warning}" for warning in warnings))
    return text.replace("\xa0", " ")


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text.split("\n"))) from None
    except (RecursionError, ValueError):
        raise InputError("a value is too long or too deeply nested") from None


def _explained(message: str, lines: list[str]) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message)
    if not found:
        return f"not valid TOML: {message}"
    line = lines[int(found[2]) - 1].strip()
    cause = next((hint for sign, hint in _HINTS if re.search(sign, line)), found[1].lower())
    return f"line {found[2]}: {line[:80]!r} is not valid TOML: {cause}"


def _check_placing(document: Mapping[str, Any]) -> None:
    """In TOML, a key that is added at the end of the file lands in the last section."""
    for section in document.keys() - {"variants", "columns", "sheet"}:
        last = given[-1] if isinstance(given := document[section], list) and given else given
        if isinstance(last, dict) and (strays := last.keys() & _ONLY_AT_THE_TOP):
            raise InputError(f"{section}: {min(strays)!r} belongs above the first [section]")


def _beside(scenario: Path, name: str) -> Path:
    """A scenario written on Windows works elsewhere too."""
    return scenario.parent / name.strip().replace("\\", "/")
