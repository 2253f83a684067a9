"""From a file of any kind to a problem."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from scenarios.formats.files import FilePath, located, read_text
from scenarios.formats.fjs import parse_fjs
from scenarios.formats.number_lines import split_lines
from scheduler.problem import Job, Problem


class Reading(NamedTuple):
    """A problem, and the one line that says what was understood of its file."""

    problem: Problem
    summary: str


def read_problem(
    path: FilePath,
    *,
    columns: Mapping[str, str] | str | None = None,
    jobs: FilePath | None = None,
    start: date | str | None = None,
    unit: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Reading:
    with located(path):
        problem, base = parse_fjs(split_lines(read_text(path, encoding)))
    return Reading(replace(problem, name=Path(path).stem), f"{path}: .fjs text, from {base}")


def read_jobs(path: FilePath, problem: Problem) -> tuple[Job, ...]:
    return read_problem(path).problem.jobs
