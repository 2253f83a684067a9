"""From whatever a user gives to a problem or a scenario, and from that to a file."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.collector import collector_paused
from scenarios.io import Reading, parse_time, read_problem, write_problem
from scenarios.io.doubts import reported, warn
from scenarios.io.files import FilePath
from scenarios.io.formats.content import Content
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.tables.choices import GivenColumns
from scenarios.io.tables.records import (
    DataFrame,
    from_series,
    is_frame,
    sheet_of_frame,
    with_index,
)
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, located, suggests_options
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
    "load_problem",
    "loaded",
    "save",
    "time_in",
    "with_index",
]

Source = Problem | Scenario | FilePath | DataFrame | Sequence[Any] | Mapping[str, Any]
GivenWeights = Weights | str | Mapping[str, float] | Iterable[float]
GivenReleases = Sequence[Time | str | date] | Mapping[str, Time | str | date]

_FRAME = "DataFrame"

log = logging.getLogger("shopsim")


@suggests_options
def load(
    path: FilePath | DataFrame | Mapping[str, DataFrame],
    *,
    columns: GivenColumns = None,
    jobs: FilePath | None = None,
    start: date | str | None = None,
    unit: str | None = None,
    dates: str | None = None,
    sheet: GivenColumns = None,
    encoding: str | None = None,
    due_time: time | str | None = None,
    strict: bool = False,
    erp: FilePath | None = None,
    zone: str | None = None,
) -> Problem | Scenario:
    """Read a scenario from a .toml file, or a problem from any other.

    What was understood of the file is logged to the ``shopsim`` logger, with a warning for each
    guess, and for each unread column or sheet that could change the plan.

    Parameters
    ----------
    path : path, DataFrame or dict of DataFrames
        A workbook, a delimited table, benchmark text, problem JSON or a scenario. A DataFrame
        is read like a table, and a dict of them like the sheets of a workbook.
    columns : dict or str, optional
        Headings by role, where they are not recognised: ``{"job": "Order", "ignore": "Cost"}``.
        Those of one sheet go under its name: ``{"Setups": {"from": "Previous"}}``.
    jobs : path, optional
        A second table, with a row for each job or order: releases, due dates, quantities.
    start : datetime, date or str, optional
        The date of time 0. By default it is the file's own, or else the earliest release date.
    unit : {"second", "minute", "hour", "day"}, optional
        The unit of times that name none.
    dates : {"dmy", "mdy"}, optional
        Whether 03/04/2026 has the day or the month first, if no other date in the file tells.
    sheet : str or dict, optional
        The sheet with the routes, or sheets by what they hold: ``{"orders": "Backlog"}``.
    encoding : str, optional
        The encoding of text files. By default it is detected.
    due_time : time or str, optional
        The time of day of due dates that have none. By default, the end of the day.
    strict : bool
        Raise an error in place of the warnings.
    erp : str or path, optional
        The system whose export this is, such as ``"odoo"``; ``"none"``; or a .toml profile of
        your own. By default it is recognised from the headings.
    zone : str, optional
        The plant's IANA time zone, such as ``"Europe/Berlin"``. Dates that have an offset from
        UTC are converted to it.

    Returns
    -------
    Problem or Scenario
        A scenario for a .toml file, whose own reading options give way to those given here.

    Raises
    ------
    InputError
        If the file cannot be read, or could mean two things. The message names the place.
    """
    if is_frame(jobs):
        raise InputError("jobs names a file; give DataFrames as {'Routes': routes, 'Jobs': jobs}")
    options = Options(columns, jobs, start, unit, dates, sheet, encoding, due_time, erp, zone)
    with reported(strict=strict):
        return _load(path, options)


def _load(path: object, options: Options) -> Problem | Scenario:
    if is_frame(path):
        return _load_frames({"": path}, options)
    if isinstance(path, Mapping) and path and all(map(is_frame, path.values())):
        return _load_frames(path, options)
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected a file, a DataFrame or a dict of them, not {path!r:.60}")
    if Path(path).suffix.lower() == ".shop":
        takers = "replan, promise, why, history, check, simulate, whatif and compare"
        raise InputError(f"{path} is a live shop, which only {takers} take")
    if Path(path).suffix.lower() != ".toml":
        return load_problem(Path(path), options)
    from scenarios.io.scenario_file import read_scenario

    return read_scenario(Path(path), load_problem, options)


def save(problem: Source, path: FilePath) -> None:
    """Write a problem in the format of the path's suffix, and warn of all that is not kept.

    Parameters
    ----------
    problem : Problem, Scenario, path or DataFrame
        What to write. Of a scenario, only the jobs and machines are written.
    path : path
        Ends in .json, which holds everything, or .xlsx, .ods, .csv, .tsv, .fjs, .txt or .jss.

    Raises
    ------
    InputError
        If the suffix is unknown, the format cannot hold the problem, or the file cannot be
        written. A file that was already there is then left as it was.
    """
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


def load_problem(path: Path, options: Options) -> Problem:
    return _announced(read_problem(path, **vars(options)))


def _load_frames(frames: Mapping[str, DataFrame], options: Options) -> Problem:
    with located(_FRAME), collector_paused():
        sheets = [sheet_of_frame(frame, str(name)) for name, frame in frames.items()]
        return _announced(parse_problem(Content(sheets), Path(_FRAME), options))


def _announced(read: Reading) -> Problem:
    log.info("%s", read.summary)
    warn(*read.warnings)
    return read.problem


def _with_releases(problem: Problem, given: Any) -> Problem:
    parse = partial(time_in, problem, what="release")
    if isinstance(given, Mapping):
        return problem.with_releases({name: parse(value) for name, value in given.items()})
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"release is a list of times, or a dict of them by job, not {given!r}")
    return problem.with_releases(list(map(parse, given)))


def is_whole_source(source: object) -> bool:
    """Whether it is a shop with its jobs, and not just one job of a list."""
    return isinstance(source, Scenario | Problem | str | PathLike) or is_frame(source)
