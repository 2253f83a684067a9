"""From whatever a user gives to a problem or a scenario, and from that to a file."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.collector import collector_paused
from scenarios.io import Reading, parse_time, read_problem, write_problem
from scenarios.io.content import Content
from scenarios.io.files import FilePath
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.tables.data_frames import (
    DataFrame,
    from_series,
    is_frame,
    sheet_of_frame,
    with_index,
)
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

__all__ = [
    "DataFrame",
    "GivenReleases",
    "GivenWeights",
    "Source",
    "as_scenario",
    "is_frame",
    "load",
    "loaded",
    "save",
    "time_in",
    "with_index",
]

Source = Problem | Scenario | FilePath | DataFrame | Sequence[Any] | Mapping[str, Any]
GivenWeights = Weights | Mapping[str, float] | Iterable[float]
GivenReleases = Sequence[Time | str | date] | Mapping[str, Time | str | date]

_FRAME = "DataFrame"

log = logging.getLogger("shopsim")


def load(
    path: FilePath | DataFrame | Mapping[str, DataFrame], **reading: Any
) -> Problem | Scenario:
    """Read a scenario from a .toml file, or a problem from any other.

    A DataFrame is read like a table, and a dict of them like a workbook's sheets. The options
    (`columns`, `jobs`, `start`, `unit`, ...) settle what a table leaves open.
    """
    known = [option.name for option in fields(Options)]
    if strangers := reading.keys() - known:
        raise InputError(unknown("reading option", min(strangers), known))
    if is_frame(reading.get("jobs")):
        raise InputError("jobs names a file; give DataFrames as {'Routes': routes, 'Jobs': jobs}")
    if is_frame(path):
        return _load_frames({"": path}, reading)
    if isinstance(path, Mapping) and path and all(map(is_frame, path.values())):
        return _load_frames(path, reading)
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected a file, a DataFrame or a dict of them, not {path!r:.60}")
    if Path(path).suffix.lower() != ".toml":
        return _load_problem(Path(path), **reading)
    from scenarios.io.scenario_file import read_scenario

    return read_scenario(Path(path), _load_problem, reading)


def save(problem: Source, path: FilePath) -> None:
    """Write a problem in the format of the path's suffix, and warn of all that is not kept."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"save takes the problem and then a path, not {path!r:.60}")
    if hasattr(problem, "schedule"):
        raise InputError("save writes a problem; for a schedule, use result.save(path)")
    given = loaded(problem)
    warnings = write_problem(path, as_scenario(given).problem)
    if isinstance(given, Scenario):
        log.warning("only the scenario's jobs and machines are written, not its other settings")
    for warning in warnings:
        log.warning("%s", warning)


def loaded(source: Source) -> Any:
    """What a file or a DataFrame holds. Any other source stays as it is."""
    return load(source) if isinstance(source, str | PathLike) or is_frame(source) else source


def as_scenario(
    source: Source,
    *,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
) -> Scenario:
    """The source as a scenario. Arguments that are given replace its own settings."""
    if isinstance(source, Mapping) and any(map(is_frame, source.values())):
        raise InputError("to read DataFrames as the sheets of a workbook, give them to load first")
    given = loaded(source)
    scenario = given if isinstance(given, Scenario) else Scenario(given)
    changes: dict[str, Any] = {}
    if weights is not None:
        changes["objective"] = from_series(weights)
    if release is not None:
        changes["problem"] = _with_releases(scenario.problem, from_series(release))
    if seed is not None:
        changes["seed"] = seed
    return replace(scenario, **changes) if changes else scenario


def time_in(problem: Problem, value: Any, what: str) -> Any:
    """A date, or a text such as "1.5h", as a time. Anything else is left to be checked later."""
    is_worded = isinstance(value, str | date | timedelta)
    return parse_time(value, problem.clock, what) if is_worded else value


def _load_problem(path: Path, **reading: Any) -> Problem:
    return _announced(read_problem(path, **reading))


def _load_frames(frames: Mapping[str, DataFrame], reading: Mapping[str, Any]) -> Problem:
    with located(_FRAME), collector_paused():
        sheets = [sheet_of_frame(frame, str(name)) for name, frame in frames.items()]
        return _announced(parse_problem(Content(sheets), Path(_FRAME), Options(**reading)))


def _announced(read: Reading) -> Problem:
    log.info("%s", read.summary)
    return read.problem


def _with_releases(problem: Problem, given: Any) -> Problem:
    time = partial(time_in, problem, what="release")
    if isinstance(given, Mapping):
        return problem.with_releases({name: time(value) for name, value in given.items()})
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"release is a list of times, or a dict of them by job, not {given!r}")
    return problem.with_releases(list(map(time, given)))
