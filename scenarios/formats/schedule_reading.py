"""Schedules made here or elsewhere."""

import csv
import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scenarios.formats.files import FilePath, read_text
from scheduler.problem import Problem
from scheduler.schedule import Schedule, Slot
from scheduler.ticks import Time, as_time

MachineOrders = Mapping[str, Sequence[tuple[str, int]]]


class Actual(NamedTuple):
    """An operation that really started; `end` is None while it runs."""

    job: str
    operation: int
    machine: str
    start: Time
    end: Time | None


def read_schedule(
    path: FilePath, problem: Problem, *, columns: Mapping[str, str] | str | None = None
) -> Schedule | MachineOrders:
    return tuple(Slot(*row[:4], row.end or 0) for row in read_actuals(path, problem))


def read_actuals(path: FilePath, problem: Problem) -> tuple[Actual, ...]:
    text = read_text(path)
    rows = json.loads(text)["schedule"] if text[0] == "{" else csv.DictReader(text.splitlines())
    return tuple(
        Actual(
            row["job"],
            int(row["operation"]),
            row["machine"],
            as_time(float(row["start"]), "start"),
            None if row["end"] in ("", None) else as_time(float(row["end"]), "end"),
        )
        for row in rows
    )
