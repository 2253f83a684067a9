"""The record that is saved with a run whose slots do not explain themselves.

It is a list of entries. Each is a list that begins with its kind, such as
`["down", "Saw", 20, 120]`. JSON has it under "record"; a table spreads it over a column of that
name. The entries about the problem itself are written and applied here.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from scenarios.io.formats.problem_json import (
    job_document,
    job_from,
    material_document,
    material_from,
    parse_json,
)
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule

Entry = list[Any]

RECORD = "record"
OF_THE_PROBLEM = ("job", "no job", "material")
_MOST_IN_A_CELL = 100  # a workbook's cell holds only so much text


def problem_entries(given: Problem, met: Problem) -> Iterator[Entry]:
    """How the problem that a run `met` differs: in its jobs, and in when material came."""
    jobs, names = {job.name: job for job in given.jobs}, {job.name for job in met.jobs}
    yield from (["job", job_document(job)] for job in met.jobs if job != jobs.get(job.name))
    yield from (["no job", name] for name in jobs if name not in names)
    changed = (one for one in met.materials if one not in given.materials)
    yield from (["material", material_document(one)] for one in changed)


def problem_met(given: Problem, record: Iterable[Entry]) -> Problem:
    """The problem with the changes that a record has."""
    jobs = {job.name: job for job in given.jobs}
    materials = {one.name: one for one in given.materials}
    changes = [entry for entry in record if entry[0] in OF_THE_PROBLEM]
    for kind, value, *_ in changes:
        with located(f"the record's entry {kind!r}"):
            if kind == "job":
                job = job_from(len(jobs) + 1, value)
                jobs[job.name] = job
            elif kind == "material":
                material = material_from(value)
                materials[material.name] = material
            else:
                jobs.pop(str(value), None)
    if not changes:
        return given
    return replace(given, jobs=tuple(jobs.values()), materials=tuple(materials.values()))


def record_cells(schedule: Schedule, record: Iterable[Entry]) -> list[str]:
    """A cell for each slot. An entry about an operation stands in its row, and others anywhere."""
    cells: dict[object, list[Entry]] = {slot[:2]: [] for slot in schedule}
    anywhere = cycle(cells.values())
    for entry in record if cells else ():
        own = cells.get(tuple(entry[1:3])) if isinstance(entry[1], str) else None
        (next(anywhere) if own is None or len(own) >= _MOST_IN_A_CELL else own).append(entry)
    texts = (cells[slot[:2]] for slot in schedule)
    return [json.dumps(entries, ensure_ascii=False) if entries else "" for entries in texts]


def record_in(text: str) -> list[Entry]:
    """The entries of a cell. Any other text is a remark, in a column that has the same name."""
    return as_record(parse_json(text)) if text.startswith("[[") else []


def as_record(given: object) -> list[Entry]:
    if not isinstance(given, Sequence) or isinstance(given, str):
        raise InputError(f"a record is a list of entries, not {given!r:.60}")
    for entry in given:
        if not (isinstance(entry, list) and len(entry) > 1 and isinstance(entry[0], str)):
            raise InputError(
                f"a record's entry is a list that begins with a word, not {entry!r:.60}"
            )
    return list(given)
