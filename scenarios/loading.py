"""From whatever a user gives to a problem or a scenario."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.formats import read_problem
from scenarios.scenario import Scenario
from scheduler.problem import Problem
from scheduler.ticks import Time
from scheduler.weights import Weights

Source = Problem | Scenario | str | PathLike[str] | Sequence[Any] | Mapping[str, Any]
GivenWeights = Weights | Mapping[str, float] | Iterable[float]
GivenReleases = Sequence[Time] | Mapping[str, Time]

log = logging.getLogger("shopsim")


def load(path: str | PathLike[str], **reading: Any) -> Problem | Scenario:
    """Read a scenario from a .toml file, or a problem from any other.

    The options (`columns`, `jobs`, `start`, `unit`, ...) settle what a table leaves open.
    """
    if Path(path).suffix.lower() != ".toml":
        return _load_problem(Path(path), **reading)
    from scenarios.scenario_file import read_scenario

    return read_scenario(Path(path), _load_problem, reading)


def as_scenario(
    source: Source,
    *,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
) -> Scenario:
    """The source as a scenario. Arguments that are given replace its own settings."""
    given: Any = load(source) if isinstance(source, str | PathLike) else source
    scenario = given if isinstance(given, Scenario) else Scenario(given)
    changes: dict[str, Any] = {}
    if weights is not None:
        changes["objective"] = weights
    if release is not None:
        changes["problem"] = scenario.problem.with_releases(release)
    if seed is not None:
        changes["seed"] = seed
    return replace(scenario, **changes) if changes else scenario


def _load_problem(path: Path, **reading: Any) -> Problem:
    read = read_problem(path, **reading)
    log.info("%s", read.summary)
    return read.problem
