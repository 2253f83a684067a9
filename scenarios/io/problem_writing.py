"""From a problem to a file of any kind, with a warning for all that the file does not keep."""

from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

from scenarios.io.files import FilePath, write_atomically
from scenarios.io.formats.classic import orlib_text
from scenarios.io.formats.content import content_of
from scenarios.io.formats.fjs import fjs_text
from scenarios.io.formats.problem_json import json_text, problem_document
from scenarios.io.formats.workbooks.writing import ods_bytes, xlsx_bytes
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.sheets.writing import operation_rows, sheets_of
from scenarios.io.summary import features
from scenarios.io.tables.delimited import csv_text
from scenarios.routes import catalogue_of
from scheduler.model.errors import InputError, located
from scheduler.model.job import LABELS
from scheduler.model.problem import Problem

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
    if catalogue_of(problem).products:
        warnings.append(f"{path} has the jobs, but not the products that more orders could name")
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
    operations = [op for job in jobs for op in job.operations]
    return {
        "job names": {job.name for job in jobs},
        "machine names": {machine.name for machine in machines},
        "unused machines": len(machines),
        "operation names": sorted(op.name for op in operations),
        "durations": sorted(sorted(op.durations.values()) for op in operations),
        "families": {job.name: job.family for job in jobs if job.family},
        "step numbers": sorted(op.step for op in operations),
        "quantities": {job.name: job.quantity for job in jobs if job.quantity},
        "lot setups": sorted(sorted(op.setup.values()) for op in operations),
        "needs": Counter(need for op in operations for need in op.needs),
        "work centres": {machine.name: machine.group for machine in machines if machine.group},
        "labels of orders": {j.name: own for j in jobs if any(own := attrgetter(*LABELS)(j))},
        "names of machines and people": {
            one.name: one.label
            for some in (machines, problem.resources)
            for one in some
            if one.label
        },
        "named shifts": problem.shifts,
        "start date and time unit": problem.clock,
        **features(problem),
    }
