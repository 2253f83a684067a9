"""From a problem to a file of any kind, with a warning for all that the file does not keep."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from scenarios.io.classic import orlib_text
from scenarios.io.content import content_of
from scenarios.io.files import FilePath, write_atomically
from scenarios.io.fjs import fjs_text
from scenarios.io.json_format import clock_settings, json_text, pair_rows, problem_document
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.routes import catalogue_of
from scenarios.io.summary import features
from scenarios.io.tables.delimited import csv_text
from scenarios.io.workbooks.writing import ods_bytes, xlsx_bytes
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem

Row = dict[str, Any]
_WRITERS: dict[str, Callable[[Problem], str | bytes]] = {
    ".csv": lambda problem: csv_text(operation_rows(problem, with_details=True)),
    ".tsv": lambda problem: csv_text(operation_rows(problem, with_details=True), "\t"),
    ".xlsx": lambda problem: xlsx_bytes(sheets_of(problem)),
    ".ods": lambda problem: ods_bytes(sheets_of(problem)),
    ".json": lambda problem: json_text(problem_document(problem)),
    ".fjs": fjs_text,
    ".txt": fjs_text,
    ".jss": orlib_text,
}
PROBLEM_SUFFIXES = tuple(_WRITERS)


def operation_rows(problem: Problem, *, with_details: bool) -> list[Row]:
    """The long layout. A file of one sheet has each job's details beside its operations."""
    return _without_empty_columns(
        {
            "job": job.name,
            "operation": position,
            "operation name": step.name,
            "machine": machine,
            "duration": duration,
            "pinned start": step.start,
            **(_details(job) if with_details else {}),
        }
        for job in problem.jobs
        for position, step in enumerate(job.operations, 1)
        for machine, duration in step.durations.items()
    )


def sheets_of(problem: Problem) -> dict[str, list[Row]]:
    machines, clock = problem.machines, problem.clock
    calendars = [(machine.name, machine.calendar) for machine in machines if machine.calendar]
    same_setups = all(machine.setups == machines[0].setups for machine in machines)
    setups = [(ANY, machines[0].setups)] if same_setups else [(m.name, m.setups) for m in machines]
    sheets: dict[str, Iterable[Row]] = {
        "Routes": operation_rows(problem, with_details=False),
        "Jobs": (
            {"job": job.name, **_details(job), "release": job.release} for job in problem.jobs
        ),
        "Machines": map(_machine_row, machines),
        "Setups": ({"machine": name, **row} for name, times in setups for row in pair_rows(times)),
        "Transport": pair_rows(problem.transport),
        "Shifts": (
            {"machine": name, **row, "period": hours.period}
            for name, hours in calendars
            for row in _span_rows(hours.shifts)
        ),
        "Closures": (
            {"machine": name, **row}
            for name, hours in calendars
            for row in _span_rows(hours.closures)
        ),
        "Settings": [clock_settings(clock, " ")] if clock else [],
    }
    filled = {name: _without_empty_columns(rows) for name, rows in sheets.items()}
    return {name: rows for name, rows in filled.items() if rows}


def _details(job: Job) -> Row:
    weight = None if job.weight == 1 else job.weight
    return {"release": job.release or None, "due": job.due, "weight": weight, "family": job.family}


def _machine_row(machine: Machine) -> Row:
    fits = machine.calendar and not machine.calendar.pause
    return {"machine": machine.name, "family": machine.family, "pause": "no" if fits else None}


def _span_rows(spans: Sequence[tuple[float, float]]) -> list[Row]:
    return [{"from": start, "to": end} for start, end in spans]


def _without_empty_columns(given: Iterable[Row]) -> list[Row]:
    rows = list(given)
    keys = [key for key in next(iter(rows), ()) if any(row[key] not in (None, "") for row in rows)]
    return [{key: row[key] for key in keys} for row in rows]


def write_problem(path: FilePath, problem: Problem) -> list[str]:
    """Write in the format of the path's suffix. The warnings come from reading the result back."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if suffix not in _WRITERS:
            raise InputError(f"a problem is written as {', '.join(PROBLEM_SUFFIXES)}")
        written = _WRITERS[suffix](problem)
    data = written.encode(errors="backslashreplace") if isinstance(written, str) else written
    write_atomically(path, data)
    try:
        kept = parse_problem(content_of(data, suffix), Path(path), Options()).problem
    except InputError as error:
        return [f"{path} will not read back as it is ({error}); .json holds everything"]
    warnings = []
    if lost := _lost(problem, kept):
        warnings.append(f"{path} does not keep the {', '.join(lost)}; .json holds everything")
    if any(catalogue_of(problem)):
        warnings.append(f"{path} has plain jobs and machines, not products, quantities or groups")
    return warnings


def _lost(problem: Problem, kept: Problem) -> list[str]:
    before, after = _facts(problem), _facts(kept)
    if len(problem.machines) > len(kept.machines):
        del before["machine names"]
    else:
        del before["unused machines"]
    return [name for name in before if before[name] != after[name]]


def _facts(problem: Problem) -> dict[str, object]:
    jobs, machines = problem.jobs, problem.machines
    steps = [step for job in jobs for step in job.operations]
    return {
        "job names": {job.name for job in jobs},
        "machine names": {machine.name for machine in machines},
        "unused machines": len(machines),
        "operation names": sorted(step.name for step in steps),
        "durations": sorted(sorted(step.durations.values()) for step in steps),
        "families": {job.name: job.family for job in jobs if job.family},
        "start date and time unit": problem.clock,
        **features(problem),
    }
