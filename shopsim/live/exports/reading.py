"""Reading a fresh export in the way in which the shop's first one was read."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.io.doubts import collected, warn
from scenarios.io.formats.problem_json import problem_document, problem_from
from scenarios.io.loading import Source, as_scenario, load, load_problem
from scenarios.io.problem_reading import Options
from scenarios.io.scenario_file import read_scenario
from scenarios.io.sheets.finishing import AllClosedError
from scenarios.routes import Catalogue, catalogue_of, with_catalogue
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time
from shopsim.live.document import Document

_REMEMBERED = ("columns", "sheet", "unit", "dates", "encoding", "due_time", "erp", "zone")


class Export(NamedTuple):
    """An order book, with the orders that it lists as `closed`: each "done" or "withdrawn".

    A problem must have a job, so an export that `is_empty` has the `problem` of the last one.
    """

    problem: Problem
    closed: Mapping[str, str]
    is_empty: bool = False

    @property
    def jobs(self) -> Sequence[Job]:
        return () if self.is_empty else self.problem.jobs


def export_document(
    problem: Problem, options: Mapping[str, Any], scenario_file: Path | str | None
) -> Document:
    """An export as it was understood, with the options of `load` and any scenario it was in."""
    file = scenario_file and str(Path(scenario_file).absolute())
    # A table of jobs beside the export belongs to its day, and the clock is the shop's.
    kept = {key: value for key, value in options.items() if key in _REMEMBERED}
    if Path(kept.get("erp") or "").suffix:
        kept["erp"] = str(Path(kept["erp"]).absolute())
    return {"problem": problem_document(problem), "options": kept, "scenario": file}


def read_export(
    source: Source, last: Document, now: Time, options: Mapping[str, Any], catalogue: Catalogue
) -> tuple[Export, Export, Document]:
    """The last export, the new one with its running work as of `now`, and what to keep of that.

    An export with no open order has the shop's `catalogue`.
    """
    old = Export(problem_from(last["problem"]), {}, last.get("empty", False))
    clock, scenario_file = old.problem.clock, last["scenario"]
    options = {**last["options"], **options}
    if not isinstance(source, str | PathLike):
        new = as_scenario(source).problem
    else:
        if Path(source).suffix.lower() == ".toml":
            scenario_file = Path(source)
        try:
            with _without_warnings_of("is after the start of the plan"):
                new = _read(Path(source), scenario_file, options, clock)
        except AllClosedError as error:
            empty = Export(with_catalogue(old.problem, catalogue), error.closed, is_empty=True)
            return old, empty, {**last, "empty": True}
        if clock and now and any(_running(job) for job in new.jobs):
            later = replace(clock, start=clock.date_of(now))
            with collected(), _without_notes():
                new = _with_time_left(new, _read(Path(source), scenario_file, options, later))
    if new.clock != clock:
        wanted = f"start {clock.start} and unit {clock.unit}" if clock else "no start date"
        raise InputError(f"the export must have the shop's clock: {wanted}")
    return old, Export(new, catalogue_of(new).closed), export_document(new, options, scenario_file)


def _read(
    path: Path, scenario_file: Path | str | None, options: Mapping[str, Any], clock: Clock | None
) -> Problem:
    if path.suffix.lower() == ".json" and not scenario_file:
        return as_scenario(load(path)).problem
    given = {**options, **({"start": clock.start, "unit": clock.unit} if clock else {})}
    if not scenario_file or Path(scenario_file) == path:
        return as_scenario(load(path, **given)).problem
    if not Path(scenario_file).is_file():
        raise InputError(
            f"the shop was read through the scenario {scenario_file}, which is gone; "
            "give a scenario that names the export"
        )

    def in_its_place(_: Path, reading: Options) -> Problem:
        return load_problem(path, reading)

    return read_scenario(Path(scenario_file), in_its_place, Options(**given)).problem


def _running(job: Job) -> bool:
    return any(step.status == "running" for step in job.operations)


def _with_time_left(problem: Problem, later: Problem) -> Problem:
    """The problem with its running work as the export has it when read from a `later` start."""
    steps = {job.name: job.operations for job in later.jobs}
    jobs = (
        replace(
            job,
            operations=[
                replace(new, start=old.start, release=0) if old.status == "running" else old
                for old, new in zip(job.operations, steps[job.name], strict=True)
            ],
        )
        if _running(job)
        else job
        for job in problem.jobs
    )
    return replace(problem, jobs=tuple(jobs))


@contextmanager
def _without_warnings_of(words: str) -> Iterator[None]:
    with collected() as doubts:
        yield
    warn(*(doubt for doubt in doubts if words not in doubt))


@contextmanager
def _without_notes() -> Iterator[None]:
    def unsaid(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("shopsim")
    logger.addFilter(unsaid)
    try:
        yield
    finally:
        logger.removeFilter(unsaid)
