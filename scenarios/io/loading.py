"""From whatever a user gives to a problem or a scenario, and from that to a file."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeGuard

from scenarios.collector import collector_paused
from scenarios.io import Reading, parse_time, read_problem, write_problem
from scenarios.io.content import Content
from scenarios.io.files import FilePath
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.tables.cells import Sheet, check_cells
from scenarios.io.tables.records import cell_of
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time


class DataFrame(Protocol):
    """A pandas DataFrame, known by its shape because pandas need not be installed."""

    @property
    def columns(self) -> Any: ...
    def reset_index(self) -> Any: ...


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
        changes["objective"] = _labelled(weights)
    if release is not None:
        changes["problem"] = _with_releases(scenario.problem, _labelled(release))
    if seed is not None:
        changes["seed"] = seed
    return replace(scenario, **changes) if changes else scenario


def time_in(problem: Problem, value: Any, what: str) -> Any:
    """A date, or a text such as "1.5h", as a time. Anything else is left to be checked later."""
    is_worded = isinstance(value, str | date | timedelta)
    return parse_time(value, problem.clock, what) if is_worded else value


def is_frame(given: object) -> TypeGuard[DataFrame]:
    return hasattr(type(given), "columns") and hasattr(given, "reset_index")


def with_index(frame: Any) -> Any:
    """The frame with its index as columns, unless that only numbers the rows."""
    if _only_counts(frame.index):
        return frame
    repeated = all(name in frame.columns for name in frame.index.names)
    return frame.reset_index(drop=repeated)


def _load_problem(path: Path, **reading: Any) -> Problem:
    return _announced(read_problem(path, **reading))


def _load_frames(frames: Mapping[str, DataFrame], reading: Mapping[str, Any]) -> Problem:
    with located(_FRAME), collector_paused():
        sheets = [_sheet_of(frame, str(name)) for name, frame in frames.items()]
        return _announced(parse_problem(Content(sheets), Path(_FRAME), Options(**reading)))


def _announced(read: Reading) -> Problem:
    log.info("%s", read.summary)
    return read.problem


def _sheet_of(given: DataFrame, name: str) -> Sheet:
    """The cells that a spreadsheet would show, without the headings that pandas makes up."""
    frame = with_index(given)
    check_cells(frame.size)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if list(frame.columns) != list(range(len(frame.columns))):
        rows.insert(0, list(map(_heading, frame.columns)))
    return Sheet([list(map(cell_of, row)) for row in rows], name)


def _heading(label: object) -> object:
    if isinstance(label, tuple):
        return next((level for level in reversed(label) if level != ""), "")
    return "" if re.fullmatch(r"Unnamed: \d+", str(label)) else label


def _only_counts(index: Any) -> bool:
    return list(index.names) == [None] and index.dtype.kind in "iu"


def _labelled(given: Any) -> Any:
    """A pandas Series gives its values by name if it has names, else in order."""
    if not hasattr(given, "reset_index"):
        return given
    if is_frame(given):
        raise InputError("expected one column of a DataFrame, not all of it")
    return list(given) if _only_counts(given.index) else {str(k): v for k, v in given.items()}


def _with_releases(problem: Problem, given: Any) -> Problem:
    time = partial(time_in, problem, what="release")
    if isinstance(given, Mapping):
        return problem.with_releases({name: time(value) for name, value in given.items()})
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"release is a list of times, or a dict of them by job, not {given!r}")
    return problem.with_releases(list(map(time, given)))
